"""`xlcredit fit` with the kinds migration, lgd and cycle, on simulated and on public data."""

import json

import numpy as np
import pytest

from tests.lifetime import world
from tests.support import public_data
from tests.support.reports import grid, named

TAIWAN = """
history_columns = ["PAY_6", "PAY_5", "PAY_4", "PAY_3", "PAY_2", "PAY_0"]
period = "month"
grades = ["-2=Unused", "-1=Paid in full", "0=Revolving", "1=Late", "2=Late", {}]
""".format(", ".join(f'"{months}=Default"' for months in range(3, 9)))


@pytest.fixture
def fit(run, tmp_path):
    def fit(data, *options):
        code, out, complaint = run("fit", data, *options, "-o", tmp_path / "model.xlsx", "--json")
        assert code == 0, complaint
        return json.loads(out)

    return fit


def test_a_migration_model_from_files(fit, tmp_path):
    history, macro = world.history(900)
    history.replace({"job": {"Farmer": "=1+1"}}).to_csv(tmp_path / "history.csv", index=False)
    macro.to_excel(tmp_path / "macro.xlsx", index=False)
    options = "--kind", "migration", "--predictors", "score,job", "--macro", tmp_path / "macro.xlsx"
    found = fit(tmp_path / "history.csv", *options, "--horizon", 6, "--split-date", "2023-12-31")
    assert found["log_loss"] < found["markov_log_loss"]
    assert (found["series"], found["later"]["dates"][0], found["held_out"]["horizon"]) == (
        ["unemployment"],
        "2023-12-31",
        2,
    )
    assert named(tmp_path / "model.xlsx", "Log_Loss") == pytest.approx([found["log_loss"]])
    assert any("=1+1" in row for row in grid(tmp_path / "model.xlsx", "Migration model"))


def test_lgd_from_cash_flows_and_the_cycle_from_default_rates(fit, tmp_path):
    defaults = "".join(f"L{n},2023-01-01,100,closed\n" for n in range(8))
    (tmp_path / "d.csv").write_text(f"loan_id,default_date,exposure,status\n{defaults}")
    (tmp_path / "f.csv").write_text(
        "loan_id,date,recovery\n" + "".join(f"L{n},2024-01-01,{11 * n}\n" for n in range(8))
    )
    found = fit(
        tmp_path / "d.csv", "--kind", "lgd", "--cash-flows", tmp_path / "f.csv", "--discount-rate", "10%"
    )
    assert found["mean_lgd"] == pytest.approx(0.65)
    (tmp_path / "r.csv").write_text(
        "year,NPL inflow,gdp\n2020,5%,-1\n2021,3%,2\n2022,2%,3\n2023,4%,1\n2024,1%,5\n"
    )
    assert fit(tmp_path / "r.csv", "--kind", "cycle", "--outcome", "NPL inflow")[
        "long_run_pd"
    ] == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--kind", "migration", "--firth"], "--firth does not apply to --kind migration"),
        (["--outcome", "bad", "--macro", "m.csv"], "give --kind migration or cycle"),
        ([], "--outcome"),
    ],
)
def test_an_option_of_another_kind_is_refused(run, tmp_path, options, message):
    code, _, complaint = run("fit", "data.csv", "-o", tmp_path / "m.xlsx", *options)
    assert code
    assert message in complaint


def test_the_published_lgd_coefficients(fit):
    """Baesens, Roesch and Scheule, Credit Risk Analytics. The file's other columns restate the LGD."""
    found = fit(public_data("workout_lgd.csv"), "--kind", "lgd")
    assert found["coefficients"] == pytest.approx(
        {"Intercept": -2.9876, "LTV": 2.2713, "purpose1": 0.7879}, abs=1e-4
    )
    assert found["mean_lgd"] == pytest.approx(0.2281, abs=1e-4)
    assert set(found["left_out"]) == {"Recovery_rate", "y_logistic", "lnrr", "Y_probit", "event"}


def test_taiwan(fit, tmp_path):
    (tmp_path / "s.toml").write_text(TAIWAN)
    bill, paid = "BILL_AMT6:BILL_AMT1", "PAY_AMT6:PAY_AMT1"
    options = (
        "--settings",
        tmp_path / "s.toml",
        "--predictors",
        f"LIMIT_BAL,{bill},{paid},{bill}/LIMIT_BAL,{paid}/{bill}",
    )
    found = fit(public_data("taiwan_credit_card.csv"), "--kind", "migration", *options)
    assert found["markov_log_loss"] == pytest.approx(0.606, abs=5e-4)
    # Next month's bill would give 0.488, and a time in grade that tells the month 0.509.
    assert 0.515 < found["log_loss"] <= 0.53
    times = {effect["class"] for effect in found["effects"] if effect["variable"] == "time_in_grade"}
    assert times <= {"under 1", "1 to under 2", "1 or more", "2 or more", "not known"}
    test = found["held_out"]
    assert (test["horizon"], test["mean_error"] < 0.005, test["auc"] > test["markov_auc"] + 0.05) == (
        3,
        True,
        True,
    )


def test_the_mortgage_panel(fit):
    predictors = "FICO_orig_time,LTV_time,interest_rate_time,gdp_time,uer_time,lgd_time,default_time"
    options = (
        "--map",
        "grade=status_time",
        "--grades",
        "0=Performing,1=Default,2=Repaid",
        "--period",
        "quarter",
    )
    found = fit(
        public_data("us_mortgage_panel.csv.zip"), "--kind", "migration", *options, "--predictors", predictors
    )
    assert all("reveals the outcome" in found["left_out"][name] for name in ("lgd_time", "default_time"))
    test = {name: np.array(values) for name, values in found["held_out"].items()}
    weights = test["loans"] * (test["dates"].astype(int) >= 16)
    assert np.average(np.abs(test["predicted"] - test["actual"]), weights=weights) <= 0.022
    assert np.average(np.abs(test["markov"] - test["actual"]), weights=weights) == pytest.approx(
        0.042, abs=5e-4
    )
