"""The credit cycle index of a series of default rates, and its regression on the economy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING
from warnings import catch_warnings

import numpy as np
from scipy.special import ndtr, ndtri

from xlcredit._arguments import typed
from xlcredit._arrays import Floats, checked_count
from xlcredit._display import Summarised, axes, frame
from xlcredit._text import counted, listed, quoted
from xlcredit.errors import RangeError
from xlcredit.migration.economy import (
    REVERSION_YEARS,
    SPARE_DATES,
    EconomicPath,
    EconomicSeries,
    length_warning,
    sign_warning,
    yearly_path,
)
from xlcredit.scoring.model import INTERCEPT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_DATES_PER_SERIES = 8
_SIGNIFICANT, _HIGH_VIF = 0.05, 10


@dataclass(frozen=True, eq=False)
class CycleModel(Summarised):
    """The cycle index as a straight line in the economy. An index below 0 is a bad year.

    Attributes:
        long_run_pd: The mean of the default rates.
        correlation: The asset correlation that gives the index a variance of 1.

    Private attributes, which may change in any release:
        series: The economic series, each with its long-run mean and its range.
        coefficients: The intercept, and then a slope for each series.
        years: The span of the dates that it was fitted to.

    Example:
        >>> from xlcredit.lifetime import fit_cycle
        >>> rates = [0.02, 0.03, 0.05, 0.04, 0.02, 0.015]
        >>> model = fit_cycle({"year": range(2019, 2025), "default_rate": rates, "gdp": [4, 2, -1, 1, 3, 5]}).model
        >>> model.default_rates({"gdp": [-1, 2]}, years=2).round(3)
        array([0.053, 0.029])
    """

    series: tuple[EconomicSeries, ...]
    coefficients: Floats
    long_run_pd: float
    correlation: float
    years: float = np.inf

    @typed
    def severities(
        self, path: EconomicPath, years: int = 5, reversion_years: int = REVERSION_YEARS
    ) -> Floats:
        """Return the severity of each coming year: how many standard deviations it is worse than a normal year.

        Args:
            path: By the name of a series, its figure in each coming year.
            years: The number of years.
            reversion_years: The years in which a series returns to its long-run mean after its path ends.
        """
        span = (
            checked_count(years, "years", 1, 200),
            checked_count(reversion_years, "reversion_years", 0, 100),
        )
        economy = yearly_path(self.series, path, *span) - [one.mean for one in self.series]
        return -economy @ self.coefficients[1:]

    @typed
    def default_rates(
        self, path: EconomicPath, years: int = 5, reversion_years: int = REVERSION_YEARS
    ) -> Floats:
        """Return the default rate of each coming year. `path`, `years` and `reversion_years` are as in `severities`."""
        normal = self.coefficients @ [1, *(one.mean for one in self.series)]
        return self.rate_at(normal - self.severities(path, years, reversion_years))

    def rate_at(self, index: Floats) -> Floats:
        rho = self.correlation
        rates: Floats = ndtr((ndtri(self.long_run_pd) - np.sqrt(rho) * index) / np.sqrt(1 - rho))
        return rates

    @property
    def cautions(self) -> list[str]:
        slopes = zip(self.series, self.coefficients[1:], strict=True)
        found = [length_warning(self.years), *(sign_warning(one.name, -slope) for one, slope in slopes)]
        return list(filter(None, found))

    @property
    def terms(self) -> list[str]:
        return [INTERCEPT, *(one.name for one in self.series)]

    def summary(self) -> "DataFrame":
        """Return the coefficients."""
        return frame({"coefficient": self.coefficients}, self.terms, "term")

    def _headline(self) -> str:
        return f"{len(self.series)} series, long-run PD {self.long_run_pd:.2%}"


@dataclass(frozen=True, eq=False)
class CycleFit(Summarised):
    """The regression of the cycle index on the economy, as `fit_cycle` returns it.

    Attributes:
        model: The model, for scenarios.
        diagnostics: R-squared and the tests of the residuals, by name.
        warnings: What a validator should know.

    Private attributes, which may change in any release:
        std_errors, p_values: For each coefficient. They allow for errors that follow each other (Newey and West).
        dates, default_rates, index, fitted: For each date used, its default rate, its index and the fitted index.

    Example:
        >>> from xlcredit.lifetime import fit_cycle
        >>> rates = [0.02, 0.03, 0.05, 0.04, 0.02, 0.015]
        >>> fit_cycle({"year": range(2019, 2025), "default_rate": rates, "gdp": [4, 2, -1, 1, 3, 5]})
        <CycleFit: 6 dates, R-squared 0.96>
    """

    model: CycleModel
    std_errors: Floats
    p_values: Floats
    diagnostics: dict[str, float]
    dates: tuple[str, ...]
    default_rates: Floats
    index: Floats
    fitted: Floats
    warnings: tuple[str, ...]

    def summary(self) -> "DataFrame":
        """Return the coefficients with their tests."""
        return self.model.summary().assign(std_error=self.std_errors, p_value=self.p_values)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the actual and the fitted default rates, on `ax` or on a new figure, and return the axes."""
        ax = axes(ax, "Default rate", "Date", "")
        ax.plot(self.dates, self.default_rates, label="Actual")
        ax.plot(self.dates, self.model.rate_at(self.fitted), "--", label="Fitted")
        ax.legend()
        return ax

    def _headline(self) -> str:
        return f"{counted(len(self.dates), 'date')}, R-squared {self.diagnostics['r_squared']:.2f}"


