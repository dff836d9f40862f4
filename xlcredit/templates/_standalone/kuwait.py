"""The Kuwaiti score, its reasons and the lending limits, in plain formulas.

Table 2 is first turned into a list of numbered bands. An applicant's row then finds one band in each category.
"""

import math
from collections.abc import Mapping, Sequence

from xlcredit.loaders.kuwait import APPLICANT_FIELDS, OTHERWISE
from xlcredit.scoring import kuwait_bands
from xlcredit.scoring.kuwait_bands import ABOVE, AT_LEAST, AT_MOST, BELOW, FULL_MARKS, ON_THE_EDGE
from xlcredit.scoring.kuwait_limits import LENDING_LIMITS
from xlcredit.sheets import COUNT, GENERAL, TEXT, Area, Book, Fact, Page, decimals, percent
from xlcredit.sheets.pages import Content
from xlcredit.templates._entries import first_failure, form, guarded
from xlcredit.templates._parts import Rows, alert, formula
from xlcredit.templates._standalone.steps import Step, first_message, number, steps_table, working_page
from xlcredit.udfs._kuwait import VERDICTS

SHEETS = {
    "Limits": "Nothing to type. The lending limits, and the new loan against them.",
    "Bands working": "Nothing to type. Table 2 as a numbered list of tests, with the reason for each.",
    "Score working": "Nothing to type. The ratios and bands of the form's applicant, and of the paper check's.",
}
MOST_BANDS, MOST_CATEGORIES = 80, 12
_NO_BAND = MOST_BANDS + 1
_MEASURE = "Measure: "
_EDGE = number(ON_THE_EDGE)
FIGURES = (*APPLICANT_FIELDS, "cap")
BANDS = f"[band_1:band_{MOST_CATEGORIES}]"


def measures(given: Mapping[str, str]) -> dict[str, str]:
    """Return the formula of each measure that a band may test. `given` has the cell of each of the `FIGURES`."""
    income, instalments, other = given["income"], given["instalments"], given["other_obligations"]
    return {name: given[name] for name in kuwait_bands.COUNTS} | {
        "paid_to_due": f"IF({given['amount_due']}=0,1,{given['amount_paid']}/{given['amount_due']})",
        "utilisation": f"{instalments}/{income}/{given['cap']}",
        "overdue_to_income": f"{given['overdue']}/{income}",
        "instalments_to_income": f"{instalments}/{income}",
        "other_to_income": f"{other}/{income}",
        "total_to_income": f"({instalments}+{other})/{income}",
    }


def score(bands: str) -> str:
    """Return the formula for the score of the applicant whose row of band numbers is `bands`."""
    return f"ROUND(SUMPRODUCT(SUMIF(Band_numbers,{bands},Band_points)),10)"


def reason(bands: str, rank: int) -> str:
    place = f"SUMPRODUCT(SMALL(SUMIF(Band_numbers,{bands},Band_ranks),{rank}))"
    return f"INDEX(Band_reasons,MATCH({place},Band_ranks,0))"


def scoring_steps(header_row: int, left: int, figures: Mapping[str, str], sound: str) -> dict[str, Step]:
    """Return the columns that lead from an applicant's `figures` to a band in each category.

    They will stand from the column `left`, and are blank unless the condition `sound` holds.
    """
    texts = measures(figures)
    names = Area("", header_row, left, 1, len(texts)).fixed
    values = f"[{next(iter(texts))}:{next(reversed(texts))}]"
    holds = f'(Band_signs*SUMIF({names},"{_MEASURE}"&Band_measures,{values})>Band_edges)'
    steps = {}
    for name, text in texts.items():
        steps[name] = Step(
            _MEASURE + name, f'IF({sound},{text},"")', percent(1) if name in kuwait_bands.RATIOS else GENERAL
        )
    for category in range(1, MOST_CATEGORIES + 1):
        first = f"{_NO_BAND}-SUMPRODUCT(MAX((Band_categories={category})*{holds}*({_NO_BAND}-Band_numbers)))"
        text = f'IF({sound},IF({category}>Categories,{_NO_BAND},{first}),"")'
        steps[f"band_{category}"] = Step(f"Band in category {category}", text, COUNT)
    return steps


class ScoredApplicants:
    """The applicants of the sheet Score working. Add them all, and then lay the sheet out."""

    def __init__(self) -> None:
        self._rows: list[tuple[str, Sequence[Content]]] = []

    def add(self, label: str, figures: Sequence[Content]) -> str:
        """Add an applicant with these `FIGURES`, and return the row of band numbers."""
        self._rows.append((label, figures))
        return f"INDEX(Applicant_bands,{len(self._rows)},0)"

    def lay_out(self, book: Book) -> None:
        page = working_page(book, "Score working", "Each applicant's ratios and bands", (34,))
        page.pages_wide = 3
        page.gap()
        given = {"label": Step("Applicant", [label for label, _ in self._rows], TEXT)} | {
            f"{name}_given": Step(name.replace("_", " ").capitalize(), [row[place] for _, row in self._rows])
            for place, name in enumerate(FIGURES)
        }
        cells = {name: f"[{name}_given]" for name in FIGURES}
        sound = f'AND(Bands_fault="",COUNT([income_given:cap_given])={len(FIGURES)})'
        columns = steps_table(
            page, given | scoring_steps(page.row, len(given), cells, sound), len(self._rows)
        )
        book.define("Applicant_bands", columns["band_1"].column(0, MOST_CATEGORIES))
        page.frozen = (columns["label"].top, 1)


