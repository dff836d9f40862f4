"""`xlcredit fit` fits a model, and writes its workbook."""

import datetime as dt
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from xlcredit._files import write_whole
from xlcredit._text import choose, quoted
from xlcredit.cli import _lifetime
from xlcredit.cli._app import app, complain, progress_bar, say, say_json
from xlcredit.cli._model_files import (
    FILE_PANEL,
    Decimal,
    Encoding,
    Sheet,
    check_output_name,
    conventions_from,
)
from xlcredit.errors import CellError, InputError, exception_for

if TYPE_CHECKING:
    from xlcredit.modelling.logit_study import LogitStudy
    from xlcredit.modelling.scorecard_study import ScorecardStudy

_COLUMNS = "Columns and rows"
_METHOD, _SCORECARD, _TESTS = "Logit", "Scorecard", "Validation"
_KINDS = ("logit", "scorecard")
_LOGIT_ONLY = ("reference", "firth", "backward", "blanks")
_IN_THE_TABLE = ("base_score", "base_odds", "pdo", "long_run_rate", "max_grades", "cutoff")
_SCORECARD_ONLY = (
    *_IN_THE_TABLE,
    "unseen",
    "max_bins",
    "min_share",
    "trend",
    "min_iv",
    "max_correlation",
    "refine",
)
Many = list[str] | None


def _columns(flag: str, text: str, metavar: str = "COLUMN") -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_COLUMNS)


def _method(flag: str, text: str, metavar: str | None = None) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_METHOD)


def _card(flag: str, text: str, metavar: str | None = "N") -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_SCORECARD, show_default=False)


def _test(flag: str, text: str, metavar: str) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_TESTS)


