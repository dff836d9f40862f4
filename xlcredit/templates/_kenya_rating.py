"""The sheets of the Kenyan score sheet that rate an overall percentage: the scale, and the paper's consumers."""

from xlcredit.scoring.kenya_rating import KENYA_SCALE, VALUE_PER_OVERALL
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Book,
    Chart,
    Series,
    decimals,
    percent,
)
from xlcredit.templates._entries import (
    guard,
    guarded,
    is_valid,
    restrict,
    within,
)
from xlcredit.templates._parts import (
    either,
    explain,
    formula,
)
from xlcredit.templates._sources import CONSUMERS
from xlcredit.templates._standalone import kenya_sheet as rules

_OVERALL = within(0, 1, PERCENT)


def rating_of(book: Book, overall: str, column: int) -> str:
    """Return the formula for one column of RATING_KE: the implied value, the score, the grade or the PD."""
    return either(book, f"INDEX(RATING_KE({overall},Scale),2,{column})", rules.rating(overall, column))


def scale_page(book: Book) -> None:
    note = (
        "The paper prints three points of its scale. The edges and the other steps are ours, and fit no data."
    )
    page = book.page("Rating scale", "Rating scale", note, widths=(12, 12, 12, 20, 22, 16), one_page=True)
    page.gap()
    in_paper = {consumer.grade: f"Consumer {name}" for name, consumer in CONSUMERS.items()}
    working = formula(f"{VALUE_PER_OVERALL}*B{{r}}"), formula("1/(1+EXP(-C{r}))")
    body = page.table(
        ["Grade", "At least", "Score", "Implied value from", "Probability of default", "In the paper"],
        [[step.grade, step.at_least, step.score, *working, in_paper.get(step.grade)] for step in KENYA_SCALE],
        [TEXT.input, percent(0).input, decimals(1).input, COUNT, PERCENT, GENERAL],
    )
    book.define("Scale", body.with_header.column(0, 3))
    restrict(page, body.column(1), within(0, 1, PERCENT))
    restrict(page, body.column(2), within(-50, 50, COUNT))
    page.text("The lowest step must begin at 0%, and a better grade cannot have a higher score.", "note")
    guard(page, "Scale_fault", rules.scale_checks(body.column(0, 3)))
    series = Series("Probability of default", body.column(0), body.column(4))
    page.chart(Chart("column", "Probability of default by grade", [series], y_format="0%"))


def consumers_page(book: Book) -> None:
    note = "The paper prints each consumer's overall percentage, but not the accounts behind it."
    page = book.page(
        "Consumers", "Consumers A, B and C", note, widths=(14, 14, 15, 12, 12, 23), one_page=True
    )
    page.gap()
    rating = []
    for column in range(1, 5):
        text = rating_of(book, "B{r}", column)
        checked = f"IF({is_valid('B{r}', _OVERALL)},{text},NA())"
        rating.append(formula(guarded("Scale_fault", either(book, text, checked))))
    body = page.table(
        ["Consumer", "Overall", "Implied value", "Score", "Grade", "Probability of default"],
        [[name, consumer.overall, *rating] for name, consumer in CONSUMERS.items()],
        [TEXT, percent(0).input, COUNT.engine, GENERAL.engine, GENERAL.engine, PERCENT.engine],
    )
    restrict(page, body.column(1), _OVERALL)
    guard(
        page, "Consumers_fault", [(f"COUNT({body.column(1).here})={body.height}", "Overall: Enter a number.")]
    )
    for row, name in enumerate(CONSUMERS):
        book.define(f"Overall_{name}", body.cell(row, 1))
    explain(
        page,
        *(body.cell(row, 2).here for row in range(body.height)),
        guards=["Scale_fault", "Consumers_fault"],
    )
