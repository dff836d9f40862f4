"""The Loans, History and Settings sheets that `xlcredit report` reads, and a preview of the book's arrears."""

import datetime as dt
from dataclasses import replace

from xlcredit._measures import Measure
from xlcredit.capital.regimes import REGIMES, regime_named
from xlcredit.loaders import settings
from xlcredit.portfolio.kinds import Choice, Kind, Plain
from xlcredit.portfolio.loans import FIELDS, HEADERS
from xlcredit.portfolio.settings import SETTINGS
from xlcredit.sheets import (
    COUNT,
    DATE,
    GENERAL,
    PERCENT,
    TEXT,
    Area,
    Book,
    Chart,
    Fact,
    Page,
    Series,
    Style,
    Styled,
    decimals,
    one_of,
    percent,
)
from xlcredit.sheets.pages import Content, Validation, Value
from xlcredit.sheets.styles import CENTRED, HEADING, NOTE
from xlcredit.templates import _samples
from xlcredit.templates._entries import (
    entry,
    form,
    guarded,
    restrict,
    within,
)
from xlcredit.templates._parts import (
    Rows,
    alert,
    formula,
    start_page,
)
from xlcredit.templates._pasting import Field, fill_in, measured

_SHEETS = {
    "Loans": "Paste a row for each loan, with your own headers if you like. Balance is required, and so is one of days "
    "past due, grade or PD. Every other column may be blank or left out.",
    "History": "Paste each loan's days past due or grade at past month ends, from which PDs are estimated. "
    "A column for each date will do, or the columns loan_id, date and grade. With no history, clear the sheet.",
    "Settings": "Type the bank's name, its capital and any assumption to change. A blank takes the default.",
    "Preview": "Nothing to type. A first look at arrears and provisions, before you run the report.",
}
_CAUTION = (
    "The loans and their history are simulated. Clear both sheets before you paste your own, and change the bank, "
    "as_of and history_unit in Settings."
)
_HOW = (
    "Fill in the sheets, save the file, and choose Build report on the xlcredit tab. "
    "Or run: xlcredit report loan-book.xlsx -o report.xlsx"
)
_MONTH_ENDS = [dt.date(2025 + month // 12, month % 12 + 1, 1) - dt.timedelta(1) for month in range(1, 13)]
_ID = Style("@", align="left")
_SAMPLE_FIELDS = (
    "loan_id",
    "borrower_id",
    "balance",
    "days_past_due",
    "segment",
    "asset_class",
    "collateral_value",
    "remaining_months",
    "interest_rate",
)
# The list does not refuse other text, which may be the name of a regime file.
_ANY_REGIME = {**one_of(REGIMES), "show_error": False}
_DOTTED = (
    (
        "columns.balance",
        GENERAL,
        "The header in Loans, if the report does not recognise it. Add rows for others.",
    ),
    ("columns.days_past_due", GENERAL, "Likewise"),
    ("scenarios.base.weight", percent(0), "Weights of the ECL scenarios, which must add up to 100%"),
    ("scenarios.base.severity", decimals(2), "In standard deviations: 0 is a normal year, and more is worse"),
    ("scenarios.downturn.weight", percent(0), "Add rows for more scenarios"),
    ("scenarios.downturn.severity", decimals(2), ""),
)
_SAMPLE: dict[str, Value] = {
    "bank": "Simulated book",
    "as_of": _MONTH_ENDS[-1],
    "regime": "kenya",
    "history_unit": "days",
}
# Every edge of the built-in regimes, so that each band lies in one class.
_FIRST_DAYS = sorted({1, *(c.from_days for name in REGIMES for c in regime_named(name).classes)})


def lay_out(book: Book, summary: str) -> None:
    start_page(
        book,
        f"{summary}\n{_HOW}",
        _SHEETS,
        "No paper: the columns and settings are xlcredit's own.",
        _CAUTION,
    )
    loans, history = _samples.loan_book(400, len(_MONTH_ENDS))
    # The sample's columns come first, and every other field that a file may give follows them.
    names = [
        *_SAMPLE_FIELDS,
        *(name for name in HEADERS if FIELDS[name].header and name not in _SAMPLE_FIELDS),
    ]
    page = book.page("Loans", widths=[14] * len(names), landscape=True, pages_wide=-(-len(names) // 11))
    sample = fill_in(page, [Field(_header(name), *_look(FIELDS[name].kind)) for name in names], loans)
    fields = [Field("Loan id", _ID), *(Field(day.isoformat(), GENERAL) for day in _MONTH_ENDS)]
    fill_in(book.page("History", widths=[11] * len(fields), landscape=True), fields, history)
    # The report would take real loans' PDs from a simulated history that was left behind.
    found = f'COUNTIF({{}}!A:A,"{loans[0][0]}")'
    left_behind = f"AND({found.format('History')}>0,{found.format('Loans')}=0)"
    text = "History still holds the simulated sample. Replace it with your own, or clear it."
    book.define("Sample_fault", alert(book.pages[0], f'IF({left_behind},"{text}","")', row=2))
    _settings(
        book.page(
            settings.SHEET,
            "Settings",
            "A blank value takes the default.",
            widths=(26, 18, 16, 72),
            one_page=True,
        )
    )
    note = (
        "From days past due alone. The report also reads grades, amounts written as text and a "
        "borrower's other loans."
    )
    _preview(book.page("Preview", "Preview", note, widths=(24, 18, 16, 22, 20), one_page=True), sample)


def _settings(page: Page) -> None:
    page.gap()
    page.frozen = (
        page.table(["Setting", "Value", "Default", "Meaning"], [], [TEXT, GENERAL, CENTRED, TEXT]).top,
        0,
    )

    def add(name: str, value: Content, default: Content, meaning: str) -> Area:
        row = page.row
        for column, cell in enumerate((Styled(name, TEXT), value, default, Styled(meaning, NOTE))):
            page.put(row, column, cell)
        return Area(page.name, row, 1)

    topic = None
    for name, setting in SETTINGS.items():
        if setting.topic is not topic:
            topic = setting.topic
            page.put(page.row, 0, topic.value, HEADING, span=0)
        style, valid = (GENERAL, _ANY_REGIME) if name == "regime" else _look(setting.kind)
        cell = add(
            name,
            Styled(_SAMPLE.get(name), replace(style, align="").input),
            Styled(_shown(setting.default), replace(style, align="center")),
            setting.help.replace("`", ""),
        )
        page.book.define(name, cell)
        if valid is _ANY_REGIME:
            page.validations.append((cell, valid))
        elif valid:
            restrict(page, cell, valid)
    page.put(page.row, 0, "Your own headers, and scenarios", HEADING, span=0)
    for name, style, meaning in _DOTTED:
        add(name, Styled(None, style.input), None, meaning)
    add("format", settings.FORMAT, None, "The version of this sheet. Leave it as it is.")


def _header(field: str) -> str:
    words = (word.upper() if word in ("pd", "lgd", "irb") else word for word in field.split("_"))
    text = " ".join(words)
    return text[0].upper() + text[1:]


def _look(kind: Kind) -> tuple[Style, Validation | None]:
    """Return the format and the validation of a cell. The report checks every value again."""
    if isinstance(kind, Choice):
        return CENTRED, one_of(kind.names)
    if isinstance(kind, Measure):
        style = {"money": decimals(2), "rate": PERCENT, "days": COUNT}.get(kind.kind, GENERAL)
        bounds = max(kind.low, -1e14), min(kind.high, 1 if style is PERCENT else 1e14)
        return style, within(*bounds, PERCENT if style is PERCENT else COUNT)
    looks: dict[Kind, tuple[Style, Validation | None]] = {
        Plain.ID: (_ID, None),
        Plain.STAGE: (CENTRED, within(1, 3, COUNT)),
        Plain.DATE: (DATE, None),
        Plain.FLAG: (CENTRED, one_of(("no", "yes"))),
    }
    return looks.get(kind, (CENTRED, None))


def _shown(default: object) -> Value:
    if isinstance(default, tuple):
        return ", ".join(map(str, default))
    if isinstance(default, bool):
        return "yes" if default else "no"
    return default if isinstance(default, int | float | str) else None


def _preview(page: Page, sample: Area) -> None:
    page.gap()
    loans = measured(page, page.row, "Loans", sample)
    headers = [
        entry(label, f"{label}_header", header, GENERAL, None, note)
        for label, header, note in (
            ("Balance", "Balance", ""),
            ("Arrears", "Days past due", ""),
            ("Security", "Collateral value", "Clear this if Loans has none."),
        )
    ]
    form(page, "Headers in Loans", headers)
    balance, days, security = (loans.column(f"MATCH({fact.name},INDEX(Loans,1,0),0)") for fact in headers)
    provision = f"SUM(LOAN_PROVISION({balance},{days},regime{{}}))"
    total = formula(f'IF(Security_header="",{provision.format("")},{provision.format(f",{security}")})')
    # SUMIFS would pass over a number written as text.
    plain = f"COUNT({balance})+COUNT({days})=COUNTA({balance})+COUNTA({days})"
    note = "With security at its stated value"
    form(page, "The book", [Fact("Provision", total, COUNT.result, "Provision", note)])
    text = "A balance or days past due is written as text. The report reads it; the table below cannot."
    fault = f'IF(ISERROR(Provision),XLCREDIT_WHY(Provision),IF({plain},"","{text}"))'
    page.book.define("Preview_fault", alert(page, fault, lines=2))
    rows: Rows = []
    for first, following in zip(_FIRST_DAYS, (*_FIRST_DAYS[1:], None), strict=True):
        label = "Current" if not first else f"{first} to {following - 1}" if following else f"{first} or more"
        band = ",".join(
            f'{days},"{test}"' for test in (first and f">={first}", following and f"<{following}") if test
        )
        figures = f"COUNTIFS({band})", f'SUMIFS({balance},{balance},">0",{band})'
        share = formula("D{r}/Total_balance")
        rows.append(
            [
                label,
                formula(f"LOAN_CLASS({first},regime)"),
                *(formula(guarded("Preview_fault", figure)) for figure in figures),
                share,
            ]
        )
    body = page.table(
        ["Days past due", "Class", "Loans", "Balance", "Share"],
        rows,
        [TEXT, GENERAL.engine, COUNT, COUNT, percent(1)],
        total=["All", None, *[formula("SUM({column})")] * 3],
    )
    page.book.define("Total_balance", body.cell(body.height, 3))
    page.chart(
        Chart(
            "column",
            "Balance by days past due",
            [Series("Balance", body.column(0), body.column(3))],
            y_format="#,##0",
        )
    )
