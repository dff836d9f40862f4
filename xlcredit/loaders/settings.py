"""A report's settings, from a TOML file or a Settings sheet. docs/settings.md lists them for users."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from xlcredit._measures import AMOUNT, COUNT, DAYS, FRACTION, INTEREST, MONEY, Measure
from xlcredit._text import bare_key, choose, quoted, unknown
from xlcredit.capital import ecl
from xlcredit.capital.adequacy import check_tiers
from xlcredit.errors import InputError
from xlcredit.loaders.asset_classes import ASSET_CLASS_SPELLINGS, COLLATERAL_SPELLINGS
from xlcredit.loaders.setting_sheets import Entry, is_headed, sheet_entries
from xlcredit.loaders.setting_values import (
    Reader,
    as_currency,
    as_date,
    as_decimal_mark,
    as_list,
    as_number,
    as_text,
    as_whole,
    as_word,
)
from xlcredit.tables.dates import DATE_ORDERS
from xlcredit.tables.files import is_workbook, signature
from xlcredit.tables.reading import Conventions
from xlcredit.tables.text_files import encoding_of, open_text
from xlcredit.tables.workbooks import Workbook

FORMAT = 1
SHEET = "Settings"
LARGEST_TEXT = 1_000_000


YES_OR_NO = {"no": "no", "false": "no", "yes": "yes", "true": "yes"}
SEVERITY = Measure(-5, 5, "count")
_CONTAGION = {"none": "none", "watch": "watch", "worst": "worst"} | {
    word: "worst" if answer == "yes" else "none" for word, answer in YES_OR_NO.items()
}


def _flag(value: Any) -> bool:
    return bool(as_word(YES_OR_NO, "answer")(value) == "yes")


def _setting(default: Any, read: Reader, meaning: str) -> Any:
    return field(default=default, metadata={"read": read, "meaning": meaning})


@dataclass(frozen=True)
class Settings:
    bank: str = _setting("", as_text, "The bank's name, for the title")
    as_of: str = _setting("", as_date, "The reporting date; later dates of the history are left out")
    regime: str = _setting("kenya", as_text, "kenya, kenya-sacco, kuwait, or a regime file of your own")
    currency: str = _setting(
        "", as_currency, "The book's currency; else the one its amounts name, else the regime's"
    )

    cet1_capital: float | None = _setting(None, as_number(AMOUNT), "Common equity Tier 1 capital")
    tier1_capital: float | None = _setting(None, as_number(AMOUNT), "Core (Tier 1) capital")
    total_capital: float | None = _setting(None, as_number(AMOUNT), "Total capital")
    other_rwa: float | None = _setting(
        None, as_number(MONEY), "Risk-weighted assets outside this book; 0 if none"
    )

    lgd: float = _setting(0.45, as_number(FRACTION), "Loss given default, for loans with none")
    asset_class: str = _setting(
        "other_retail",
        as_word(ASSET_CLASS_SPELLINGS, "asset class"),
        "Basel asset class, for loans with none",
    )
    collateral: str = _setting(
        "unsecured",
        as_word(COLLATERAL_SPELLINGS, "kind of collateral"),
        "Kind of security, for the LGD floor of loans with none",
    )
    rules: str = _setting("basel3", as_word(("basel3", "basel2"), "set of rules"), "basel3 or basel2")
    ccf: float = _setting(
        0.4, as_number(FRACTION), "Share of an undrawn revolving limit that is drawn by default"
    )
    life_months: int = _setting(
        ecl.USUAL_LIFE, as_whole(1, 600, "months"), "Life of revolving loans, and of loans with no term left"
    )
    interest_rate: float = _setting(
        0.0, as_number(INTEREST), "Yearly discount rate, for loans with no interest rate"
    )
    realisable_share: float = _setting(
        1.0, as_number(FRACTION), "Share of a security's stated value that can be realised"
    )
    contagion: str = _setting(
        "none",
        as_word(_CONTAGION, "contagion rule"),
        "The other loans of a non-performing borrower: none, watch or worst",
    )

    stage2_days: float = _setting(ecl.STAGE_2_DAYS, as_whole(0, 90, "days"), "Stage 2 past this many days")
    stage2_multiple: float = _setting(
        ecl.STAGE_2_MULTIPLE,
        as_number(Measure(1, 1000, "count")),
        "Stage 2 where the PD has reached this multiple of the PD at origination",
    )
    stage2_rise: float = _setting(
        ecl.STAGE_2_RISE,
        as_number(FRACTION),
        "The least rise in PD since origination that can put a loan in stage 2",
    )
    scenario_years: int = _setting(
        ecl.SCENARIO_YEARS, as_whole(1, 100, "years"), "Years that an ECL scenario lasts"
    )
    forecast_years: int = _setting(5, as_whole(3, 5, "years"), "Years in the capital plan, 3 to 5")
    stress: float = _setting(
        1.75,
        as_number(Measure(0, 5, "count")),
        "Severity of the stressed plan, in standard deviations; 1.75 is the worst year in 25",
    )
    stress_years: int = _setting(2, as_whole(1, 5, "years"), "Years that the stress lasts")
    confidence: float = _setting(
        0.999, as_number(Measure(0.5, 0.9999, "rate")), "Confidence of the headline VaR and ES"
    )
    seed: int = _setting(1, as_number(COUNT), "Seed of the loss simulation")

    model: str = _setting(
        "", as_text, "A scoring model for PD: a file from xlcredit fit, a table of terms, or a built-in name"
    )
    matrix: str = _setting(
        "", as_text, "A file with a transition matrix, kernel or hazard table, for PD by grade"
    )
    history: str = _setting("", as_text, "A history file, or a folder of them")
    history_columns: tuple[str, ...] = _setting(
        (),
        as_list(as_text),
        "The columns of a wide history, oldest first; with no history file, columns of the loans file",
    )
    history_unit: str = _setting(
        "",
        as_word(("days", "months", "grades"), "unit"),
        "What a wide history holds: days or months past due, or grades",
    )
    bands: tuple[float, ...] = _setting(
        (0, 30, 60, 90),
        as_list(as_number(DAYS)),
        "The last day of each performing grade, for a history in days or months past due",
    )
    grades: tuple[str, ...] = _setting(
        (), as_list(as_text), "The grades from best to worst, where their names do not tell"
    )
    default_grades: tuple[str, ...] = _setting(
        (),
        as_list(as_text),
        "The grades that are default, in place of D; classes past 90 days and write-offs always are",
    )
    period: str = _setting(
        "",
        as_word(("month", "quarter", "year"), "period"),
        "month, quarter or year; else inferred from a history, and year for a matrix",
    )
    layout: str = _setting(
        "",
        as_word(("panel", "actions"), "layout"),
        "panel, or actions where a grade holds until the next row; else inferred",
    )
    duplicates: str = _setting(
        "",
        as_word(("last", "worst"), "rule"),
        "last or worst, where a history gives one loan two grades on one date",
    )

    decimal: str = _setting("", as_decimal_mark, 'The decimal mark, "." or ",", where a file leaves it open')
    date_order: str = _setting(
        "", as_word(DATE_ORDERS, "date order"), "dmy, mdy or ymd, where a file leaves it open"
    )
    encoding: str = _setting("", as_text, "A CSV file's code page, such as windows-1256; else inferred")
    sheet: str = _setting("", as_text, "The sheet that holds the loans; else Loans, or the one that fits")
    history_sheet: str = _setting(
        "", as_text, "The sheet that holds the history; else History, or the one that fits"
    )
    percent_columns: tuple[str, ...] = _setting((), as_list(as_text), "Columns in which 45 means 45%")
    fraction_columns: tuple[str, ...] = _setting(
        (), as_list(as_text), "Columns in which 0.45 means 45%, though the header says %"
    )
    blank_days_are_zero: bool = _setting(False, _flag, "Read a blank days past due as 0")
    detail_limit: int = _setting(
        50_000, as_whole(0, 200_000), "Above this many loans, the detail goes to an annex file"
    )

    columns: Mapping[str, str] = field(default_factory=dict)
    history_fields: Mapping[str, str] = field(default_factory=dict)
    grade_classes: Mapping[str, str] = field(default_factory=dict)
    scenarios: tuple[ecl.Scenario, ...] = ()
    given: tuple[str, ...] = ()
    """The settings that the user gave. The rest are assumed."""

    @property
    def capital(self) -> dict[str, float]:
        tiers = {"cet1": self.cet1_capital, "tier1": self.tier1_capital, "total": self.total_capital}
        return {tier: amount for tier, amount in tiers.items() if amount is not None}

    @property
    def conventions(self) -> Conventions:
        return Conventions(
            self.decimal,
            self.date_order,
            self.encoding,
            self.sheet,
            self.currency,
            self.percent_columns,
            self.fraction_columns,
        )


SCALARS = {setting.name: setting for setting in fields(Settings) if setting.metadata}
TABLES = ("columns", "history_fields", "grade_classes", "scenarios")
_AMOUNTS = ("cet1_capital", "tier1_capital", "core_capital", "total_capital", "other_rwa")
_MAPPINGS = ("columns", "history_fields")
_ALSO_FIELDS = ("lgd", "asset_class", "collateral", "interest_rate")
_OTHER_NAMES = {"core_capital": "tier1_capital", "map": "columns"}


def read_settings(path: Path) -> Settings:
    """From a TOML file, or from a workbook's Settings sheet, which may have been saved as CSV."""
    if not is_workbook(path):
        text = read_text(path)
        if path.suffix.lower() in (".csv", ".tsv"):
            return _from_sheet(open_text(path, "", ("setting", "value"), len(text)).head, path.name)
        try:
            tables = tomllib.loads(text.replace("\u00a0", " "))
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{path.name} is not valid TOML: {error}. Write one setting a line, with words and percentages in "
                'quotes and numbers without commas: regime = "kenya", lgd = "45%", other_rwa = 20_000_000. '
                "Put a Windows path in single quotes."
            ) from None
        return settings_from(_flattened(tables, path.name))
    workbook = Workbook(path)
    sheets = [named] if (named := workbook.sheet_named(SHEET)) else workbook.sheets
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if is_headed(workbook.grid(sheet))]
    if len(sheets) != 1:
        raise InputError(f"{path.name} has no sheet {SHEET}. Add one, with the columns Setting and Value.")
    return _from_sheet(workbook.grid(sheets[0]), f"{path.name}, sheet {sheets[0]}")


