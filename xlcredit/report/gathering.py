"""From the files that a user names to the evidence, with every fault listed together."""

import datetime as dt
import platform
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from xlcredit import __version__
from xlcredit._files import sha256
from xlcredit._text import bare_key, choose, counted, key, listed, quoted, unknown
from xlcredit.capital import Regime, parse_regime
from xlcredit.capital.provisions import DEFAULT_AFTER_DAYS
from xlcredit.capital.regimes import REGIMES, regime_text
from xlcredit.errors import MISSING, MissingError, Problem, RowsError
from xlcredit.loaders import loans as loan_files
from xlcredit.loaders import settings as settings_files
from xlcredit.loaders.applicants import expected_headers, table_pds
from xlcredit.loaders.loans import LoansRead, read_loans
from xlcredit.loaders.scoring_models import is_built_in, load_model
from xlcredit.loaders.settings import Settings, read_settings, read_text
from xlcredit.report import chains
from xlcredit.report.evidence import Evidence, Record
from xlcredit.report.grade_checks import check_grades, doubtful_defaults, unread_classes
from xlcredit.report.grading import defaulted_by_grade, is_default
from xlcredit.report.placing import placed
from xlcredit.scoring import LogitModel
from xlcredit.scoring.kenya_logit import CAUTION
from xlcredit.tables.files import files_in, is_workbook, read_table
from xlcredit.tables.table import PassedOver, Table
from xlcredit.tables.workbooks import Workbook

_SKIP_ADVICE = "Mend these rows, or add --skip-bad-rows to leave them out and list them in the report."
_MOST_FAULTS_KEPT = 10_000


@dataclass(frozen=True)
class Request:
    """What the command line gives. It outranks the settings."""

    loans: Path
    history: Path | None = None
    settings: Path | None = None
    regime: str = ""
    mapping: Mapping[str, str] = field(default_factory=dict)
    skip_bad_rows: bool = False


@dataclass(frozen=True)
class Sources:
    """The settings in force, and the file for each role that has one."""

    settings: Settings
    paths: dict[str, Path]

    @property
    def files(self) -> list[tuple[str, Path]]:
        return [(role, file) for role, path in self.paths.items() for file in files_in(path)]


def locate(request: Request) -> Sources:
    """A path in the settings starts from their own folder."""
    workbook = Workbook(request.loans) if is_workbook(request.loans) else None
    own = request.loans if workbook and workbook.sheet_named(settings_files.SHEET) else None
    source = request.settings or own
    settings, folder = (read_settings(source), source.parent) if source else (Settings(), Path())
    for_history = {
        n[len("history.") :]: h for n, h in request.mapping.items() if key(n).startswith("history.")
    }
    for_loans = {n: h for n, h in request.mapping.items() if not key(n).startswith("history.")}
    settings = replace(
        settings,
        regime=request.regime or settings.regime,
        columns={**settings.columns, **for_loans},
        history_fields={**settings.history_fields, **for_history},
        given=(*settings.given, "regime") if request.regime else settings.given,
    )
    history = request.history or (folder / settings.history if settings.history else None)
    sheet = workbook.sheet_named(settings.history_sheet or "History") if workbook else None
    if not history and workbook and sheet and chains.has_rows(workbook.grid(sheet)):
        history = request.loans
    is_file = bare_key(settings.regime) not in map(bare_key, REGIMES)
    regime = (Path() if request.regime else folder) / settings.regime if is_file else None
    if regime and not regime.suffix and not regime.exists():
        choose(settings.regime, REGIMES, "regime or regime file")
    paths = {
        "Loans": request.loans,
        "History": history,
        "Settings": source,
        "Regime": regime,
        "Scoring model": folder / settings.model
        if settings.model and not is_built_in(settings.model)
        else None,
        "Matrix": folder / settings.matrix if settings.matrix else None,
    }
    # The report travels, so it names files and not the folders of this machine.
    names = {"history": history, "regime": regime, "model": paths["Scoring model"], "matrix": paths["Matrix"]}
    named = {name: path.name for name, path in names.items() if path}
    return Sources(replace(settings, **named), {role: path for role, path in paths.items() if path})  # type: ignore[arg-type]


def gather(sources: Sources, *, skip_bad_rows: bool) -> Evidence:
    with ThreadPoolExecutor(1) as pool:
        hashes = [(role, file.name, pool.submit(sha256, file)) for role, file in sources.files]
        evidence = _read(sources, skip_bad_rows)
        evidence.record.files = [(role, name, digest.result()) for role, name, digest in hashes]
    evidence.record.made = dt.datetime.now(dt.UTC).strftime("%Y-%m-%d %H:%M UTC")
    libraries = {name: version(name) for name in ("numpy", "scipy", "pyarrow")}
    evidence.record.versions = {"xlcredit": __version__, "Python": platform.python_version(), **libraries}
    return evidence


