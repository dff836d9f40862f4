"""A file of applicants scored by a logit model, a points scorecard or by the Kuwaiti card."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlcredit._arrays import Bools
from xlcredit._files import sha256
from xlcredit._text import bare_key
from xlcredit.errors import InputError, MissingError
from xlcredit.loaders import kuwait
from xlcredit.loaders.applicants import expected_headers, pds_of, table_contributions, total_score
from xlcredit.loaders.scoring_models import is_built_in, load_model
from xlcredit.scoring.kenya_logit import CAUTION, PUBLISHED_MODELS
from xlcredit.scoring.kuwait import kuwait_score
from xlcredit.scoring.kuwait_bands import KUWAIT_SCORECARD
from xlcredit.scoring.model import REASONS, YEAR, one_year_pd
from xlcredit.scoring.points.card import PointsScorecard
from xlcredit.tables.files import read_table
from xlcredit.tables.reading import Conventions
from xlcredit.tables.table import Table

KUWAIT = "kuwait"


@dataclass(frozen=True)
class Scores:
    table: Table
    sound: Bools
    results: dict[str, NDArray[Any]]
    """Columns for the sound rows alone. The first is the PD or the score."""
    model: str
    cautions: tuple[str, ...] = ()

    @property
    def notes(self) -> list[str]:
        passed = (row for row in self.table.passed_over if row.kind in ("total", "note"))
        skipped = (f"Row {row.row} was passed over as a {row.kind}." for row in passed)
        return list(dict.fromkeys((*self.cautions, *self.table.notes, *skipped)))


def score_file(path: Path, model: str, conventions: Conventions, bands: Path | None = None) -> Scores:
    """Score a file of applicants. A faulty row is left unscored. If no row can be scored, the faults are raised."""
    if bare_key(model) == KUWAIT:
        return _by_kuwaiti_card(path, conventions, bands)
    if bands:
        raise InputError(f"--bands replaces the bands of the Kuwaiti card, so it needs --model {KUWAIT}.")
    if not is_built_in(model) and not Path(model).exists():
        built_in = ", ".join((*PUBLISHED_MODELS, KUWAIT))
        raise MissingError(f"There is no model file {model}. Check its name, or use one of: {built_in}.")
    loaded = load_model(model)
    table = read_table(path, expected_headers(loaded), conventions, "Applicants")
    parts = table_contributions(loaded, table)
    sound = _sound(table)
    parts = [part[sound] for part in parts]
    if isinstance(loaded, PointsScorecard):
        results = loaded.results(parts)
    else:
        results = {"pd": pds_of(loaded, total_score(loaded, parts, int(sound.sum())))}
    if is_built_in(model):
        return Scores(table, sound, results, model, (CAUTION,))
    cautions: tuple[str, ...] = ()
    if loaded.horizon_months != YEAR:
        results["pd_one_year"] = one_year_pd(results["pd"], loaded.horizon_months)
        cautions = (
            f"The model's pd covers {loaded.horizon_months:g} months. pd_one_year assumes an even risk.",
        )
    return Scores(table, sound, results, f"{Path(model).name}, SHA-256 {sha256(Path(model))}", cautions)


def _by_kuwaiti_card(path: Path, conventions: Conventions, bands: Path | None) -> Scores:
    card = kuwait.read_bands(read_table(bands, kuwait.BAND_COLUMNS, sheet="Bands")) if bands else None
    table = read_table(path, kuwait.APPLICANT_HEADERS, replace(conventions, currency="KWD"), "Applicants")
    figures = kuwait.read_applicants(table)
    sound = _sound(table)
    given = {name: values[sound] for name, values in figures.items()}
    found = kuwait_score(**given, scorecard=card or KUWAIT_SCORECARD)
    results = {
        "score": found.score,
        **{f"{name} points": points for name, points in zip(found.categories, found.points.T, strict=True)},
        **{f"reason {rank}": texts for rank, texts in enumerate(found.reasons(REASONS).T, 1)},
    }
    return Scores(table, sound, results, f"{KUWAIT}, with the bands of {bands.name}" if bands else KUWAIT)


def _sound(table: Table) -> Bools:
    if not len(table):
        raise MissingError(f"{table.source} has a header row but no applicant under it.")
    sound = table.sound()
    # A fault that belongs to no row, such as a quotation mark left open, may hide some applicants.
    if not sound.any() or not np.isin([problem.row for problem in table.problems], table.rows).all():
        table.raise_problems()
    return sound
