"""Finds the settings in force, and the file or DataFrame for each input of a report."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from xlcredit._text import bare_key, choose, key
from xlcredit.capital.regimes import REGIMES
from xlcredit.errors import MissingError
from xlcredit.loaders.history.spec import HistorySpec
from xlcredit.loaders.lifetime.models import CYCLE_ROLE, LGD_ROLE, MIGRATION_ROLE, kind_of
from xlcredit.loaders.scoring_models import is_built_in
from xlcredit.loaders.settings import SHEET, read_settings, settings_from_mapping
from xlcredit.portfolio.settings import Settings
from xlcredit.tables.cells import tidy
from xlcredit.tables.files import files_in, is_workbook
from xlcredit.tables.layout import HEAD_ROWS, find_header
from xlcredit.tables.workbooks import Workbook

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "Path | DataFrame"
FRAME = "DataFrame"
"""What a report calls an input that was no file."""
PREVIOUS_ROLE = "Previous report"
_HISTORY = "history."


@dataclass(frozen=True)
class Request:
    """Holds what the caller gives, which comes before the settings."""

    loans: Source
    history: "Source | None" = None
    settings: Path | Mapping[str, Any] | None = None
    regime: str = ""
    mapping: Mapping[str, str] = field(default_factory=dict)
    skip_bad_rows: bool = False
    more_loans: tuple[Path, ...] = ()
    """Further files of the same book."""
    strict: bool = False
    control_total: float | None = None
    previous: Path | None = None


@dataclass(frozen=True)
class Sources:
    settings: Settings
    """Where they name a file, they hold its bare name: the report travels, and this machine's folders do not."""
    loans: Source
    history: "Source | None"
    paths: Mapping[str, Path]
    """Each input that is a file or a folder, by its role."""
    skip_bad_rows: bool
    more_loans: tuple[Path, ...] = ()

    @property
    def files(self) -> list[tuple[str, Path]]:
        paths = [*self.paths.items(), *(("Loans", path) for path in self.more_loans)]
        paths.sort(key=lambda named: named[0] != "Loans")
        return [(role, file) for role, path in paths for file in files_in(path)]


def locate(request: Request) -> Sources:
    """Return the request's sources. A path in a settings file starts from that file's folder."""
    path = request.loans if isinstance(request.loans, Path) else None
    workbook = Workbook(path) if path and not path.is_dir() and is_workbook(path) else None
    given = request.settings
    if given is None and workbook and workbook.sheet_named(SHEET):
        given = path
    if isinstance(given, Path):
        settings, folder = read_settings(given), given.parent
    else:
        settings, folder = settings_from_mapping(given or {}), Path()
    settings = _overridden(settings, request)

    history = request.history
    if history is None and settings.history:
        history = folder / settings.history
    if history is None and workbook and _has_history(workbook, settings):
        history = path
    files = {
        "regime": _regime_file(settings.regime, Path() if request.regime else folder),
        "model": folder / settings.model if settings.model and not is_built_in(settings.model) else None,
        "matrix": folder / settings.matrix if settings.matrix else None,
        "lgd_model": folder / settings.lgd_model if settings.lgd_model else None,
        "cycle_model": folder / settings.cycle_model if settings.cycle_model else None,
        "previous": request.previous or (folder / settings.previous if settings.previous else None),
    }
    if files["previous"] and not files["previous"].is_file():
        raise MissingError(f"There is no previous report {files['previous']}. Check its name and its folder.")
    names: dict[str, Any] = {name: file.name for name, file in files.items() if file}
    if history is not None:
        names["history"] = history.name if isinstance(history, Path) else FRAME
    roles = {"Loans": path, "History": history, "Settings": given}
    roles |= {"Regime": files["regime"], "Scoring model": files["model"], "Matrix": files["matrix"]}
    roles |= {
        LGD_ROLE: files["lgd_model"],
        CYCLE_ROLE: files["cycle_model"],
        PREVIOUS_ROLE: files["previous"],
    }
    if files["model"] and kind_of(files["model"]) == "migration":
        roles[MIGRATION_ROLE] = roles.pop("Scoring model")
    matrices = {name: folder / own["matrix"] for name, own in settings.segments.items() if "matrix" in own}
    roles |= {f"Matrix of {name}": file for name, file in matrices.items()}
    own_names = {name: {**settings.segments[name], "matrix": file.name} for name, file in matrices.items()}
    names["segments"] = {**settings.segments, **own_names}
    paths = {role: source for role, source in roles.items() if isinstance(source, Path)}
    return Sources(
        replace(settings, **names), request.loans, history, paths, request.skip_bad_rows, request.more_loans
    )


def _overridden(settings: Settings, request: Request) -> Settings:
    of_history = {n[len(_HISTORY) :]: h for n, h in request.mapping.items() if key(n).startswith(_HISTORY)}
    of_loans = {n: h for n, h in request.mapping.items() if not key(n).startswith(_HISTORY)}
    flags: dict[str, Any] = {"regime": request.regime, "strict": request.strict}
    flags = {name: value for name, value in flags.items() if value}
    if request.control_total is not None:
        flags["control_total"] = request.control_total
    return replace(
        settings,
        **flags,
        columns={**settings.columns, **of_loans},
        history_fields={**settings.history_fields, **of_history},
        given=(*settings.given, *flags),
    )


def _regime_file(name: str, folder: Path) -> Path | None:
    if bare_key(name) in map(bare_key, REGIMES):
        return None
    path = folder / name
    if not path.suffix and not path.exists():
        choose(name, REGIMES, "regime or regime file")
    return path


def _has_history(workbook: Workbook, settings: Settings) -> bool:
    """Tell whether the workbook has a History sheet with rows. A template's may have been left empty."""
    if not (sheet := workbook.sheet_named(settings.history_sheet or "History")):
        return False
    grid = workbook.grid(sheet)
    header = find_header([[tidy(cell) for cell in row] for row in grid[:HEAD_ROWS]], HistorySpec().headers)
    return header is not None and any(tidy(cell) is not None for row in grid[header.body :] for cell in row)
