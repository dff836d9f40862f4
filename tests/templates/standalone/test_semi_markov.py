"""The standalone Semi-Markov template in LibreOffice, against the engine's worksheet functions."""

import numpy as np
import pytest

from tests.templates.standalone.trials import assert_refused, block, close, layout, tried
from xlcredit import udfs
from xlcredit.migration import PAPER_GRADES
from xlcredit.sheets import Area

pytestmark = pytest.mark.xdist_group("semi-markov")
NAME = "semi-markov"
NAMES = layout(NAME).names
CLASSES = ["Normal", "Watch", "Substandard", "Doubtful", "Loss"]
BANDS = ["Current", "1-30", "31-60", "91-180", "180+"]


def matrix(seed, grades):
    """Rows that miss 1 by a little, as printed ones do. Default can be left, and the best grade may never default."""
    draw = np.random.default_rng(seed)
    rows = draw.dirichlet(np.ones(len(grades)), len(grades)) * 0.02 * 3**seed
    rows[0, -1] *= seed % 2
    rows += np.diag(1 - rows.sum(axis=1))
    rows *= draw.uniform(0.996, 1, (len(grades), 1))
    return [["from", *grades], *([grade, *row] for grade, row in zip(grades, rows.tolist(), strict=True))]


def hazards(seed, grades, longest):
    """With gaps, reviews, a last duration of each grade's own, and a last grade that may have no row."""
    draw, rows = np.random.default_rng(seed), []
    for start in grades[: len(grades) - seed % 2]:
        for duration in range(1, draw.integers(longest // 2, longest) + 2):
            ends = [end for end in grades if draw.random() < 0.5 or duration == 1]
            rows += [[start, end, duration, draw.uniform(0, 0.5 / len(grades))] for end in ends]
    return [["from", "to", "duration", "hazard"], *rows]


def trial(seed, years, horizon, assumptions, grades, longest, loan):
    draw = np.random.default_rng(seed)
    return {
        "matrix": matrix(seed, PAPER_GRADES),
        "loans": [["L", str(grade), draw.uniform(0, 1e6)] for grade in draw.choice(PAPER_GRADES, 8 - seed)],
        "hazards": hazards(seed, grades, longest),
        "markov": matrix(seed, grades),
        "inputs": dict(zip(("Years_II", "Years_III", "Years_V"), years, strict=True))
        | {"Horizon": horizon}
        | dict(zip(("LGD", "Asset_class", "Rules", "Stay_method"), assumptions, strict=True))
        | dict(zip(("Period", "Grade_now", "Time_in_grade", "Fit_exposure"), loan, strict=True)),
    }


TRIALS = [
    trial(
        0, (0, 1, 1200), 347, (0.45, "corporate", "paper", "exact"), CLASSES, 30, ("month", "Watch", 9, 1e6)
    ),
    trial(
        1, (10, 99, 100), 30, (0.02, "mortgage", "basel2", "paper"), BANDS, 4, ("quarter", "'1-30", 40, 5e4)
    ),
    trial(
        2,
        (9, 31, 999),
        0,
        (0.2, "qrre", "basel3", "exact"),
        [*PAPER_GRADES[:-1], "CC", "C", "D"],
        3,
        ("year", "D", 0, 7),
    ),
    trial(3, (2, 11, 110), 1, (1, "other_retail", "basel3", "paper"), [1, 2, 3], 2, ("month", 2, 1, 0)),
]


def pasted_hazards(rows):
    return block(NAMES["Hazards"], rows, (42, 4))


def inputs_of(given):
    return (
        block(NAMES["Matrix"].cell(1, 1), [row[1:] for row in given["matrix"][1:]])
        | block(NAMES["Loans"].row(1), given["loans"], (8, 3))
        | pasted_hazards(given["hazards"])
        | block(NAMES["Markov_matrix"], given["markov"], (6, 6))
        | given["inputs"]
    )


HEADER = ["from", "to", "duration", "hazard"]
CURVES, RESERVES = ["Cumulative_PDs", "Fitted_reserves"], ["Reserve_1", "Reserve_2", "Basel_capital_today"]
# Each trial has one fault on each of several sheets that do not read each other.
BAD = [
    (
        {"LGD": 45, "Years_II": 2.5, "Seed": 2}
        | pasted_hazards([HEADER, ["BB", "D", 1, 0.1], ["BB", "D", 1, 0.2]]),
        [(RESERVES, "Capital", "Loss given default: Enter"), (CURVES, "Fit", "the same move")],
    ),
    (
        block(NAMES["Matrix"].cell(1, 1), [[0.5]])
        | block(NAMES["Past_grades"].row(1), [["S001", "BBB", "D"]]),
        [(RESERVES, "Capital", "each row must sum to 1"), (CURVES, "Fit", "still the sample's result")],
    ),
    (
        {"Exposure_A": None} | pasted_hazards([HEADER, ["BB", "D", 1, 0.6], ["BB", "B", 1, 0.6]]),
        [(RESERVES, "Capital", "needs both a grade"), (CURVES, "Fit", "sum to more than 1")],
    ),
    (
        {"Stay_method": "paper", "Horizon": 31}
        | pasted_hazards([HEADER, ["BB", "D", 1, 0.1], ["BB", "D", 2, 1]]),
        [(RESERVES, "Capital", "up to 30 years"), (CURVES, "Fit", "no loan stays so long")],
    ),
    (
        pasted_hazards([[*HEADER[:3], "probability"], ["BB", "D", 1, 0.1]]),
        [(CURVES, "Fit", "four columns")],
    ),
    (pasted_hazards([HEADER, ["BB", "120+", 1, 0.1]]), [(CURVES, "Fit", "add each band of days")]),
    (
        pasted_hazards([HEADER, ["Good", "Bad", 1, 0.1]]) | {"Grade_now": "Good"},
        [(["Fitted_reserves"], "Fit", "has no Kenyan class"), ([], "Fit", "Markov matrix: this is still")],
    ),
]


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    trials = {number: inputs_of(given) for number, given in enumerate(TRIALS)}
    trials |= {("bad", number): inputs for number, (inputs, _) in enumerate(BAD)}
    return tried(NAME, trials, tmp_path_factory.mktemp(NAME))


def assert_block(found, expected):
    assert np.array(found, float) == close(np.array(expected, float))


every_trial = pytest.mark.parametrize("number", range(len(TRIALS)))


@every_trial
def test_tables_ii_to_vii(shown, number):
    model, years = TRIALS[number]["matrix"], [[t] for t in range(1, 13)]
    assert shown[number].errors() == {}
    for name in ("Years_II", "Years_III", "Years_V"):
        found = shown[number].rows(NAMES[name].row(2, 8).column(0, 8))
        assert_block(found, udfs.SEMIMARKOV_PHI(model, TRIALS[number]["inputs"][name]))
    tables = udfs.RELIABILITY(model, years), udfs.STAY_PROBABILITY(model, years)
    for place, expected in enumerate([*tables, udfs.STAY_PROBABILITY(model, years, None, 0, "paper")]):
        assert_block(shown[number].rows(Area("Reliability", 5 + 15 * place, 1, 12, 8)), expected)


def reserves(given, model, t, grade, exposure, period, age, method):
    lgd, asset_class, rules = (given["inputs"][name] for name in ("LGD", "Asset_class", "Rules"))
    rows = udfs.CAPITAL_RESERVES(
        model, t, grade, exposure, lgd, period, age, asset_class, None, rules, method
    )
    return np.array(rows[1:], float).sum(axis=0)


@every_trial
def test_capital_provisions_and_the_three_reserves(shown, number):
    given, found = TRIALS[number], shown[number]
    lgd, asset_class, rules, horizon = (
        given["inputs"][n] for n in ("LGD", "Asset_class", "Rules", "Horizon")
    )
    working = found.rows(NAMES["Loans"].row(1, len(given["loans"])).column(3, 4))
    for (_, grade, exposure), row in zip(given["loans"], working, strict=True):
        pd = 1 - udfs.RELIABILITY(given["matrix"], 1, grade)
        capital = udfs.BASEL_CAPITAL(pd, lgd, exposure, asset_class, None, rules)
        assert row == close([udfs.LOAN_CLASS(grade), pd, capital, udfs.LOAN_PROVISION(exposure, grade)])
    grades, exposures = ([[loan[column]] for loan in given["loans"]] for column in (1, 2))

    def at(t):
        return reserves(
            given, given["matrix"], t, grades, exposures, "year", 0, given["inputs"]["Stay_method"]
        )

    assert_block(found.rows(NAMES["Reserve_1"].row(0, 3).column(-2, 2)), at(horizon).reshape(2, 3).T)
    by_year = found.rows(NAMES["Reserve_3"].row(3, 2).column(-2, 6))
    assert_block(by_year, np.array([at(t)[[0, 3]] for t in range(6)]).T)


@every_trial
def test_curves_and_reserve_from_pasted_hazards_and_a_pasted_matrix(shown, number):
    given, found = TRIALS[number], shown[number]
    period, grade, age, exposure = (
        given["inputs"][n] for n in ("Period", "Grade_now", "Time_in_grade", "Fit_exposure")
    )
    grade = str(grade).removeprefix("'")
    cases = [(given["hazards"], 0), (given["hazards"], age), (given["markov"], 0)]
    curves = [[1 - udfs.RELIABILITY(model, t, grade, start) for model, start in cases] for t in range(1, 13)]
    assert_block(found.rows("Cumulative_PDs"), curves)
    needs = [
        reserves(given, model, 12, grade, exposure, period, start, "exact")[[0, 3]] if exposure else [0, 0]
        for model, start in cases
    ]
    assert_block(found.rows(NAMES["Fitted_reserves"].row(-2, 2)), np.array(needs).T)


@pytest.mark.parametrize("number", range(len(BAD)))
def test_a_bad_input_gives_a_message_and_no_figure(shown, number):
    for results, sheet, words in BAD[number][1]:
        assert_refused(shown["bad", number], results, sheet, words)


def test_bad_years_and_a_changed_simulation_give_no_matrix(shown):
    found = shown["bad", 0]
    assert found.rows(NAMES["Years_II"].cell(2)) == [["#N/A"]]
    assert found.says("Migration", "Years ahead: Enter a whole number")
    assert found.says("Simulation", "Simulated matrix: this is still the sample's")
    assert sum(at[0] == "Simulation" for at in found.errors()) == 64