def bands_working(book: Book) -> None:
    widths = (6, 20, 9, 22, 10, 8, 8, 8, 6, 9, 8, 8, 6, 78, 20)
    page = working_page(book, "Bands working", "Table 2 as numbered bands", widths)
    page.gap()
    page.text(
        "A band holds where its sign times the measure is above its edge. An edge is moved by a hair, so that a ratio "
        f"on the limit falls on the right side. Band {_NO_BAND} stands for a category that is not in use.",
        "note",
    )

    def cell(column: int) -> str:
        return f"INDEX(Bands,[n]+1,{column})"

    def read(column: int) -> str:
        return f'IF([n]+1>ROWS(Bands),"",IF({cell(column)}="","",{cell(column)}))'

    def if_used(text: str, otherwise: str = "0") -> str:
        return f'IF([name]="",{otherwise},{text})'

    # The two tests that include their limit must also hold where the limit is 0.
    edges = {
        BELOW: f"-N([limit])*(1-{_EDGE})",
        AT_MOST: f"-N([limit])*(1+{_EDGE})-1E-300",
        AT_LEAST: f"N([limit])*(1-{_EDGE})-1E-300",
        ABOVE: f"N([limit])*(1+{_EDGE})",
    }
    edge = "-1"
    for test, text in edges.items():
        edge = f'IF([test]="{test}",{text},{edge})'
    words = "VLOOKUP([measure],Measure_words,3,FALSE)"
    limit = 'IF(VLOOKUP([measure],Measure_words,2,FALSE),ROUND(100*[limit],8)&"%",[limit])'
    cause = f'" ("&{words}&IF(AND([limit]=0,[test]="{AT_MOST}"),": none"," "&[test]&" "&{limit})&")"'
    why = f'[name]&IF([sign]=0,"",{cause})&": "&[lost]&" of "&[points]&" points lost"'
    first_row = "INDEX(Bands,MATCH([name],INDEX(Bands,0,1),0),2)"
    columns = steps_table(
        page,
        {
            "n": Step("Band", range(1, _NO_BAND + 1), COUNT, "Band_numbers"),
            "name": Step("Category's name", read(1), TEXT, "Band_names"),
            "category": Step(
                "Category",
                if_used("IFERROR(INDEX([category^],MATCH([name],[name^],0)),MAX([category^])+1)"),
                COUNT,
                "Band_categories",
            ),
            "measure": Step("Measure", read(3), TEXT, "Band_measures"),
            "test": Step("Test", read(4), TEXT),
            "limit": Step("Limit", read(5)),
            "weight": Step("Weight", read(6), percent(0)),
            "points": Step("Out of", if_used(f'IF(ISNUMBER({first_row}),{first_row},"")', '""')),
            "sign": Step(
                "Sign",
                f'OR([test]="{AT_LEAST}",[test]="{ABOVE}")-OR([test]="{BELOW}",[test]="{AT_MOST}")',
                COUNT,
                "Band_signs",
            ),
            "edge": Step("Edge", edge, decimals(3), "Band_edges"),
            "earned": Step("Earned", "ROUND(N([points])*N([weight]),10)", decimals(3), "Band_points"),
            "lost": Step("Lost", "ROUND(N([points])-[earned],10)", decimals(3)),
            "rank": Step(
                "Rank", "SUMPRODUCT(([lost*]>[lost])+([lost*]=[lost])*([n*]<=[n]))", COUNT, "Band_ranks"
            ),
            "reason": Step("Reason", f'IF([lost]>0,IFERROR({why},""),"")', TEXT, "Band_reasons"),
            "problem": Step("Problem", _band_problem(read(2)), TEXT),
        },
        _NO_BAND,
    )
    page.frozen = (columns["n"].top, 0)
    total = f'SUMIF({columns["test"]},"{OTHERWISE}",{columns["points"]})'
    problem = first_message(columns["problem"])
    checks = [
        (
            f"AND(ROWS(Bands)<={MOST_BANDS + 1},MAX(Band_categories)<={MOST_CATEGORIES})",
            f"Table 2: this edition takes up to {MOST_BANDS} bands in {MOST_CATEGORIES} categories.",
        ),
        (f'{problem}=""', f'Table 2, "&{problem}&"'),
        (
            f"ABS({total}-{FULL_MARKS:g})<=1E-9",
            f'Table 2: the points add up to "&{total}&". Make them add up to 100.',
        ),
    ]
    fault = f'IFERROR({first_failure(checks)},"Table 2: a cell holds an error.")'
    book.define("Bands_fault", alert(page, fault, row=2))
    page.heading("The words for each measure")
    rows: Rows = [[name, name in kuwait_bands.RATIOS, text] for name, text in kuwait_bands.MEASURES.items()]
    page.put(page.row, 0, None)
    measures = page.table(
        ["Measure", "A ratio", "In a reason"], rows, [TEXT, GENERAL, TEXT], at=(page.row - 1, 1)
    )
    book.define("Measure_words", measures)


