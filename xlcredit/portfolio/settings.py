"""A report's settings, each declared once.

The readers, the Assumptions sheet, the loan-book template, the help and docs/settings.md follow from these
declarations. Stored reports hold the names, so none may change.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any

from xlcredit._measures import AMOUNT, COUNT, DAYS, FRACTION, INTEREST, MONEY, Measure
from xlcredit.capital import ecl, staging
from xlcredit.capital.basel import RULE_SPELLINGS
from xlcredit.capital.economy import PD_BASIS_SPELLINGS, SCENARIO_YEARS, Scenario
from xlcredit.capital.repayment import REPAYMENT_SPELLINGS
from xlcredit.migration.economy import REVERSION_YEARS
from xlcredit.migration.low_default import USUAL_CONFIDENCE
from xlcredit.portfolio.asset_classes import ASSET_CLASS_SPELLINGS, COLLATERAL_SPELLINGS
from xlcredit.portfolio.kinds import YES_OR_NO, Choice, Kind, ListOf, Plain

SEVERITY = Measure(-5, 5, "count")
_CONTAGION = {"none": "none", "watch": "watch", "worst": "worst"} | {
    word: "worst" if answer == "yes" else "none" for word, answer in YES_OR_NO.items()
}
_NAMES = ListOf(Plain.TEXT)
_SIGN = Choice.of("sign", ("positive", "negative"))


class Topic(Enum):
    """The headings under which the settings are listed."""

    BANK = "The bank"
    ASSUMPTIONS = "Assumptions"
    OUTLOOK = "ECL, forecast and losses"
    PD = "Where PDs come from"
    READING = "What a file leaves open"
    CONTROLS = "For an unattended run"
    OUTPUT = "Output"


@dataclass(frozen=True)
class Setting:
    default: Any
    kind: Kind
    topic: Topic
    help: str
    label: str = ""
    """Its caption on the Assumptions sheet, if formulas read it there."""
    cell: str = ""
    """The defined name of that cell."""
    by_segment: bool = False
    """Whether a segment may have a value of its own."""


def _setting(default: Any, kind: Kind, topic: Topic, help: str, **details: Any) -> Any:
    return field(default=default, metadata={"setting": Setting(default, kind, topic, help, **details)})


def _table(help: str, empty: Any = dict) -> Any:
    return field(default_factory=empty, metadata={"table": help})


def _whole(low: int, high: int, unit: str = "count") -> Measure:
    return Measure(low, high, unit, whole=True)


@dataclass(frozen=True)
class Settings:
    bank: str = _setting("", Plain.TEXT, Topic.BANK, "The bank's name, for the title.")
    as_of: str = _setting(
        "", Plain.DATE, Topic.BANK, "The reporting date. Later months of the history are left out."
    )
    regime: str = _setting(
        "kenya", Plain.TEXT, Topic.BANK, "The name of a built-in regime, or a regime file of your own."
    )
    currency: str = _setting(
        "",
        Plain.CURRENCY,
        Topic.BANK,
        "Three letters, such as KES. By default it is the currency that the file names, or else the regime's.",
    )
    cet1_capital: float | None = _setting(None, AMOUNT, Topic.BANK, "Common equity Tier 1 capital.")
    tier1_capital: float | None = _setting(
        None, AMOUNT, Topic.BANK, "Core (Tier 1) capital. `core_capital` is another name for it."
    )
    total_capital: float | None = _setting(None, AMOUNT, Topic.BANK, "Total capital.")
    other_rwa: float | None = _setting(
        None,
        MONEY,
        Topic.BANK,
        "The bank's risk-weighted assets outside this book. Give 0 if there are none.",
    )
    deposits: float | None = _setting(
        None,
        MONEY,
        Topic.BANK,
        "The bank's total deposits. They are needed if the regime sets a minimum ratio of capital to deposits.",
    )

    lgd: float = _setting(
        0.45,
        FRACTION,
        Topic.ASSUMPTIONS,
        "The loss given default of loans that have no LGD. If you give it, security lowers it only with "
        "`lgd_is_unsecured` or `haircuts`.",
        label="Loss given default",
        cell="Assumed_LGD",
        by_segment=True,
    )
    lgd_is_unsecured: bool = _setting(
        False,
        Plain.FLAG,
        Topic.ASSUMPTIONS,
        "Set this if your `lgd` is for unsecured loans, so that security lowers it.",
        by_segment=True,
    )
    lgd_model: str = _setting(
        "",
        Plain.TEXT,
        Topic.ASSUMPTIONS,
        "A workbook from `xlcredit fit --kind lgd`. It gives the LGD of each loan that has none, unless its segment "
        "has an `lgd` of its own.",
    )
    asset_class: str = _setting(
        "other_retail",
        Choice("asset class", ASSET_CLASS_SPELLINGS),
        Topic.ASSUMPTIONS,
        "The Basel asset class of loans that have none.",
        by_segment=True,
    )
    collateral: str = _setting(
        "unsecured",
        Choice("kind of collateral", COLLATERAL_SPELLINGS),
        Topic.ASSUMPTIONS,
        "The kind of security, for loans whose row does not give one.",
        by_segment=True,
    )
    rules: str = _setting(
        "basel3",
        # The paper's bare formula has no floors, so it is no basis for a report.
        Choice("set of rules", {word: name for word, name in RULE_SPELLINGS.items() if name != "paper"}),
        Topic.ASSUMPTIONS,
        "The version of the Basel accord.",
    )
    ccf: float = _setting(
        0.4,
        FRACTION,
        Topic.ASSUMPTIONS,
        "The share of an undrawn revolving limit that is drawn by the time of default.",
        label="Credit conversion factor",
        cell="Credit_Conversion",
        by_segment=True,
    )
    repayment: str = _setting(
        "",
        Choice("kind of repayment", REPAYMENT_SPELLINGS),
        Topic.ASSUMPTIONS,
        "How a loan is repaid, if neither its row nor its product's name says so. By default it is annuity.",
        by_segment=True,
    )
    life_months: int = _setting(
        ecl.USUAL_LIFE,
        _whole(1, 600, "months"),
        Topic.ASSUMPTIONS,
        "The life of cards, and of loans with no term.",
        by_segment=True,
    )
    interest_rate: float = _setting(
        0.0,
        INTEREST,
        Topic.ASSUMPTIONS,
        "The yearly discount rate of loans that have no interest rate.",
        by_segment=True,
    )
    realisable_share: float = _setting(
        1.0,
        FRACTION,
        Topic.ASSUMPTIONS,
        "The share of a security's stated value that the regulatory provision counts.",
        label="Realisable share of security",
        cell="Realisable_Share",
        by_segment=True,
    )
    contagion: str = _setting(
        "none",
        Choice("contagion rule", _CONTAGION),
        Topic.ASSUMPTIONS,
        "If a borrower has a non-performing loan, the class to which the borrower's other loans move.",
    )
    cure_months: int | None = _setting(
        None,
        _whole(0, 120, "months"),
        Topic.ASSUMPTIONS,
        "How many months a defaulted loan must pay on time before it leaves default. By default it is the regime's "
        "figure.",
        label="Probation, in months",
        cell="Cure_Months",
        by_segment=True,
    )

    stage2_days: float = _setting(
        staging.STAGE_2_DAYS,
        _whole(0, 90, "days"),
        Topic.OUTLOOK,
        "A loan is in stage 2 when it is more than this many days past due.",
        label="Stage 2: days past due",
        cell="Stage_2_Days",
        by_segment=True,
    )
    stage2_multiple: float = _setting(
        staging.STAGE_2_MULTIPLE,
        Measure(1, 1000, "count"),
        Topic.OUTLOOK,
        "A loan is in stage 2 when its PD has reached this multiple of the PD at origination.",
        label="Stage 2: multiple of first PD",
        cell="Stage_2_Multiple",
        by_segment=True,
    )
    stage2_rise: float = _setting(
        staging.STAGE_2_RISE,
        FRACTION,
        Topic.OUTLOOK,
        "For that test, the PD must also have risen by at least this much.",
        label="Stage 2: least rise in PD",
        cell="Stage_2_Rise",
        by_segment=True,
    )
    scenario_years: int = _setting(
        SCENARIO_YEARS,
        _whole(1, 100, "years"),
        Topic.OUTLOOK,
        "How many years an ECL scenario lasts.",
        by_segment=True,
    )
    pd_basis: str = _setting(
        "normal_year",
        Choice("basis of PDs", PD_BASIS_SPELLINGS),
        Topic.OUTLOOK,
        "Whether your PDs are those of a normal year, or the mean over good and bad years. It affects the scenarios.",
        by_segment=True,
    )
    reversion_years: int = _setting(
        REVERSION_YEARS,
        _whole(0, 30, "years"),
        Topic.OUTLOOK,
        "After its path ends, an economic series returns in a straight line to its long-run mean in this many years.",
    )
    cycle_model: str = _setting(
        "",
        Plain.TEXT,
        Topic.OUTLOOK,
        "A workbook from `xlcredit fit --kind cycle`. It turns an economic path into a severity for each year.",
    )
    forecast_basis: str = _setting(
        "static",
        Choice.of("basis of the forecast", ("static", "run_off")),
        Topic.OUTLOOK,
        "A static forecast keeps today's balances. In run-off, loans are repaid and old defaults are written off.",
    )
    growth: float | None = _setting(
        None,
        Measure(-1, 10, "rate"),
        Topic.OUTLOOK,
        "In run-off, the yearly growth of the performing loans through new lending. Without it, there are no new "
        "loans.",
        by_segment=True,
    )
    write_off_days: int = _setting(
        720,
        _whole(91, 1800, "days"),
        Topic.OUTLOOK,
        "In run-off, a loan is written off when it is more than this many days past due.",
        by_segment=True,
    )
    forecast_years: int = _setting(
        5, _whole(3, 5, "years"), Topic.OUTLOOK, "How many years the forecast covers."
    )
    stress: float = _setting(
        1.75,
        Measure(0, 5, "count"),
        Topic.OUTLOOK,
        "The severity of the stressed forecast, in standard deviations. 1.75 is the worst year in 25.",
    )
    stress_years: int = _setting(2, _whole(1, 5, "years"), Topic.OUTLOOK, "How many years the stress lasts.")
    confidence: float = _setting(
        0.999, Measure(0.5, 0.9999, "rate"), Topic.OUTLOOK, "The confidence of the VaR and ES on the Summary."
    )
    seed: int = _setting(1, COUNT, Topic.OUTLOOK, "The seed of the loss simulation.")

    pd: float | None = _setting(
        None,
        FRACTION,
        Topic.PD,
        "The one-year PD of loans that have none. It is used in place of a matrix or a history.",
        by_segment=True,
    )
    model: str = _setting(
        "",
        Plain.TEXT,
        Topic.PD,
        "A scoring or migration model: a workbook from `xlcredit fit`, a table of terms, or a built-in name.",
    )
    matrix: str = _setting(
        "",
        Plain.TEXT,
        Topic.PD,
        "A file with a transition matrix, a kernel or a table of hazards.",
        by_segment=True,
    )
    history: str = _setting("", Plain.TEXT, Topic.PD, "A history file, or a folder of them.")
    low_default_below: int = _setting(
        1,
        _whole(0, 1000),
        Topic.PD,
        "If the history has fewer defaults than this, the PDs are Pluto and Tasche's upper bounds.",
    )
    low_default_confidence: float = _setting(
        USUAL_CONFIDENCE, Measure(0.5, 0.9999, "rate"), Topic.PD, "The confidence of those bounds."
    )
    pool_segments: bool = _setting(
        False, Plain.FLAG, Topic.PD, "Fit one model to the whole history, and not one to each segment."
    )
    departures: str = _setting(
        "",
        Choice.of("meaning of a departure", ("repaid", "unknown")),
        Topic.PD,
        "What happened to a performing loan that leaves the history with no reason given. By default it counts as "
        "repaid only if it is unlikely to have defaulted.",
    )
    history_columns: tuple[str, ...] = _setting(
        (),
        _NAMES,
        Topic.PD,
        "The columns of a wide history, oldest first. With no history file, they are columns of the loans file.",
    )
    history_unit: str = _setting(
        "",
        Choice.of("unit", ("days", "months", "grades")),
        Topic.PD,
        "Whether the history holds days past due, months past due or grades.",
    )
    bands: tuple[float, ...] = _setting(
        (0, 30, 60, 90),
        ListOf(DAYS),
        Topic.PD,
        "The last day of each performing grade, for a history of arrears. Give whole days up to 90.",
    )
    grades: tuple[str, ...] = _setting(
        (),
        _NAMES,
        Topic.PD,
        "The grades from best to worst, if their names do not show the order. If the file has codes, write each "
        "grade as code=name, such as `0=Performing`.",
    )
    default_grades: tuple[str, ...] = _setting(
        (),
        _NAMES,
        Topic.PD,
        "The grades that are default. They replace D, and the grades that `grade_classes` puts past 90 days. "
        "Default, write-offs, and classes or bands past 90 days are always default.",
    )
    period: str = _setting(
        "",
        Choice.of("period", ("month", "quarter", "year")),
        Topic.PD,
        "The model's period. By default it is the spacing of a history, or a year for a matrix.",
        by_segment=True,
    )
    layout: str = _setting(
        "",
        Choice.of("layout", ("panel", "actions")),
        Topic.PD,
        "A panel has a row for every date. With actions, a grade holds until the loan's next row. By default the "
        "layout is inferred.",
    )
    duplicates: str = _setting(
        "",
        Choice.of("rule", ("last", "worst")),
        Topic.PD,
        "Which row to keep if a history gives one loan two grades on one date.",
    )

    decimal: str = _setting("", Plain.DECIMAL_MARK, Topic.READING, 'The decimal mark: "." or ",".')
    date_order: str = _setting(
        "", Choice.of("date order", ("dmy", "mdy", "ymd")), Topic.READING, "The order of day, month and year."
    )
    encoding: str = _setting("", Plain.TEXT, Topic.READING, "A text file's code page, such as windows-1256.")
    sheet: str = _setting(
        "",
        Plain.TEXT,
        Topic.READING,
        "The sheet that holds the loans. By default it is Loans, or the only one that fits.",
    )
    sheets: tuple[str, ...] = _setting((), _NAMES, Topic.READING, "Several sheets, to be read as one book.")
    ignore_sheets: tuple[str, ...] = _setting(
        (), _NAMES, Topic.READING, "The sheets that are not part of the book."
    )
    history_sheet: str = _setting(
        "",
        Plain.TEXT,
        Topic.READING,
        "The sheet that holds the history. By default it is History, or the only one that fits.",
    )
    percent_columns: tuple[str, ...] = _setting(
        (), _NAMES, Topic.READING, "The columns in which 45 means 45%."
    )
    fraction_columns: tuple[str, ...] = _setting(
        (), _NAMES, Topic.READING, "The columns in which 0.45 means 45%, although the header says %."
    )
    blank_days_are_zero: bool = _setting(False, Plain.FLAG, Topic.READING, "Read a blank days past due as 0.")
    part_days: str = _setting(
        "",
        Choice.of("rounding", ("up", "down")),
        Topic.READING,
        "How part of a day past due is rounded. By default it is rounded up, with a warning if that matters.",
    )
    arrears_sign: str = _setting(
        "",
        _SIGN,
        Topic.READING,
        "Whether the file shows days past due as positive (the usual way) or as negative.",
    )
    balance_sign: str = _setting(
        "",
        _SIGN,
        Topic.READING,
        "Whether the file shows an amount owed as positive (the usual way) or as negative.",
    )
    balance_columns: tuple[str, ...] = _setting(
        (),
        _NAMES,
        Topic.READING,
        "The columns that add up to the balance, such as the parts not due and overdue.",
    )
    amount_unit: float | None = _setting(
        None,
        Measure(0, 1e12, "count", above_low=True),
        Topic.READING,
        "The unit of amounts whose header gives none, such as 1000 for thousands.",
    )
    interest_period: str = _setting(
        "",
        Choice.of("period", ("year", "quarter", "month", "week", "day")),
        Topic.READING,
        "The period of the file's interest rates. By default it is the one in their header, or else a year.",
    )
    unlabelled_totals: str = _setting(
        "",
        Choice.of("rule", ("skip", "none")),
        Topic.READING,
        "For a row that looks like a loan but equals the sum of the rows next to it: `skip` if it is a total, or "
        "`none` if it is a loan.",
    )
    ignore_columns: tuple[str, ...] = _setting(
        (), _NAMES, Topic.READING, "The columns that do not matter. They are not read, and give no warning."
    )
    known_columns: tuple[str, ...] = _setting(
        (),
        _NAMES,
        Topic.READING,
        "All the headers of the export. A new column is then not read, and gives a warning.",
    )

    control_total: float | None = _setting(
        None,
        MONEY,
        Topic.CONTROLS,
        "The exposure in your ledger. The run stops if the book's exposure differs.",
    )
    control_tolerance: float | None = _setting(
        None, MONEY, Topic.CONTROLS, "How much the two may differ. By default only rounding is allowed."
    )
    strict: bool = _setting(
        False, Plain.FLAG, Topic.CONTROLS, "Stop at any doubt about the input, as `--strict` does."
    )

    previous: str = _setting(
        "",
        Plain.TEXT,
        Topic.OUTPUT,
        "The report of the previous period. With it, the report shows the movement.",
    )
    amounts_in: str = _setting(
        "",
        Choice.of("unit of amounts", ("units", "thousands", "millions")),
        Topic.OUTPUT,
        "The unit in which totals are shown. By default it depends on the size of the book. The cells always hold "
        "the full amounts.",
    )
    detail_limit: int = _setting(
        50_000,
        _whole(0, 200_000),
        Topic.OUTPUT,
        "With more loans than this, their details go to an annex file.",
    )

    columns: Mapping[str, str] = _table(
        'The header of each field of a loan, or `"none"` to leave a field out. It does what `--map FIELD=COLUMN` '
        "does, and `map` is another name for it."
    )
    history_fields: Mapping[str, str] = _table(
        "The header of each field of the history. It does what `--map history.FIELD=COLUMN` does."
    )
    exchange_rates: Mapping[str, float] = _table(
        "For each other currency, what one unit is worth in the report's currency, such as `USD = 130`."
    )
    statuses: Mapping[str, str] = _table(
        "What each of your own statuses means: `active`, `closed` or `written_off`."
    )
    grade_classes: Mapping[str, str] = _table("The regime's class for each of your grades.")
    scenarios: tuple[Scenario, ...] = _table(
        "Up to 12 scenarios, each with a `weight` and a `severity` from -5 to 5 standard deviations. A severity "
        "of 0 is a normal year, and a higher one is worse. The weights add up to 1. In place of a severity, a scenario "
        "may give [economic series by year](lifetime.md#scenarios-as-economic-paths), such as `gdp = [-2, 0, 1]`.",
        tuple,
    )
    haircuts: Mapping[str, Mapping[str, float]] = _table(
        "Your own figures for each kind of security: the `haircut` on its value, the `cost` of a sale as a share of "
        "the proceeds, and the `months` that a sale takes. A single number is the haircut."
    )
    provision_matrix: Mapping[str, float] = _table(
        "The lifetime loss rate for each band of days past due, listed by the band's first day. It needs no model."
    )
    segments: Mapping[str, Mapping[str, Any]] = _table(
        "A segment's own settings, as `[segments.NAME]`. It may hold `haircuts`, a `provision_matrix`, and each "
        "setting that is marked with a star."
    )
    overlays: Mapping[str, Mapping[str, Any]] = _table(
        "Management's adjustments to the ECL, as `[overlays.NAME]`. Each has a `reason`, and an `amount` or a `rate` "
        "of the model's ECL. It can be limited to a `segment`, a `sector` or a `stage`."
    )
    given: tuple[str, ...] = ()
    """The settings that the user gave. The rest are assumed."""

    def of_segment(self, name: str) -> "Settings":
        """Return the settings in force for one segment."""
        own = self.segments.get(name, {})
        if "lgd" in own and "haircuts" not in own and not own.get("lgd_is_unsecured"):
            # A product's own LGD allows for its security, whatever the bank's haircuts are.
            own = {"lgd_is_unsecured": False, "haircuts": {}, **own}
        if "pd" in own or "matrix" in own:
            # A product's own source of PDs comes before the provision matrix of the whole book.
            own = {"provision_matrix": {}, **own}
        return replace(self, **own, given=(*self.given, *self.segments.get(name, {})))

    @property
    def security_lowers_lgd(self) -> bool:
        return "lgd" not in self.given or self.lgd_is_unsecured or bool(self.haircuts)

    @property
    def capital(self) -> dict[str, float]:
        """The amount of each tier that is given."""
        tiers = {"cet1": self.cet1_capital, "tier1": self.tier1_capital, "total": self.total_capital}
        return {tier: amount for tier, amount in tiers.items() if amount is not None}


SETTINGS: Mapping[str, Setting] = {
    declared.name: declared.metadata["setting"]
    for declared in fields(Settings)
    if "setting" in declared.metadata
}
"""The settings that hold one value or a list."""
TABLES: Mapping[str, str] = {
    declared.name: declared.metadata["table"] for declared in fields(Settings) if "table" in declared.metadata
}
"""The settings that hold named entries, each with its help."""
