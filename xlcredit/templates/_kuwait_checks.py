"""AlAli and AlFadhli's Table 2 as printed, with an applicant inside each band."""

from xlcredit.scoring.kuwait import SALARY_CAP
from xlcredit.sheets import Book, decimals, percent
from xlcredit.templates._entries import guarded
from xlcredit.templates._paper_check import Check
from xlcredit.templates._parts import either
from xlcredit.templates._standalone.kuwait import ScoredApplicants, score

_FAULTLESS = {
    "income": 1000,
    "instalments": 0,
    "amount_due": 100,
    "amount_paid": 100,
    "days_late": 0,
    "history_years": 11,
    "loan_types": 4,
    "lawsuits": 0,
    "overdue": 0,
    "inquiries": 0,
    "other_obligations": 0,
}
# For each category and its points: the figure to vary, and each band's name, a value inside it and its weight.
_TABLE_2: list[tuple[str, float, dict[str, list[tuple[str, float, int]]]]] = [
    (
        "Payment timing",
        25,
        {
            "amount_paid": [("In full", 100, 100), ("Above 50% paid", 60, 85), ("Below 50% paid", 30, 70)],
            "days_late": [("1-89 days", 89, 40), ("90-179 days", 90, 15), ("More than 179 days", 180, 0)],
        },
    ),
    (
        "Utilisation",
        17.5,
        {
            "instalments": [
                ("Under 25%", 99, 100),
                ("25-49.99%", 100, 75),
                ("50-74.99%", 200, 50),
                ("75-99.99%", 300, 25),
            ]
        },
    ),
    (
        "History",
        7.5,
        {
            "history_years": [
                *(("More than 10 years", 11, 100), ("7-10 years", 8, 85), ("4-7 years", 5, 70)),
                *(("1-4 years", 2, 50), ("Less than 1 year", 0.5, 25), ("No history", 0, 0)),
            ]
        },
    ),
    (
        "Diversification",
        7.5,
        {
            "loan_types": [
                ("More than 3", 4, 100),
                ("3", 3, 75),
                ("2", 2, 50),
                ("1", 1, 25),
                ("No credit", 0, 0),
            ]
        },
    ),
    ("Lawsuits", 7.5, {"lawsuits": [("None", 0, 100), ("One", 1, 50), ("More than one", 2, 0)]}),
    (
        "Delayed payments",
        5,
        {
            "overdue": [
                *(("None", 0, 100), ("Under 5%", 49, 90), ("5-10%", 50, 75)),
                *(("10-24.99%", 150, 50), ("25-49.99%", 250, 25), ("More than 50%", 501, 0)),
            ]
        },
    ),
    (
        "Debt",
        7.5,
        {
            "instalments": [
                ("Under 10%", 99, 100),
                ("10-19.99%", 100, 75),
                ("20-29.99%", 200, 50),
                ("30-40%", 400, 25),
            ]
        },
    ),
    (
        "Inquiries",
        5,
        {
            "inquiries": [
                ("Under 2", 1, 100),
                ("2-3", 3, 75),
                ("4-6", 6, 50),
                ("7-10", 10, 25),
                ("More than 10", 11, 0),
            ]
        },
    ),
    (
        "Other obligations",
        5,
        {
            "other_obligations": [
                ("None", 0, 100),
                ("Below 25%", 249, 75),
                ("25-50%", 500, 50),
                ("Above 50%", 501, 0),
            ]
        },
    ),
    (
        "Total obligations",
        12.5,
        {
            "other_obligations": [
                *(("Under 25%", 249, 100), ("25-34.99%", 250, 50)),
                *(("35-49.99%", 350, 25), ("More than 50%", 501, 0)),
            ]
        },
    ),
]
_POINTS = decimals(3)


def discriminant_pd(score: str) -> str:
    """Return equation 12, 1 - e^CR / (1 + e^CR), in a form that cannot overflow."""
    return f"1/(1+EXP(MIN({score},700)))"


def checks(book: Book, scored: ScoredApplicants) -> dict[str, list[Check]]:
    """Return the checks of the paper's figures. The standalone edition adds each applicant to `scored`."""

    def earned(category: str, **changes: float) -> str:
        """Return the points in a category, or with no category the score."""
        figures = [*(_FAULTLESS | changes).values(), SALARY_CAP]
        if book.needs_add_in:
            arguments = ",".join(f"{value:g}" for value in figures) + ",Bands"
            return (
                f'HLOOKUP("{category}",FICO_KW_DETAIL({arguments}),2,FALSE)'
                if category
                else f"FICO_KW({arguments})"
            )
        bands = scored.add(f"Paper check: {category or 'best score'}", figures)
        band = f'INDEX({bands},1,INDEX(Band_categories,MATCH("{category}",Band_names,0)))'
        return guarded("Bands_fault", f"INDEX(Band_points,{band})" if category else score(bands))

    equations = [
        Check("Best possible score", 100, earned(""), _POINTS),
        Check(
            "Equation 4: points for 20 years of history",
            150,
            earned("History", history_years=20),
            _POINTS,
            error="The equations also multiply by the raw figure, so this one category would pass the total of 100.",
            correct=7.5,
        ),
        Check(
            "Equation 6: points for no lawsuits",
            0,
            earned("Lawsuits"),
            _POINTS,
            error="Multiplying by the number of lawsuits gives nothing for a clean record, against Table 2.",
            correct=7.5,
        ),
        Check(
            "Equation 12: probability of default at CR = 0",
            0.5,
            either(book, 'PD_MDA({"x";0},{"term","coefficient";"Intercept",0;"x",1})', discriminant_pd("0")),
            percent(1),
        ),
    ]
    return {"The equations": equations} | {
        f"Table 2: {category.lower()}, {points:g} points": [
            Check(
                f"{band}: {weight}% of the points",
                points * weight / 100,
                earned(category, **{name: value}),
                _POINTS,
            )
            for name, bands in varied.items()
            for band, value, weight in bands
        ]
        for category, points, varied in _TABLE_2
    }