class _FitWithHelp(TyperCommand):
    """Lists the many options under their headings, which Typer's plain help ignores."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(ctx):
            if record := option.get_help_record(ctx):
                heading = getattr(option, "rich_help_panel", None) or f"{option.param_type_name.title()}s"
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


@app.command("fit", cls=_FitWithHelp, short_help="Fit and test a scorecard or another model.")
def fit(
    context: typer.Context,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Past loans: CSV, Excel or Parquet.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.xlsx", help="The workbook to write.")
    ],
    outcome: Annotated[
        str,
        typer.Option(metavar="COLUMN", help="The column that says which went bad, or that holds the LGD."),
    ] = "",
    bad: Annotated[
        Many, typer.Option(metavar="VALUE", help="The outcome that means bad. May be repeated.")
    ] = None,
    kind: Annotated[
        str,
        typer.Option(
            "--kind", metavar="KIND", help="logit (the default), scorecard, migration, lgd or cycle."
        ),
    ] = "",
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
    predictors: Annotated[Many, _columns("--predictors", "Use only these columns.", "A,B")] = None,
    exclude: Annotated[Many, _columns("--exclude", "Leave these columns out.", "A,B")] = None,
    categories: Annotated[Many, _columns("--categories", "Columns whose numbers are codes.", "A,B")] = None,
    reference: Annotated[
        Many, _columns("--reference", "A category's reference level.", "COLUMN:LEVEL")
    ] = None,
    weights: Annotated[str, _columns("--weights", "How many loans each row stands for.")] = "",
    trials: Annotated[str, _columns("--trials", "Each group's size; the outcome counts its bad loans.")] = "",
    special: Annotated[
        Many, _columns("--special", "Numbers that are codes: -7,-9 or COLUMN:-7.", "CODES")
    ] = None,
    horizon: Annotated[
        float | None, _columns("--horizon", "The time that the outcome covers (12).", "MONTHS")
    ] = None,
    panel: Annotated[str, _columns("--panel", "Each row is one period of one loan.", "ID,DATE")] = "",
    skip_bad_rows: Annotated[
        bool, _columns("--skip-bad-rows", "Leave out rows with a faulty cell.", "")
    ] = False,
    firth: Annotated[bool, _method("--firth", "Firth's method: finite estimates under separation.")] = False,
    backward: Annotated[
        float | None, _method("--backward", "Drop predictors with a p-value above P, such as 0.05.", "P")
    ] = None,
    blanks: Annotated[
        str, _method("--blanks", "term (blanks get a coefficient) or drop.", "POLICY")
    ] = "term",
    bins: Annotated[
        Path | None, _card("--bins", "Refit with this workbook's bins, as edited.", "FILE")
    ] = None,
    base_score: Annotated[float | None, _card("--base-score", "The points at the base odds (600).")] = None,
    base_odds: Annotated[
        float | None, _card("--base-odds", "Good loans for each bad one at the base score (50).")
    ] = None,
    pdo: Annotated[float | None, _card("--pdo", "The points to double the odds (20).")] = None,
    long_run_rate: Annotated[
        str, _card("--long-run-rate", "Calibrate the mean PD to this, such as 4%.", "RATE")
    ] = "",
    max_grades: Annotated[
        int | None, _card("--max-grades", "The most grades of the rating scale (7).")
    ] = None,
    cutoff: Annotated[float | None, _card("--cutoff", "The lowest total to accept.", "POINTS")] = None,
    unseen: Annotated[
        str, _card("--unseen", "An unseen level or blank: error (the default) or worst.", "RULE")
    ] = "",
    max_bins: Annotated[int | None, _card("--max-bins", "The most bins of a variable (10).")] = None,
    min_share: Annotated[str, _card("--min-share", "The least share of the loans in a bin.", "SHARE")] = "",
    trend: Annotated[
        str, _card("--trend", "auto (the default), or monotone for no peak or valley.", "TREND")
    ] = "",
    min_iv: Annotated[float | None, _card("--min-iv", "The least information value (0.005).", "IV")] = None,
    max_correlation: Annotated[
        float | None, _card("--max-correlation", "The highest correlation between two variables (0.8).", "R")
    ] = None,
    refine: Annotated[
        bool, _card("--refine/--no-refine", "Fit each step between bins (the default).", None)
    ] = True,
    holdout: Annotated[float, _test("--holdout", "The share held back for the test.", "SHARE")] = 0.3,
    folds: Annotated[
        int | None, _test("--folds", "The folds of cross-validation (5 for a scorecard, else 0).", "N")
    ] = None,
    date: Annotated[str, _test("--date", "Test out of time by this column of dates.", "COLUMN")] = "",
    split_date: Annotated[
        str, _test("--split-date", "Loans from this date on are the later ones.", "DATE")
    ] = "",
    seed: Annotated[int, _test("--seed", "The seed of the random splits.", "N")] = 1,
    macro: _lifetime.MacroOption = None,
    series: _lifetime.SeriesOption = None,
    settings: _lifetime.SettingsOption = None,
    mapping: _lifetime.MapOption = None,
    grades: _lifetime.GradesOption = "",
    default_grades: _lifetime.DefaultsOption = "",
    period: _lifetime.PeriodOption = "",
    cash_flows: _lifetime.FlowsOption = None,
    discount_rate: _lifetime.RateOption = "",
    as_of: _lifetime.AsOfOption = "",
    cap: _lifetime.CapOption = False,
    decimal: Decimal = "",
    encoding: Encoding = "",
    sheet: Sheet = "",
    date_order: Annotated[
        str, typer.Option(metavar="ORDER", help="dmy, mdy or ymd.", rich_help_panel=FILE_PANEL)
    ] = "",
) -> None:
    """Fit a model of PD, migration, LGD or the credit cycle, test it, and write a model workbook."""
    given = _given(context)
    kind = choose(kind or _KINDS[bool(bins)], (*_KINDS, *_lifetime.KINDS), "kind of model")
    _lifetime.check_options({name: flag for name, (flag, _) in given.items()}, kind)
    if kind in _lifetime.KINDS:
        _lifetime.fit_lifetime(kind, context.params, _flags(given))
        return
    if not outcome:
        raise typer.BadParameter("name the column that says which loans went bad.", param_hint="--outcome")

    from xlcredit._arrays import checked, checked_count
    from xlcredit.loaders.scorecards import for_bins
    from xlcredit.loaders.scoring_models import load_bins
    from xlcredit.loaders.training import Selection, TimeOptions, read_past_loans, reference_levels
    from xlcredit.modelling.common_pages import FitCommand
    from xlcredit.modelling.logit_study import LogitMethod, study_logit
    from xlcredit.modelling.logit_workbook import logit_book
    from xlcredit.modelling.scorecard_study import FOLDS, study_scorecard
    from xlcredit.modelling.scorecard_workbook import scorecard_book
    from xlcredit.modelling.trials import TrialPlan
    from xlcredit.scoring.model import checked_horizon
    from xlcredit.scoring.sample import BLANK_POLICIES
    from xlcredit.sheets import to_bytes
    from xlcredit.tables.files import read_table

    check_output_name(output, (".xlsx",), data, bins)
    scorecard = kind == "scorecard"
    for name in given.keys() & (_LOGIT_ONLY if scorecard else (*_SCORECARD_ONLY, "bins")):
        raise InputError(f"{given[name][0]} is for --kind {_KINDS[not scorecard]}.")
    options = {name: context.params[name] for name in _SCORECARD_ONLY if name in given}
    options |= {
        name: _share(options[name], given[name][0])
        for name in options.keys() & {"long_run_rate", "min_share"}
    }
    if "max_grades" in options:
        options["grades"] = options.pop("max_grades")
    method = LogitMethod(
        firth,
        None if backward is None else float(checked(backward, "--backward", 0, 1)),
        choose(blanks, BLANK_POLICIES, "policy for blanks"),
    )
    plan = TrialPlan(
        checked_count(seed, "--seed", 0, 2**32 - 1),
        float(checked(holdout, "--holdout", 0.05, 0.9)),
        FOLDS * scorecard if folds is None else folds and checked_count(folds, "--folds", 2, 20),
        _split_date(split_date, date),
    )
    time = TimeOptions(None if horizon is None else checked_horizon(horizon, "--horizon"), panel, date)
    references = reference_levels(reference or ())
    selection = Selection(
        predictors or (), exclude or (), categories or (), references, skip_bad_rows, special or ()
    )
    if bins:
        selection, options["bins"] = for_bins(selection, load_bins(bins))
    recorded = (*_IN_THE_TABLE, "kind", "bins", "predictors", "exclude", "special", "unseen")
    command = FitCommand(
        data, output, _flags(given), _flags({n: f for n, f in given.items() if n not in recorded})
    )
    with progress_bar():
        conventions = conventions_from(decimal, encoding, sheet, date_order)
        table = read_table(data, [outcome, *selection.predictors], conventions)
        past = read_past_loans(
            table, outcome, bad or (), selection, how="--bad", weights=weights, trials=trials, time=time
        )
        result: LogitStudy | ScorecardStudy
        if scorecard:
            result = study_scorecard(past, options, plan)
            book = scorecard_book(result, command)
        else:
            result = study_logit(past, method, plan)
            book = logit_book(result, command)
        write_whole(output, to_bytes(book))
    if as_json:
        say_json(result.figures)
    else:
        _describe(result, output)
    for warning in result.warnings:
        complain(f"Warning: {warning}")


def _given(context: typer.Context) -> dict[str, tuple[str, object]]:
    """Return the flag and the value of each option that was set, less those that only say where the result goes."""
    given: dict[str, tuple[str, object]] = {}
    for option in context.command.params:
        value = context.params[option.name or ""]
        if option.name not in ("data", "output", "as_json") and value not in (option.default, None, (), []):
            given[option.name or ""] = (option.secondary_opts if value is False else option.opts)[0], value
    return given


def _flags(given: dict[str, tuple[str, object]]) -> str:
    words = []
    for flag, value in given.values():
        for each in value if isinstance(value, list | tuple) else [value]:
            text = (
                Path(str(each)).name if flag in ("--bins", "--macro", "--settings", "--cash-flows") else each
            )
            words.append(flag if isinstance(each, bool) else f'{flag} "{text}"')
    return " ".join(words)


def _share(text: str, flag: str) -> float:
    from xlcredit._measures import FRACTION
    from xlcredit.tables.numbers import read_number

    number = read_number(text, FRACTION)
    if isinstance(number, CellError):
        raise exception_for(number, flag)
    return number


def _split_date(text: str, column: str) -> float | None:
    """Return the day number of a date, or a period's own number."""
    if not text:
        return None
    if not column:
        raise InputError("--split-date needs --date, which names the column of dates.")
    try:
        return int(text) if re.fullmatch(r"-?[0-9]{1,3}", text) else dt.date.fromisoformat(text).toordinal()
    except ValueError:
        raise InputError(f"Write --split-date like 2025-01-01, and not {quoted(text)}.") from None


