"""Loads a loan book from its sources, and lists every fault together."""

import datetime as dt
import platform
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from xlcredit import __version__
from xlcredit._files import sha256
from xlcredit._text import bare_key, quoted, unknown
from xlcredit.capital import Regime, parse_regime
from xlcredit.capital.regimes import regime_text
from xlcredit.errors import MissingError, Problem, RowsError
from xlcredit.loaders.book_history import read_book_history
from xlcredit.loaders.grade_checks import check_grades
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.loans import EXPECTED, read_loans
from xlcredit.loaders.pd_sources import pd_model, with_pds
from xlcredit.loaders.record import Record, Remarks, record_of
from xlcredit.loaders.settings import conventions_of, read_text
from xlcredit.loaders.sources import FRAME, Sources
from xlcredit.portfolio.book import LoanBook
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.files import read_table
from xlcredit.tables.frames import frame_digest, table_from_frame
from xlcredit.tables.table import Table

_SKIP_ADVICE = "Fix these rows, or add --skip-bad-rows to leave them out and list them in the report."


@dataclass(frozen=True)
class LoadedBook:
    book: LoanBook
    record: Record


def load_book(sources: Sources) -> LoadedBook:
    """Return the book, with a record of how it was read and of the files that it came from."""
    frames = {"Loans": sources.loans, "History": sources.history}
    with ThreadPoolExecutor(1) as pool:
        hashes = [(role, file.name, pool.submit(sha256, file)) for role, file in sources.files]
        book, record = _load(sources)
        files = [(r, FRAME, frame_digest(f)) for r, f in frames.items() if not isinstance(f, Path | None)]
        files += [(role, name, digest.result()) for role, name, digest in hashes]
    libraries = {name: version(name) for name in ("numpy", "scipy", "pyarrow")}
    versions = {"xlcredit": __version__, "Python": platform.python_version(), **libraries}
    made = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")
    return LoadedBook(book, replace(record, files=files, versions=versions, made=made))


def _load(sources: Sources) -> tuple[LoanBook, Record]:
    settings, paths = sources.settings, sources.paths
    text = read_text(paths["Regime"]) if "Regime" in paths else regime_text(settings.regime)
    regime = parse_regime(text, settings.regime)
    _check_grade_classes(settings, regime)
    model, model_headers = pd_model(settings, paths)
    table = _loans_table(sources, model_headers)
    read = read_loans(table, settings)
    book = LoanBook(read.loans, settings, text, read.currency or regime.currency)

    history = _history(sources, table)
    book, pd_source, remarks = with_pds(book, read, table, model, history, paths)
    remarks += check_grades(book, read, table)
    if not read.currency and regime.currency:
        note = f"No currency is named, so the regime's is assumed: {regime.currency}."
        remarks += Remarks(notes=[(table.source, note)])

    _refuse_bad_rows(table, history.problems if history else (), skip=sources.skip_bad_rows)
    record = replace(record_of(table, read, history, remarks, book.decimals), pd_source=pd_source)
    if record.rows_skipped:
        book = replace(book, loans=book.loans.take(np.flatnonzero(table.sound())))
    return book, record


def _check_grade_classes(settings: Settings, regime: Regime) -> None:
    for grade, name in settings.grade_classes.items():
        if bare_key(name) not in map(bare_key, regime.names):
            setting = quoted(f"grade_classes.{grade}")
            raise MissingError(f"Setting {setting}: {unknown(name, regime.names, 'class')}")


def _loans_table(sources: Sources, model_headers: Iterable[str]) -> Table:
    conventions = conventions_of(sources.settings)
    if isinstance(sources.loans, Path):
        expected = [*EXPECTED, *sources.settings.columns.values(), *model_headers]
        table = read_table(sources.loans, expected, conventions, "Loans")
    else:
        table = table_from_frame(sources.loans, "loans", conventions)
    if not len(table):
        raise MissingError(f"{table.source} has no loans under its header.")
    return table


def _history(sources: Sources, table: Table) -> ReadHistory | None:
    """Read the history. If it has bad rows, list those of the loans with them."""
    try:
        return read_book_history(sources, table)
    except RowsError as error:
        advice = "" if sources.skip_bad_rows else _SKIP_ADVICE
        raise RowsError([*table.problems, *error.problems], advice) from None


def _refuse_bad_rows(table: Table, of_history: Iterable[Problem], *, skip: bool) -> None:
    problems = [*table.problems, *of_history]
    if problems and not (skip and table.sound().any()):
        raise RowsError(problems, "No good row is left to report." if skip else _SKIP_ADVICE)