def _from_sheet(grid: list[list[Any]], source: str) -> Settings:
    lists = [name for name, setting in SCALARS.items() if isinstance(setting.default, tuple)]
    return settings_from(sheet_entries(grid, source, lists, _AMOUNTS))


def read_text(path: Path) -> str:
    """A short text file, however Notepad saved it."""
    signature(path)
    if path.stat().st_size > LARGEST_TEXT:
        raise InputError(
            f"{path.name} is too large to be settings or a regime. Check that it is the right file."
        )
    try:
        return path.read_text(encoding_of(path)).lstrip("\ufeff")
    except UnicodeError:
        raise InputError(f'{path.name} is not text. In Notepad, save it with the encoding "UTF-8".') from None


def settings_from(entries: Iterable[Entry]) -> Settings:
    """All faults are listed together."""
    values: dict[str, Any] = {}
    tables: dict[str, dict[str, Any]] = {name: {} for name in TABLES}
    known = {bare_key(name): name for name in (*SCALARS, *TABLES, "format")}
    known |= {bare_key(other): name for other, name in _OTHER_NAMES.items()}
    faults = []
    for dotted, value, where in entries:
        first, _, rest = dotted.partition(".")
        name = known.get(bare_key(first), "")
        try:
            if not name or bool(rest) != (name in TABLES):
                raise InputError(
                    unknown(dotted.rpartition(".")[2], SCALARS, "setting")
                    if name not in TABLES
                    else f"write it as {name}.NAME."
                )
            last = dotted.rpartition(".")[2]
            if rest and last in SCALARS and not (name in _MAPPINGS and last in _ALSO_FIELDS):
                raise InputError(
                    f"{last} is a setting of its own. In a TOML file, move it above the first [table]."
                )
            if name == "format":
                if as_number(COUNT)(value) > FORMAT:
                    raise InputError(
                        "these settings were written for a later xlcredit. Install the latest release."
                    )
                continue
            read = as_text if rest else SCALARS[name].metadata["read"]
            if (tables[name] if rest else values).setdefault(rest.strip() or name, read(value)) != read(
                value
            ):
                raise InputError("it is given twice, with different values. Keep one.")
        except InputError as error:
            faults.append(f"{where}, {quoted(dotted)}: {error}")
    if faults:
        raise InputError("\n".join(faults))
    scenarios = _scenarios(tables.pop("scenarios"))
    given: dict[str, Any] = values | tables | {"scenarios": scenarios, "given": tuple(sorted(values))}
    settings = Settings(**given)
    check_tiers(settings.capital)
    return settings


def _scenarios(entries: Mapping[str, str]) -> tuple[ecl.Scenario, ...]:
    measures = {"weight": FRACTION, "severity": SEVERITY}
    figures: dict[str, dict[str, float]] = {}
    for dotted, value in entries.items():
        name, _, figure = dotted.rpartition(".")
        try:
            figure = choose(figure, measures, "figure of a scenario")
            figures.setdefault(name, dict.fromkeys(measures, math.nan))[figure] = as_number(measures[figure])(
                value
            )
        except InputError as error:
            raise InputError(f"Setting {quoted('scenarios.' + dotted)}: {error}") from None
    for name, given in figures.items():
        if not name or any(map(math.isnan, given.values())):
            raise InputError(
                f"Scenario {quoted(name)} needs a name, a weight and a severity (0 for a normal year)."
            )
    scenarios = tuple(ecl.Scenario(name, **given) for name, given in figures.items())
    if scenarios:
        ecl.check_scenarios(scenarios)
    return scenarios


def _flattened(table: Mapping[str, Any], where: str, prefix: str = "") -> Iterable[Entry]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, where, f"{prefix}{name}.")
        elif value not in ("", []):
            yield prefix + name, value, where
