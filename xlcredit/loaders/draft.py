"""Drafts settings that fix how an export was read, so that next month's is read in the same way."""

import os
import re
import textwrap
import zlib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from xlcredit.capital.economy import path_of
from xlcredit.loaders.export.reading import toml_text
from xlcredit.loaders.inspection import Inspection, TableRead
from xlcredit.loaders.lifetime.models import CYCLE_ROLE, LGD_ROLE, MIGRATION_ROLE
from xlcredit.loaders.settings import FORMAT
from xlcredit.loaders.sources import PREVIOUS_ROLE
from xlcredit.portfolio.settings import SETTINGS, TABLES

_WIDTH = 110
_FILES = {"Regime": "regime", "Scoring model": "model", "Matrix": "matrix", "History": "history"}
_FILES |= {
    MIGRATION_ROLE: "model",
    LGD_ROLE: "lgd_model",
    CYCLE_ROLE: "cycle_model",
    PREVIOUS_ROLE: "previous",
}
_MONTHLY = {"as_of": "2025-12-31", "control_total": "1_500_000.00"}
_ORDERS = {"day": "dmy", "month": "mdy", "year": "ymd"}


def draft_settings(found: Inspection, folder: Path | None = None) -> str:
    """Return TOML with the settings that were given, and with each choice that the reading made.

    A doubt is written as a comment, with a setting that may settle it. The user decides, and not the draft.
    Other files are named from `folder`, where the draft will be saved. By default, that is beside the loans.
    """
    values = _given(found, folder or found.sources.paths.get("Loans", Path()).parent)
    values = _choices(found) | {name: value for name, value in values.items() if name != "columns"}
    values["columns"] = {**found.sources.settings.columns, **_columns(found)}
    values.setdefault("regime", found.sources.settings.regime)
    lines = [
        *_comment(
            f"Drafted by xlcredit inspect from {found.tables[0].table.source}. Check each line, then run:"
        ),
        "#   xlcredit report FILE --settings THIS_FILE --strict",
        f"format = {FORMAT}",
        *_open_points(found),
    ]
    for name, setting in SETTINGS.items():
        if name in values or name in _MONTHLY:
            line = f"{name} = {_toml(values[name])}" if name in values else f"# {name} = {_MONTHLY[name]}"
            lines += ["", *_comment(setting.help + " It changes each month." * (name in _MONTHLY)), line]
    for name, help in TABLES.items():
        if values.get(name):
            lines += ["", *_comment(help), *_entries(name, values[name])]
    text = "\n".join(lines) + "\n"
    return text + _last_line(text.encode()).decode()


def is_untouched_draft(content: bytes) -> bool:
    """Tell whether a file is a draft that nobody has changed, so that a new one may replace it."""
    body = content[: -len(_last_line(b""))]
    return content == body + _last_line(body)


def _last_line(body: bytes) -> bytes:
    return f"\n# Once you change this draft, xlcredit inspect will not replace it. {zlib.crc32(body):08x}\n".encode()


def _given(found: Inspection, folder: Path) -> dict[str, Any]:
    settings, paths = found.sources.settings, found.sources.paths
    values = {name: getattr(settings, name) for name in (*settings.given, *TABLES)}
    values["scenarios"] = {
        s.name: {"weight": s.weight, **({"path": path_of(s)} if path_of(s) else {"severity": s.severity})}
        for s in settings.scenarios
    }
    named = {
        name: paths[role]
        for role, name in _FILES.items()
        if role in paths and paths[role] != paths.get("Loans") and (name != "previous" or name in values)
    }
    values["segments"] = {
        name: {**own, "matrix": _path_from(folder, paths[f"Matrix of {name}"])} if "matrix" in own else own
        for name, own in settings.segments.items()
    }
    return values | {name: _path_from(folder, path) for name, path in named.items()}


