"""The standalone Multivariate chain in LibreOffice, against the engine's worksheet functions."""

import numpy as np
import pytest

from tests.templates.standalone.trials import assert_refused, block, close, layout, tried
from xlcredit import udfs

pytestmark = pytest.mark.xdist_group("multivariate")
NAME = "multivariate-chain"
NAMES = layout(NAME).names
WEIGHTS = {1: NAMES["Gap_1"].column(-6, 4), 2: NAMES["Gap_2"].column(-5, 3)}
OBSERVED = ("Observed_1_from_1", "Observed_1_from_2", "Observed_2_from_2")
# The printed distribution's cumulative probability is exactly 0.962 at 1.9, and 0.988 at 2.591.
CONFIDENCES = (0.5, 0.9999, 0.962, 0.988, 0.9621)


def drawn(seed):
    draw = np.random.default_rng(seed)
    tables = {name: draw.dirichlet(np.ones(4), 4) * draw.uniform(0.996, 1) for name in OBSERVED}
    tables["Logit_model"] = np.column_stack([np.sort(draw.normal(0, 2, (4, 3))), draw.normal(size=4)])
    # Tenths make equal totals, such as 0.1 + 0.2 and 0.3.
    tables["Losses"] = draw.integers(0, 5, (2, 4)) / 10 if seed % 2 else draw.uniform(0, 1e6, (2, 4))
    inputs = {
        "Borrower_value": draw.normal(),
        "Confidence": CONFIDENCES[seed],
        "Printed_confidence": CONFIDENCES[seed],
    }
    inputs |= {f"Asset_{asset}_grade": int(draw.integers(1, 5)) for asset in WEIGHTS}
    for name, rows in tables.items():
        inputs |= block(NAMES[name], rows.tolist())
    for area in WEIGHTS.values():
        inputs |= block(area, [draw.dirichlet(np.ones(area.width)).tolist()])
    return inputs


TAIL = ["Expected_loss", "Value_at_risk", "Expected_shortfall"]
BAD = {
    "thresholds must rise": block(NAMES["Logit_model"], [[5]]),
    "Asset 1: Enter a whole number": {"Asset_1_grade": 5},
    "the weights must be numbers": block(WEIGHTS[2], [[0.5, 0.4, 0]]),
    "a cell is blank": block(NAMES["Losses"], [[None]]),
    "Confidence: Enter": {"Confidence": 95},
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    trials = {seed: drawn(seed) for seed in range(len(CONFIDENCES))} | BAD
    return tried(
        NAME, trials | {"old weights": {"Borrower_value": 2, "Order": 2}}, tmp_path_factory.mktemp(NAME)
    )


@pytest.mark.parametrize("seed", range(len(CONFIDENCES)))
def test_the_prior_the_next_grades_and_the_tail(shown, seed):
    found, confidence = shown[seed], CONFIDENCES[seed]
    assert found.errors() == {}
    prior = [
        udfs.ORDINAL_PROBS([row[:3]], row[3] * found["Borrower_value"])[0]
        for row in found.rows("Logit_model")
    ]
    assert np.array(found.rows("Prior")) == close(np.array(prior))
    one, two = found["Asset_1_grade"] - 1, found["Asset_2_grade"] - 1
    own, other, second = (found.rows(name) for name in OBSERVED)
    sources = {1: [own[one], prior[one], other[two], prior[two]], 2: [second[two], prior[two], prior[one]]}
    following = [(found.rows(WEIGHTS[asset])[0] @ np.array(rows)).tolist() for asset, rows in sources.items()]
    assert np.array(found.rows("Next_grades")) == close(np.array(following))
    outcomes = udfs.LOSS_DISTRIBUTION(following, found.rows("Losses"))[1:]
    ours = [[row[0]] for row in outcomes], [[row[1]] for row in outcomes]
    for prefix, table in (
        ("", ours),
        ("printed_", (found.rows("Printed_losses"), found.rows("Printed_chances"))),
    ):
        results = [found[(prefix + name).capitalize()] for name in ("value_at_risk", "expected_shortfall")]
        assert results == close([udfs.CREDIT_VAR(*table, confidence), udfs.CREDIT_ES(*table, confidence)])
    assert not found.says("3 Weights", "still the sample's")


def test_the_samples_weights_and_fit_are_flagged_once_their_inputs_change(shown):
    found = shown["old weights"]
    assert found.errors() == {}
    assert found.says("3 Weights", "Weights of asset 1: this is still the sample's")
    assert found.says("Own fit", "still the sample's")


@pytest.mark.parametrize("words", BAD)
def test_a_bad_input_gives_a_message_and_no_figure(shown, words):
    assert_refused(shown[words], TAIL, "4 Loss", words)
