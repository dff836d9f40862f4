"""Fitting and applying a points scorecard in Python."""

import doctest
import pickle
import sqlite3
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_score

from tests.scoring.simulated import book
from tests.support import ROOT, public_data
from xlcredit import InputError
from xlcredit.scoring import PointsScorecard, ScorecardClassifier, fit_scorecard
from xlcredit.scoring.points import regression

LOANS, BAD = book()


@pytest.fixture(scope="module")
def fit():
    return fit_scorecard(LOANS, BAD, special={"months since arrears": [-7, -9]})


@pytest.mark.parametrize(
    ("name", "outcome", "bad", "least"),
    [
        ("german_credit.csv", "default", 2, 0.775),
        ("hmeq.csv", "BAD", 1, 0.895),
        ("taiwan_credit_card.csv", "default_payment_next_month", 1, 0.772),
    ],
)
def test_the_auc_on_public_data_with_the_default_options(name, outcome, bad, least):
    loans = pd.read_csv(public_data(name)).drop(columns="ID", errors="ignore")
    defaulted, tested = loans.pop(outcome) == bad, loans.index % 10 < 3
    card = fit_scorecard(loans[~tested], defaulted[~tested]).model
    assert roc_auc_score(defaulted[tested], -card.points(loans[tested])) >= least


def test_new_loans_default_as_their_pds_say(fit):
    others, bad = book(40_000, seed=8)
    pds = fit.model.pd(others)
    fifths = pd.DataFrame({"pd": pds, "bad": bad}).groupby(pd.qcut(pds, 5), observed=True).mean()
    assert fifths["bad"].tolist() == pytest.approx(fifths["pd"].tolist(), abs=0.035)
    assert list(fit.left_out) == ["noise"]


def test_the_coefficients_maximise_the_penalised_likelihood_as_scipy_finds_it(fit):
    weights = np.column_stack(
        [np.ones(len(BAD)), *(fit.binnings[n].transform(LOANS[n]) for n in fit.coefficients)]
    )

    def cost(estimates):
        return (
            np.logaddexp(0, (2 * BAD - 1) * (weights @ estimates)).sum() + 2 * estimates[1:] @ estimates[1:]
        )

    best = minimize(cost, np.zeros(weights.shape[1])).x
    assert list(fit.coefficients.values()) == pytest.approx(best[1:], abs=1e-4)


def test_a_large_book_fitted_with_sampled_curvature_gets_the_exact_points(fit, monkeypatch):
    monkeypatch.setattr(regression, "_SAMPLED_ROWS", 900)
    sampled = fit_scorecard(LOANS, BAD, special={"months since arrears": [-7, -9]})
    assert sampled.coefficients == pytest.approx(fit.coefficients, abs=0.003)
    assert np.abs(sampled.model.points(LOANS) - fit.model.points(LOANS)).max() <= 2


@pytest.mark.parametrize("refine", [True, False])
def test_points_are_whole_and_a_safer_bin_never_gets_fewer(refine):
    table = fit_scorecard(LOANS, BAD, refine=refine).model.summary().dropna(subset="woe")
    assert not (table["points"] % 1).any()
    for _, rows in table.groupby("variable"):
        assert rows.sort_values("woe")["points"].is_monotonic_increasing


def test_the_scale_and_the_long_run_rate():
    card = fit_scorecard(LOANS, BAD, base_score=500, base_odds=10, pdo=40, long_run_rate=0.03).model
    results = card.score(LOANS)
    assert ((1 - results["pd"]) / results["pd"]).tolist() == pytest.approx(
        10 * 2 ** ((results["points"] - 500) / 40)
    )
    assert results["pd"].mean() == pytest.approx(0.03, rel=0.005)


def test_each_better_grade_defaults_less_and_the_cut_off_decides():
    results = fit_scorecard(LOANS, BAD, grades=5, cutoff=530).model.score(LOANS)
    rates = pd.Series(BAD).groupby(results["grade"]).mean()
    assert list(rates.index) == ["R1", "R2", "R3", "R4", "R5"]
    assert rates.is_monotonic_increasing
    assert (results["decision"] == "Accept").equals(results["points"] >= 530)


def test_screening_says_why_each_variable_is_left_out():
    random = np.random.RandomState(6)
    first, second = random.standard_normal((2, 20_000))
    # The sum alone looks risky, but beside the first variable it only subtracts the second.
    loans = {
        "first": first,
        "twin": first + 0.1 * second,
        "sum": first + 1.5 * second,
        "one": np.ones(20_000),
    }
    reasons = fit_scorecard(loans, random.logistic(size=20_000) < first - 0.3 * second - 2).left_out
    assert 'correlation with "first"' in reasons["twin"]
    assert "sign is wrong" in reasons["sum"]
    assert "one bin" in reasons["one"]


