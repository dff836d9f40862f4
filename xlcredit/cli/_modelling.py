"""`xlcredit fit` and `xlcredit score`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from xlcredit._files import check_output, write_whole
from xlcredit._text import choose, counted, listed
from xlcredit.cli._app import app, complain, progress_bar, say, say_json
from xlcredit.errors import InputError, RowsError

if TYPE_CHECKING:
    from xlcredit.modelling.study import Study
    from xlcredit.tables.reading import Conventions

_FILE, _COLUMNS, _METHOD = "What the file leaves open", "Columns and rows", "Method"
Decimal = Annotated[str, typer.Option(metavar="MARK", help="The decimal mark: . or ,", rich_help_panel=_FILE)]
Encoding = Annotated[str, typer.Option(metavar="NAME", help="Such as windows-1256.", rich_help_panel=_FILE)]
Sheet = Annotated[str, typer.Option(metavar="NAME", help="The sheet with the table.", rich_help_panel=_FILE)]
Many = list[str] | None


def _columns(flag: str, text: str, metavar: str = "COLUMN") -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_COLUMNS)


def _method(flag: str, text: str, metavar: str | None = None) -> object:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_METHOD)


@app.command("fit")
def fit(
    context: typer.Context,
    data: Annotated[Path, typer.Argument(metavar="DATA", help="Past loans: CSV, Excel or Parquet.")],
    outcome: Annotated[str, typer.Option(metavar="COLUMN", help="The column that says which went bad.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MODEL.xlsx", help="The workbook to write.")
    ],
    bad: Annotated[
        Many, typer.Option(metavar="VALUE", help="The outcome that means bad. May be repeated.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
    predictors: Annotated[Many, _columns("--predictors", "Use only these columns.", "A,B")] = None,
    exclude: Annotated[Many, _columns("--exclude", "Leave these columns out.", "A,B")] = None,
    categories: Annotated[Many, _columns("--categories", "Columns whose numbers are codes.", "A,B")] = None,
    reference: Annotated[
        Many, _columns("--reference", "A category's reference level.", "COLUMN:LEVEL")
    ] = None,
    weights: Annotated[str, _columns("--weights", "How many loans each row stands for.")] = "",
    trials: Annotated[str, _columns("--trials", "Each group's size; the outcome counts its bad loans.")] = "",
    skip_bad_rows: Annotated[
        bool, _columns("--skip-bad-rows", "Leave out rows with a faulty cell.", "")
    ] = False,
    firth: Annotated[bool, _method("--firth", "Firth's method: finite estimates under separation.")] = False,
    backward: Annotated[
        float | None, _method("--backward", "Eliminate at this level, such as 0.05.", "P")
    ] = None,
    blanks: Annotated[
        str, _method("--blanks", "term (blanks get a coefficient) or drop.", "POLICY")
    ] = "term",
    holdout: Annotated[float, _method("--holdout", "The share held back for the test.", "SHARE")] = 0.3,
    seed: Annotated[int, _method("--seed", "Seeds the split.", "N")] = 1,
    decimal: Decimal = "",
    encoding: Encoding = "",
    sheet: Sheet = "",
) -> None:
    """Fit a logit model of default, test it out of sample, and write a model workbook."""
    from xlcredit._arrays import checked, checked_count
    from xlcredit.loaders.training import Selection, read_past_loans, reference_levels
    from xlcredit.modelling.study import Method, study
    from xlcredit.modelling.workbook import model_book
    from xlcredit.scoring.sample import BLANK_POLICIES
    from xlcredit.sheets import to_bytes
    from xlcredit.tables.files import read_table

    _check_output(output, (".xlsx",), data)
    method = Method(
        firth,
        None if backward is None else float(checked(backward, "--backward", 0, 1)),
        choose(blanks, BLANK_POLICIES, "policy for blanks"),
        checked_count(seed, "--seed", 0, 2**32 - 1),
        float(checked(holdout, "--holdout", 0.05, 0.9)),
    )
    references = reference_levels(reference or ())
    selection = Selection(predictors or (), exclude or (), categories or (), references, skip_bad_rows)
    with progress_bar():
        table = read_table(data, [outcome, *selection.predictors], _conventions(decimal, encoding, sheet))
        past = read_past_loans(
            table, outcome, bad or (), selection, how="--bad", weights=weights, trials=trials
        )
        result = study(past, method)
        write_whole(output, to_bytes(model_book(result, data, _flags(context))))
    if as_json:
        say_json(result.figures)
    else:
        _describe(result, output)
    for warning in result.warnings:
        complain(f"Warning: {warning}")


@app.command("score")
def score(
    applicants: Annotated[Path, typer.Argument(metavar="APPLICANTS", help="A CSV, Excel or Parquet file.")],
    model: Annotated[
        str,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="A workbook from fit; a table of term and coefficient; kuwait; or kenya-2007 or "
            "kenya-2007-full, which use gender and marital status.",
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="A .csv or .xlsx file.")],
    bands: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own bands for kuwait.")] = None,
    decimal: Decimal = "",
    encoding: Encoding = "",
    sheet: Sheet = "",
) -> None:
    """Score a file of applicants. Exit 1 if any row is left with #N/A."""
    from xlcredit.modelling.score_files import SUFFIXES, write_scores
    from xlcredit.modelling.scores import score_file

    _check_output(output, SUFFIXES, applicants, Path(model), bands)
    with progress_bar():
        scores = score_file(applicants, model, _conventions(decimal, encoding, sheet), bands)
        added = write_scores(scores, output)
    scored = int(scores.sound.sum())
    say(f"Wrote {output}: {scored:,} of {counted(len(scores.table), 'applicant')} scored.")
    say(f"Columns added: {listed(added, 4)}.")
    for note in scores.notes:
        complain(note)
    if scores.table.problems:
        complain(str(RowsError(scores.table.problems, "These rows have #N/A in place of a score.")))
        raise typer.Exit(1)