def _band_problem(points: str) -> str:
    last = "COUNTIF([category*],[category])=COUNTIF([category^],[category])+1"
    hidden = "([category*]=[category])*([measure*]=[measure])*([sign*]=[sign])*([n*]<[n])*([edge*]<=[edge])"
    checks = [
        (
            f'IF(ISNUMBER([points]),AND([points]>=0,OR({points}="",{points}=[points])),FALSE)',
            "give it one number of points, in its first row.",
        ),
        (f'([test]="{OTHERWISE}")=({last})', f"its last row, and no other, must have the test {OTHERWISE}."),
        ("IF(ISNUMBER([weight]),AND([weight]>=0,[weight]<=1),FALSE)", "each weight must be from 0% to 100%."),
        (
            f'OR([test]="{OTHERWISE}",AND([sign]<>0,SUMPRODUCT(--(INDEX(Measure_words,0,1)=[measure]))=1))',
            "choose each measure and test from its list.",
        ),
        ("OR([sign]=0,IF(ISNUMBER([limit]),[limit]>=0,FALSE))", "each limit must be a number, 0 or more."),
        (f"SUMPRODUCT({hidden})=0", "no applicant can reach one band. Check the limits and their order."),
    ]
    named = first_failure((condition, f'"&[name]&": {message}') for condition, message in checks)
    return f'IF([name]="",IF([measure]&[test]&[limit]&[weight]="","","a band has no category."),{named})'


def lending_limits(book: Book, fault: str) -> None:
    """Define `Limits_verdict`, `Limits_instalment`, `Limits_burden` and `Limits_largest`."""
    page = working_page(book, "Limits", "Lending limits", (40, 32, 14, 14))
    page.landscape, page.one_page = False, True
    page.heading("The Central Bank of Kuwait's limits")
    rows = [
        [kind, limit.dinars, limit.months, None if math.isinf(limit.salaries) else limit.salaries]
        for kind, limit in LENDING_LIMITS.items()
    ]
    limits = page.table(
        ["Kind of loan", "Most owed, in dinars", "Longest term", "Most salaries"], rows, [TEXT, COUNT]
    )
    dinars, months, salaries = (f"VLOOKUP(Loan_kind,{limits},{column},FALSE)" for column in (2, 3, 4))
    _new_loan(page, fault, dinars, months, salaries)
    page.heading("Verdicts")
    verdicts = page.table(["Limits broken", "Verdict"], enumerate(VERDICTS.tolist()), [TEXT, GENERAL])
    book.define("Verdicts", verdicts.column(1))


def _new_loan(page: Page, fault: str, dinars: str, months: str, salaries: str) -> None:
    repayable = f"-PV(Interest_rate/12,MIN(Loan_months,{months}),Cap*Income-Instalments)"
    broken = (
        f"(Limits_burden>Cap*(1+{_EDGE}))+2*(Loan_amount+Outstanding>Limits_ceiling*(1+{_EDGE}))"
        f"+4*(Loan_months>{months})"
    )
    steps = (
        ("instalment", "New instalment", "-PMT(Interest_rate/12,Loan_months,Loan_amount)", decimals(3)),
        ("burden", "All instalments to income", "(Instalments+Limits_instalment)/Income", percent(1)),
        (
            "ceiling",
            "Most that may be owed",
            f"IF({salaries}>0,MIN({dinars},{salaries}*Income),{dinars})",
            decimals(3),
        ),
        ("repayable", "Most that the cap can repay", repayable, decimals(3)),
        (
            "largest",
            "Largest loan, rounded down to the fils",
            "INT(ROUND(1000*MAX(MIN(Limits_repayable,Limits_ceiling-Outstanding),0),6))/1000",
            decimals(3),
        ),
        ("broken", "Limits broken: cap 1, amount 2, term 4", broken, COUNT),
        ("verdict", "Verdict", "INDEX(Verdicts,Limits_broken+1)", GENERAL),
    )
    facts = [
        Fact(label, formula(guarded(fault, text)), style, f"Limits_{key}")
        for key, label, text, style in steps
    ]
    form(page, "The new loan", facts)
