"""The report with a migration model that sees the borrower, economic paths, an LGD model and bounded PDs."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.lifetime import world
from tests.lifetime.test_cycle_and_bounds import rates
from tests.support.libreoffice import recalculated
from tests.support.reports import HEADLINES, grid, loan_rows, named
from xlcredit import InputError, run_report
from xlcredit.lifetime import fit_cycle, fit_lgd, fit_migration
from xlcredit.report.verify import verify

BAD_YEARS = [8, 8, 7, 6, 6]


@pytest.fixture
def report(tmp_path):
    def report(loans, history=None, **settings):
        run = run_report(loans, history, settings, tmp_path / "report.xlsx")
        return run.figures, tmp_path / "report.xlsx"

    return report


def loans_of(book, **columns):
    usual = {"balance": 1000, "days_past_due": 0, "remaining_months": 60, "repayment": "bullet", "lgd": 0.5}
    return world.table(book).assign(**usual | columns)


def test_the_ecl_is_what_the_loans_go_on_to_lose_in_each_scenario(fitted, report):
    book, good_years = world.book(150), [4.5, 4.5, 5, 6, 6]
    scenarios = {
        "Slump": {"weight": 0.4, "unemployment": BAD_YEARS},
        "Boom": {"weight": 0.6, "path": {"Unemployment": good_years}},
    }
    figures, path = report(loans_of(book, stage=2), model=fitted[1], scenarios=scenarios)
    lost = [500 * world.future(book, years, copies=1000).sum() for years in (BAD_YEARS, good_years)]
    by_scenario = [row[3] for row in grid(path, "ECL") if row[0] in scenarios]
    assert by_scenario == pytest.approx(lost, rel=0.04)
    assert lost[0] > 1.5 * lost[1]
    assert figures["ecl"] == pytest.approx(0.4 * by_scenario[0] + 0.6 * by_scenario[1])
    assert verify(path).differences == []


def test_a_whole_report_verifies_and_recalculates(fitted, report, tmp_path):
    history, _ = world.history(500, seed=8)
    today = history[(history["date"] == "2025-12-31") & (history["grade"] != "Repaid")]
    loans = today.drop(columns="date").assign(
        balance=900, remaining_months=40, ltv=np.linspace(0.3, 1.2, len(today))
    )
    loans = loans.assign(days_past_due=np.where(loans["grade"] == "Default", 120, 0))
    past = {"ltv": np.arange(3, 13) / 10, "LGD": [0, 0, 0.1, 0.05, 0.2, 0.35, 0.3, 0.6, 1, 1.08]}
    lgd = fit_lgd(past, output=tmp_path / "lgd.xlsx").model
    scenarios = {"Slump": {"weight": 0.5, "unemployment": "9; 8"}, "Shock": {"weight": 0.5, "severity": 1}}
    figures, path = report(
        loans, history, model=fitted[1], lgd_model=tmp_path / "lgd.xlsx", scenarios=scenarios
    )
    rows = pd.DataFrame(loan_rows(path))
    assert rows["LGD"].to_numpy() == pytest.approx(lgd.lgd(loans))
    assert rows["IRB LGD given"].to_numpy() == pytest.approx(lgd.lgd(loans, downturn=True))
    assert any('takes "unemployment" to 9, outside the range' in warning for warning in figures["warnings"])
    assert verify(path).differences == []
    assert named(recalculated(path, tmp_path), *HEADLINES) == pytest.approx(named(path, *HEADLINES))


def test_the_history_gives_each_loan_its_previous_grade_and_its_time_in_grade(fitted, report):
    pasts = [
        ("Good", "Good", "Good"),
        ("Good", "Watch", "Good"),
        ("Good", "Good", "Watch"),
        ("Good", "Watch", "Watch"),
    ]
    history = pd.DataFrame(pasts, columns=["2025-06-30", "2025-09-30", "2025-12-31"]).rename_axis("loan_id")
    loans = pd.DataFrame(
        {"loan_id": range(4), "grade": [past[-1] for past in pasts], "score": 0, "job": "Clerk"}
    )
    loans = loans.assign(balance=1, days_past_due=0, origination_date="2024-12-31")
    _, path = report(loans, history, model=fitted[1])
    told = loans.assign(
        previous_grade=[None, "Watch", "Good", "Good"], time_in_grade=[None, 0, 0, 1], loan_age=12
    )
    expected = fitted[0].model.default_curves(told)[:, -1]
    assert [row["PD of the model"] for row in loan_rows(path)] == pytest.approx(expected)
    assert len(set(expected.round(3))) == 4
    assert any(
        "Give the history too" in w for w in report(loans, model=fitted[1], as_of="2025-12-31")[0]["warnings"]
    )


def test_a_loan_is_staged_against_its_own_risk_at_origination_and_not_that_of_its_grade(fitted, report):
    loans = pd.DataFrame(
        {"grade": ["Good", "Good", "Watch"], "score": [-2, 2, 2], "job": "Clerk", "balance": 1}
    )
    loans = loans.assign(
        days_past_due=0, remaining_months=12, origination_grade="Good", origination_date="2024-12-31"
    )
    usual = {"Usual": {"weight": 1, "unemployment": [6]}}
    _, path = report(loans, model=fitted[1], as_of="2025-12-31", scenarios=usual)
    assert [row["Stage"] for row in loan_rows(path)] == [1, 1, 2]


def test_the_loans_that_an_economic_path_alone_puts_in_stage_2_are_counted(fitted):
    loans = loans_of(world.book(60), origination_pd=np.linspace(0.01, 0.1, 60))
    slump = {"Slump": {"weight": 1, "unemployment": BAD_YEARS}}
    calm, bad = (run_report(loans, None, {"model": fitted[1], **more}) for more in ({}, {"scenarios": slump}))
    moved = ((calm.loans["stage"] == 1) & (bad.loans["stage"] == 2)).sum()
    assert 1 < moved < (bad.loans["stage"] == 2).sum()
    assert any(f"The scenarios alone put {moved} loans in stage 2" in w for w in bad.figures["warnings"])


def test_a_pooled_book_has_the_ecl_of_one_that_is_not_and_states_its_error(fitted, report, monkeypatch):
    random = np.random.default_rng(1)
    loans = loans_of(
        world.book(3000),
        stage=2,
        loan_age=random.integers(0, 60, 3000),
        remaining_months=random.integers(1, 80, 3000),
    )
    exact = report(loans, model=fitted[1], detail_limit=0)[0]["ecl"]
    monkeypatch.setattr("xlcredit.loaders.lifetime.book._MOST_POOLS", 400)
    figures, path = report(loans, model=fitted[1], detail_limit=0)
    assert exact != figures["ecl"] == pytest.approx(exact, rel=0.005)
    assert any("moved a loan's lifetime PD by" in row[0] for row in grid(path, "Migration"))
    assert verify(path).differences == []


def test_a_model_of_arrears_follows_a_short_loan_past_maturity_as_the_same_matrix_does(report, tmp_path):
    steps = {0: (0, 30), 30: (0, 60), 60: (0, 90), 90: (0, 120)}
    moves = [
        (start, ends[int(n >= (90 if start == 0 else 50))])
        for start, ends in steps.items()
        for n in range(100)
    ]
    history = pd.DataFrame(moves, columns=["DPD 2025-11-30", "DPD 2025-12-31"]).rename_axis("loan_id")
    fit_migration(history, output=tmp_path / "model.xlsx")
    loans = pd.DataFrame(
        {"balance": 1000, "days_past_due": [0, 0, 30, 90], "remaining_months": [1, 24, 2, 0], "stage": 2}
    )
    found = [row["ECL"] for row in loan_rows(report(loans, model=tmp_path / "model.xlsx")[1])]
    # One instalment left: 10% miss it, and half of those go on at each of three steps.
    assert found[0] == pytest.approx(450 * 0.1 * 0.5**3, rel=0.01)
    assert found == pytest.approx([row["ECL"] for row in loan_rows(report(loans, history)[1])], rel=0.02)


def test_a_cycle_model_moves_given_pds_along_a_path(report, tmp_path):
    data = rates(noise=0.001)
    fit_cycle(data, output=tmp_path / "cycle.xlsx")
    usual = norm.cdf(-1.7 - 0.1 * data["gdp"].mean())
    loans = pd.DataFrame({"balance": [1000], "days_past_due": 0, "pd": usual, "lgd": 1, "stage": 2})
    scenarios = {"Slump": {"weight": 1, "gdp": [-1, 0]}}
    figures, path = report(loans, cycle_model=tmp_path / "cycle.xlsx", scenarios=scenarios, reversion_years=1)
    assert figures["ecl"] == pytest.approx(
        1000 * (1 - norm.cdf(1.6) * norm.cdf(1.7) * (1 - usual)), rel=0.002
    )
    assert verify(path).differences == []


@pytest.mark.parametrize(
    ("scenario", "with_model", "message"),
    [
        ({"gdp": [1]}, False, "no model here turns the economy into PDs"),
        ({"gdp": [1]}, True, "know only unemployment"),
        ({"unemployment": [7], "severity": 1}, True, "Keep one"),
        ({"unemployment": ["high"]}, True, "is not a number"),
        ({"severty": 1}, True, "not a known figure of a scenario"),
    ],
)
def test_a_path_that_cannot_be_followed_is_refused(fitted, report, scenario, with_model, message):
    loans = loans_of(world.book(3), **({} if with_model else {"pd": 0.1}))
    with pytest.raises(InputError, match=message):
        report(loans, model=fitted[1] if with_model else "", scenarios={"Slump": {"weight": 1, **scenario}})


def test_a_model_of_the_wrong_kind_and_a_faulty_predictor_are_named(fitted, report, tmp_path):
    fit_lgd({"LGD": [0.2, 0.6] * 4}, output=tmp_path / "lgd.xlsx")
    loans = loans_of(world.book(3))
    with pytest.raises(InputError, match="LGD model"):
        report(loans, model=tmp_path / "lgd.xlsx")
    with pytest.raises(InputError, match="--kind lgd"):
        report(loans, model=fitted[1], lgd_model=fitted[1])
    fit_lgd({"cover": [1, 2, 4] * 4, "LGD": [0.2, 0.6] * 6}, output=tmp_path / "cover.xlsx")
    with pytest.raises(InputError, match='"cover", which the LGD model'):
        report(loans.drop(columns="lgd"), model=fitted[1], lgd_model=tmp_path / "cover.xlsx")
    with pytest.raises(InputError, match='row 2, "job"'):
        report(loans.assign(job=["Clerk", "Pilot", "Clerk"]), model=fitted[1])


def quiet_book(names, worst_ends_in=()):
    grades = np.repeat(names, [100, 400, 300])
    ends = np.append(grades[: len(grades) - len(worst_ends_in)], worst_ends_in) if worst_ends_in else grades
    history = pd.DataFrame({"loan_id": range(800), "2024-12-31": grades, "2025-12-31": ends})
    return pd.DataFrame({"loan_id": range(800), "balance": 1, "days_past_due": 0, "grade": ends}), history


@pytest.mark.parametrize("names", [("A", "B", "C"), ("1", "2", "3")])
def test_with_no_defaults_the_pds_are_pluto_and_tasches_bounds(report, names):
    figures, path = report(*quiet_book(names))
    pds = {row["Grade"]: row["PD of grade and age"] for row in loan_rows(path)}
    assert list(pds.values()) == pytest.approx(1 - 0.1 ** (1 / np.array([800, 700, 300])))
    assert any("Pluto and Tasche's upper bounds at 90%" in warning for warning in figures["warnings"])
    assert verify(path).differences == []


def test_few_defaults_take_the_bounds_only_on_request(report):
    book = quiet_book(("A", "B", "C"), ["D", "D"])
    assert any("low_default_below" in warning for warning in report(*book)[0]["warnings"])
    _, path = report(*book, low_default_below=20, low_default_confidence=0.5)
    # The median of Beta(3, 798) is about (3 - 1/3) / (801 - 2/3).
    assert loan_rows(path)[0]["PD of grade and age"] == pytest.approx(0.003332, rel=0.005)


def test_a_strict_run_takes_the_bounds_only_on_request(report):
    book, strict = quiet_book(("A", "B", "C")), {"strict": True, "as_of": "2025-12-31"}
    with pytest.raises(InputError, match="low_default_below = 2"):
        report(*book, **strict)
    figures, _ = report(*book, **strict, low_default_below=2)
    assert any("Pluto and Tasche's upper bounds" in warning for warning in figures["warnings"])


def test_a_grade_that_may_be_default_by_another_name_gives_no_bounds(report):
    loans, history = quiet_book(("1", "2", "3"), ["9"] * 30)
    with pytest.raises(InputError, match="default_grades"):
        report(loans, history.assign(**{"2026-12-31": history["2025-12-31"]}))