def _flags(context: typer.Context) -> str:
    """The options that differ from their defaults, less those that only say where the result goes."""
    words = []
    for option in context.command.params:
        value = context.params[option.name or ""]
        if option.name not in ("data", "output", "as_json") and value != option.default and value is not None:
            for each in value if isinstance(value, list | tuple) else [value]:
                words.append(option.opts[0] if each is True else f'{option.opts[0]} "{each}"')
    return " ".join(words)


def _check_output(output: Path, suffixes: tuple[str, ...], *inputs: Path | None) -> None:
    check_output(output, inputs)
    if output.suffix.lower() not in suffixes:
        raise InputError(f"The name of the output, {output.name}, must end in {' or '.join(suffixes)}.")


def _conventions(decimal: str, encoding: str, sheet: str) -> "Conventions":
    from xlcredit.tables.reading import Conventions

    if decimal not in ("", ".", ","):
        raise InputError('--decimal must be "." or ",".')
    return Conventions(decimal=decimal, encoding=encoding, sheet=sheet)


def _describe(result: "Study", output: Path) -> None:
    found = result.fit
    say(f"Wrote {output}. {result.loans.statement}")
    say(f"Loans              {found.observations:,.0f}, of which {found.defaults:,.0f} bad")
    say(f"Predictors         {len(found.model.predictors)}")
    say(
        f"Residual deviance  {found.residual_deviance:,.2f} (null {found.null_deviance:,.2f}, AIC {found.aic:,.2f})"
    )
    if result.holdout:
        tested = result.holdout.validation
        say(
            f"AUC out of sample  {tested.auc:.3f} (95% interval {tested.auc_low:.3f} to {tested.auc_high:.3f})"
        )
    for note in dict.fromkeys((*result.remarks, *result.loans.training.table.notes)):
        complain(note)
