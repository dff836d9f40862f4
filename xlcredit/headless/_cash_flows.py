"""Excel's functions of cash flows, where the engine counts blanks as payments or misses a negative rate."""

import math
from collections.abc import Callable

import numpy as np

from xlcredit._arrays import Floats
from xlcredit.errors import MISSING, OUT_OF_RANGE, WRONG_KIND, CellError, exception_for
from xlcredit.headless._grids import Value, rows_of
from xlcredit.headless._syntax import NotCalculated
from xlcredit.tables.cells import Cell

_NO_ANSWER = CellError(OUT_OF_RANGE)
# The logarithms of 1 + rate at which a change of sign is looked for: from -99.9999% to ten billion times.
_GROWTHS = np.sinh(np.linspace(np.arcsinh(-14 * 20), np.arcsinh(23 * 20), 601)) / 20


def irr(values: Value, guess: float) -> Cell:
    flows = _numbers(values)
    rates = _rates(flows, np.arange(len(flows), dtype=float))
    rates.sort(key=lambda rate: abs(rate - guess))
    if len(rates) > 1 and abs(rates[1] - guess) < 1.5 * abs(rates[0] - guess):
        raise NotCalculated(
            "these cash flows have several rates of return. Give IRR a guess near the one you want."
        )
    return rates[0] if rates else _NO_ANSWER


def mirr(values: Value, finance_rate: float, reinvest_rate: float) -> Cell:
    flows = _numbers(values)
    if not _changes_sign(flows) or -1 in (finance_rate, reinvest_rate):
        return CellError("#DIV/0!")
    periods = np.arange(len(flows))
    received = np.maximum(flows, 0) @ (1 + reinvest_rate) ** periods[::-1]
    paid = -np.minimum(flows, 0) @ (1 + finance_rate) ** -periods
    return float((received / paid) ** (1 / periods[-1]) - 1)


def xnpv(rate: float, values: Value, dates: Value) -> Cell:
    flows, years = _dated(values, dates)
    return float(flows @ (1 + rate) ** -years) if rate > -1 else _NO_ANSWER


def xirr(values: Value, dates: Value, guess: float) -> Cell:
    flows, years = _dated(values, dates)
    if len(flows) == 1:
        return CellError(MISSING)
    rates = _rates(flows, years) if guess > -1 else []
    # Excel's search goes by the sign of the first amount, and can end at no root at all.
    if len(rates) > 1 or (rates and (flows[0] == 0 or guess < 0 < rates[0])):
        raise NotCalculated(
            "Excel's XIRR may find another rate here. Begin with a payment, and give no guess."
        )
    return rates[0] if rates else _NO_ANSWER


def pmt(rate: float, periods: float, present: float, future: float, due: float) -> Cell:
    if rate <= -1:
        raise NotCalculated("PMT is given a rate of -100% or less.")
    if periods == 0:
        return _NO_ANSWER
    if rate == 0:
        return -(present + future) / periods
    growth = periods * np.log1p(rate)
    return float((present / np.expm1(-growth) - future / np.expm1(growth)) * rate / (1 + rate * bool(due)))


def cumprinc(rate: float, periods: float, present: float, first: float, last: float, due: float) -> Cell:
    return _cumulative(rate, periods, present, math.trunc(first), math.trunc(last), due)[0]


def cumipmt(rate: float, periods: float, present: float, first: float, last: float, due: float) -> Cell:
    return _cumulative(rate, periods, present, math.trunc(first), math.trunc(last), due)[1]


def _cumulative(
    rate: float, periods: float, present: float, first: int, last: int, due: float
) -> tuple[Cell, Cell]:
    """Return the principal and the interest of the payments from `first` to `last`."""
    if min(rate, present) <= 0 or not 1 <= first <= last <= periods or due not in (0, 1):
        return _NO_ANSWER, _NO_ANSWER
    payment = pmt(rate, periods, present, 0, due)
    assert isinstance(payment, float)

    def owed(paid: int) -> float:
        return float(payment * np.expm1((paid - periods) * np.log1p(rate)) / rate) if paid else present

    principal = owed(last) - owed(first - 1)
    return principal, payment * (last - first + 1) - principal


def _numbers(values: Value) -> Floats:
    """Blanks and text are no periods at all."""
    cells = [cell for row in rows_of(values) for cell in row]
    for error in (cell for cell in cells if isinstance(cell, CellError)):
        raise exception_for(error)
    return np.array([cell for cell in cells if type(cell) is float])


def _dated(values: Value, dates: Value) -> tuple[Floats, Floats]:
    flows, days = _numbers(values), np.trunc(_numbers(dates))
    cells = [cell for grid in (values, dates) for row in rows_of(grid) for cell in row]
    if None in cells:
        raise NotCalculated(
            "XNPV or XIRR is given a blank cell. Write 0 for no payment, and give each a date."
        )
    if len(cells) > len(flows) + len(days):
        raise exception_for(CellError(WRONG_KIND))
    if len(flows) != len(days) or days.min() < days[0]:
        raise exception_for(_NO_ANSWER)
    return flows, (days - days[0]) / 365


def _changes_sign(flows: Floats) -> bool:
    return bool(len(flows) and flows.min() < 0 < flows.max())


def _rates(flows: Floats, times: Floats) -> list[float]:
    """Return each rate at which the flows are worth nothing."""
    from scipy.optimize import brentq

    if not _changes_sign(flows):
        return []
    flows, times = flows[flows != 0], times[flows != 0]

    def worth(growth: float) -> float:
        """It is scaled so that it cannot overflow, which keeps its sign."""
        return float(flows @ np.exp(-growth * (times - (times.min() if growth > 0 else times.max()))))

    in_order = np.sign(flows[np.argsort(times, kind="stable")])
    # By Descartes' rule of signs, flows that change sign once have one rate at most.
    growths = _GROWTHS[[0, -1]] if np.count_nonzero(np.diff(in_order)) == 1 else _GROWTHS
    signs = np.sign([worth(growth) for growth in growths])
    crossings = np.flatnonzero((signs[:-1] != signs[1:]) & (signs[:-1] != 0))
    return [math.expm1(brentq(worth, growths[at], growths[at + 1], xtol=1e-15)) for at in crossings]


FUNCTIONS: dict[str, Callable[..., Cell]] = {
    function.__name__.upper(): function for function in (irr, mirr, xnpv, xirr, pmt, cumprinc, cumipmt)
}
