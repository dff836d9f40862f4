"""Security, capital, what is booked, and the forecast. Expected values are arithmetic on the rules."""

import numpy as np
import pytest

from tests.portfolio.books import frame, report, said
from tests.support.reports import grid
from tests.udfs.test_basel import textbook_k
from xlcredit import run_report
from xlcredit.capital.regimes import regime_text
from xlcredit.udfs import BASEL_CAPITAL, CAPITAL_ADEQUACY, IFRS9_ECL

SECURED = """balance,dpd,pd,collateral,collateral_value,interest_rate,lgd,asset_class
1000,120,,cash,2000,0,,
1000,120,,title deed,1000,0.12,,
1000,120,,logbook,500,0,,
1000,120,,cash,2000,0,0.7,
1000,120,,,1000,0,,mortgage
1000,1500,,unsecured,0,0,,"""


def test_basels_foundation_figures_give_the_lgd():
    result = report(SECURED)
    expected = [0, 0.6 * 0.2 + 0.4 * 0.45, 0.3 * 0.25 + 0.7 * 0.45, 0.7, 0.3, 0.45]
    assert result.loans["lgd"].tolist() == pytest.approx(expected)
    assert "up to 1,500 days" in said(result)
    in_cells = IFRS9_ECL(
        1, 0.45, 1000, 3, collateral=["cash", "land", "vehicle"], collateral_value=[2000, 1000, 500]
    )
    assert np.ravel(in_cells) == pytest.approx(result.loans["ecl"][:3])


def test_the_banks_haircuts_with_costs_and_time_to_sell():
    haircuts = {"property": {"haircut": 0.2, "cost": 0.1, "months": 12}, "vehicle": 0.5}
    lgd = report(SECURED, haircuts=haircuts, lgd=0.8).loans["lgd"]
    assert lgd[1:3].tolist() == pytest.approx([0.8 * (1 - 0.72 / 1.01**12), 0.8 * 0.75])


def test_an_lgd_in_the_settings_binds_unless_it_is_for_unsecured_loans():
    result = report(SECURED, lgd=0.6)
    assert (result.loans["lgd"][0], "lgd_is_unsecured" in said(result)) == (0.6, True)
    assert report(SECURED, lgd=0.6, lgd_is_unsecured=True).loans["lgd"][[0, 5]].tolist() == [0, 0.6]


def test_token_security_hardly_lowers_the_lgd_floor():
    text = "balance,dpd,pd,lgd,collateral,collateral_value\n1000000,0,0.02,0.02,financial,1000"
    assert report(text).figures["irb_capital"] == pytest.approx(30_895, abs=0.5)
    assert BASEL_CAPITAL(0.02, 0.02, 1e6, collateral="cash", collateral_value=1000) == pytest.approx(
        BASEL_CAPITAL(0.02, 0.2997, 1e6, rules="paper")
    )


def test_standardised_weights_are_net_of_specific_provisions():
    rows = [
        "other_retail,400,0",
        "other_retail,120,0",
        "other_retail,120,500",
        "mortgage,0,0",
        "mortgage,0,500",
        "mortgage,0,",
    ]
    loans = report(
        "balance,asset_class,dpd,collateral_value\n" + "\n".join(f"1000,{row}" for row in rows)
    ).loans
    assert loans["standardised_rwa"].tolist() == pytest.approx([0, 800, 1.5 * 900, 1000, 175 + 500, 350])


def test_capital_takes_its_own_pd_and_lgd():
    loans = report(
        "balance,dpd,pd,lgd,irb_pd,irb_lgd,asset_class\n1000,0,0.01,0.2,0.03,0.35,mortgage\n1000,95,,0.2,,0.35,mortgage"
    ).loans
    assert loans["irb_capital"].tolist() == pytest.approx([1000 * textbook_k(0.03, 0.35, 0.15), 150])
    assert loans["ecl"].tolist() == pytest.approx([2, 200])


def test_a_long_run_pd_is_the_mean_over_a_normal_economy():
    points, weights = np.polynomial.hermite_e.hermegauss(9)
    scenarios = {
        f"S{n}": {"weight": w / weights.sum(), "severity": z}
        for n, (z, w) in enumerate(zip(points, weights, strict=True))
    }
    text = "balance,dpd,pd,lgd,asset_class\n1000000,0,0.01,1,mortgage"
    assert report(text, scenarios=scenarios, pd_basis="long_run").figures["ecl"] == pytest.approx(
        10_000, rel=1e-5
    )
    assert report(text, scenarios=scenarios).figures["ecl"] == pytest.approx(15_985, abs=1)
    assert report(text, pd_basis="long_run").figures["ecl"] == pytest.approx(10_000)


