"""Wagacha and Othieno's Appendix IV as a form, with the rating scale and the three consumers of Appendix I."""

from collections.abc import Sequence
from dataclasses import replace

from xlcredit.scoring.kenya_rating import VALUE_PER_OVERALL
from xlcredit.scoring.kenya_sheet import (
    ACCOUNT_TYPES,
    BURDEN_SCALE,
    FULL_HISTORY_MONTHS,
    RECORDS_DIVISOR,
    SECTION_WEIGHTS,
    TYPES_DIVISOR,
)
from xlcredit.sheets import (
    COUNT,
    GENERAL,
    PERCENT,
    TEXT,
    Area,
    Book,
    Fact,
    Page,
    decimals,
    one_of,
    percent,
)
from xlcredit.sheets.pages import Value
from xlcredit.templates._entries import (
    amounts,
    entry,
    form,
    guard,
    guarded,
    restrict,
    whole_rows,
    within,
)
from xlcredit.templates._kenya_rating import consumers_page, rating_of, scale_page
from xlcredit.templates._kenya_sheet_checks import paper_check_page
from xlcredit.templates._paper_check import PAPER_CHECK
from xlcredit.templates._parts import (
    Rows,
    either,
    explain,
    formula,
    start_page,
)
from xlcredit.templates._pasting import Field
from xlcredit.templates._sources import WAGACHA_OTHIENO
from xlcredit.templates._standalone import kenya_sheet as rules

_SHEETS = {
    "Score sheet": "Type the income, accounts, public records and delinquencies. The rating is at the top.",
    "Rating scale": "Change where each grade begins and its score. The score sheet follows.",
    "Consumers": "The paper's consumers A, B and C. Type any overall percentage to rate it.",
    **PAPER_CHECK,
}
_CAUTION = (
    "As printed, the paper's sheet adds points for delinquencies and can fall below zero. The rating here comes from a "
    "sound version of ours, on the same inputs and weights. Neither was fitted to loans that later defaulted."
)
_DAYS = within(0, 36_500, COUNT)
_SOUND = "SCORE_KE(Income,Accounts,Delinquencies,Records)"
_AS_PRINTED = 'SCORE_KE(Income,Accounts,Delinquencies,Records,"paper")'
_FAULT = "Score_sheet_fault"


def lay_out(book: Book, summary: str) -> None:
    start_page(book, summary, _SHEETS, f"{WAGACHA_OTHIENO} Appendices I and IV.", _CAUTION)
    _score_sheet(
        book.page(
            "Score sheet",
            "Score sheet",
            "The applicant shown is simulated. Amounts are in KES.",
            widths=(28, 14, 20, 15, 17, 15, 9),
            one_page=True,
        )
    )
    scale_page(book)
    consumers_page(book)
    paper_check_page(book)


def _score_sheet(page: Page) -> None:
    form(page, "Applicant", [entry("Monthly income", "Income", 150_000, COUNT, amounts(1))])
    book = page.book
    rating = [guarded("Scale_fault", rating_of(book, "Overall", column)) for column in range(1, 5)]
    overall = either(book, f"INDEX({_SOUND},6,4)", "ROUND(SUMPRODUCT(Section_weights,Shares),12)")
    form(
        page,
        "Rating",
        [
            Fact("Overall", formula(guarded(_FAULT, overall)), percent(1).result, "Overall"),
            Fact(
                "Implied value",
                formula(rating[0]),
                decimals(1).result,
                "Implied_value",
                f"{VALUE_PER_OVERALL} x overall",
            ),
            Fact("Score", formula(rating[1]), GENERAL.result, "Score", "The log-odds of default"),
            Fact("Grade", formula(rating[2]), GENERAL.result, "Grade"),
            Fact("Probability of default", formula(rating[3]), PERCENT.result, "PD"),
        ],
    )
    explain(page, "Overall", "Grade", guards=[_FAULT, "Scale_fault"])
    sections = _sections(page)
    accounts, records, delinquencies, band = _payment_history(page)
    _other_sections(page, accounts)
    if not book.needs_add_in:
        _sections_by_formula(page, sections, _as_printed(accounts, records, delinquencies, band))
    events, days = records.column(0).here, records.column(1).here
    lists = {"accounts": (accounts, 3, 5), "records": (records, 1, 2), "delinquencies": (delinquencies, 3, 6)}
    worked = ",".join(
        f"COUNT({t.column(given).here})=COUNT({t.column(last).here})" for t, given, last in lists.values()
    )
    checks = [
        (whole_rows(accounts.column(0, 4)), "Each of the accounts needs all four of its cells."),
        (f'SUMPRODUCT(({events}<>"")*({days}=""))=0', "Each of the public records needs its days ago."),
        (whole_rows(delinquencies.column(0, 4)), "Each of the delinquencies needs all four of its cells."),
        (f"AND({worked})", "A row has no formulas beside it. Copy them from the row above."),
    ]
    guard(page, _FAULT, checks)


