"""Each fit from its inputs to its workbook and its figures. The command line and Python both come here."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from xlcredit._files import check_output, sha256, write_whole
from xlcredit.capital.lgd import LgdFit
from xlcredit.capital.regimes import parse_regime, regime_text
from xlcredit.capital.workouts import STATUSES, Workouts
from xlcredit.errors import InputError
from xlcredit.loaders.history.spec import PERIOD_MONTHS, HistorySpec
from xlcredit.loaders.lifetime import economy, recoveries
from xlcredit.loaders.lifetime.covariates import MigrationRequest, migration_fit
from xlcredit.loaders.settings import conventions_of, read_settings, read_text, settings_from_mapping
from xlcredit.loaders.training import Selection
from xlcredit.migration.covariates.back_tests import DefaultRates
from xlcredit.migration.covariates.model import EFFECT_COLUMNS
from xlcredit.migration.covariates.study import MigrationFit
from xlcredit.migration.cycle import CycleFit
from xlcredit.modelling.lifetime.cycle_book import cycle_book
from xlcredit.modelling.lifetime.lgd_book import lgd_book
from xlcredit.modelling.lifetime.migration_book import migration_book
from xlcredit.modelling.lifetime.pages import Provenance
from xlcredit.portfolio.settings import Settings
from xlcredit.sheets import to_bytes
from xlcredit.tables.files import read_table
from xlcredit.tables.frames import frame_digest, table_from_frame
from xlcredit.tables.table import Table

Fit = TypeVar("Fit")


@dataclass(frozen=True)
class Finished(Generic[Fit]):
    fit: Fit
    figures: dict[str, Any]
    """What `--json` prints."""
    notes: Sequence[str]


@dataclass(frozen=True)
class FitJob:
    """The inputs and options of a fit. `data` and `second` are each a path or a DataFrame."""

    data: Any
    second: Any = None
    """The economic series, or the cash flows."""
    output: Path | None = None
    settings: Path | Mapping[str, Any] | None = None
    flags: Mapping[str, Any] = field(default_factory=dict)
    """Settings that outrank those of the file."""
    columns: Mapping[str, str] = field(default_factory=dict)
    selection: Selection = field(default_factory=Selection)
    command: str = ""

    def __post_init__(self) -> None:
        if self.output:
            check_output(
                self.output, [p for p in (self.data, self.second, self.settings) if isinstance(p, Path)]
            )
            if self.output.suffix.lower() != ".xlsx":
                raise InputError(f"The name of the output, {self.output.name}, must end in .xlsx.")

    def migration(
        self, series: Sequence[str] = (), horizon: float | None = None, split: str = ""
    ) -> Finished[MigrationFit]:
        settings, chosen = self._settings(), self.selection
        mapped = {name.removeprefix("history."): header for name, header in self.columns.items()}
        settings = replace(settings, history_fields={**settings.history_fields, **mapped})
        own = (
            self.settings.parent / settings.regime
            if isinstance(self.settings, Path)
            else Path(settings.regime)
        )
        regime = parse_regime(
            read_text(own) if own.is_file() else regime_text(settings.regime), settings.regime
        )
        if series and self.second is None:
            raise InputError(
                "The series are columns of the macro file. Give that file too, or name them as predictors."
            )
        expected = [*HistorySpec().headers, *settings.history_fields.values(), *settings.history_columns]
        sheet = settings.history_sheet or str(self.flags.get("sheet") or "")
        table = _table(self.data, "history", replace(settings, sheet=sheet), expected, "History")
        request = MigrationRequest(
            settings,
            regime,
            chosen.predictors,
            chosen.categories,
            series,
            horizon,
            split,
            chosen.skip_bad_rows,
        )
        fitted = migration_fit(table, self._second("macro", settings, economy.DATE), request)
        fit = fitted.fit
        if self.output:
            write_whole(self.output, to_bytes(migration_book(fitted, self._origin("History", "Economy"))))
        figures = {
            "kind": "migration",
            "loans": fitted.loans,
            "moves": int(fit.counts.sum()),
            "period_months": fit.model.period_months,
            "grades": fit.model.grades,
            "default_grades": fit.model.default_grades,
            "predictors": [variable.name for variable in fit.model.variables],
            "series": [one.name for one in fit.model.series],
            "log_loss": fit.log_loss,
            "markov_log_loss": fit.markov_log_loss,
            "held_out": _rates(fit.held_out),
            "later": fit.later and {"split": fit.split, **(_rates(fit.later) or {})},
            "effects": [dict(zip(EFFECT_COLUMNS, row, strict=True)) for row in fit.model.effect_rows()],
            "left_out": fit.left_out,
            "warnings": fit.warnings,
        }
        return Finished(fit, _for_json(figures), fitted.notes)

    def cycle(self, outcome: str = "", series: Sequence[str] = ()) -> Finished[CycleFit]:
        settings = self._settings()
        table = _table(self.data, "default rates", settings, [*economy.DATE, *economy.RATE, outcome])
        macro = self._second("macro", settings, economy.DATE)
        months, date = PERIOD_MONTHS.get(settings.period), self.columns.get("date", "")
        fit = economy.cycle_fit(table, macro, outcome, series, months, date)
        notes = list(dict.fromkeys([*table.notes, *(macro.notes if macro else ())]))
        if self.output:
            write_whole(
                self.output, to_bytes(cycle_book(fit, self._origin("Default rates", "Economy"), notes))
            )
        figures = {
            "kind": "cycle",
            "dates": len(fit.dates),
            "long_run_pd": fit.model.long_run_pd,
            "correlation": fit.model.correlation,
            "coefficients": dict(zip(fit.model.terms, fit.model.coefficients, strict=True)),
            "std_errors": dict(zip(fit.model.terms, fit.std_errors, strict=True)),
            **fit.diagnostics,
            "warnings": fit.warnings,
        }
        return Finished(fit, _for_json(figures), notes)

    def lgd(self, outcome: str, discount_rate: float | None, as_of: Any, *, cap: bool) -> Finished[LgdFit]:
        if self.second is None and (discount_rate is not None or as_of is not None):
            raise InputError("The discount rate and the as-of date apply to cash flows. Give those too.")
        settings, terms = self._settings(), recoveries.WorkoutTerms(discount_rate, as_of, self.columns)
        table = _table(
            self.data, "defaults", settings, [*recoveries.HEADERS, outcome, *self.selection.predictors]
        )
        flows = self._second("cash flows", settings, recoveries.HEADERS)
        months = PERIOD_MONTHS.get(settings.period)
        fitted = recoveries.lgd_fit(
            table, flows, outcome, self.selection, terms, cap=cap, period_months=months
        )
        fit, workouts = fitted.fit, fitted.workouts
        if self.output:
            write_whole(self.output, to_bytes(lgd_book(fitted, self._origin("Defaults", "Cash flows"))))
        figures = {
            "kind": "lgd",
            "observations": fit.observations,
            "mean_lgd": fit.mean_lgd,
            "downturn_lgd": fit.downturn_lgd,
            "below_zero": fit.below_zero,
            "above_one": fit.above_one,
            "coefficients": {term.name: term.coefficient for term in fit.terms},
            "std_errors": {term.name: term.std_error for term in fit.terms},
            "held_out": fit.held_out or None,
            "workouts": workouts and {status: workouts.status.count(status) for status in STATUSES},
            "left_out": fit.left_out,
            "warnings": fit.warnings,
        }
        return Finished(fit, _for_json(figures), fitted.notes)

    def workouts(self, discount_rate: float | None, as_of: Any) -> Workouts:
        settings = self._settings()
        sources = (self.data, "defaults"), (self.second, "cash flows")
        defaults, flows = (_table(source, name, settings, recoveries.HEADERS) for source, name in sources)
        return recoveries.read_workouts(
            defaults, flows, recoveries.WorkoutTerms(discount_rate, as_of, self.columns)
        )

    def _settings(self) -> Settings:
        given = self.settings
        settings = read_settings(given) if isinstance(given, Path) else settings_from_mapping(given or {})
        flags = settings_from_mapping({name: value for name, value in self.flags.items() if value})
        return replace(settings, **{name: getattr(flags, name) for name in flags.given})

    def _second(self, name: str, settings: Settings, expected: Collection[str]) -> Table | None:
        return (
            None if self.second is None else _table(self.second, name, replace(settings, sheet=""), expected)
        )

    def _origin(self, *roles: str) -> Provenance:
        sources = dict(zip(roles, (self.data, self.second), strict=True))
        sources |= {"Settings": self.settings} if isinstance(self.settings, Path) else {}
        files = {
            role: (source.name, sha256(source))
            if isinstance(source, Path)
            else ("a DataFrame", frame_digest(source))
            for role, source in sources.items()
            if source is not None
        }
        return Provenance(files, self.command)


def _table(source: Any, name: str, settings: Settings, expected: Iterable[str], sheet: str = "") -> Table:
    if isinstance(source, Path):
        table = read_table(source, list(filter(None, expected)), conventions_of(settings), sheet)
    else:
        table = table_from_frame(source, name, conventions_of(settings))
    if not len(table):
        raise InputError(f"{table.source} has no rows under its header.")
    return table


def _rates(rates: DefaultRates | None) -> dict[str, Any] | None:
    names = ("horizon", "mean_error", "markov_mean_error", "auc", "markov_auc")
    by_date = ("dates", "loans", "actual", "predicted", "markov")
    return None if rates is None else {name: getattr(rates, name) for name in (*names, *by_date)}


def _for_json(value: Any) -> Any:
    """Return the value as JSON can hold it."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {name: _for_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_for_json, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
