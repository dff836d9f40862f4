"""Lifetime PD that sees the borrower and the economy, the credit cycle, LGD, and PDs from few defaults.

Each fit takes a file or a DataFrame, reads it as `xlcredit fit` does, and can write the same workbook.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from xlcredit._arguments import typed
from xlcredit._arrays import checked, checked_count
from xlcredit.capital.lgd import LgdFit, LgdModel
from xlcredit.capital.workouts import Workouts
from xlcredit.errors import InputError
from xlcredit.loaders.lifetime import models
from xlcredit.loaders.training import Selection
from xlcredit.migration.covariates.model import CovariateModel
from xlcredit.migration.covariates.study import MigrationFit
from xlcredit.migration.cycle import CycleFit, CycleModel
from xlcredit.migration.low_default import pluto_tasche
from xlcredit.modelling.lifetime.jobs import FitJob

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = [
    "CovariateModel",
    "CycleFit",
    "CycleModel",
    "LgdFit",
    "LgdModel",
    "MigrationFit",
    "Workouts",
    "fit_cycle",
    "fit_lgd",
    "fit_migration",
    "load_lifetime_model",
    "pluto_tasche",
    "workout_lgd",
]

_Source = Union[Path, "DataFrame"]
_Optional = Union[Path, "DataFrame", None]


@typed
def fit_migration(
    history: _Source,
    predictors: Sequence[str] = (),
    *,
    macro: _Optional = None,
    series: Sequence[str] = (),
    categories: Sequence[str] = (),
    grades: Sequence[str] = (),
    period: str = "",
    columns: Mapping[str, str] | None = None,
    settings: Path | Mapping[str, Any] | None = None,
    horizon: int | None = None,
    split_date: Any = "",
    output: Path | None = None,
) -> MigrationFit:
    """Fit a semi-Markov model whose moves depend on the loan and on the economy, and test it.

    A move uses only what was known at the date on which it began. Early repayment competes with default.

    Args:
        history: A row for each loan and date, with `loan_id`, `date`, and `grade` or `days_past_due`.
        predictors: Its columns that may tell a move. "balance/limit" is the ratio of two.
        macro: A column of dates, and a column for each economic series.
        series: The columns of `macro` to use. By default, all.
        categories: The predictors whose numbers are codes.
        grades: The grades, best first. Write a code as "0=Performing".
        period: month, quarter or year. By default it is the spacing of the dates.
        columns: Headers by field: loan_id, date, grade, days_past_due, loan_age, origination_date,
            remaining_months or maturity_date.
        settings: A report's settings, for all else that says how to read the history.
        horizon: The months over which the back-tests follow a loan. By default, a year.
        split_date: The last date of the fit that is tested on later dates. By default it leaves a third of them.
        output: Where to write the model workbook, if anywhere.

    Returns:
        The fit. Its `model` gives default curves.

    Example:
        >>> from xlcredit.lifetime import fit_migration
        >>> grades = ["A", "A"] * 270 + ["A", "D"] * 30
        >>> history = {"loan_id": sorted([*range(300)] * 2), "date": [1, 2] * 300, "grade": grades}
        >>> fit_migration(history, period="year").model.default_curves({"grade": "A"}).round(3)
        array([[0. , 0.1]])
    """
    selection = Selection(_names(predictors), categories=_names(categories))
    flags = {"grades": grades, "period": period}
    job = FitJob(history, macro, output, settings, flags, _headers(columns), selection)
    months = None if horizon is None else checked_count(horizon, "horizon", 1)
    return job.migration(_names(series), months, str(split_date)).fit


@typed
def fit_cycle(
    rates: _Source,
    *,
    macro: _Optional = None,
    outcome: str = "",
    series: Sequence[str] = (),
    output: Path | None = None,
) -> CycleFit:
    """Regress the credit cycle index of a series of default rates on the economy.

    Args:
        rates: A row for each date, with `default_rate`, or `defaults` and `loans`. The economic series stand
            beside them, or in `macro`.
        macro: A column of dates, and a column for each economic series.
        outcome: The header of the default rates, if it is not `default_rate`.
        series: The series to use. By default, all.
        output: Where to write the model workbook, if anywhere.

    Returns:
        The fit. Its `model` turns an economic path into severities and default rates.

    Example:
        >>> from xlcredit.lifetime import fit_cycle
        >>> rates = [0.02, 0.03, 0.05, 0.04, 0.02, 0.015]
        >>> fit = fit_cycle({"year": range(2019, 2025), "default_rate": rates, "gdp": [4, 2, -1, 1, 3, 5]})
        >>> fit.model.severities({"gdp": [-1]}, years=3).round(2)
        array([1.51, 1.01, 0.5 ])
    """
    return FitJob(rates, macro, output).cycle(outcome, _names(series)).fit


@typed
def fit_lgd(
    defaults: _Source,
    predictors: Sequence[str] = (),
    *,
    outcome: str = "",
    cash_flows: _Optional = None,
    discount_rate: float | None = None,
    as_of: Any = None,
    cap: bool = False,
    columns: Mapping[str, str] | None = None,
    output: Path | None = None,
) -> LgdFit:
    """Fit a fractional logit to past LGDs, test it, and find a downturn LGD.

    Args:
        defaults: A row for each default. With a column `default_date`, the downturn is the worst year.
        predictors: The columns to use. By default, all that do not reveal the outcome.
        outcome: The header of the LGDs, if it is not `LGD`.
        cash_flows, discount_rate, as_of, columns: As in `workout_lgd`, where the LGDs are to be worked out.
        cap: Move LGDs that are outside 0 to 100% to those limits. By default they count as they are.
        output: Where to write the model workbook, if anywhere.

    Returns:
        The fit. Its `model` gives each loan's LGD.

    Example:
        >>> from xlcredit.lifetime import fit_lgd
        >>> fit_lgd({"secured": [0, 1] * 4, "lgd": [0.9, 0.1, 0.7, 0, 0.2, 0.5, 0.6, 0.2]})
        <LgdFit: 8 defaults, mean LGD 40.0%>
    """
    job = FitJob(
        defaults, cash_flows, output, columns=_headers(columns), selection=Selection(_names(predictors))
    )
    return job.lgd(outcome, _rate(discount_rate), as_of, cap=cap).fit


@typed
def workout_lgd(
    defaults: _Source,
    cash_flows: _Source,
    discount_rate: float | None = None,
    as_of: Any = None,
    columns: Mapping[str, str] | None = None,
) -> Workouts:
    """Return the LGD of each default from its discounted recoveries and costs.

    A cured loan loses only its costs. An open workout is projected from what others recovered at the same age.

    Args:
        defaults: A row for each default: `loan_id`, `default_date`, `exposure`, and `status` (open, closed or
            cured) or `end_date`. It may have `interest_rate`.
        cash_flows: A row for each payment: `loan_id`, `date`, `recovery`, and perhaps `cost`.
        discount_rate: The yearly rate of the defaults that have no `interest_rate`.
        as_of: The date up to which the workouts were seen. By default it is the latest date in the data.
        columns: Headers by field, where they differ.

    Example:
        >>> from xlcredit.lifetime import workout_lgd
        >>> defaults = {"loan_id": ["A"], "default_date": ["2023-01-01"], "exposure": [1000], "status": ["closed"]}
        >>> workout_lgd(defaults, {"loan_id": ["A"], "date": ["2024-01-01"], "recovery": [660]}, 0.1)
        <Workouts: 1 default, 0 open, mean LGD 40.0%>
    """
    return FitJob(defaults, cash_flows, columns=_headers(columns)).workouts(_rate(discount_rate), as_of)


@typed
def load_lifetime_model(path: Path) -> CovariateModel | CycleModel | LgdModel:
    """Return the model in a workbook that one of the fits wrote.

    Args:
        path: The workbook.

    Example:
        >>> import tempfile
        >>> from xlcredit.lifetime import fit_lgd, load_lifetime_model
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit = fit_lgd({"lgd": [0.2, 0.6] * 4}, output=f"{folder}/lgd.xlsx")
        ...     model = load_lifetime_model(f"{folder}/lgd.xlsx")
        >>> model.lgd({}).round(3)
        array([0.4])
    """
    if not (kind := models.kind_of(path)):
        raise InputError(
            f"{path} is not the workbook of a migration, cycle or LGD model. Check its name and folder."
        )
    model: CovariateModel | CycleModel | LgdModel = models.read_lifetime_model(path, kind)
    return model


def _names(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, names))


def _headers(columns: Mapping[str, str] | None) -> dict[str, str]:
    return {str(name): str(header) for name, header in (columns or {}).items()}


def _rate(rate: float | None) -> float | None:
    return None if rate is None else float(checked(rate, "discount_rate", 0, 1))
