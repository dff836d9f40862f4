"""Reads a report's settings from a TOML file, a Settings sheet or a dictionary."""

import datetime as dt
import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import reduce
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from xlcredit._measures import COUNT
from xlcredit._text import bare_key, from_later_release, quoted, unknown
from xlcredit.capital.adequacy import check_tiers
from xlcredit.errors import InputError
from xlcredit.loaders.setting_sheets import Entry, is_headed, sheet_entries
from xlcredit.loaders.setting_tables import Place, finished_tables, is_entry, table_place
from xlcredit.loaders.setting_values import (
    as_number,
    reader_of,
)
from xlcredit.portfolio.settings import SETTINGS, TABLES, Settings
from xlcredit.tables.files import is_workbook, signature
from xlcredit.tables.reading import Conventions
from xlcredit.tables.text_files import encoding_of, open_text
from xlcredit.tables.workbooks import Workbook

FORMAT = 1
SHEET = "Settings"
LARGEST_TEXT = 1_000_000


_AMOUNTS = ("core_capital", *(n for n, s in SETTINGS.items() if getattr(s.kind, "kind", "") == "money"))
_NAMES = {bare_key(name): name for name in (*SETTINGS, *TABLES, "format")}
_NAMES |= {"corecapital": "tier1_capital", "map": "columns"}


def read_settings(path: Path) -> Settings:
    """Read settings from a TOML file, or from a workbook's Settings sheet, which may have been saved as CSV."""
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


def settings_from_mapping(settings: Mapping[str, Any]) -> Settings:
    """Read a dictionary that is laid out as a TOML file is."""
    return settings_from(_flattened(settings, "settings"))


def conventions_of(settings: Settings) -> Conventions:
    """Return what the settings say about how to read a file."""
    return Conventions(
        **{declared.name: getattr(settings, declared.name) for declared in fields(Conventions)}
    )


def _from_sheet(grid: list[list[Any]], source: str) -> Settings:
    lists = [name for name, setting in SETTINGS.items() if isinstance(setting.default, tuple)]
    return settings_from(sheet_entries(grid, source, lists, _AMOUNTS))


def read_text(path: Path) -> str:
    """Return the text of a short file, in any encoding in which Notepad saves it."""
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
    """Return the settings that `entries` give. All their faults are listed together."""
    found: dict[tuple[str, ...], Any] = {}
    faults = []
    for dotted, value, where in entries:
        try:
            path, read = _place(dotted)
            if found.setdefault(path, read(value)) != read(value):
                raise InputError("it is given twice, with different values. Keep one.")
        except InputError as error:
            faults.append(f"{where}, {quoted(dotted)}: {error}")
    if faults:
        raise InputError("\n".join(faults))
    found.pop(("format",), None)
    values: dict[str, Any] = {}
    for (*tables, name), value in found.items():
        reduce(lambda outer, inner: outer.setdefault(inner, {}), tables, values)[name] = value
    given = tuple(sorted(values.keys() & SETTINGS.keys()))
    settings = Settings(**finished_tables(values), given=given)
    check_tiers(settings.capital)
    return settings


def _place(dotted: str) -> Place:
    """Return where a dotted name belongs among the settings, and the reader of its value."""
    first, _, rest = dotted.partition(".")
    name, last = _NAMES.get(bare_key(first), ""), dotted.rpartition(".")[2]
    if name in TABLES and rest:
        if last in SETTINGS and not is_entry(name, last):
            raise InputError(
                f"{last} is a setting of the whole book. In a TOML file, move it above the first [table]."
            )
        return table_place(name, rest.strip())
    if name in TABLES:
        raise InputError(f"write it as {name}.NAME.")
    if not name or rest:
        raise InputError(unknown(last, SETTINGS, "setting"))
    return (name,), _format if name == "format" else reader_of(SETTINGS[name].kind)


def _format(value: Any) -> int:
    if as_number(COUNT)(value) > FORMAT:
        raise InputError(from_later_release("the file"))
    return FORMAT


def _flattened(table: Mapping[str, Any], where: str, prefix: str = "") -> Iterable[Entry]:
    for name, value in table.items():
        if (
            isinstance(value, list)
            and value
            and all(isinstance(item, Mapping) for item in value)
            and name == "overlays"
        ):
            # TOML's [[overlays]] is a list of tables.
            named = {item.get("name", number): item for number, item in enumerate(value, 1)}
            if len(named) < len(value):
                raise InputError(f"{where}: two overlays have the same name. Give each its own.")
            value = {title: {k: v for k, v in item.items() if k != "name"} for title, item in named.items()}
        if isinstance(value, Mapping):
            yield from _flattened(value, where, f"{prefix}{name}.")
        elif (plain := _plain(value, f"{where}, {quoted(prefix + str(name))}")) not in ("", [], None):
            yield f"{prefix}{name}", plain, where


def _plain(value: Any, where: str) -> Any:
    """Return a Python value as TOML would give it."""
    if isinstance(value, list | tuple) or (hasattr(value, "tolist") and np.ndim(value) == 1):
        return [_plain(item, where) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | Real | np.bool_ | dt.date | dt.time | dict):
        return value.item() if isinstance(value, np.generic) else value
    raise InputError(
        f"{where}: it cannot be a {type(value).__name__}. Give text, a number, a date, a path or a list."
    )
