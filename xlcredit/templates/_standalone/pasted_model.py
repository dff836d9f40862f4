"""The score of the form's applicant under a pasted table of terms and coefficients."""

from collections.abc import Sequence

from xlcredit.loaders.scoring_models import HORIZON, ODDS_RATIO, WILKS_LAMBDA
from xlcredit.scoring.model import BLANK, HIGHEST, INTERCEPT, LOWEST, UNIT
from xlcredit.sheets import COUNT, TEXT, Book, Fact, decimals
from xlcredit.templates._entries import first_failure, guarded
from xlcredit.templates._parts import alert, first_fault, formula
from xlcredit.templates._standalone.steps import Step, first_message, steps_table, working_page

MODEL_WORKING = {
    "Model working": "Nothing to type. What each term of the pasted model adds for this applicant."
}
MOST_TERMS = 150
# A table with any other column may be another kind of model, which must not be scored as if it were one of these.
_FIT_COLUMNS = (
    "term",
    "coefficient",
    "std_error",
    "p_value",
    UNIT,
    LOWEST,
    HIGHEST,
    HORIZON,
    "note",
    "about_the_fit",
)
LOGIT_COLUMNS = (*_FIT_COLUMNS, "z", ODDS_RATIO, "odds_ratio_low", "odds_ratio_high")
DISCRIMINANT_COLUMNS = (*_FIT_COLUMNS, "t", WILKS_LAMBDA, "ols_coefficient")
_PRINTED_ROWS = 30


def score_pasted_model(book: Book, model: str, form_fault: str, headers: Sequence[str]) -> None:
    """Define `Pasted_score` and `Pasted_model_fault`. The model's table may have no other columns than `headers`."""
    page = working_page(
        book, "Model working", "The pasted model, term by term", (6, 32, 22, 18, 18, 12, 7, 10, 60)
    )
    top, page.row = page.row, page.row + 4
    value = "INDEX(Own_applicant,2,MATCH([predictor],INDEX(Own_applicant,1,0),0))"
    problem = first_failure(
        [
            ("ISNUMBER([coefficient])", 'The term "&[term]&" needs a number as its coefficient.'),
            (
                "NOT(ISERROR([value]))",
                'The applicant has no column "&[predictor]&". Type its header and value.',
            ),
            (
                "SUMPRODUCT(--([predictor*]=[predictor]),[used*])=1",
                'The model must have one term for "&[predictor]&" where its value is "&[value]&".',
            ),
        ]
    )

    def if_term(text: str) -> str:
        return f'IF([term]="","",{text})'

    # A special code, such as -7 for no record, has a term of its own in place of the slope.
    code = '"(code "&SUBSTITUTE([value]&"",",",".")&")"'
    sloped = f"AND(ISNUMBER([value]),SUMPRODUCT(([predictor*]=[predictor])*([level*]={code}))=0)"
    used = f'IF([level]="",{sloped},OR(TRIM([value]&"")=[level],{code}=[level]))'
    coefficient = f"INDEX({model},[n]+1,2)"
    columns = steps_table(
        page,
        {
            "n": Step("Row", range(1, MOST_TERMS + 1), COUNT),
            "term": Step("Term", f'IFERROR(TRIM(INDEX({model},[n]+1,1)&""),"error")', TEXT),
            "predictor": Step("Predictor", 'IFERROR(TRIM(LEFT([term],FIND("=",[term],2)-1)),[term])', TEXT),
            "level": Step("Level", 'IFERROR(TRIM(MID([term],FIND("=",[term],2)+1,255)),"")', TEXT),
            "value": Step(
                "The applicant's value",
                if_term(f'IF([term]="{INTERCEPT}",1,IF({value}="","{BLANK}",{value}))'),
            ),
            "coefficient": Step("Coefficient", f'IF({coefficient}="","",{coefficient})', decimals(4)),
            "used": Step("Used", if_term(f"IF(IFERROR({used},FALSE),1,0)")),
            "adds": Step(
                "Adds", if_term('IF([used]=1,[coefficient]*IF([level]="",[value],1),0)'), decimals(4)
            ),
            "problem": Step(
                "Problem",
                f'IF([term]="",IF(ISNUMBER([coefficient]),"A coefficient has no term.",""),{problem})',
                TEXT,
            ),
        },
        MOST_TERMS,
    )
    page.frozen = (columns["n"].top, 0)
    page.print_area = (
        columns["n"].row(-columns["n"].top, columns["n"].top + _PRINTED_ROWS).column(0, len(columns))
    )
    beyond = book.names[model].row(MOST_TERMS + 1, book.names[model].height - MOST_TERMS - 1).column(0)
    header, known = book.names[model].row(0).column(0, 20), '";"'.join(headers)
    checks = [
        (
            f'AND(INDEX({model},1,1)="term",INDEX({model},1,2)="coefficient")',
            "Paste the model with its header row, which begins with term and coefficient.",
        ),
        (
            f'SUMPRODUCT(--({header}=""))+SUMPRODUCT(--({header}={{"{known}"}}))={header.width}',
            "This table has a column that the sheet does not know. It may be from another kind of model.",
        ),
        (f'COUNTIF({columns["term"]},"{INTERCEPT}")=1', f"The model needs one term {INTERCEPT}."),
        (f"COUNTA({beyond})=0", f"This edition takes a model of up to {MOST_TERMS} terms."),
    ]
    fault = first_fault(
        form_fault, f"{model}_stale", otherwise=first_failure(checks, first_message(columns["problem"]))
    )
    book.define("Pasted_model_fault", alert(page, fault, row=top))
    end, page.row = page.row, top + 2
    score = formula(guarded("Pasted_model_fault", f"SUM({columns['adds']})"))
    page.facts([Fact("Score", score, decimals(4).result, "Pasted_score")])
    page.row = end
