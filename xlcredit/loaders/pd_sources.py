"""Gives a book its PDs. They come from a column, a model, a matrix or a history, in that order."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xlcredit._arrays import Bools, Ints
from xlcredit._text import listed, quoted
from xlcredit.errors import MISSING, InputError, MissingError
from xlcredit.loaders.applicants import expected_headers, table_pds
from xlcredit.loaders.book_history import positions_in
from xlcredit.loaders.history.checks import history_warnings
from xlcredit.loaders.history.reader import ReadHistory
from xlcredit.loaders.history.spec import PERIOD_MONTHS
from xlcredit.loaders.lifetime.book import with_grades_of, with_pools
from xlcredit.loaders.lifetime.book_lgds import with_lgds
from xlcredit.loaders.lifetime.loans import model_headers
from xlcredit.loaders.lifetime.models import CYCLE_ROLE, LGD_ROLE, MIGRATION_ROLE, read_lifetime_model
from xlcredit.loaders.lifetime.scenario_paths import check_paths
from xlcredit.loaders.loan_past import past_of, with_months_cured, with_origination
from xlcredit.loaders.loans import LoansRead
from xlcredit.loaders.low_default import bounded
from xlcredit.loaders.migration_models import read_model
from xlcredit.loaders.model_grades import with_model_grades
from xlcredit.loaders.record import Remarks
from xlcredit.loaders.scoring_models import load_model, model_cautions
from xlcredit.loaders.segment_counts import counts_by_segment
from xlcredit.loaders.settings import conventions_of
from xlcredit.migration import default_grades as by_name
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.portfolio.book import WHOLE_BOOK, LoanBook, Migration
from xlcredit.portfolio.classification import in_default
from xlcredit.portfolio.grades import check_defaults_known, default_grades
from xlcredit.portfolio.models import has_own_pd, migrations_in_use
from xlcredit.portfolio.settings import Settings
from xlcredit.portfolio.vintages import vintages_of
from xlcredit.tables.table import Table

Step = tuple[LoanBook, str, Remarks]
"""The book, the source of its PDs if this step gave them, and what there is to say."""


def with_pds(
    book: LoanBook,
    read: LoansRead,
    table: Table,
    model: Any,
    history: ReadHistory | None,
    paths: Mapping[str, Path],
) -> Step:
    """Return the book with all that its scoring model, history and matrices tell of its loans."""
    found = past = None
    if history:
        if isinstance(end := history.dates[-1], dt.date):
            default, step = default_grades(history.finest.grades, book), (history.months or 1) // history.step
            book = replace(
                book, history_end=str(end), vintages=vintages_of(history.finest, default, end, step)
            )
        if (found := positions_in(history, book)) is not None:
            book = with_months_cured(book, past := past_of(book, history, found))
    migrates = isinstance(model, CovariateModel)
    book, own_source, remarks = _with_own_pds(book, read, table, None if migrates else model)
    if migrates := migrates and not own_source:
        if "Matrix" in paths:
            remarks += Remarks(
                [f"The matrix {book.settings.matrix} gives no PD here: the model comes first. Remove it."]
            )
        book, paths = with_grades_of(book, model), {role: p for role, p in paths.items() if role != "Matrix"}
    book, other_source, of_models = _with_migration(book, read, table, history, found, paths)
    book, of_origination = with_origination(book, read, table, past)
    book, of_pools = with_pools(book, model, table, history, found) if migrates else (book, Remarks())
    if CYCLE_ROLE in paths:
        book = replace(book, cycle=read_lifetime_model(paths[CYCLE_ROLE], "cycle"))
    remarks += of_models + of_origination + of_pools + check_paths(book)
    if LGD_ROLE in paths:
        book, of_lgds = with_lgds(book, table, read_lifetime_model(paths[LGD_ROLE], "lgd"))
        remarks += of_lgds
    return book, " and ".join(filter(None, (own_source, other_source))), remarks


def pd_model(settings: Settings, paths: Mapping[str, Path]) -> tuple[Any, list[str]]:
    """Return the scoring or migration model that the settings name, or None, and the headers that it reads."""
    if MIGRATION_ROLE in paths:
        model = read_lifetime_model(paths[MIGRATION_ROLE], "migration")
        return model, model_headers(model)
    model = load_model(str(paths.get("Scoring model", settings.model))) if settings.model else None
    return model, expected_headers(model) if model else []


def _with_own_pds(book: LoanBook, read: LoansRead, table: Table, model: Any) -> Step:
    """Take the PDs from their column, or else from the scoring model. A loan in default needs neither."""
    settings, performing = book.settings, ~in_default(book) & ~_supplied(book)
    if any(own.provision_matrix for own in book.segment_settings):
        _require_days(book)
    if column := read.mapping.get("pd"):
        blank = ~book.loans.given("pd") & performing & table.sound()
        table.complain(np.flatnonzero(blank), column, "the cell is blank. Fill it in.", MISSING)
        source, cautions, unused = f"the column {quoted(column.name)}", [], ["model", "matrix"]
    elif model:
        pds = np.full(len(table), np.nan)
        pds[performing] = table_pds(model, table.take(np.flatnonzero(performing))) if performing.any() else 0
        book, source = replace(book, loans=replace(book.loans, pd=pds)), f"the scoring model {settings.model}"
        cautions, unused = list(model_cautions(model)), ["matrix"]
    else:
        return book, "", Remarks()
    warnings = [
        f"The {name} {getattr(settings, name)} gives no PD here: {source} comes first. Remove it."
        for name in unused
        if getattr(settings, name)
    ]
    return book, source, Remarks([*cautions, *warnings], on_method=cautions)


def _with_migration(
    book: LoanBook,
    read: LoansRead,
    table: Table,
    history: ReadHistory | None,
    found: Ints | None,
    paths: Mapping[str, Path],
) -> Step:
    """Add the history's counts and the given matrices, and give a model's grades to the loans that need them.

    `found` is each loan's position in the history.
    """
    remarks = Remarks()
    if history and not book.matrix:
        needed = book.loans.pd is None and "Matrix" not in paths and not _supplied(book).all()
        on_sheet = "History" in paths and paths["History"] == paths.get("Loans")
        if needed and on_sheet and found is not None and (found < 0).all():
            raise InputError(
                "No loan on the Loans sheet is on the History sheet. Clear that sheet if it is the template's "
                "sample, or write the ids alike. To fit PDs to other loans, save their history as a file of its own."
            )
        book, remarks = _with_counts(book, history, found, needed=needed)
    if "Matrix" in paths:
        matrix, settings, of_matrix = _matrix(book, book.settings, paths["Matrix"])
        book, remarks = replace(book, matrix=matrix, settings=settings), remarks + of_matrix
    for name in filter(lambda name: f"Matrix of {name}" in paths, book.segment_names):
        path = paths[f"Matrix of {name}"]
        matrix, settings, of_matrix = _matrix(book, book.settings.of_segment(name), path)
        if settings.default_grades != book.settings.default_grades:
            raise MissingError(
                f"No grade in {path.name} is default. Call one D, or name it in default_grades."
            )
        book, remarks = (
            replace(book, segment_matrices={**book.segment_matrices, name: matrix}),
            remarks + of_matrix,
        )
    book, of_grades = with_model_grades(book, read, table, history, found)
    return book, _source(book), remarks + of_grades


def _supplied(book: LoanBook) -> Bools:
    """Return the loans whose settings give them a PD, a loss rate or their segment's own matrix."""
    matrices = np.array(["matrix" in book.settings.segments.get(name, ()) for name in book.segment_names])
    supplied: Bools = (
        book.where(lambda own: own.pd is not None or own.provision_matrix) | matrices[book.segment.codes]
    )
    return supplied


