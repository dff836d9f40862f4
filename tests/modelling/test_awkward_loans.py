"""Ordinary files that a fit must neither refuse nor misread: rare levels, codes, weights, blanks and panels."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.metrics import roc_auc_score

from xlcredit import udfs
from xlcredit.loaders.scoring_models import load_model


@pytest.fixture
def fit(run, tmp_path):
    def fit(loans, *flags, refused=False):
        loans.to_csv(tmp_path / "loans.csv", index=False)
        code, out, err = run(
            "fit", tmp_path / "loans.csv", "--outcome", "bad", "-o", tmp_path / "model.xlsx", "--json", *flags
        )
        assert code == 2 * refused, err
        return " ".join(err.split()) if refused else json.loads(out)

    return fit


@pytest.fixture
def loans():
    random = np.random.RandomState(11)
    ratio = random.randint(1, 60, 400)
    bad = (random.logistic(size=400) < ratio / 20 - 2.5).astype(int)
    return pd.DataFrame(
        {"ratio": ratio, "town": random.choice(["Kisumu", "Nakuru", "Nakuru"], 400), "bad": bad}
    )


def logit(bad, *columns, **options):
    design = np.column_stack([np.ones(len(bad)), *columns]).astype(float)
    return sm.GLM(np.asarray(bad), design, sm.families.Binomial(), **options).fit().params


def test_rare_levels_of_both_outcomes_are_pooled(fit, loans):
    loans.loc[:2, ["town", "bad"]] = [["Lamu", 0], ["Lamu", 0], ["Wajir", 1]]
    found = fit(loans)
    expected = logit(loans["bad"], loans["ratio"], loans["town"] == "Kisumu", loans.index < 3)
    assert [found["coefficients"][f"town={town}"] for town in ("Lamu", "Wajir")] == pytest.approx(
        [expected[3]] * 2
    )
    assert 'Rare levels of "town" are grouped' in found["warnings"][0]


@pytest.mark.parametrize(("outcome", "host"), [(0, "Nakuru"), (1, "Kisumu")])
def test_a_rare_good_level_joins_the_commonest_and_a_rare_bad_one_the_riskiest(fit, loans, outcome, host):
    loans.loc[loans.index[loans["town"] == "Kisumu"][:40], "bad"] = 1
    loans.loc[397:, ["town", "bad"]] = "Lamu", outcome
    terms = fit(loans)["coefficients"]
    assert terms["town=Lamu"] == terms[f"town={host}"]


def test_a_flag_that_three_good_loans_have_is_left_out(fit, loans):
    loans["staff"] = loans.index.isin(loans.index[loans["bad"] == 0][:3]).astype(int)
    assert "only in a few loans" in fit(loans)["columns_left_out"]["staff"]


def test_a_level_with_many_loans_that_are_all_bad_is_still_refused_as_likely_leakage(fit, loans):
    loans.loc[:14, ["town", "bad"]] = "Recoveries", 1
    assert 'all loans with "Recoveries"' in fit(loans, refused=True)


def test_the_null_of_statistics_packages_is_a_blank(fit, loans, run, tmp_path):
    blank, null = loans.astype(object), loans.astype(object)
    for table, missing in ((blank, None), (null, "#NULL!")):
        table.loc[:9, "bad"], table.loc[20:49, "ratio"], table.loc[60:89, "town"] = missing, missing, missing
    found = fit(blank)
    assert fit(null) == found
    assert (found["observations"], found["rows_left_out"]) == (390, 10)
    assert (
        run("score", tmp_path / "loans.csv", "--model", tmp_path / "model.xlsx", "-o", tmp_path / "out.csv")[
            0
        ]
        == 0
    )


@pytest.mark.parametrize(
    "words", [(".00", "1.00"), (",0", "1,0"), ("0.000000", "1.000000"), ("0.0e+00", "1.0e+00")]
)
def test_outcomes_written_with_decimals(fit, loans, words):
    assert fit(loans.assign(bad=np.array(words)[loans["bad"]])) == fit(loans)


def test_weights_that_are_not_whole(fit, loans, tmp_path):
    loans["weight"] = np.where(loans["bad"], 1, 6.25) + loans.index % 2 / 10
    found = fit(loans, "--weights", "weight", "--predictors", "ratio")
    expected = logit(loans["bad"], loans["ratio"], freq_weights=loans["weight"])
    assert list(found["coefficients"].values()) == pytest.approx(expected)
    assert found["auc_in_sample"] == pytest.approx(
        roc_auc_score(loans["bad"], loans["ratio"], sample_weight=loans["weight"])
    )
    card = fit(loans, "--weights", "weight", "--kind", "scorecard", "--folds", "0")
    assert card["mean_pd"] == pytest.approx(np.average(loans["bad"], weights=loans["weight"]), rel=0.02)


@pytest.mark.parametrize("code", [-1, -999, 9999])
def test_a_special_code_is_pointed_out_and_can_have_its_own_term(fit, loans, tmp_path, code):
    loans.loc[:99, "ratio"] = code
    assert any(f'{code} in "ratio"' in warning for warning in fit(loans, "--predictors", "ratio")["warnings"])
    found = fit(loans, "--predictors", "ratio", "--special", f"ratio:{code}")
    assert not any("special" in warning for warning in found["warnings"])
    intercept, slope = logit(loans["bad"][100:], loans["ratio"][100:])
    expected = [loans["bad"][:100].mean(), 1 / (1 + np.exp(-intercept - 30 * slope))]
    assert load_model(tmp_path / "model.xlsx").pd({"ratio": [code, 30]}) == pytest.approx(expected)
    table = udfs.LOGIT_FIT(loans, "bad", None, "ratio", f"special={code}")
    assert np.ravel(udfs.PD_LOGIT([["ratio"], [code], [30]], table)) == pytest.approx(expected)


def panel(periods, rate, freq="ME", loans=600):
    """Each loan has a row for each period up to its default, which comes at `rate` in each period."""
    random = np.random.RandomState(12)
    lives, dates = random.geometric(rate, loans), pd.date_range("2021-01-01", periods=periods, freq=freq)
    rows = [
        (f"F{loan}", dates[age].strftime("%d/%m/%Y"), 40 + loan % 50, int(age + 1 == life))
        for loan, life in enumerate(lives)
        for age in range(min(life, periods))
    ]
    return pd.DataFrame(rows, columns=["Facility ID", "As at", "ltv", "bad"]).sample(
        frac=1, random_state=1
    ), lives


@pytest.mark.parametrize(("freq", "year"), [("ME", 12), ("MS", 12), ("QE", 4)])
def test_a_panel_gives_a_one_year_pd(fit, tmp_path, freq, year):
    loans, lives = panel(year, 0.25 / year, freq)
    found = fit(loans)
    assert (found["observations"], found["defaults"], found["horizon_months"]) == (
        600,
        (lives <= year).sum(),
        12,
    )
    assert 'a row for each "Facility ID"' in found["warnings"][0]
    assert load_model(tmp_path / "model.xlsx").pd({"ltv": 64.5}) == pytest.approx(
        (lives <= year).mean(), abs=0.01
    )
    assert dict(udfs.LOGIT_STATS(loans, "bad"))["Observations"] == 600


def test_a_longer_panel_gives_whole_years_and_leaves_out_the_unfinished_one(fit):
    loans, lives = panel(30, 0.02)
    found = fit(loans)
    assert (found["observations"], found["defaults"]) == (600 + (lives > 12).sum(), (lives <= 24).sum())


def test_a_flag_that_may_look_ahead_is_asked_about(fit):
    loans, lives = panel(12, 0.02)
    lasting = pd.concat([loans, loans[loans["bad"] == 1].assign(**{"As at": "31/01/2022"})])
    assert "--panel" in fit(lasting, refused=True)
    assert fit(lasting, "--panel", "Facility ID,As at")["defaults"] == (lives <= 12).sum()
    assert fit(lasting, "--horizon", "12")["observations"] == len(lasting)


def test_customers_with_several_loans_are_no_panel(fit, loans):
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.random.RandomState(1).randint(0, 1500, 400), "D")
    assert fit(loans.assign(**{"Customer ID": loans.index // 3, "Date": days}))["observations"] == 400


@pytest.mark.parametrize("kind", ["logit", "scorecard"])
@pytest.mark.parametrize("months", [6, 12, 36])
def test_the_report_gets_one_year_pds_whatever_the_models_horizon(fit, loans, run, tmp_path, kind, months):
    assert fit(loans, "--kind", kind, "--horizon", months, "--folds", "0")["horizon_months"] == months
    own = load_model(tmp_path / "model.xlsx").pd({"ratio": [10, 50], "town": "Kisumu"})
    yearly = 1 - (1 - own) ** (12 / months)
    (tmp_path / "book.csv").write_text(
        "loan_id,balance,days_past_due,lgd,interest_rate,ratio,town\nA,1000,0,0.5,0,10,Kisumu\nB,3000,0,0.5,0,50,Kisumu\n"
    )
    (tmp_path / "with_pds.csv").write_text(
        f"loan_id,balance,days_past_due,lgd,interest_rate,pd\nA,1000,0,0.5,0,{yearly[0]}\nB,3000,0,0.5,0,{yearly[1]}\n"
    )
    (tmp_path / "model.toml").write_text('model = "model.xlsx"\n')
    code, out, err = run(
        "report",
        tmp_path / "book.csv",
        "--settings",
        tmp_path / "model.toml",
        "-o",
        tmp_path / "a.xlsx",
        "--json",
    )
    assert code == 0, err
    expected = json.loads(run("report", tmp_path / "with_pds.csv", "-o", tmp_path / "b.xlsx", "--json")[1])
    assert expected["ecl"] > 0
    for name in ("ecl", "irb_capital"):
        assert json.loads(out)[name] == pytest.approx(expected[name])
    assert run("verify", tmp_path / "a.xlsx")[0] == 0
    run("score", tmp_path / "book.csv", "--model", tmp_path / "model.xlsx", "-o", tmp_path / "out.csv")
    scored = pd.read_csv(tmp_path / "out.csv")
    assert scored["pd" if months == 12 else "pd_one_year"].tolist() == pytest.approx(yearly)
