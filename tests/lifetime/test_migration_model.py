"""The migration model finds the coefficients and the lifetime PDs of a simulated bank, and lets nothing leak."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.lifetime import world
from xlcredit import InputError
from xlcredit.lifetime import fit_migration, load_lifetime_model
from xlcredit.migration.covariates.multinomial import fit_multinomial
from xlcredit.migration.covariates.pooling import pool_loans
from xlcredit.migration.economy import EconomicSeries, yearly_path


@pytest.fixture(scope="module")
def small():
    return world.history(1500, seed=5)


def test_the_known_coefficients_are_recovered(fitted):
    found = fitted[0].summary().set_index(["from", "to", "variable", "class"]).sort_index()
    truth = {
        (world.GRADES[start], world.GRADES[end], name, "each unit more"): slope
        for (start, end), (_, *slopes) in world.MOVES.items()
        for name, slope in zip(("score", "unemployment", "loan_age"), slopes, strict=True)
    }
    truth["Good", "Watch", "job", "Farmer"] = world.FARMER_TO_WATCH
    truth["Good", "Watch", "previous_grade", "Watch"] = world.RELAPSE_TO_WATCH
    truth["Watch", "Default", "time_in_grade", "under 1"] = -world.LONGER_IN_WATCH
    for row, slope in truth.items():
        coefficient, error = found.loc[row]
        assert abs(coefficient - slope) < 3 * error < 0.2, row


def test_each_loans_lifetime_pd_is_the_one_that_it_goes_on_to_have(fitted):
    loans, path = world.book(40), [8, 7.5, 7, 6, 5]
    actual = world.future(loans, path, copies=6000).sum(axis=1)
    predicted = fitted[0].model.default_curves(world.table(loans), 5, {"unemployment": path})[:, -1]
    assert np.ptp(actual) > 0.4
    assert predicted == pytest.approx(actual, abs=0.03)
    assert predicted.mean() == pytest.approx(actual.mean(), rel=0.03)


def test_the_model_beats_a_markov_chain_on_other_loans_and_later_dates(fitted):
    fit = fitted[0]
    assert fit.log_loss < fit.markov_log_loss - 0.02
    for rates in (fit.held_out, fit.later):
        assert rates.mean_error < 0.012 < rates.markov_mean_error


def test_the_workbook_holds_the_whole_model(fitted):
    loans = world.table(world.book(30))
    again = load_lifetime_model(fitted[1])
    assert again.default_curves(loans, 3) == pytest.approx(
        fitted[0].model.default_curves(loans, 3), abs=1e-12
    )


def test_the_solver_agrees_with_statsmodels():
    random = np.random.default_rng(1)
    design = np.vstack([np.ones(900), random.normal(size=(2, 900))])
    outcome = np.argmax(
        np.array([0 * design[0], design[1], design[2] - 1]) + random.gumbel(size=(3, 900)), axis=0
    )
    found = fit_multinomial(design, outcome - 1, np.zeros((3, 2)), np.zeros((3, 2)), 1e-14)
    peer = sm.MNLogit(outcome, design.T).fit(disp=0)
    assert found.coefficients == pytest.approx(peer.params, abs=1e-6)
    assert found.std_errors == pytest.approx(peer.bse, abs=1e-6)


def two_dates(grades, **columns):
    """A history in which each loan is in A, and then in its one of `grades`."""
    first = pd.DataFrame({"loan_id": range(len(grades)), "date": 2023, "grade": "A", **columns})
    return pd.concat([first, first.assign(date=2024, grade=grades)])


def test_early_repayment_competes_with_default_but_repayment_at_maturity_does_not():
    grades = ["D"] * 50 + ["Repaid"] * 200 + ["A"] * 750
    fit = fit_migration(two_dates(grades))
    # 5% x (1 - 0.75^10) / 0.25
    assert fit.model.default_curves({"grade": "A"}, 10)[0, -1] == pytest.approx(0.18874, abs=1e-4)
    assert "every repayment counts as early" in fit.warnings[0]
    matured = fit_migration(two_dates(grades, remaining_months=[60] * 50 + [12] * 200 + [60] * 750))
    assert matured.model.default_curves({"grade": "A"}, 10)[0, -1] == pytest.approx(1 - 0.95**10, abs=1e-4)
    assert not matured.warnings
    assert "out of sight 200 times" in fit_migration(two_dates(grades).query("grade != 'Repaid'")).warnings[0]


def test_a_predictor_is_binned_only_where_that_pays():
    random = np.random.default_rng(1)
    straight, bent = random.normal(size=(2, 9000))
    bad = random.logistic(size=9000) < -2.5 + 0.6 * straight + 1.5 * (np.abs(bent) > 1)
    model = fit_migration(
        two_dates(np.where(bad, "D", "A"), straight=straight, bent=bent), "straight,bent"
    ).model
    assert [model.equations[0].effect(name).is_slope for name in ("straight", "bent")] == [True, False]
    low, middle, high = model.default_curves({"straight": 0, "bent": [-2, 0, 2]})[:, 1]
    assert [low, middle, high] == pytest.approx([0.269, 0.076, 0.269], abs=0.04)


def test_sampling_a_large_history_leaves_the_level_of_the_pd_as_it_is(monkeypatch):
    monkeypatch.setattr("xlcredit.migration.covariates.fitting._ROWS_TO_FIT", 3000)
    model = fit_migration(two_dates(["D"] * 600 + ["A"] * 29_400)).model
    assert model.default_curves({"grade": "A"})[0, 1] == pytest.approx(0.02, rel=0.05)


def test_a_move_sees_the_row_before_it_and_never_the_row_after(small):
    history, macro = small
    flagged = history.assign(
        alarm=np.random.default_rng(1).random(len(history)) + 9 * (history["grade"] == "Default")
    )
    plain, fit = (
        fit_migration(history, "score", macro=macro),
        fit_migration(flagged, "score,alarm", macro=macro),
    )
    assert fit.log_loss == pytest.approx(plain.log_loss, abs=0.002)


def test_held_out_loans_and_later_dates_do_not_reach_their_fits(small):
    history, macro = small
    fit = fit_migration(history, "score", macro=macro)
    held = history["loan_id"].str[1:].astype(int) % 3 == 0
    last = history["date"] == history["date"].max()
    changed = fit_migration(
        history.assign(grade=history["grade"].mask(held & last, "Default")), "score", macro=macro
    )
    assert changed.held_out.actual[-1] > 0.5 > fit.held_out.actual[-1]
    for name in ("held_out", "later"):
        assert getattr(changed, name).predicted == pytest.approx(getattr(fit, name).predicted, abs=1e-12)


def test_columns_that_reveal_the_outcome_or_only_tell_the_date_are_named(small):
    history = small[0]
    bad = history["grade"] == "Default"
    leaky = history.assign(
        ever_bad=bad.groupby(history["loan_id"]).transform("max").map({True: "Y", False: "N"}),
        next_status=history.groupby("loan_id")["grade"].shift(-1),
        written_off=np.where(bad, 1000.0, np.nan),
        month=history["date"].str[5:7].map({"03": "Mar", "06": "Jun", "09": "Sep", "12": "Dec"}),
        counter=history["date"].rank(method="dense"),
    )
    fit = fit_migration(leaky, "score,ever_bad,next_status,written_off,month,counter")
    assert [variable.name for variable in fit.model.predictors] == ["score"]
    assert all(
        "reveals the outcome" in fit.left_out[name] for name in ("ever_bad", "next_status", "written_off")
    )
    assert all("only tells the date" in fit.left_out[name] for name in ("month", "counter"))
    assert any(warning.startswith('"ever_bad" is left out') for warning in fit.warnings)


def test_a_column_that_partly_reveals_the_outcome_is_kept_with_a_warning(small):
    history, random = small[0], np.random.RandomState(1)
    ever_bad = (history["grade"] == "Default").groupby(history["loan_id"]).transform("max")
    leaky = history.assign(
        # Two normal curves that are 2 apart have an AUC of N(2 / sqrt 2), which is 0.92.
        letters=2 * ever_bad + random.standard_normal(len(history)),
        # A mark on a quarter of the defaults has an AUC of only 0.625.
        lawyer=np.where(ever_bad & (history["loan_id"].factorize()[0] % 4 == 0), "Y", "N"),
    )
    fit = fit_migration(leaky, "score,job,letters,lawyer")
    assert not fit.left_out
    assert [w.split('"')[1] for w in fit.warnings if "may leak the outcome" in w] == ["letters", "lawyer"]


def test_a_wide_history_takes_a_series_of_columns_oldest_first_and_gives_what_the_long_one_does():
    random = np.random.default_rng(1)
    use = random.random((3, 3000))
    grades = np.where(
        np.vstack([use[0] < 0, random.random((2, 3000)) < 0.3 * use[:2]]).cumsum(axis=0), "D", "A"
    )
    wide = pd.DataFrame({"id": range(3000), "limit": 10})
    wide[["G3", "G2", "G1"]], wide[["USE3", "USE2", "USE1"]] = grades.T, 10 * use.T
    long = pd.DataFrame({"id": [*range(3000)] * 3, "date": np.repeat([1, 2, 3], 3000)})
    long["grade"], long["use"] = grades.ravel(), use.ravel()
    given = {"settings": {"history_columns": ["G3", "G2", "G1"]}, "period": "year"}
    fit = fit_migration(wide, "USE3:USE1/limit", **given)
    assert fit.log_loss == pytest.approx(fit_migration(long.sample(frac=1), "use", period="year").log_loss)
    low, high = fit.model.default_curves({"USE1": [2, 8], "limit": 10})[:, 1]
    assert [low, high] == pytest.approx([0.06, 0.24], abs=0.035)
    for predictor in ("USE1", "USE1:USE3", "G1"):
        with pytest.raises(InputError, match=r"reveals? the outcome"):
            fit_migration(wide, predictor, **given)


def test_a_yearly_figure_is_not_used_before_its_year_has_ended(small):
    history = small[0]
    yearly = pd.DataFrame({"year": range(2016, 2026), "gdp": [1, 4, 2, 5, -3, 2, 0, 3, 1, 50]})
    fit = fit_migration(history, macro=yearly)
    assert "does not cover 3 dates" in fit.warnings[0]
    same = fit_migration(history, macro=yearly.assign(gdp=yearly["gdp"].replace(50, 2)))
    assert same.log_loss == fit.log_loss


def test_a_wrong_sign_and_a_short_series_are_warned_of(small):
    history, macro = small
    fit = fit_migration(
        history[history["date"] < "2021"], macro=macro.rename(columns={"unemployment": "GDP growth"})
    )
    assert any('"GDP growth" has the wrong sign' in warning for warning in fit.warnings)
    assert any("series are short" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda h: h[h["grade"] != "Default"], {"grades": "Good,Watch,Default"}, "has 0 defaults"),
        (lambda h: h[h["date"] == "2020-12-31"], {}, "two successive dates"),
        (lambda h: h, {"predictors": "income"}, 'no column "income"'),
        (
            lambda h: h.assign(score=h["score"].astype(object).mask(h.index == 7, "x")),
            {"predictors": "score"},
            "row 8",
        ),
        (lambda h: h, {"macro": {"year": [1990, 1991], "gdp": [1, 2]}}, "runs from 1990-12 to 1991-12"),
        (lambda h: h, {"macro": {"period": [1, 2], "gdp": [1, 2]}}, "Give both alike"),
        (lambda h: h, {"horizon": 4}, "whole periods of 3 months"),
        (lambda h: h, {"split_date": "2016-06-30"}, "needs 10 defaults before it"),
        (
            lambda h: h.assign(grade=h["grade"].map({"Good": 0, "Watch": 0, "Default": 1, "Repaid": 2})),
            {},
            "0=Perf",
        ),
    ],
)
def test_data_that_cannot_support_the_model_is_told_what_is_lacking(small, change, options, message):
    with pytest.raises(InputError, match=message):
        fit_migration(change(small[0]), **options)


def test_a_path_returns_to_the_mean_in_a_straight_line():
    series = [EconomicSeries("GDP growth", 2, 5, -4, 6)]
    assert yearly_path(series, {"gdp_growth": [0, -4]}, 6, 3).ravel().tolist() == [0, -4, -2, 0, 2, 2]
    assert yearly_path(series, {}, 3, 0).ravel().tolist() == [5, 2, 2]
    with pytest.raises(InputError, match="Its series are: GDP growth"):
        yearly_path(series, {"oil": [1]}, 3)


def test_pools_stand_for_their_loans(fitted):
    model, loans = fitted[0].model, world.book(20_000)
    loans["age"] = np.random.default_rng(1).integers(0, 60, 20_000)
    states = model._states_in(world.table(loans))
    pool, members = pool_loans(model, states, 20, most=800)
    exact = model.exits(states, model.economy({"unemployment": [8, 8]}, 20)).default.sum(axis=1)
    assert len(members) < 1000
    assert exact[members][pool].sum() == pytest.approx(exact.sum(), rel=0.003)
    assert np.abs(exact[members][pool] / exact - 1).mean() < 0.02