def _require_days(book: LoanBook) -> None:
    if book.loans.days_past_due is None:
        raise MissingError("A provision_matrix needs the loans' days past due. Add that column.")


def _source(book: LoanBook) -> str:
    """Say where the PDs come from, other than a column or a scoring model. Refuse a book that has them in part."""
    covered, sources = has_own_pd(book), []
    for name, migration, mine in migrations_in_use(book):
        covered = covered | mine
        fitted = "a semi-Markov fit to " + (
            "the history" if WHOLE_BOOK in migration.segments else "each segment"
        )
        given = book.settings.of_segment(name).matrix if name else book.settings.model or book.settings.matrix
        if migration.bounded is not None:
            sources.append("Pluto and Tasche's upper bounds on the history")
        else:
            sources.append(fitted if migration is book.history else f"the model in {given}")
    sources += ["the settings"] * bool(
        book.where(lambda own: own.pd is not None or own.provision_matrix).any()
    )
    if covered.any() and book.loans.pd is None and (lacking := ~covered & ~in_default(book)).any():
        names = listed(quoted(book.segment.labels[code]) for code in np.unique(book.segment.codes[lacking]))
        raise MissingError(
            f"Some segments have a PD or a provision matrix, but {names} has none, so the ECL would be short. Give "
            "it a pd, a matrix or a provision_matrix under [segments.NAME], or give a history."
        )
    return " and ".join(sources)


