"""Runs `xlcredit fit` for the kinds `migration`, `lgd` and `cycle`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from xlcredit._measures import FRACTION
from xlcredit._text import counted, listed
from xlcredit.cli._app import assignments, complain, progress_bar, say, say_json
from xlcredit.errors import InputError


def _option(flag: str, metavar: str | None, text: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Migration, LGD and the cycle")


MacroOption = Annotated[Path | None, _option("--macro", "FILE", "migration, cycle: dated economic series.")]
SeriesOption = Annotated[
    list[str] | None, _option("--series", "A,B", "migration, cycle: use only these series.")
]
SettingsOption = Annotated[
    Path | None, _option("--settings", "FILE", "A report's settings, to read the data by.")
]
MapOption = Annotated[
    list[str] | None, _option("--map", "FIELD=COLUMN", "migration, lgd: the column of a field.")
]
GradesOption = Annotated[
    str, _option("--grades", "A,B", "migration: best first. Write a code as 0=Performing.")
]
DefaultsOption = Annotated[str, _option("--default-grades", "A,B", "migration: the grades that are default.")]
PeriodOption = Annotated[
    str, _option("--period", "NAME", "month, quarter or year, where the dates do not tell.")
]
FlowsOption = Annotated[
    Path | None, _option("--cash-flows", "FILE", "lgd: the recoveries and costs of each default.")
]
RateOption = Annotated[str, _option("--discount-rate", "RATE", "lgd: for defaults with no interest rate.")]
AsOfOption = Annotated[str, _option("--as-of", "DATE", "lgd: the date up to which the workouts were seen.")]
CapOption = Annotated[bool, _option("--cap", None, "lgd: move LGDs outside 0 to 100% to those limits.")]

_SHARED = "kind decimal encoding sheet date_order settings period predictors date"
_TAKEN = {
    "migration": "categories skip_bad_rows macro series mapping grades default_grades horizon split_date",
    "lgd": "outcome exclude categories skip_bad_rows mapping cash_flows discount_rate as_of cap",
    "cycle": "outcome macro series",
}
KINDS = tuple(_TAKEN)
_OWN = "macro series settings mapping grades default_grades period cash_flows discount_rate as_of cap"


def check_options(flags: Mapping[str, str], kind: str) -> None:
    """Refuse an option that this kind of fit would ignore. `flags` holds those that were given, by name."""
    for name, flag in flags.items():
        kinds = [other for other, names in _TAKEN.items() if name in f"{_SHARED} {names}".split()]
        if kind not in kinds if kind in KINDS else name in _OWN.split():
            advice = f"Leave it out, or give --kind {' or '.join(kinds)}." if kinds else "Leave it out."
            raise InputError(f"{flag} does not apply to --kind {kind}. {advice}")


def fit_lifetime(kind: str, given: Mapping[str, Any], flags: str) -> None:
    """Fit a model of this kind. `given` holds the command's options by name, and `flags` the words that gave them."""
    from xlcredit.loaders.setting_values import as_number
    from xlcredit.loaders.training import Selection
    from xlcredit.modelling.lifetime.jobs import Finished, FitJob

    data, output, settings, second = (
        path and Path(path)
        for path in (*map(given.get, ("data", "output", "settings")), given["macro"] or given["cash_flows"])
    )
    predictors, exclude, categories, series = (
        given[n] or () for n in ("predictors", "exclude", "categories", "series")
    )
    dates = {"default_date" if kind == "lgd" else "date": given["date"]} if given["date"] else {}
    job = FitJob(
        data,
        second,
        output,
        settings,
        {
            name: given[name]
            for name in ("grades", "default_grades", "period", "decimal", "encoding", "sheet", "date_order")
        },
        assignments(given["mapping"], "--map", "FIELD=COLUMN") | dates,
        Selection(predictors, exclude, categories, skip_bad_rows=given["skip_bad_rows"]),
        f'xlcredit fit "{Path(given["data"]).name}" {flags} -o model.xlsx',
    )
    done: Finished[Any]
    with progress_bar():
        if kind == "migration":
            done = job.migration(series, given["horizon"], given["split_date"])
        elif kind == "cycle":
            done = job.cycle(given["outcome"] or "", [*series, *predictors])
        else:
            try:
                rate = as_number(FRACTION)(given["discount_rate"]) if given["discount_rate"] else None
            except InputError as error:
                raise InputError(f"--discount-rate: {error}") from None
            done = job.lgd(given["outcome"] or "", rate, given["as_of"] or None, cap=given["cap"])
    if given["as_json"]:
        say_json(done.figures)
    else:
        say(f"Wrote {output}.")
        for label, text in _DESCRIPTIONS[kind](done.figures).items():
            say(f"{label:<19}{text}")
        for note in done.notes:
            complain(note)
    for warning in done.figures["warnings"]:
        complain(f"Warning: {warning}")


def _migration(found: Mapping[str, Any]) -> dict[str, str]:
    lines = {
        "Moves": f"{found['moves']:,} of {counted(found['loans'], 'loan')}",
        "Predictors": listed(found["predictors"]) or "none",
        "Economic series": listed(found["series"]) or "none",
        "Held-out log-loss": f"{found['log_loss']:.4f} (Markov {found['markov_log_loss']:.4f})",
    }
    for label, test in (("Held-out loans", found["held_out"]), ("Later dates", found["later"])):
        if test:
            lines[label] = (
                f"the default rate over {counted(test['horizon'], 'period')} is out by {100 * test['mean_error']:.2f} "
                f"points on average (Markov {100 * test['markov_mean_error']:.2f})"
            )
    return lines


def _lgd(found: Mapping[str, Any]) -> dict[str, str]:
    lines = {
        "Defaults": f"{found['observations']:,}",
        "Mean LGD": f"{found['mean_lgd']:.2%} (downturn {found['downturn_lgd']:.2%})",
        "Outside 0 to 100%": f"{found['below_zero'] + found['above_one']:,}",
        "Terms": listed(f"{term} {value:.5g}" for term, value in found["coefficients"].items()),
    }
    if workouts := found["workouts"]:
        lines["Workouts"] = listed(f"{count:,} {status}" for status, count in workouts.items())
    if test := found["held_out"]:
        lines["Held out"] = f"R-squared {test['r_squared']:.3f}, rank correlation {test['spearman']:.3f}"
    return lines


def _cycle(found: Mapping[str, Any]) -> dict[str, str]:
    return {
        "Dates": f"{found['dates']:,}",
        "Long-run PD": f"{found['long_run_pd']:.2%} (correlation {found['correlation']:.2%})",
        "Terms": listed(f"{term} {value:.5g}" for term, value in found["coefficients"].items()),
        "R-squared": f"{found['r_squared']:.3f}",
    }


_DESCRIPTIONS = {"migration": _migration, "lgd": _lgd, "cycle": _cycle}