def _describe(result: "LogitStudy | ScorecardStudy", output: Path) -> None:
    from xlcredit.scoring.logit import LogitFit

    found, tests = result.fit, result.tests
    say(f"Wrote {output}. {result.loans.statement}")
    say(f"Loans              {found.observations:,.0f}, of which {found.defaults:,.0f} bad")
    say(f"Horizon            {result.horizon_months:g} months")
    say(f"Predictors         {len(found.model.predictors)}")
    if isinstance(found, LogitFit):
        say(
            f"Residual deviance  {found.residual_deviance:,.2f} (null {found.null_deviance:,.2f}, AIC {found.aic:,.2f})"
        )
    else:
        say(f"Cut-off            {found.model.cutoff:g} points")
    for name, own in (("out of sample", tests.holdout), ("out of time", tests.later)):
        if own:
            tested = own.validation
            say(f"AUC {name:15}{tested.auc:.3f} (95% interval {tested.auc_low:.3f} to {tested.auc_high:.3f})")
    if aucs := tests.fold_aucs:
        say(
            f"AUC in {f'{len(aucs)} folds':12}{sum(aucs) / len(aucs):.3f} (from {min(aucs):.3f} to {max(aucs):.3f})"
        )
    for note in dict.fromkeys((*result.remarks, *result.loans.training.table.notes)):
        complain(note)
