"""Loads a loan book from its sources, and lists every fault together."""

import platform
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from xlcredit import __version__
from xlcredit._files import sha256
from xlcredit._text import bare_key, quoted, time_now, unknown
from xlcredit._threads import in_background
from xlcredit.capital import Regime, parse_regime
from xlcredit.capital.regimes import regime_text
from xlcredit.errors import InputError, MissingError, Problem, RowsError
from xlcredit.loaders.book_history import book_history_spec, read_history_columns, read_history_source
from xlcredit.loaders.export.controls import check_control_total, check_no_doubts
from xlcredit.loaders.export.parts import as_one_book, read_parts, with_own_rows
from xlcredit.loaders.grade_checks import check_grades
from xlcredit.loaders.history.reader import ReadHistory, history_from_table
from xlcredit.loaders.loans import LoansRead
from xlcredit.loaders.pd_sources import Step, pd_model, with_pds
from xlcredit.loaders.record import Record, Remarks, record_of
from xlcredit.loaders.settings import read_text
from xlcredit.loaders.sources import FRAME, Sources
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.loans import Loans
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.frames import frame_digest
from xlcredit.tables.table import Table

_SKIP_ADVICE = "Fix these rows, or add --skip-bad-rows to leave them out and list them in the report."


@dataclass(frozen=True)
class LoadedBook:
    book: LoanBook
    record: Record


def load_book(sources: Sources) -> LoadedBook:
    """Return the book, with a record of how it was read and of the files that it came from."""
    frames = {"Loans": sources.loans, "History": sources.history}
    with (
        in_background(lambda: [(role, file.name, sha256(file)) for role, file in sources.files]) as hashes,
        in_background(lambda: read_history_source(sources)) as own_history,
    ):
        book, record = _load(sources, own_history)
        files = [(r, FRAME, frame_digest(f)) for r, f in frames.items() if not isinstance(f, Path | None)]
        files += hashes()
    # Arrow keeps what the text took, and NumPy cannot use it.
    pa.default_memory_pool().release_unused()
    libraries = {name: version(name) for name in ("numpy", "scipy", "pyarrow")}
    versions = {"xlcredit": __version__, "Python": platform.python_version(), **libraries}
    return LoadedBook(book, replace(record, files=files, versions=versions, made=time_now()))


def load_loans(paths: Sequence[Path], settings: Settings, regime: Regime) -> tuple[Loans, Loans | None]:
    """Return an export's sound loans and its written-off ones, as the report reads them but with no PD source."""
    sources = Sources(settings, paths[0], None, {}, True, tuple(paths[1:]))
    read = as_one_book(read_parts(sources, regime, ())[0], regime.currency)
    return with_own_rows(read.loans.take(np.flatnonzero(read.table.sound())), read.table), read.written_off


def regime_in(sources: Sources) -> tuple[Regime, str]:
    """Return the regime in force, and its text."""
    settings, paths = sources.settings, sources.paths
    text = read_text(paths["Regime"]) if "Regime" in paths else regime_text(settings.regime)
    return parse_regime(text, settings.regime), text


def _load(sources: Sources, own_history: Callable[[], ReadHistory | None]) -> tuple[LoanBook, Record]:
    settings, (regime, text) = sources.settings, regime_in(sources)
    _check_grade_classes(settings, regime)
    model, predictors = pd_model(settings, sources.paths)
    parts, unread_sheets = read_parts(sources, regime, predictors)
    read = as_one_book(parts, regime.currency)
    table = read.table
    if read.history and not settings.as_of:
        settings = replace(settings, as_of=read.as_of)
    book = LoanBook(
        read.loans, settings, text, read.currency or regime.currency, written_off=read.written_off
    )

    history = _history(sources, table, own_history)
    history, (book, pd_source, of_models) = _with_pds(book, read, model, history, sources)
    remarks = Remarks(_doubts(parts, history, settings)) + of_models + check_grades(book, read, table)
    if not read.currency and regime.currency:
        note = f"No currency is named, so the regime's is assumed: {regime.currency}."
        remarks += Remarks(notes=[(table.source, note)])

    _refuse_bad_rows(table, history.problems if history else (), skip=sources.skip_bad_rows)
    record = record_of(read, parts, history, remarks, book.decimals)
    loans = book.loans.take(np.flatnonzero(table.sound())) if record.rows_skipped else book.loans
    book = replace(book, loans=with_own_rows(loans, table))
    tied = check_control_total(book, record.balance_skipped)
    if settings.strict:
        check_no_doubts([warning for warning in record.warnings if warning not in remarks.on_method])
    return book, replace(
        record,
        pd_source=pd_source,
        notes=[*[(table.source, tied)] * bool(tied), *record.notes],
        unread=[*record.unread, *unread_sheets],
    )


def _doubts(parts: Sequence[LoansRead], history: ReadHistory | None, settings: Settings) -> list[str]:
    """A control total either agrees or stops the run, so it settles each doubt about the total alone."""
    of_loans = [
        f"{part.table.source}: {doubt.message}"
        for part in parts
        for doubt in dict.fromkeys(part.table.doubts)
        if not (doubt.of_total and settings.control_total is not None)
    ]
    return [*of_loans, *(history.doubts if history else ())]


def _with_pds(
    book: LoanBook, read: LoansRead, model: Any, history: ReadHistory | None, sources: Sources
) -> tuple[ReadHistory | None, Step]:
    """Nobody asked for the other dates of a loans file to give PDs, so it is only a warning if they cannot."""
    table = read.table
    if history is not None or read.history is None:
        return history, with_pds(book, read, table, model, history, sources.paths)
    known = len(table.problems)
    try:
        own, fields = read.history, {**read.history.columns, **book.settings.history_fields}
        settings = replace(book.settings, history_fields=fields, history_unit=own.unit)
        history = history_from_table(own.table, book_history_spec(settings, sources.skip_bad_rows))
        return history, with_pds(book, read, table, model, history, sources.paths)
    except InputError as error:
        del table.problems[known:]
        book, source, remarks = with_pds(book, read, table, model, None, sources.paths)
        warning = f"The other dates of {table.source} are not used as a history. {str(error).splitlines()[0]}"
        return None, (book, source, Remarks([warning]) + remarks)


def _check_grade_classes(settings: Settings, regime: Regime) -> None:
    for grade, name in settings.grade_classes.items():
        if bare_key(name) not in map(bare_key, regime.names):
            setting = quoted(f"grade_classes.{grade}")
            raise MissingError(f"Setting {setting}: {unknown(name, regime.names, 'class')}")


def _history(sources: Sources, table: Table, own: Callable[[], ReadHistory | None]) -> ReadHistory | None:
    """Read the history. If it has bad rows, list those of the loans with them."""
    try:
        return own() or read_history_columns(sources, table)
    except RowsError as error:
        advice = "" if sources.skip_bad_rows else _SKIP_ADVICE
        raise RowsError([*table.problems, *error.problems], advice) from None


def _refuse_bad_rows(table: Table, of_history: Iterable[Problem], *, skip: bool) -> None:
    problems = [*table.problems, *of_history]
    if problems and not (skip and table.sound().any()):
        raise RowsError(problems, "No good row is left to report." if skip else _SKIP_ADVICE)
