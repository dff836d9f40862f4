"""Appendices I and IV of Wagacha and Othieno, checked against the Kenyan score sheet."""

from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    Book,
    percent,
)
from xlcredit.templates._kenya_rating import rating_of
from xlcredit.templates._paper_check import Check, paper_check
from xlcredit.templates._parts import (
    either,
)
from xlcredit.templates._sources import CONSUMERS
from xlcredit.templates._standalone import kenya_sheet as rules


def paper_check_page(book: Book) -> None:
    sections: dict[str, list[Check]] = {}
    for name, consumer in CONSUMERS.items():
        value, score, grade, pd = (rating_of(book, str(consumer.overall), n) for n in range(1, 5))
        slip = ("The implied value is 200 x 91%, which is 182.", 182) if name == "B" else ("", None)
        sections[f"Appendix I: consumer {name}, overall {consumer.overall:.0%}"] = [
            Check("Implied value", consumer.implied_value, value, COUNT, 0, *slip),
            Check("Score", consumer.score, score, COUNT),
            Check("Grade", consumer.grade, grade, GENERAL),
            Check("Probability of default", consumer.pd, pd, PERCENT, 5e-5),
        ]
    late = '{"days_late","owed","initial_amount","days_ago";120,500,1000,30}'
    records = '{"days_ago";30;60}'
    deduction = rules.record_deduction(f"{rules.recency('30')},{rules.recency('60')}")
    shares = {
        (late, "paper"): rules.printed_delinquency("120", "500", "1000", "30"),
        (late, "sound"): rules.left_after(rules.lateness("120"), rules.recency("30"), "500", "1000"),
        (records, "paper"): f"(-{deduction})",
        (records, "sound"): f"(1-MIN({deduction},1))",
    }

    def history(table: str, method: str) -> str:
        tables = f"{table}," if table == late else f",{table}"
        call = f'INDEX(SCORE_KE(1000,,{tables},"{method}"),2,4)'
        return either(book, call, f"INDEX(Section_weights,1)*{shares[table, method]}")

    sections["Appendix IV: payment history points of an applicant with no accounts"] = [
        Check("A recent delinquency, by the printed formula", 0.7, history(late, "paper"), percent(1)),
        Check(
            "The same, by the sound formula",
            0.7,
            history(late, "sound"),
            percent(2),
            0,
            "The formula adds delinquencies: half a loan, 120 days late, earns 70% in a section worth 35%.",
            0.0875,
        ),
        Check(
            "Two recent records, by the printed formula",
            -0.56,
            history(records, "paper"),
            percent(1),
        ),
        Check(
            "The same, by the sound formula",
            -0.56,
            history(records, "sound"),
            percent(1),
            0,
            "The deduction for public records has no limit, so a section can be negative.",
            0,
        ),
    ]
    paper_check(
        book,
        sections,
        "Appendix I is rated on the Rating scale sheet, so changing the scale changes a verdict.",
    )