def test_leakage_protected_attributes_and_likely_codes_are_flagged():
    random = np.random.RandomState(7)
    more = {
        "dpd": BAD * (random.rand(len(BAD)) < 0.9) * 120,
        "Gender": np.where(random.rand(len(BAD)) < 0.3 + 0.3 * BAD, "M", "F"),
    }
    said = " ".join(fit_scorecard(LOANS.assign(**more), BAD).warnings)
    assert '"dpd" may leak the outcome' in said
    assert 'The model uses "Gender"' in said
    assert '-7 in "months since arrears"' in said


def test_a_column_that_is_the_outcome_is_flagged_and_does_not_break_the_fit():
    assert '"copy" may leak' in fit_scorecard(LOANS.assign(copy=BAD), BAD).warnings[0]


@pytest.mark.parametrize("change", [{'"job"': "Pilot"}, {"age": np.nan}, {"months since arrears": -9}])
def test_an_unseen_value_is_an_error_or_gets_the_worst_points(fit, change):
    (name,) = change
    applicant = LOANS[:1].assign(**change)
    with pytest.raises(InputError, match=rf"{name}\[0\]"):
        fit.model.points(applicant)
    lenient = fit_scorecard(LOANS, BAD, special=[-7, -9], unseen="worst").model
    assert lenient.score(applicant)[f"{name} points"][0] == lenient.score(LOANS)[f"{name} points"].min()


def test_one_applicant_scores_the_same_alone_and_in_a_batch(fit):
    batch = fit.model.score(LOANS[100:130])
    assert pd.concat(fit.model.score(LOANS.loc[[row]]) for row in batch.index).equals(batch)


def test_the_reasons_are_the_variables_furthest_below_their_best(fit):
    results = fit.model.score(LOANS)
    points = results.filter(like=" points").rename(columns=lambda name: name.removesuffix(" points"))
    for row in range(20):
        lost = (points.max() - points.loc[row]).sort_values(ascending=False, kind="stable")[:3]
        expected = [f"{name}: {n:.0f} below the best" if n else "" for name, n in lost.items()]
        assert results.filter(like="reason").loc[row].tolist() == expected


def test_the_order_of_the_rows_changes_nothing(fit):
    turned = fit_scorecard(LOANS[::-1], BAD[::-1], special={"months since arrears": [-7, -9]})
    assert turned.model.points(LOANS).tolist() == fit.model.points(LOANS).tolist()


def test_given_bins_are_used_exactly_even_for_noise_and_against_the_trend():
    bins = {
        "noise": [0.123, 0.5],
        "age": [20, 21, 200],
        '"job"': [["Clerk", "007", "Farmer"], ["=1+1", "O'Neil & Co?", "École"]],
    }
    found = fit_scorecard(LOANS, BAD, bins=bins)
    assert found.binnings["noise"].labels == ["under 0.123", "0.123 to under 0.5", "0.5 or more"]
    assert found.binnings['"job"'].labels[0] == "Clerk; 007; Farmer"
    assert "noise" in found.coefficients
    assert any('No loan falls in "200 or more"' in warning for warning in found.warnings)
    ages = found.model.score(LOANS[:4].assign(age=[19, 20, 40, 300]))["age points"]
    assert ages[3] == ages.min()


def test_its_table_gives_the_scorecard_back_and_a_refit_from_it_changes_nothing(fit):
    table = fit.model.summary()
    assert PointsScorecard.from_table(table).score(LOANS).equals(fit.model.score(LOANS))
    assert fit_scorecard(LOANS, BAD, bins=table).model.summary().equals(table)


@pytest.mark.parametrize(
    ("rule", "column", "value", "words"),
    [
        (1, "value", 500, "edges must rise"),
        (0, "value", 18, '"lowest"'),
        (1, "value", "thirty", "must be a number"),
        (1, "points", None, "has no points"),
        (1, "rule", "level", "either rules from"),
        (1, "rule", "form", "not a known rule"),
        (1, "variable", None, "variable is blank"),
    ],
)
def test_a_slip_in_the_table_is_refused_with_its_row(fit, rule, column, value, words):
    table = fit.model.summary().astype(object)
    table.loc[table.index[table["variable"] == "age"][rule], column] = value
    with pytest.raises(InputError, match=rf"row \d+: .*{words}"):
        PointsScorecard.from_table(table)


