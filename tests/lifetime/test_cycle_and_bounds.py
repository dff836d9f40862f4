"""The regression of the credit cycle, and Pluto and Tasche's bounds."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, linregress, norm

from xlcredit import InputError
from xlcredit.lifetime import fit_cycle, load_lifetime_model, pluto_tasche
from xlcredit.udfs import CYCLE_FIT, CYCLE_FORECAST, PLUTO_TASCHE


def rates(years=30, noise=0.05):
    random = np.random.default_rng(1)
    gdp = random.normal(3, 2, years)
    probit = -1.7 - 0.1 * gdp + noise * random.normal(size=years)
    return pd.DataFrame({"year": range(1995, 1995 + years), "default_rate": norm.cdf(probit), "gdp": gdp})


def test_the_forecast_is_that_of_a_probit_regression(tmp_path):
    data = rates()
    fit, line = (
        fit_cycle(data, output=tmp_path / "m.xlsx"),
        linregress(data["gdp"], norm.ppf(data["default_rate"])),
    )
    expected = norm.cdf(
        line.intercept + line.slope * np.array([-1, (data["gdp"].mean() - 1) / 2, data["gdp"].mean()])
    )
    assert load_lifetime_model(tmp_path / "m.xlsx").default_rates({"gdp": [-1]}, 3, 2) == pytest.approx(
        expected
    )
    assert [row[2] for row in CYCLE_FORECAST(CYCLE_FIT(data), [["gdp"], [-1]], None, 2)[1:]] == pytest.approx(
        expected
    )
    assert fit.diagnostics["r_squared"] == pytest.approx(line.rvalue**2)
    assert fit.index.std(ddof=1) == pytest.approx(1)
    assert fit.index[data["default_rate"].argmax()] < 0
    assert fit.warnings == ()


def test_the_series_may_be_in_a_file_of_their_own_and_the_rates_may_be_counts():
    data = rates()
    counts = {
        "date": [f"{y}-12-31" for y in data["year"]],
        "loans": 10**8,
        "defaults": (data["default_rate"] * 1e8).round(),
    }
    apart = fit_cycle(counts, macro=data[["year", "gdp"]][::-1])
    assert apart.model.coefficients == pytest.approx(fit_cycle(data).model.coefficients, abs=1e-5)


def test_a_wrong_sign_a_short_series_and_an_unseen_path_are_warned_of():
    data = rates(6).rename(columns={"gdp": "Unemployment rate"})
    said = " ".join(fit_cycle(data).warnings)
    assert "cover 6 years" in said
    assert '"Unemployment rate" has the wrong sign' in said
    assert "outside the range" in CYCLE_FORECAST(CYCLE_FIT(data), [["Unemployment rate"], [40]])[1][-1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (rates(4), "need at least 5"),
        (rates().assign(gdp=2), "never changes"),
        (rates().assign(twice=lambda d: 2 * d["gdp"]), "follows from the others"),
        (rates().drop(columns="gdp"), "no economic series"),
        (rates().assign(default_rate=0), "must differ"),
    ],
)
def test_a_series_that_cannot_support_the_regression(data, message):
    with pytest.raises(InputError, match=message):
        fit_cycle(data)


def test_the_example_of_the_r_package_ldpd():
    """The published figures are up to 0.00003 from the exact quantiles of the beta distribution."""
    found = PLUTO_TASCHE([[10, 40, 30, 20, 10]], [[0, 0, 0, 2, 1]], "50%")[0]
    assert found[::-1] == pytest.approx([0.16226, 0.12107, 0.06087, 0.03660, 0.03330], abs=5e-5)


def test_with_no_defaults_the_bound_has_a_closed_form():
    assert pluto_tasche([100, 400, 300]) == pytest.approx(1 - 0.1 ** (1 / np.array([800, 700, 300])))


def test_with_correlation_the_bound_makes_so_few_defaults_unlikely():
    bound = pluto_tasche([500, 300], [1, 2], 0.9, 0.12)[0]
    factor = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    chances = binom.cdf(3, 800, norm.cdf((norm.ppf(bound) + 0.12**0.5 * factor) / 0.88**0.5))
    assert chances.mean() == pytest.approx(0.1, abs=1e-4)


def test_counts_that_make_no_sense():
    assert "more defaults than loans" in PLUTO_TASCHE([5, 5], [0, 6]).message
    assert "one number for each grade" in PLUTO_TASCHE([5, 5], [0, 1, 1]).message
    assert "has no loans" in PLUTO_TASCHE([5, 0]).message
