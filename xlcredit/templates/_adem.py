"""The figures that Adem, Gichuhi and Otieno print, and the checks of ours against them."""

from xlcredit.scoring.kenya_logit import PUBLISHED_MODELS
from xlcredit.sheets import (
    Area,
    Book,
    decimals,
)
from xlcredit.templates._paper_check import Check
from xlcredit.templates._parts import (
    either,
)

# Table 1's label for each term, the engine's name for it, and the printed standard error.
_TERMS = (
    ("Intercept", "Intercept", 0.2626),
    ("Age", "age", 0.004028),
    ("Gender: female", "gender=Female", 0.07776),
    *(
        (occupation, f"occupation={occupation}", error)
        for occupation, error in {
            "Armed Officers": 0.2731,
            "Business": 0.1881,
            "Civil Servant": 0.2317,
            "Clergy": 0.3932,
            "Education": 0.1916,
            "Farmer": 0.2076,
            "Finance": 0.2173,
            "Management": 0.2395,
            "Professionals": 0.2079,
            "Support Staff": 0.1898,
        }.items()
    ),
    ("Amount of loan", "amount", 1.188e-07),
    ("Salary", "salary", 9.790e-07),
    ("Marital status: single", "marital_status=Single", 0.1266),
    ("Term of loan", "term", 0.002661),
)
_FULL, _SEVEN_TERMS = (PUBLISHED_MODELS[name].terms for name in ("kenya-2007-full", "kenya-2007"))
TABLE_1 = [(label, _FULL[term], error, _SEVEN_TERMS.get(term) or None) for label, term, error in _TERMS]
_Z = {
    "Age": -5.959,
    "Gender: female": -8.297,
    "Finance": 1.983,
    "Management": 2.851,
    "Support Staff": 2.637,
    "Marital status: single": 3.084,
    "Term of loan": -7.901,
}
TABLE_2 = {
    ("Female", "Single"): 0.134,
    ("Female", "Married"): 0.095,
    ("Male", "Single"): 0.228,
    ("Male", "Married"): 0.166,
}
TABLE_3 = {5: 0.277, 10: 0.256, 15: 0.237, 20: 0.218, 25: 0.201, 30: 0.185, 36: 0.166}


def plain_pd(coefficients: str, age: str, gender: str, occupation: str, status: str, *amounts: str) -> str:
    """Return the PD in Excel's own arithmetic on Table 1. `amounts` are the term, and perhaps the loan and salary."""
    values = {
        "Age": age,
        "Gender: female": f'({gender}="Female")',
        "Marital status: single": f'({status}="Single")',
    }
    values |= dict(zip(("Term of loan", "Amount of loan", "Salary"), amounts, strict=False))
    chosen = "+".join(f'(Table_1_terms="{term}")*{value}' for term, value in values.items())
    log_odds = f'SUMPRODUCT((Table_1_terms="Intercept")+(Table_1_terms={occupation})+{chosen},{coefficients})'
    return f"1/(1+EXP(-{log_odds}))"


def checks(book: Book, table_1: Area) -> dict[str, list[Check]]:
    def pd(gender: str, status: str, term: int) -> str:
        applicant = f'{{"age","gender","occupation","marital_status","term";30,"{gender}","Finance","{status}",{term}}}'
        plain = plain_pd("Seven_terms", "30", f'"{gender}"', '"Finance"', f'"{status}"', str(term))
        return either(book, f'PD_LOGIT({applicant},"kenya-2007")', plain)

    rows = {term: table_1.row(row) for row, (term, *_) in enumerate(TABLE_1)}
    odds_ratios = {term: row.column(5) for term, row in rows.items()}
    three = decimals(3)
    return {
        "Table 1: z, from the rounded estimate and standard error": [
            Check(term, printed, str(rows[term].column(3)), three, 0.003) for term, printed in _Z.items()
        ],
        "Table 2: aged 30, in finance, for 36 months": [
            Check(f"{gender}, {status.lower()}", printed, pd(gender, status, 36), three, 5e-4)
            for (gender, status), printed in TABLE_2.items()
        ],
        "Table 3: a married man of 30, in finance": [
            Check(f"{term} months", printed, pd("Male", "Married", term), three, 5e-4)
            for term, printed in TABLE_3.items()
        ],
        "Odds ratios and fit": [
            Check("Male against female", 1.91, f"1/{odds_ratios['Gender: female']}", decimals(2), 5e-3),
            Check(
                "Single against married", 1.48, str(odds_ratios["Marital status: single"]), decimals(2), 5e-3
            ),
            Check(
                "Null deviance",
                9128.2,
                "-2*(1558*LN(1558/15000)+13442*LN(13442/15000))",
                decimals(1),
                0.05,
                "The null deviance follows from the counts alone, and 1,558 defaults in 15,000 loans give 10,004.9.",
                10004.9,
            ),
        ],
    }
