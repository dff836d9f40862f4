"""The backward sums for a level hazard, against a month-by-month sum written out with Python's own maths."""

from statistics import NormalDist

import numpy as np
import pytest

from xlcredit.capital.economy import Economy, Scenario
from xlcredit.capital.loss_rates import level_loss_rates
from xlcredit.capital.repayment import ANNUITY, EQUAL_PRINCIPAL, Terms

NORMAL = NormalDist()
SCENARIOS = (Scenario("Base", 0.5, 0), Scenario("Good", 0.2, -1), Scenario("Bad", 0.3, 2))


def written_out(pd, rho, term, rate, repayment, severity, economy):
    monthly, balance, alive, losses = rate / 12, 1.0, 1.0, []
    instalment = monthly / (1 - (1 + monthly) ** -term) if rate else 1 / term
    for month in range(term):
        this_year = pd
        if month < 12 * economy.years and pd:
            probit = NORMAL.inv_cdf(pd) / ((1 - rho) ** 0.5 if economy.long_run else 1)
            this_year = NORMAL.cdf(probit + severity * (rho / (1 - rho)) ** 0.5)
        fails = alive * (1 - (1 - this_year) ** (1 / 12))
        losses.append(fails * balance / (1 + monthly) ** (month + 1))
        alive -= fails
        balance -= {ANNUITY: instalment - balance * monthly, EQUAL_PRINCIPAL: 1 / term}.get(repayment, 0)
    return sum(losses[:12]), sum(losses), 1 - alive


@pytest.mark.parametrize(("years", "long_run"), [(3, False), (1, True), (30, True)])
def test_each_loan_in_each_scenario(years, long_run):
    draws, size = np.random.default_rng(years), 150
    pd, rho = draws.choice([0, 0.0003, 0.02, 0.4, 0.95], size), draws.uniform(0.03, 0.24, size)
    months, rate = draws.choice([1, 11, 12, 13, 36, 37, 240], size), draws.choice([0, 0.08, 0.3], size)
    repayment, economy = draws.integers(0, 3, size), Economy(SCENARIOS, years, long_run)
    found = level_loss_rates(pd, rho, Terms(months, rate, repayment, np.ones(size, bool)), economy)
    chances = []
    for row, scenario in enumerate(SCENARIOS):
        loans = zip(*(column.tolist() for column in (pd, rho, months, rate, repayment)), strict=True)
        expected = np.array([written_out(*loan, scenario.severity, economy) for loan in loans]).T
        given = np.array([found.twelve_months[row], found.lifetime[row]])
        assert given == pytest.approx(expected[:2], rel=1e-7, abs=1e-12)
        chances.append(scenario.weight * expected[2])
    assert found.lifetime_pd == pytest.approx(sum(chances), rel=1e-7, abs=1e-12)