def _sections(page: Page) -> Area:
    cells = [(_SOUND, 2), (_SOUND, 3), (_SOUND, 4), (_AS_PRINTED, 4)]
    rows: Rows = [
        [name, *(formula(guarded(_FAULT, f"INDEX({sheet},{row},{column})")) for sheet, column in cells)]
        for row, name in enumerate([*SECTION_WEIGHTS, "Overall"], 2)
    ]
    headers = ["Section", "Weight", "Share earned", "Points", "Points as printed"]
    body = page.table(headers, rows[:-1], [TEXT, percent(0).engine, percent(1).engine], total=rows[-1])
    page.book.define("Shares", body.column(2))
    page.book.define("Overall_as_printed", body.cell(body.height, 4))
    return body


def _sections_by_formula(page: Page, sections: Area, as_printed: Sequence[str]) -> None:
    """Fill the table of sections from the working below it, in place of SCORE_KE."""
    page.book.define("Section_weights", sections.column(1))
    rows: Rows = [
        [weight, formula(f"Share_{n}"), formula("B{r}*C{r}"), formula(guarded(_FAULT, f"B{{r}}*({printed})"))]
        for n, (weight, printed) in enumerate(zip(SECTION_WEIGHTS.values(), as_printed, strict=True), 1)
    ]
    totals = ("SUM(Section_weights)", "Overall", "Overall", f"ROUND(SUM({sections.column(4).here}),12)")
    rows.append([*map(formula, totals)])
    for row, cells in enumerate(rows, sections.top):
        for column, cell in enumerate(cells, 1):
            page.put(row, column, cell, page.cells[row, column].style)


def _as_printed(accounts: Area, records: Area, delinquencies: Area, band: str) -> list[str]:
    """Return each section's share under the paper's own formulas."""
    days_late, owed, initial, days_ago = (delinquencies.column(at).here for at in range(4))
    each = rules.printed_delinquency(days_late, owed, f"({initial}+({initial}=0))", days_ago)
    history = (
        f"({rules.types_held(accounts.column(0).here)})/{TYPES_DIVISOR}*(1+{band})"
        f"+SUMPRODUCT({each})/MAX(COUNT({owed}),1)-{rules.record_deduction(records.column(2).here)}"
    )
    outstanding = accounts.column(5).here
    return [history, f'(1-SUM({outstanding}))/MAX(COUNTIF({outstanding},">0"),1)', "Share_3", "Share_4"]


def _section(page: Page, number: int, *working: Fact) -> None:
    """Add a section's steps in Excel's own arithmetic. The last gives the share that SCORE_KE gives above."""
    *steps, last = working
    text = str(last.content)
    share = formula(either(page.book, f"IF(ISERROR(Overall),Overall,{text})", guarded(_FAULT, text)))
    page.facts([*steps, replace(last, content=share, style=percent(1).result, name=f"Share_{number}")])


def _heading(page: Page, number: int) -> None:
    name, weight = list(SECTION_WEIGHTS.items())[number - 1]
    page.heading(f"{number}. {name}, {weight:.0%}")


def _payment_history(page: Page) -> tuple[Area, Area, Area, str]:
    """Add section 1. Return the accounts, the records, the delinquencies, and the cell of the band q."""
    _heading(page, 1)
    page.text(
        "Other accounts feed all four sections. For a longer list, copy a row and insert it above the last.",
        "note",
    )
    accounts, records, delinquencies = _accounts(page), _records(page), _delinquencies(page)
    page.heading("Payment history in all")
    q, band, clean, deduction = (Area(page.name, page.row + row, 1).here for row in range(4))
    recency = records.column(2).here
    _section(
        page,
        1,
        Fact(
            "Repayments to income",
            formula(guarded(_FAULT, f"SUM({accounts.column(2).here})/Income")),
            percent(1),
        ),
        Fact(
            "Its band, q",
            formula(rules.burden_band(q)),
            percent(0),
            note="25% below 0.3, 50% at 0.3, 75% above",
        ),
        Fact(
            "Left after delinquencies",
            formula(f"IF(COUNT({delinquencies.column(6).here})=0,1,PRODUCT({delinquencies.column(6).here}))"),
            percent(1),
            note="Ours: each leaves 1 - d t (1 + owed / initial amount) / 2",
        ),
        Fact(
            "Deduction for records, R",
            formula(f"MIN({rules.record_deduction(recency)},1)"),
            percent(1),
            note=f"Their number / {RECORDS_DIVISOR}, times the sum of (1 + t). The limit of 100% is ours.",
        ),
        Fact(
            "Share earned",
            f"{BURDEN_SCALE}/(1+{band})*{clean}*(1-{deduction})",
            note=f"Ours: {BURDEN_SCALE} / (1 + q), times what is left, times (1 - R)",
        ),
    )
    return accounts, records, delinquencies, band