def _path_from(folder: Path, file: Path) -> str:
    """Return a file's path from `folder`, so that the two can move to another PC together.

    The path is absolute if they have no folder in common, as on different drives.
    """
    folder, file = folder.resolve(), file.resolve()
    related = file.is_relative_to(folder) or folder.parts[:2] == file.parts[:2]
    return (Path(os.path.relpath(file, folder)) if related else file).as_posix()


def _choices(found: Inspection) -> dict[str, Any]:
    """Return the choices on which all the tables agree. A unit is left to each month's own title and headers."""
    tables, settings = [each.table for each in found.tables], found.sources.settings
    reads = [each.read for each in found.tables if each.read]
    orders = (re.search(r"dates read (\w+) first", note) for table in tables for note in table.notes)
    every: dict[str, Iterable[str]] = {
        "currency": (read.currency for read in reads),
        "encoding": (table.encoding for table in tables),
        "decimal": (
            mark for table in tables for (_, what), mark in table.settled.items() if what == "decimal mark"
        ),
        "date_order": (_ORDERS[order[1]] for order in orders if order),
    }
    # These three settings also hold for a history or a matrix, which may be written in another way.
    if found.sources.paths.keys() & {"History", "Matrix"}:
        every = {"currency": every["currency"]}
    different = {name: set(filter(None, choices)) for name, choices in every.items()}
    values: dict[str, Any] = {name: choices.pop() for name, choices in different.items() if len(choices) == 1}
    sheets = list(dict.fromkeys(table.sheet for table in tables if table.sheet))
    if len(sheets) == 1 and not (found.rivals or settings.sheets):
        values["sheet"] = sheets[0]
    if percent := [name for table in tables for name in table.conventions.percent_columns]:
        values["percent_columns"] = list(dict.fromkeys(percent))
    values["known_columns"] = list(dict.fromkeys(name for table in tables for name in table.names))
    return values


def _columns(found: Inspection) -> dict[str, str]:
    """Return the fields that all tables read from one header. A choice that is in doubt is not pinned."""
    first, *rest = map(_fields, found.tables)
    return {
        name: header for name, header in first.items() if all(other.get(name) == header for other in rest)
    }


def _fields(each: TableRead) -> dict[str, str]:
    fields = {
        name: column.header for column in each.columns for name in filter(None, column.field.split(", "))
    }
    doubted = {doubt.column for doubt in each.table.doubts}
    if each.read is None or each.read.added or any("--map balance=" in d.message for d in each.table.doubts):
        fields.pop("balance", None)
    # Naming a column of dates makes it required, and so would stop a run that only warns today.
    return {
        n: header for n, header in fields.items() if header not in doubted and (each.read or "date" not in n)
    }


def _open_points(found: Inspection) -> Iterator[str]:
    if found.refusal:
        yield from ("", "# TO SETTLE. The report would stop:")
        for line in found.refusal.splitlines():
            yield from _comment(line)
    if found.rivals:
        yield f"# sheets = {_toml(found.rivals)}"
    fixes = {doubt.message: doubt.fix for each in found.tables for doubt in each.table.doubts}
    for warning in found.warnings:
        yield from ("", *_comment(f"TO SETTLE. {warning}"))
        yield from (f"# {fix}" for message, fix in fixes.items() if fix and warning.endswith(message))


def _comment(text: str) -> list[str]:
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text.replace("`", ""))
    return textwrap.wrap(plain, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _entries(prefix: str, table: Mapping[str, Any]) -> Iterator[str]:
    """Yield the lines of a TOML table with dotted names.

    There is no [table] line, so a user can add a line anywhere in the file.
    """
    for name, value in table.items():
        dotted = f"{prefix}.{name if re.fullmatch('[A-Za-z0-9_-]+', name) else toml_text(name)}"
        if isinstance(value, Mapping):
            yield from _entries(dotted, value)
        elif value is not None:
            yield f"{dotted} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = list(map(_toml, value))
        line = f"[{', '.join(items)}]"
        return line if len(line) < _WIDTH - 20 else "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    return toml_text(value) if isinstance(value, str) else str(value).lower()
