"""A book's pools and its cycle model as the plain values that a Seal holds, and back again."""

from dataclasses import asdict
from typing import Any

import numpy as np

from xlcredit.capital.pooled_curves import PooledModel
from xlcredit.migration.covariates.states import LoanStates
from xlcredit.migration.covariates.table import model_from, table_of
from xlcredit.migration.cycle import CycleModel
from xlcredit.migration.economy import EconomicSeries
from xlcredit.scoring.columns import Categories, Values

_STATE = {"grade": int, "previous": int, "watched": int, "known": bool, "age": float}


def plain_pools(pooled: PooledModel) -> dict[str, Any]:
    return {
        "model": table_of(pooled.model),
        "today": _plain_states(pooled.today),
        "when_made": pooled.when_made and _plain_states(pooled.when_made),
        "errors": pooled.errors,
    }


def pools_from(kept: dict[str, Any]) -> PooledModel:
    model = model_from(dict(enumerate(kept["model"], 1)), "The Seal's model")
    made = _states_from(kept["when_made"]) if kept["when_made"] else None
    return PooledModel(model, _states_from(kept["today"]), made, tuple(kept["errors"]))


def plain_cycle(cycle: CycleModel) -> dict[str, Any]:
    return asdict(cycle) | {"coefficients": cycle.coefficients.tolist()}


def cycle_from(kept: dict[str, Any]) -> CycleModel:
    series = tuple(EconomicSeries(**one) for one in kept["series"])
    return CycleModel(
        series, np.array(kept["coefficients"]), kept["long_run_pd"], kept["correlation"], kept["years"]
    )


def _plain_states(states: LoanStates) -> dict[str, Any]:
    predictors = {
        name: {"codes": v.codes.tolist(), "labels": v.labels} if isinstance(v, Categories) else _listed(v)
        for name, v in states.predictors.items()
    }
    return {name: _listed(getattr(states, name)) for name in _STATE} | {"predictors": predictors}


def _listed(values: Any) -> list[Any]:
    """Return an array as a list, with None for each NaN, which JSON cannot hold."""
    return [None if value != value else value for value in values.tolist()]


def _states_from(kept: dict[str, Any]) -> LoanStates:
    predictors: dict[str, Values] = {
        name: Categories(np.array(v["codes"]), tuple(v["labels"]))
        if isinstance(v, dict)
        else np.array(v, float)
        for name, v in kept["predictors"].items()
    }
    return LoanStates(
        **{name: np.array(kept[name], kind) for name, kind in _STATE.items()}, predictors=predictors
    )
