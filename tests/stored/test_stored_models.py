"""Model workbooks of format 2 score as they did when they were written. Never write these files again."""

from pathlib import Path

import pandas as pd
import pytest

from xlcredit.loaders.scoring_models import load_bins, load_model

FOLDER = Path(__file__).with_name("format-2")


@pytest.mark.parametrize("name", ["scorecard", "model-24-months"])
def test_a_stored_model_gives_its_stored_scores(run, tmp_path, name):
    model, output = FOLDER / f"{name}.xlsx", tmp_path / "scores.csv"
    assert run("score", FOLDER / "model-applicants.csv", "--model", model, "-o", output)[0] == 0
    stored = pd.read_csv(FOLDER / f"{name}-scores.csv")
    pd.testing.assert_frame_equal(pd.read_csv(output)[stored.columns], stored, rtol=1e-12)


def test_a_stored_model_keeps_its_settings():
    card = load_bins(FOLDER / "scorecard.xlsx")
    assert (card.long_run_rate, card.horizon_months, len(card.grades)) == (0.05, 12, 7)
    assert load_model(FOLDER / "model-24-months.xlsx").horizon_months == 24
