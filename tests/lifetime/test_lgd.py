"""LGD from cash flows and from a model."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import statsmodels.api as sm

from xlcredit import InputError
from xlcredit.lifetime import fit_lgd, load_lifetime_model, workout_lgd
from xlcredit.udfs import LGD_FIT, LGD_PREDICT, WORKOUT_LGD

TEN = {"LTV": np.arange(3, 13) / 10, "LGD": [0, 0, 0.1, 0.05, 0.2, 0.35, 0.3, 0.6, 1, 1.08]}


def past(size=900):
    random = np.random.default_rng(1)
    ltv, kind = random.random(size), random.choice(["Car", "House", "Shop"], size)
    mean = 1 / (1 + np.exp(1.5 - 2 * ltv + (kind == "House")))
    return pd.DataFrame({"ltv": ltv, "kind": kind, "LGD": random.beta(mean, 1 - mean)})


def workouts(size=4000):
    """Simulated workouts: some cure soon, and the others pay a little, cost a little, and end in a late sale."""
    random = np.random.default_rng(1)
    month = np.datetime64("2019-01") + random.integers(0, 72, size)
    cured = random.random(size) < 0.3
    length = np.where(cured, random.integers(1, 7, size), random.integers(6, 37, size))
    flows, lgd = [], np.zeros(size)
    for loan in range(size):
        own = [(m, 10.0, 2.0) for m in range(1, length[loan] + 1)]
        own += [] if cured[loan] else [(length[loan], random.uniform(0, 500), 30.0)]
        flows += [(loan, str(month[loan] + m) + "-15", back, cost) for m, back, cost in own]
        back, cost = (sum(flow[k] / 1.1 ** (flow[0] / 12) for flow in own) / 1000 for k in (1, 2))
        lgd[loan] = cost if cured[loan] else 1 - back + cost
    defaults = pd.DataFrame(
        {"loan_id": range(size), "default_date": [f"{m}-15" for m in month], "exposure": 1000}
    )
    defaults["end_date"], defaults["status"] = (
        [f"{m}-15" for m in month + length],
        np.where(cured, "cured", "closed"),
    )
    return defaults, pd.DataFrame(flows, columns=["loan_id", "date", "recovery", "cost"]), lgd


def test_open_workouts_are_projected_to_what_they_go_on_to_lose():
    defaults, flows, truth = workouts()
    found = workout_lgd(defaults, flows, 0.1, "2024-12-31")
    running = np.array(found.status) == "open"
    assert 0.15 < running.mean() < 0.35
    assert found.lgd[~running] == pytest.approx(truth[~running], abs=1e-3)
    assert found.lgd[running].mean() == pytest.approx(truth[running].mean(), abs=0.012)
    # Both shortcuts are far out: to drop the open workouts, and to take them as they stand.
    assert truth.mean() - found.lgd[~running].mean() > 0.03
    assert (found.lgd + found.projected).mean() - truth.mean() > 0.04
    # The file as a bank would have it on that day gives the same.
    seen = defaults.assign(
        end_date=defaults["end_date"].mask(running), status=defaults["status"].mask(running, "Open")
    )
    assert workout_lgd(seen, flows[flows["date"] < "2025"], 0.1, "2024-12-31").lgd == pytest.approx(found.lgd)


def test_the_exposure_and_the_discount_rate_are_predictors_only_if_chosen(tmp_path):
    defaults, flows, _ = workouts(60)
    random = np.random.RandomState(1)
    defaults = defaults.assign(
        exposure=random.uniform(1e7, 9e7, 60), interest_rate=random.uniform(0.1, 0.2, 60), ltv=random.rand(60)
    )
    assert [term.name for term in fit_lgd(defaults, cash_flows=flows).terms] == ["Intercept", "ltv"]
    flows[["recovery", "cost"]] *= 1e4
    fit_lgd(defaults, ["exposure"], cash_flows=flows, output=tmp_path / "m.xlsx")
    rows = openpyxl.load_workbook(tmp_path / "m.xlsx")["LGD model"].iter_rows(max_col=2)
    (slope,) = [cell for term, cell in rows if term.value == "exposure"]
    assert 0 < slope.value < 1e-6
    assert "E+00" in slope.number_format, "With six decimals, it would show as 0"


def test_with_no_status_the_cures_cannot_be_told_and_a_warning_says_so():
    defaults, flows, _ = workouts(20)
    assert workout_lgd(defaults, flows, 0.1).warnings == ()
    assert "no status: 20 workouts" in workout_lgd(defaults.drop(columns="status"), flows, 0.1).warnings[0]


def test_discounting_costs_and_cures_by_hand():
    defaults = [["Account", "Default date", "EAD", "Status", "EIR"]]
    defaults += [
        ["A", "2021-01-01", "KSh 1,000", "Written off", "10%"],
        ["B", "2021-01-01", 500, "Cured", None],
    ]
    flows = [["Account", "Date", "Amount"], ["A", "2022-01-01", 220], ["A", "2023-01-01", 363]]
    flows += [["A", "2021-01-01", -50], ["B", "2022-01-01", -30]]
    # 1 - (220 / 1.1 + 363 / 1.21 - 50) / 1,000, and 30 / 1.2 / 500
    assert [row[-1] for row in WORKOUT_LGD(defaults, flows, "20%")[1:]] == pytest.approx([0.55, 0.05])


@pytest.mark.parametrize(
    ("of_defaults", "of_flows", "rate", "message"),
    [
        ({}, {"loan_id": ["Z"]}, 0.1, "no default with this id"),
        ({}, {"date": ["2020-01-01"]}, 0.1, "before the default"),
        ({"status": ["asleep"]}, {}, 0.1, "not a known status"),
        ({"status": ["open"]}, {}, 0.1, "at least 5 are needed"),
        ({"exposure": [0]}, {}, 0.1, "must be above 0"),
        ({}, {}, None, "give a discount rate"),
    ],
)
def test_faulty_workouts_are_located(of_defaults, of_flows, rate, message):
    defaults = {"loan_id": ["A"], "default_date": ["2023-01-01"], "exposure": [9], "status": ["closed"]}
    flows = {"loan_id": ["A"], "date": ["2024-01-01"], "recovery": [5]}
    with pytest.raises(InputError, match=message):
        workout_lgd(defaults | of_defaults, flows | of_flows, rate)


def test_the_fit_and_its_robust_errors_agree_with_statsmodels():
    data = past()
    found = fit_lgd(data).summary().dropna(subset="std_error")
    levels = [data["kind"] == term.removeprefix("kind=") for term in found.index[2:]]
    design = np.column_stack([np.ones(len(data)), data["ltv"], *levels])
    peer = sm.GLM(data["LGD"].to_numpy(), design, sm.families.Binomial()).fit(cov_type="HC0")
    assert found["coefficient"].to_numpy() == pytest.approx(peer.params, abs=1e-5)
    assert found["std_error"].to_numpy() == pytest.approx(peer.bse, abs=1e-5)


def test_an_lgd_above_100_percent_counts_as_it_is_unless_it_is_capped():
    fit, capped = fit_lgd(TEN), fit_lgd(TEN, cap=True)
    assert (fit.mean_lgd, fit.above_one, capped.mean_lgd) == pytest.approx((0.368, 1, 0.36))
    assert fit.model.lgd(TEN).mean() == pytest.approx(0.368, abs=1e-6)
    assert fit.downturn_lgd == pytest.approx(0.08 + 0.92 * 0.368, abs=1e-6)
    assert fit_lgd({"LGD %": [100 * lgd for lgd in TEN["LGD"]]}).mean_lgd == pytest.approx(0.368)
    with pytest.raises(InputError, match=r"row 3.*45 is out of range"):
        fit_lgd({"LGD": [0.1, 0.2, 45, *TEN["LGD"]]})


def test_the_downturn_is_the_worst_year_and_the_workbook_keeps_it(tmp_path):
    data = {"default_date": np.repeat(["2019-05-01", "2020-05-01", "2021-05-01"], 20)}
    fit = fit_lgd(
        data | {"LGD": [0.1, 0.3] * 10 + [0.5, 0.9] * 10 + [0.2, 0.4] * 10}, output=tmp_path / "m.xlsx"
    )
    assert (fit.mean_lgd, fit.downturn_lgd) == pytest.approx((0.4, 0.7))
    assert load_lifetime_model(tmp_path / "m.xlsx").lgd({}, downturn=True) == pytest.approx([0.7])


def test_columns_that_restate_the_lgd_are_named_and_left_out():
    data = past().assign(
        LGD=lambda d: d["LGD"].mask(d["LGD"] < 0.05, 0), ead=np.arange(900) % 97 * 50.5 + 100
    )
    data = data.assign(kept=1 - data["LGD"], cash=(1 - data["LGD"]) * data["ead"], cured=data["LGD"] == 0)
    fit = fit_lgd(data)
    assert {name for name, why in fit.left_out.items() if "reveals" in why} == {"kept", "cash", "cured"}
    assert '"kept" is kept, but it reveals the outcome' in fit_lgd(data, ["ltv", "kept"]).warnings[0]


def test_a_level_that_never_loses_gets_an_lgd_of_nearly_0():
    data = past().assign(LGD=lambda d: d["LGD"].mask(d["kind"] == "Car", 0))
    model = fit_lgd(data, ["kind"]).model
    expected = [0, data["LGD"][data["kind"] == "Shop"].mean()]
    assert model.lgd({"kind": ["Car", "Shop"]}) == pytest.approx(expected, abs=1e-5)


def test_cells_fit_and_apply_the_same_model():
    data, loans = past(), [["ltv", "kind"], [0.5, "Car"], [None, None], [0.9, "Boat"]]
    table, model = LGD_FIT(data), fit_lgd(data).model
    (good,), (blank,), (bad,) = LGD_PREDICT(loans, table)
    assert good == pytest.approx(model.lgd({"ltv": 0.5, "kind": "Car"})[0])
    assert (blank, bad.code) == (None, "#N/A")
    assert LGD_PREDICT(loans, table, None, "downturn")[0][0] == pytest.approx(0.08 + 0.92 * good)
