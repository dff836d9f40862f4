"""`xlcredit score` and `xlcredit sql`, which apply a model."""

from pathlib import Path
from typing import Annotated

import typer

from xlcredit._files import write_whole
from xlcredit._text import counted, listed
from xlcredit.cli._app import app, complain, progress_bar, say
from xlcredit.cli._model_files import Decimal, Encoding, Sheet, check_output_name, conventions_from
from xlcredit.errors import InputError, RowsError


@app.command("sql", short_help="Write a scorecard as an SQL query.")
def sql(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A scorecard workbook from fit.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT.sql", help="The file to write.")],
    table: Annotated[str, typer.Option(metavar="NAME", help="The table of applicants.")] = "applicants",
) -> None:
    """Write a scorecard as an SQL query that gives the points, PD, grade and decision."""
    from xlcredit.loaders.scoring_models import load_model
    from xlcredit.scoring.points.card import PointsScorecard
    from xlcredit.scoring.points.sql import query
    from xlcredit.tables.cells import MISSING_WORDS

    check_output_name(output, (".sql",), model)
    card = load_model(model)
    if not isinstance(card, PointsScorecard):
        raise InputError(
            f"{model.name} is a logit model. Only a scorecard can be written as SQL: fit with --kind scorecard."
        )
    write_whole(output, query(card, table, MISSING_WORDS).encode())
    say(
        f"Wrote {output}. It reads these columns of {table}: {listed((p.name for p in card.predictors), 40)}."
    )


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

    check_output_name(output, SUFFIXES, applicants, Path(model), bands)
    with progress_bar():
        scores = score_file(applicants, model, conventions_from(decimal, encoding, sheet), bands)
        added = write_scores(scores, output)
    scored = int(scores.sound.sum())
    say(f"Wrote {output}: {scored:,} of {counted(len(scores.table), 'applicant')} scored.")
    say(f"Columns added: {listed(added, 4)}.")
    for note in scores.notes:
        complain(note)
    if scores.table.problems:
        complain(str(RowsError(scores.table.problems, "These rows have #N/A in place of a score.")))
        raise typer.Exit(1)