def regress_cycle(
    dates: Sequence[str], rates: Floats, economy: Mapping[str, Floats], years: float
) -> CycleFit:
    """Regress the index of Belkin, Suchower and Forest on the economy of the same dates, which span `years`."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_breusch_godfrey
    from statsmodels.stats.outliers_influence import variance_inflation_factor
    from statsmodels.stats.stattools import durbin_watson, jarque_bera

    design = np.column_stack([np.ones(len(rates)), *economy.values()])
    _check(rates, economy, design)
    probits = ndtri(np.where(rates > 0, rates, rates[rates > 0].min() / 2))
    variance, mean = float(probits.var(ddof=1)), float(rates.mean())
    rho = variance / (1 + variance)
    index = (ndtri(mean) - np.sqrt(1 - rho) * probits) / np.sqrt(rho)
    lags = {"maxlags": int(4 * (len(rates) / 100) ** (2 / 9)), "use_correction": True}
    # statsmodels announces a new return type for one test. Its second item is the p-value in both.
    with np.errstate(all="ignore"), catch_warnings(action="ignore", category=FutureWarning):
        fit = OLS(index, design).fit(cov_type="HAC", cov_kwds=lags, use_t=True)
        left_out = fit.resid / np.maximum(1 - fit.get_influence().hat_matrix_diag, 1e-12)
        diagnostics = {
            "r_squared": fit.rsquared,
            "adjusted_r_squared": fit.rsquared_adj,
            "leave_one_out_r_squared": 1 - (left_out**2).sum() / fit.centered_tss,
            "f_test_p": fit.f_pvalue,
            "durbin_watson": durbin_watson(fit.resid),
            "breusch_godfrey_p": acorr_breusch_godfrey(fit, nlags=1)[1],
            "jarque_bera_p": jarque_bera(fit.resid)[1],
            "largest_vif": max(variance_inflation_factor(design, j + 1) for j in range(len(economy))),
        }
    model = CycleModel(
        tuple(EconomicSeries.of(*named) for named in economy.items()), fit.params, mean, rho, years
    )
    diagnostics = {name: float(value) for name, value in diagnostics.items()}
    warnings = (*model.cautions, *_doubts(model, diagnostics, rates))
    return CycleFit(
        model, fit.bse, fit.pvalues, diagnostics, tuple(dates), rates, index, fit.fittedvalues, warnings
    )


def _check(rates: Floats, economy: Mapping[str, Floats], design: Floats) -> None:
    if len(rates) < (needed := len(economy) + SPARE_DATES):
        raise RangeError(
            f"Only {counted(len(rates), 'date')} have a default rate and every series, and {len(economy)} series "
            f"need at least {needed}. Add dates, or use fewer series."
        )
    if not np.ptp(rates) or rates.max() >= 1:
        raise RangeError("The default rates must differ from date to date, and be below 100%.")
    if level := [quoted(name) for name, values in economy.items() if not np.ptp(values)]:
        raise RangeError(f"{listed(level)} never changes, so its effect cannot be told. Leave it out.")
    if np.linalg.matrix_rank(design / np.abs(design).max(axis=0)) < design.shape[1]:
        raise RangeError(f"One of {listed(map(quoted, economy))} follows from the others. Leave it out.")


def _doubts(model: CycleModel, tests: Mapping[str, float], rates: Floats) -> list[str]:
    doubts = {
        f"{len(rates)} dates are few for {len(model.series)} series. Use fewer series.": (
            len(model.series) > 1 and len(rates) < _DATES_PER_SERIES * len(model.series)
        ),
        f"The economy does not explain the default rates: the F test has p = {tests['f_test_p']:.2f}.": (
            tests["f_test_p"] > _SIGNIFICANT
        ),
        "The residuals follow each other (Breusch-Godfrey test). A series or a lag may be missing.": (
            tests["breusch_godfrey_p"] < _SIGNIFICANT
        ),
        "The series move together, so their separate effects are uncertain (a VIF is above 10).": (
            tests["largest_vif"] > _HIGH_VIF
        ),
        "A default rate of 0 has no index. It was taken as half of the lowest other rate.": not rates.all(),
    }
    return [text for text, holds in doubts.items() if holds]