def test_a_shortfall_is_deducted_in_the_irb_ratios(tmp_path):
    loans, settings = (
        frame("balance,dpd,pd,lgd,irb_pd\n1000,0,0.01,0.8,0.1"),
        {"tier1_capital": 300, "other_rwa": 0},
    )
    result = run_report(loans, settings=settings, output=tmp_path / "report.xlsx")
    assert result.figures["shortfall"] == pytest.approx(80 - 10)
    ratios = [row[1] for row in grid(result.report, "Capital") if row[0] == "Core (Tier 1) capital"]
    assert ratios == pytest.approx([0.3, 230 / (12.5 * result.figures["irb_capital"])])


@pytest.mark.parametrize(
    ("regime", "allowance", "reserve"), [("kenya", 450, 550), ("kuwait", 1000, 0), ("kenya-sacco", 450, 0)]
)
def test_what_is_booked(regime, allowance, reserve):
    figures = report("balance,dpd,pd\n1000,400,1", regime=regime).figures
    assert (figures["allowance"], figures["reserve"]) == (allowance, reserve)


@pytest.mark.parametrize(("as_of", "verdict"), [("2025-12-30", "Met"), ("2025-12-31", "Below the minimum")])
def test_kenyas_least_capital_rises_with_the_date(tmp_path, as_of, verdict):
    settings = {"tier1_capital": 2e9, "other_rwa": 1e9, "deposits": 3e10, "as_of": as_of}
    result = run_report(frame("balance,dpd\n1,0"), settings=settings, output=tmp_path / "report.xlsx")
    shown = [row[5] for row in grid(result.report, "Summary") if row[0].startswith("Core") and row[5]]
    assert shown == ["Met", "Below the minimum", verdict]
    assert [row[5] for row in CAPITAL_ADEQUACY(1e9, 2e9, 2e9, deposits=3e10, as_of=as_of)[-2:]] == shown[1:]
    assert ("minimum of 3,000,000,000" in said(result)) == (verdict != "Met")


def test_a_regimes_floors_for_ecl(tmp_path):
    floors = "\n[ecl_floors]\npd = 0.01\nlgd = 0.5\nlife_months = 24\n[haircuts]\nfinancial = 0.5"
    (tmp_path / "ours.toml").write_text(regime_text("kuwait") + floors)
    text = "balance,dpd,pd,remaining_months,repayment\n1000,0,0.001,12,bullet\n1000,45,0.1,6,bullet"
    assert report(text, regime=tmp_path / "ours.toml").loans["ecl"].tolist() == pytest.approx([5, 500 * 0.19])


def plan(**settings):
    return report(
        "balance,dpd,pd,remaining_months\n1000000,0,0.1,6", **settings
    )._findings.assessment.outlook.forecast.base


def test_in_run_off_short_loans_are_repaid_and_their_defaults_written_off():
    monthly = 1 - 0.9 ** (1 / 12)
    ever = sum(1e6 * monthly * (1 - monthly) ** m * (1 - m / 6) for m in range(6))
    found = plan(forecast_basis="run_off")
    assert [found.exposure[0].sum(), found.exposure[4].sum()] == pytest.approx([ever, 0])
    assert found.flows.sum(axis=0) == pytest.approx([ever, ever, 0])
    assert plan().exposure[4, 2:].sum() == pytest.approx(1e6 * (1 - 0.9**5))


def test_new_lending_keeps_the_performing_book_on_its_path_and_defaults_too():
    found = plan(forecast_basis="run_off", growth=0.1)
    assert found.exposure[:, 0] == pytest.approx(1e6 * 1.1 ** np.arange(1, 6))
    assert found.flows[0, 0] == pytest.approx(
        sum(1e6 * 1.1 ** (m / 12) * (1 - 0.9 ** (1 / 12)) for m in range(12))
    )
    assert found.exposure[4, 2:].sum() == pytest.approx(found.flows[:, 0].sum() - found.flows[:, 1].sum())
    assert found.capital[0, 0] == pytest.approx(BASEL_CAPITAL(0.1, 0.45, 1.1e6))