def _read(sources: Sources, skip: bool) -> Evidence:
    settings, paths, record = sources.settings, sources.paths, Record()
    text = read_text(paths["Regime"]) if "Regime" in paths else regime_text(settings.regime)
    regime = parse_regime(text, settings.regime)
    for grade, name in settings.grade_classes.items():
        if bare_key(name) not in map(bare_key, regime.names):
            raise MissingError(
                f"Setting {quoted('grade_classes.' + grade)}: {unknown(name, regime.names, 'class')}"
            )
    model = load_model(str(paths.get("Scoring model", settings.model))) if settings.model else None
    expected = [*loan_files.EXPECTED, *settings.columns.values(), *(expected_headers(model) if model else ())]
    table = read_table(paths["Loans"], expected, settings.conventions, "Loans")
    if not len(table):
        raise MissingError(f"{table.source} has no loans under its header.")
    read = read_loans(table, settings)
    _own_pds(read, table, model, regime, settings, record)

    try:
        history = chains.read(paths.get("History"), table, settings, regime, skip)
    except RowsError as error:
        raise RowsError([*table.problems, *error.problems], "" if skip else _SKIP_ADVICE) from None
    needed = read.loans.pd is None and "Matrix" not in paths
    if history and needed and paths.get("History") == paths["Loans"]:
        chains.check_same_book(history, read.loans)
    fitted = chains.fitted(history, settings, regime, record, needed=needed) if history else None
    matrix = chains.given(paths["Matrix"], settings, regime, record) if "Matrix" in paths else None
    if matrix and not settings.default_grades:
        unnamed = [grade for grade in matrix.default_grades if not is_default(grade, regime, settings)]
        settings = replace(settings, default_grades=tuple(unnamed))
    if read.loans.pd is None and (chain := matrix or fitted):
        read.loans = placed(read, table, chain, history, settings, regime, record)
        record.pd_source = f"the model in {settings.matrix}" if matrix else "a semi-Markov fit to the history"
    check_grades(read, table, settings, regime)
    record.warnings += unread_classes(read, table, settings, regime)
    record.warnings += doubtful_defaults(
        read.loans, [c.moves.grades for c in (fitted, matrix) if c], settings, regime
    )

    problems = [*table.problems, *(history.problems if history else ())]
    sound = table.sound()
    if problems and not (skip and sound.any()):
        raise RowsError(problems, "No sound row is left to report." if skip else _SKIP_ADVICE)
    _note_reading(record, table, read, problems)
    record.rows_skipped, record.balance_skipped = (
        int((~sound).sum()),
        float(np.nansum(read.loans.balance[~sound])),
    )
    passed_over = [(table.source, row) for row in table.passed_over]
    if history:
        record.notes += [("History", note) for note in history.notes]
        passed_over += history.passed_over
        if history.skipped_rows:
            record.warnings.append(
                f"The fit leaves out {counted(history.skipped_rows, 'bad row')} of the history."
            )
    record.passed_over = _by_kind(passed_over)
    loans = read.loans if sound.all() else read.loans.take(np.flatnonzero(sound))
    if not read.currency and regime.currency:
        record.notes.append(
            (table.source, f"No currency is named, so the regime's is assumed: {regime.currency}.")
        )
    return Evidence(loans, settings, text, read.currency or regime.currency, record, fitted, matrix)


def _own_pds(
    read: LoansRead,
    table: Table,
    model: LogitModel | None,
    regime: Regime,
    settings: Settings,
    record: Record,
) -> None:
    """A PD column comes first, then a scoring model. A loan in default needs neither."""
    late = read.loans.numbers("days_past_due", 0) > DEFAULT_AFTER_DAYS
    performing = ~late & ~defaulted_by_grade(read.loans, regime, settings)
    if column := read.mapping.get("pd"):
        record.pd_source = f"the column {quoted(column.name)}"
        blank = np.isnan(read.loans.numbers("pd")) & performing & table.sound()
        table.complain(np.flatnonzero(blank), column, "the cell is blank. Fill it in.", MISSING)
    elif model:
        pds = np.full(len(table), np.nan)
        pds[performing] = table_pds(model, table.take(np.flatnonzero(performing))) if performing.any() else 0
        read.loans, record.pd_source = replace(read.loans, pd=pds), f"the scoring model {settings.model}"
        if is_built_in(settings.model):
            record.warnings.append(CAUTION)
    elif not settings.matrix:
        return
    unused = [name for name in ("model", "matrix") if getattr(settings, name)][not read.mapping.get("pd") :]
    for name in unused:
        record.warnings.append(
            f"The {name} {getattr(settings, name)} gives no PD here: {record.pd_source} comes first."
        )


def _note_reading(record: Record, table: Table, read: LoansRead, problems: list[Problem]) -> None:
    record.mapping = [(name, column.name) for name, column in read.mapping.items()]
    record.unused_columns = [column.name for column in table.columns if column not in read.mapping.values()]
    notes = [
        *table.notes,
        *(f"The total in row {row} agrees with its loans." for row, _ in read.stated_totals[-3:]),
    ]
    record.notes[:0] = [(table.source, note) for note in dict.fromkeys(notes)]
    ordered = sorted(
        problems, key=lambda problem: (problem.source != table.source, problem.source, problem.row)
    )
    record.faults = [(p.source, p.row, p.column, p.message) for p in ordered[:_MOST_FAULTS_KEPT]]
    if len(problems) > _MOST_FAULTS_KEPT:
        record.notes.append(
            (table.source, f"Only the first {_MOST_FAULTS_KEPT:,} of {len(problems):,} faults are listed.")
        )
    record.rows_passed_over = sum(
        row.kind != "title" or row.row > int(table.rows[0]) for row in table.passed_over
    )
    record.rows_read = len(table) + record.rows_passed_over
    record.balance_read = float(np.nansum(read.loans.balance))
    totals = {row.row for row in table.passed_over if row.kind == "total"}
    if disagreeing := [problem.row for problem in table.problems if problem.row in totals]:
        record.warnings.append(
            f"The file's own total disagrees with its loans, in row {listed(disagreeing)}."
        )


def _by_kind(rows: Iterable[tuple[str, PassedOver]]) -> list[tuple[str, str, str]]:
    numbers = defaultdict(list)
    for source, row in rows:
        numbers[source, row.kind].append(row.row)
    return [(source, kind, listed(sorted(found), 40)) for (source, kind), found in numbers.items()]