def _with_counts(
    book: LoanBook, history: ReadHistory, found: Ints | None, *, needed: bool
) -> tuple[LoanBook, Remarks]:
    """Return the book with the history's counts of moves.

    If the counts cannot support a model, that is an error only where the PDs need one.
    """
    counts = history.history.counts()
    check_defaults_known(counts.grades, book.settings)
    default, moves, names = default_grades(counts.grades, book), counts.pooled(), np.array(counts.grades)
    unseen = names[(moves.sum(axis=1) == 0) & ~default & ~counts.absorbing]
    if needed and (prudent := bounded(book, history, counts, default)):
        warnings = history_warnings(history, book.settings.as_of, moves, default, book.regime)
        return replace(book, matrix=prudent[0]), prudent[1] + Remarks(list(warnings))
    if not moves.any():
        lack = "no loan has a grade at two successive dates. Check its dates, its ids and the setting as_of"
    elif not moves[~default][:, default].any():
        lack = (
            f"no loan in it ever defaults. Add history, or say which of its grades ({listed(names)}) are "
            "default with the setting default_grades"
        )
    elif unseen.size:
        lack = f"no loan is seen in {listed(unseen)} and again a period later. Add history, or merge grades or bands"
    else:
        defaults = tuple(names[default].tolist())
        counts = replace(counts, default_grades=defaults)
        named = replace(history, history=replace(history.history, default_grades=defaults))
        segments, remarks = counts_by_segment(book, named, counts, found) if needed else ({}, Remarks())
        migration = Migration(counts, history.months or 1, defaults, segments)
        warnings = history_warnings(history, book.settings.as_of, moves, default, book.regime)
        return replace(book, history=migration), remarks + Remarks(list(warnings))
    if needed:
        raise MissingError(f"The history cannot give PDs: {lack}.")
    return book, Remarks([f"The history gives no migration model: {lack}. Or leave the history out."])


def _matrix(book: LoanBook, settings: Settings, path: Path) -> tuple[Migration, Settings, Remarks]:
    """Read a given model. If only its last grade can be default, the settings that are returned name that grade."""
    found = read_model(path, replace(conventions_of(settings), sheet=""))
    if found.form != "matrix" and not settings.period:
        raise MissingError(
            f'{path.name} does not say how long its period is. Set period, such as period = "month".'
        )
    warnings = []
    if not settings.period:
        warnings.append(f"The matrix in {path.name} is assumed to be for one year. If it is not, set period.")
    grades, names = found.model.grades, np.array(found.model.grades)
    check_defaults_known(grades, settings)
    defaults = tuple(names[default_grades(grades, book)].tolist())
    if not defaults:
        defaults = tuple(names[by_name.in_default(grades, settings.default_grades)].tolist())
        warnings.append(
            f"The last grade in {path.name}, {defaults[0]}, is taken as default. Confirm it in default_grades."
        )
        settings = replace(settings, default_grades=defaults)
    matrix = Migration(found.model, PERIOD_MONTHS[settings.period or "year"], defaults)
    notes = [(path.name, note) for note in found.notes]
    return matrix, settings, Remarks(warnings, notes)
