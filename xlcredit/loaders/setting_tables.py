"""Reads the settings that are tables of entries, such as scenarios, haircuts and a segment's own settings."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from xlcredit._measures import AMOUNT, DAYS, FRACTION, MONTHS, NUMBER, Measure
from xlcredit._text import bare_key, choose, key, listed, quoted, unknown
from xlcredit.capital.economy import PathScenario, Scenario, check_scenarios
from xlcredit.errors import InputError
from xlcredit.loaders.setting_values import Reader, as_number, as_text, reader_of
from xlcredit.migration.grades import band_days
from xlcredit.portfolio.asset_classes import COLLATERAL_SPELLINGS
from xlcredit.portfolio.kinds import Choice, Kind, Plain
from xlcredit.portfolio.loans import HEADERS
from xlcredit.portfolio.settings import SETTINGS, SEVERITY
from xlcredit.tables.currencies import currency_code

Place = tuple[tuple[str, ...], Reader]
"""The keys that lead to a value, and its reader."""
_SCENARIO: Mapping[str, Kind] = {"weight": FRACTION, "severity": SEVERITY}
_PATH = "path"
_ALSO_SERIES = ("growth", "interest_rate")
"""Settings whose names an economic series may have too."""
_HAIRCUT: Mapping[str, Kind] = {"haircut": FRACTION, "cost": FRACTION, "months": MONTHS}
_READING = {
    "exchange_rates": as_number(Measure(0, 1e12, "count", above_low=True)),
    "statuses": reader_of(Choice.of("status", ("active", "closed", "written_off"))),
}
_OVERLAY: Mapping[str, Kind] = {
    **dict.fromkeys(("reason", "segment", "sector"), Plain.TEXT),
    "amount": AMOUNT,
    "rate": Measure(-1, 100, "rate"),
    "stage": Measure(1, 3, "count", whole=True),
}
_BY_SEGMENT = {name: setting.kind for name, setting in SETTINGS.items() if setting.by_segment}
_SEGMENT_TABLES = ("haircuts", "provision_matrix")


def is_entry(table: str, name: str) -> bool:
    """Tell whether the name of a setting is also the name of an entry in this table."""
    if table == "scenarios":
        return name in _ALSO_SERIES
    return name in (
        _BY_SEGMENT if table == "segments" else HEADERS if table in ("columns", "history_fields") else ()
    )


def table_place(table: str, rest: str) -> Place:
    """Return the place of the entry `rest` in a table."""
    if table == "scenarios":
        name, _, word = rest.rpartition(".")
        if name and not get_close_matches(bare_key(word), _SCENARIO, 1, 0.7):
            return (table, name.removesuffix(".path"), _PATH, word), _as_path
        return _named_figure(table, rest, _SCENARIO, "figure of a scenario")
    if table == "overlays":
        return _named_figure(table, rest, _OVERLAY, "entry of an overlay")
    if table == "haircuts":
        word, _, figure = rest.partition(".")
        kind = COLLATERAL_SPELLINGS[choose(word, COLLATERAL_SPELLINGS, "kind of collateral")]
        return _named_figure(table, f"{kind}.{figure or 'haircut'}", _HAIRCUT, "figure of a kind of security")
    if table in _READING:
        return (table, (currency_code(rest) or rest) if table == "exchange_rates" else rest), _READING[table]
    if table == "provision_matrix":
        first_day = days[0] if (days := band_days(rest)) else as_number(DAYS)(rest)
        return (table, f"{first_day:.0f}"), as_number(FRACTION)
    if table == "segments":
        for inner in _SEGMENT_TABLES:
            name, found, entry = rest.rpartition(f".{inner}.")
            if found:
                path, read = table_place(inner, entry)
                return (table, name, *path), read
        return _named_figure(table, rest, _BY_SEGMENT, "setting of a segment")
    return (table, rest), as_text


def finished_tables(values: Mapping[str, Any]) -> dict[str, Any]:
    """Check what only a whole table can show, and return `values` as `Settings` takes them."""
    segments = values.get("segments", {})
    if len(set(map(key, segments))) < len(segments):
        raise InputError(f"The settings name one segment in two ways: {listed(segments)}. Keep one spelling.")
    for own in (values, *segments.values()):
        if "provision_matrix" in own and "0" not in own["provision_matrix"]:
            raise InputError(
                "A provision_matrix needs a rate for loans that are not past due, under the first day 0."
            )
    for name, overlay in values.get("overlays", {}).items():
        if not overlay.get("reason") or ("amount" in overlay) == ("rate" in overlay):
            raise InputError(f"Overlay {quoted(name)} needs a reason, and either an amount or a rate.")
    return {**values, "scenarios": _scenarios(values.get("scenarios", {}))}


def _named_figure(table: str, rest: str, kinds: Mapping[str, Kind], what: str) -> Place:
    name, _, word = rest.rpartition(".")
    figure = next((known for known in kinds if bare_key(known) == bare_key(word)), None)
    if figure is None:
        raise InputError(unknown(word, kinds, what))
    if not name:
        raise InputError(f"it needs a name. Write it as {table}.NAME.{figure}.")
    return (table, name, figure), reader_of(kinds[figure])


def _as_path(value: Any) -> tuple[float, ...]:
    """Read a figure for each year. In text, they stand between semicolons, or else between commas."""
    text = "" if isinstance(value, list) else as_text(value).strip("[]")
    figures = text.split(";" if ";" in text else ",") if text else value
    if len(figures) > 100:
        raise InputError("a path has a figure for each year, up to 100.")
    return tuple(map(as_number(NUMBER), figures))


def _scenarios(entries: Mapping[str, Mapping[str, Any]]) -> tuple[Scenario, ...]:
    for name, given in entries.items():
        if given.keys() == {*_SCENARIO, _PATH}:
            raise InputError(
                f"Scenario {quoted(name)} has a severity and a path for {listed(given[_PATH])}. Keep one."
            )
        if given.keys() not in (_SCENARIO.keys(), {"weight", _PATH}):
            raise InputError(
                f"Scenario {quoted(name)} needs a name, a weight and a severity (0 for a normal year). In place of "
                "the severity it may give economic series by year."
            )
    scenarios = tuple(
        PathScenario(name, given["weight"], 0.0, tuple(given[_PATH].items()))
        if _PATH in given
        else Scenario(name, **given)
        for name, given in entries.items()
    )
    if scenarios:
        check_scenarios(scenarios)
    return scenarios