def _other_sections(page: Page, accounts: Area) -> None:
    kinds, payments, balances = (accounts.column(at).here for at in (0, 3, 4))
    types = rules.types_held(kinds, f',{payments},">0"')
    for number, (label, figure, share, note) in enumerate(
        (
            (
                "All balances",
                f"SUM({balances})",
                "12*Income/(12*Income+{})",
                "a year's income, over that plus all balances",
            ),
            (
                "Most payments on one account",
                f"MAX({payments})",
                f"MIN({{}}/{FULL_HISTORY_MONTHS},1)",
                f"out of {FULL_HISTORY_MONTHS}. The paper gives no formula.",
            ),
            (
                "Types with a payment made",
                types,
                f"{{}}/{len(ACCOUNT_TYPES)}",
                f"out of {len(ACCOUNT_TYPES)}. The paper gives no formula.",
            ),
        ),
        2,
    ):
        _heading(page, number)
        cell = Area(page.name, page.row, 1).here
        earned = Fact("Share earned", share.format(cell), note=f"Ours: {note}")
        _section(page, number, Fact(label, formula(figure), COUNT), earned)


def _list(
    page: Page,
    name: str,
    fields: Sequence[Field],
    rows: Sequence[Sequence[Value]],
    room: int,
    *working: tuple[Field, str],
) -> Area:
    """Add a table to fill in, with the paper's working for each filled row beside it."""
    formulas = [
        formula(f'IF(COUNT(B{{r}}:{"BCD"[len(fields) - 2]}{{r}})=0,"",{text})') for _, text in working
    ]
    padded = [*rows, *[[None] * len(fields)] * (room - len(rows))]
    body = page.table(
        [field.header for field in (*fields, *(field for field, _ in working))],
        [[*row, *formulas] for row in padded],
        [*(field.style.input for field in fields), *(field.style for field, _ in working)],
    )
    page.book.define(name, body.with_header.column(0, len(fields)))
    for column, field in enumerate(fields):
        if field.valid:
            restrict(page, body.column(column), field.valid)
    return body


def _accounts(page: Page) -> Area:
    fields = [
        Field("Type", TEXT, one_of(ACCOUNT_TYPES)),
        Field("Initial amount", COUNT, amounts(1)),
        Field("Repayment (monthly)", COUNT, amounts()),
        Field("Payments made", COUNT, within(0, 1200, COUNT, whole=True)),
    ]
    rows: list[list[Value]] = [
        ["credit", 120_000, 2_000, 54],
        ["retail", 60_000, 2_500, 18],
        ["instalment", 600_000, 12_500, 36],
    ]
    # What rounding leaves of a repaid loan must not count as a balance.
    balance = Field("Balance", COUNT), "IF(C{r}*D{r}>=B{r}*(1-1E-9),0,B{r}-C{r}*D{r})"
    return _list(
        page, "Accounts", fields, rows, 6, balance, (Field("Outstanding, K", percent(0)), "E{r}/B{r}")
    )


def _records(page: Page) -> Area:
    page.heading("Public records and collection items")
    fields = [Field("Event", TEXT), Field("Days ago", COUNT, _DAYS)]
    return _list(page, "Records", fields, [], 3, (Field("Recency, t", percent(0)), rules.recency("B{r}")))


def _delinquencies(page: Page) -> Area:
    page.heading("Delinquencies")
    fields = [
        Field("Days late", COUNT, _DAYS),
        Field("Owed", COUNT, amounts()),
        Field("Initial amount", COUNT, amounts(1)),
        Field("Days ago", COUNT, _DAYS),
    ]
    lateness = Field("Lateness, d", percent(0)), rules.lateness("A{r}")
    recency = Field("Recency, t", percent(0)), rules.recency("D{r}")
    leaves = Field("Leaves", percent(1)), rules.left_after("E{r}", "F{r}", "B{r}", "C{r}")
    return _list(page, "Delinquencies", fields, [[25, 12_500, 600_000, 500]], 4, lateness, recency, leaves)