@pytest.mark.parametrize("as_text", [False, True])
def test_sqlite_gives_the_engines_results_and_null_where_the_engine_refuses(fit, as_text):
    odd = LOANS[:3].astype(object)
    odd.loc[0, '"job"'], odd.loc[1, "age"], odd.loc[2, "months since arrears"] = "Pilot", "old", -9
    database = sqlite3.connect(":memory:")
    names = ", ".join('"' + name.replace('"', '""') + '"' + " TEXT" * as_text for name in LOANS)
    database.execute(f'CREATE TABLE "new loans" ({names}, points)')
    rows = pd.concat([LOANS.astype(object), odd]).assign(points=1).to_numpy().tolist()
    database.executemany('INSERT INTO "new loans" VALUES (?, ?, ?, ?, ?, ?)', rows)
    found = pd.read_sql(fit.model.to_sql("new loans"), database).filter(like="scorecard_")
    expected = fit.model.score(LOANS)
    for name in ("points", "grade", "decision"):
        assert found[f"scorecard_{name}"][:-3].tolist() == expected[name].tolist()
    assert found["scorecard_pd"][:-3].tolist() == pytest.approx(expected["pd"].tolist(), rel=1e-12)
    assert found[-3:].isna().all(axis=None)


def test_sql_fails_on_a_table_that_lacks_a_column(fit):
    database = sqlite3.connect(":memory:")
    LOANS.drop(columns="age").to_sql("applicants", database)
    with pytest.raises(sqlite3.OperationalError, match="age"):
        database.execute(fit.model.to_sql())


def test_the_estimator_works_in_scikit_learn():
    estimator = ScorecardClassifier(special=[-7], pdo=40)
    assert cross_val_score(estimator, LOANS, BAD, cv=3, scoring="roc_auc").mean() > 0.75
    fitted = pickle.loads(pickle.dumps(clone(estimator).fit(LOANS, BAD)))
    expected = fit_scorecard(LOANS, BAD, special=[-7], pdo=40).model.pd(LOANS)
    assert fitted.predict_proba(LOANS[LOANS.columns[::-1]])[:, 1].tolist() == expected.tolist()
    assert fitted.predict(LOANS.to_numpy()).tolist() == (expected > 0.5).tolist()


def test_only_the_estimator_needs_scikit_learn():
    code = (
        "import sys; sys.modules['sklearn'] = None; from xlcredit.scoring import *;"
        "print(fit_scorecard({'x': [0, 1] * 99}, [0, 1] * 90 + [1, 0] * 9).observations);"
        "from xlcredit.scoring import ScorecardClassifier"
    )
    done = subprocess.run([sys.executable, "-c", code], text=True, cwd=ROOT, capture_output=True)
    assert done.stdout == "198.0\n"
    assert "pip install scikit-learn" in done.stderr


def test_a_few_lucky_blanks_do_not_earn_the_best_points():
    loans = LOANS.assign(age=LOANS["age"].mask((BAD == 0) & ((BAD == 0).cumsum() < 9)))
    points = fit_scorecard(loans, BAD).model.score(loans)["age points"]
    assert points[loans["age"].isna()].max() < points.quantile(0.6)


def test_the_estimators_example():
    (example,) = doctest.DocTestFinder().find(ScorecardClassifier, globs={}, module=False, name="example")[:1]
    assert doctest.DocTestRunner().run(example) == (0, 3)


def test_with_only_weak_variables_the_strongest_stays_with_a_warning():
    found = fit_scorecard(LOANS[["noise"]], BAD)
    assert found.warnings[0].startswith('No variable is shown to predict default. "noise"')
    with pytest.raises(InputError, match="only one bin"):
        fit_scorecard({"same": np.ones(len(BAD))}, BAD)


def test_levels_true_and_false_match_the_booleans_of_pandas_and_sqlite():
    owns = LOANS["Total income"] > 25_000
    card = fit_scorecard({"owns": np.where(owns, "TRUE", "FALSE")}, BAD, unseen="worst").model
    expected, database = card.points({"owns": ["TRUE", "FALSE"]}).tolist(), sqlite3.connect(":memory:")
    people = pd.DataFrame({"owns": [True, False]})
    people.to_sql("applicants", database)
    assert expected[0] > expected[1]
    assert (
        card.points(people).tolist()
        == pd.read_sql(card.to_sql(), database)["scorecard_points"].tolist()
        == expected
    )
