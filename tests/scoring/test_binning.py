"""The bins are the best that their limits allow, as a search of every possible cut shows."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest

from xlcredit import InputError
from xlcredit.scoring import woe_bins
from xlcredit.scoring.points.edges import roundest
from xlcredit.scoring.points.screening import chance_information

SHAPES = {"rising": "+", "falling": "-", "peak": "+-", "valley": "-+"}


def brute_force(good, bad, shape, fewest, most):
    """The greatest information value of any merge of neighbours whose bad rates move as `shape` says."""
    best = 0
    for count in range(1, most):
        for cuts in itertools.combinations(range(1, len(good)), count):
            goods, bads = (np.add.reduceat(n, [0, *cuts]) for n in (good, bad))
            steps = np.sign(bads[1:] * goods[:-1] - bads[:-1] * goods[1:])
            moves = "".join("0+-"[step] for step, _ in itertools.groupby(steps))
            if moves in shape and min(goods + bads) >= fewest:
                shares = zip(goods / sum(good), bads / sum(bad), strict=True)
                best = max(best, sum((g - b) * math.log(g / b) for g, b in shares))
    return best


def loans_of(good, bad):
    values = np.arange(len(good))
    return np.append(np.repeat(values, good), np.repeat(values, bad)), [0] * sum(good) + [1] * sum(bad)


@pytest.mark.parametrize("seed", range(50))
def test_the_bins_equal_brute_force(seed):
    random = np.random.RandomState(seed)
    good, bad = random.randint(
        1, [[random.choice([4, 40])], [random.choice([4, 15])]], (2, random.randint(2, 10))
    )
    share, most = random.choice([0, 0.05, 0.2]), random.choice([2, 3, 10])
    best = {name: brute_force(good, bad, s, share * sum(good + bad), most) for name, s in SHAPES.items()}
    best["monotone"] = max(best["rising"], best["falling"])
    for trend, value in best.items():
        found = woe_bins(*loans_of(good, bad), min_share=share, max_bins=most, trend=trend)
        assert found.information_value == pytest.approx(value), trend
        assert len(found.woe) <= most


@pytest.mark.parametrize("seed", range(10))
def test_categories_get_the_best_of_all_groupings_and_not_only_of_neighbours(seed):
    good, bad = np.random.RandomState(seed).randint(5, 60, (2, 6))
    best = 0
    for groups in itertools.product(range(3), repeat=6):
        shares = zip(*(np.bincount(groups, n) / n.sum() for n in (good, bad)), strict=True)
        best = max(best, sum((g - b) * math.log(g / b) for g, b in shares if g))
    values, outcomes = loans_of(good, bad)
    found = woe_bins(np.array(list("uvwxyz"))[values], outcomes, max_bins=3, min_share=0)
    assert found.information_value == pytest.approx(best)


def test_a_turn_is_taken_only_where_it_pays():
    assert len(woe_bins(*loans_of([60, 90, 60], [40, 10, 40])).woe) == 3
    # The same valley in a tenth of the loans could be chance, however much it adds to the information value.
    assert len(woe_bins(*loans_of([6, 9, 6], [4, 1, 4])).woe) == 2
    assert len(woe_bins(*loans_of([40, 90, 88], [60, 10, 12])).woe) == 2
    # With a hundred times the loans, the same small turn is no longer chance.
    assert len(woe_bins(*loans_of([4000, 9000, 8800], [6000, 1000, 1200])).woe) == 3


@pytest.mark.parametrize("loans", [1000, 10_000])
def test_a_monotone_variable_seldom_gets_a_turn_and_a_clear_valley_nearly_always_does(loans):
    """The books are simulated, so the true shape is known."""
    random = np.random.RandomState(6)

    def turns(effect):
        values = random.standard_normal(loans)
        found = woe_bins(values, random.logistic(size=loans) < effect(values) - 2.1)
        return len(set(np.sign(np.diff(found.woe)))) > 1

    assert sum(turns(lambda x, slope=slope: slope * x) for slope in [0, 0.15, 0.45] * 15) <= 3
    assert sum(turns(lambda x: 1.2 * (abs(x) - 0.8)) for _ in range(15)) >= 14


def test_edges_are_round_and_the_printed_ones_are_those_used():
    random = np.random.RandomState(1)
    income = random.lognormal(10, 0.7, 5000)
    bad = random.logistic(size=5000) < 9 - np.log(income)
    found = woe_bins(income, bad)
    edges = [float(label.split()[0]) for label in found.labels[1:]]
    assert all(edge % 100 == 0 for edge in edges)
    printed = pd.cut(income, [-np.inf, *edges, np.inf], right=False)
    assert (
        found.summary()["bad_loans"].tolist() == pd.Series(bad).groupby(printed, observed=True).sum().tolist()
    )
    assert found.transform([edges[0], np.nextafter(edges[0], 0)]).tolist() == [found.woe[1], found.woe[0]]


@pytest.mark.parametrize(
    ("low", "high", "edge"),
    [
        (0.287, 0.312, 0.3),
        (23, 27, 25),
        (2, 3, 3),
        (-3.2, 8, 0),
        (-1260, -1190, -1200),
        (0.1, 0.1 + 1e-9, 0.100000001),
    ],
)
def test_the_roundest_number(low, high, edge):
    assert roundest(low, (low + high) / 2, high) == edge


def test_a_value_that_many_loans_share_is_cut_off_exactly():
    random = np.random.RandomState(2)
    balance = np.where(random.rand(4000) < 0.3, 0, random.rand(4000) * 1e5 + 1)
    found = woe_bins(balance, random.rand(4000) < np.where(balance == 0, 0.5, 0.1), max_bins=2)
    assert found.loans[0] == (balance == 0).sum()


def test_blanks_and_special_codes_have_bins_of_their_own_however_few():
    values = [1, 1, 1, 1, 9, 9, 9, 9, -7, -7, -7, None, None]
    found = woe_bins(values, [0, 0, 0, 1, 0, 1, 1, 1, 0, 0, 1, 0, 1], special=[-7, -9])
    assert found.labels == ["under 5", "5 or more", "code -7", "(blank)"]
    assert found.woe == pytest.approx(np.log(np.array([3, 1 / 3, 2, 1]) * 6 / 7))
    with pytest.raises(InputError, match='"-9" was not seen'):
        found.transform([1, -9])


def test_a_bin_with_one_outcome_has_a_finite_weight_that_grows_with_its_evidence():
    weights = [woe_bins([1] * 1000 + [None] * n, [1] * 20 + [0] * (980 + n)).woe[-1] for n in (1, 200)]
    assert 0 < weights[0] < 0.05 < 1 < weights[1] < 3


def test_weights_count_as_loans():
    values, outcomes = np.tile(np.arange(150), 2), np.repeat([0, 1], 150)
    weights = np.random.RandomState(4).randint(1, 9 + outcomes * values // 20)
    repeated = woe_bins(np.repeat(values, weights), np.repeat(outcomes, weights))
    assert woe_bins(values, outcomes, weights=weights).summary().equals(repeated.summary())


def test_noise_passes_the_test_of_chance_about_one_time_in_ten():
    random = np.random.RandomState(5)
    sizes = [(loans, values) for loans in (800, 5000) for values in (3, 12, 60, 10**6)] * 15
    found = [woe_bins(random.randint(0, values, loans), random.rand(loans) < 0.2) for loans, values in sizes]
    assert (
        0.02 < np.mean([binning.information_value > chance_information(binning) for binning in found]) < 0.2
    )


def test_a_lucky_bin_with_one_bad_loan_does_not_make_a_valley():
    found = woe_bins(*loans_of([86, 86, 900, 700, 300, 100], [6, 1, 90, 200, 250, 250]), min_share=0)
    assert found.summary()["bad_rate"].is_monotonic_increasing


def test_bands_keep_their_order_and_other_levels_do_not():
    values, outcomes = loans_of([50, 80, 70, 95], [50, 20, 30, 5])
    bands = np.array(["< 1 year", "1 year", "2-9 years", "10+ years"])
    assert woe_bins(bands[values], outcomes, trend="monotone").labels == [
        "< 1 year",
        "1 year; 2-9 years",
        "10+ years",
    ]
    for others in (["4", "3", "2", "1"], ["6 months", "1 year", "2-9 years", "10+ years"]):
        assert len(woe_bins(np.array(others)[values], outcomes, trend="monotone").labels) == 4
