"""The Multivariate chain template's sheets for a chain fitted to pasted series."""

from xlcredit.sheets import COUNT, GENERAL, TEXT, Area, Book, decimals, percent
from xlcredit.sheets.styles import HEADING
from xlcredit.templates import _samples
from xlcredit.templates._entries import (
    choice,
    entry,
    form,
    guard,
    guarded,
    within,
)
from xlcredit.templates._parts import CUT_SHORT, alert, either, explain, grow, spill
from xlcredit.templates._pasting import Field, pasted
from xlcredit.templates._standalone.pasted_results import (
    PastedResult,
    named_inputs,
)

_FAULT = "Fit_fault"
_SETTINGS = (
    entry("Order", "Order", 1, COUNT, within(1, 12, COUNT, whole=True), "How many periods to look back"),
    choice(
        "Method",
        "Method",
        ("likelihood", "minimax"),
        "likelihood",
        "The paper's minimax tends to favour a series' own matrix. Compare their log-loss below: lower is better.",
    ),
)


def user_series(book: Book) -> list[PastedResult]:
    """Add the sheets Own fit and Own series. Return the tables that need the engine."""
    widths = (13, 13, 6, 10, 9, 3, 13, 13, 11, 10, 10, 3, 13, *[9] * 4)
    note = either(
        book,
        "The chain is fitted to the Own series sheet.",
        "These tables are pasted. The sheet Pasted results says how to get new ones.",
    )
    page = book.page("Own fit", "Fit to your own series", note, widths=widths, landscape=True)
    note = "These grades are simulated: the mortgage tends to follow the card a period later."
    data = book.page("Own series", "Own series", note, widths=(14, 14))
    fields = [Field("Card", GENERAL), Field("Mortgage", GENERAL)]
    series = pasted(data, "Own_series", fields, _samples.linked_grades(90))
    form(page, "Fit", _SETTINGS)
    guard(page, _FAULT)
    fit = f"MMC_FIT({series},{guarded(_FAULT, 'Order')},Method{{}})"
    # Side by side, so that each can grow downwards, and the last to the right as well.
    tables = (
        ("Weights", fit.format(',,,"weights"'), 4, [TEXT, TEXT, COUNT, GENERAL, decimals(4)]),
        (
            "Log-loss on the last periods, held out",
            fit.format(',,,"compare"'),
            2,
            [TEXT, COUNT, *[decimals(4)] * 3],
        ),
        (
            "Probability of each grade next period",
            f"MMC_PREDICT({fit.format('')},{series})",
            2,
            [TEXT, *[percent(1)] * 4],
        ),
    )
    top, lefts = page.row + 2, (0, 6, 12)
    names = ("Own_weights", "Own_log_loss", "Own_forecast")
    anchors = (Area(page.name, top + 1, left).here for left in lefts)
    explain(page, *anchors, guards=[_FAULT], standalone=[f"{name}_stale" for name in names])
    results = []
    for name, left, (heading, call, height, styles) in zip(names, lefts, tables, strict=True):
        page.put(top, left, heading, HEADING, span=len(styles))
        table = spill(page, call, height, styles, at=(top + 1, left))
        grow(page, left, *styles)
        # The log-loss is of both methods, whichever is chosen.
        inputs = named_inputs(series, "Order", *["Method"] * (name != "Own_log_loss"))
        results.append(PastedResult(heading, name, table, call, inputs))
    if book.needs_add_in:
        weights, grades = Area(page.name, top + 1, 0, 1000), Area(page.name, top + 1, lefts[-1], 1, 100)
        larger = (
            f"OR(ROWS({tables[0][1]})>COUNTA({weights.here}),COLUMNS({tables[2][1]})>COUNTA({grades.here}))"
        )
        alert(page, f'IFERROR(IF({larger},"A table {CUT_SHORT}",""),"")', row=top - 1)
    return results
