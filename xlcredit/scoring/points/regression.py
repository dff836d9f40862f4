"""A logistic regression on binned variables, in which no coefficient may be negative."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.special import expit, logit

from xlcredit._arrays import Floats, Ints, share
from xlcredit.scoring.points.binning import Binning

_WOE_PENALTY, _STEP_PENALTY = 4.0, 20.0
_SAMPLED_ROWS = 50_000
_THIN_BIN = 0.004
# Steps in log-odds. A point is about 0.03.
_SETTLED, _SETTLED_WHEN_SAMPLED, _NEAR = 1e-8, 2e-3, 0.1
_LOWEST_INTERCEPT = -1e3
_MOST_STEPS = 100
_JOINT_CODES = 4_000


class BinnedRows:
    """Each row's bin in each variable. Bins are also numbered across all variables, one after another."""

    def __init__(self, bins: Sequence[Ints], sizes: Sequence[int], loans: Floats, bad: Floats) -> None:
        self._bins, self.sizes, self.loans, self.bad = list(bins), list(sizes), loans, bad
        self._ends = np.cumsum(sizes)
        # Several variables share one code, so that a pass over the rows serves them all.
        self._joint: list[tuple[Ints, list[int]]] = []
        for own, size in zip(bins, sizes, strict=True):
            if self._joint and np.prod(self._joint[-1][1]) * size <= _JOINT_CODES:
                codes, shape = self._joint.pop()
                self._joint.append((codes * np.int16(size) + own, [*shape, size]))
            else:
                self._joint.append((own, [size]))
        self._joint = [(codes.astype(np.intp), shape) for codes, shape in self._joint]

    def only(self, variables: Sequence[int]) -> "BinnedRows":
        if list(variables) == list(range(len(self.sizes))):
            return self
        return BinnedRows(
            [self._bins[v] for v in variables], [self.sizes[v] for v in variables], self.loans, self.bad
        )

    def split(self, by_bin: Floats) -> list[Floats]:
        """Return the figures of all bins as an array for each variable."""
        return np.split(by_bin, self._ends[:-1])

    def total(self, by_bin: Floats) -> Floats:
        """Return, for each row, the sum of its bins' figures."""
        parts, total = iter(self.split(by_bin)), np.zeros(len(self.loans))
        for codes, shape in self._joint:
            total += np.asarray(sum(np.ix_(*(next(parts) for _ in shape)))).ravel()[codes]
        return total

    def sums(self, by_row: Floats) -> Floats:
        """Return, for each bin, the sum of its rows' figures."""
        sums = []
        for codes, shape in self._joint:
            table = np.bincount(codes, by_row, int(np.prod(shape))).reshape(shape)
            sums += [
                np.moveaxis(table, axis, 0).reshape(size, -1).sum(axis=1) for axis, size in enumerate(shape)
            ]
        return np.concatenate(sums)

    def products(self, by_row: Floats) -> Floats:
        """Return, for each pair of bins, the sum of the figures of the rows that are in both."""
        table = np.diag(self.sums(by_row))
        places = [slice(end - size, end) for end, size in zip(self._ends, self.sizes, strict=True)]
        widest = max(self.sizes)
        for a, b in combinations(range(len(self.sizes)), 2):
            if b == a + 1:
                firsts = self._bins[a].astype(np.intp) * widest
            block = np.bincount(firsts + self._bins[b], by_row, self.sizes[a] * widest)
            block = block.reshape(-1, widest)[:, : self.sizes[b]]
            table[places[a], places[b]], table[places[b], places[a]] = block, block.T
        return table

    def sample(self) -> "BinnedRows":
        """Return rows that can stand for a large book where curvature is measured. Thin bins keep every row."""
        stride = len(self.loans) // _SAMPLED_ROWS
        if stride < 3:
            return self
        thin = self.sums(np.ones(len(self.loans))) < _THIN_BIN * len(self.loans)
        certain = self.total(thin.astype(float)) > 0 if thin.any() else np.zeros(len(self.loans), bool)
        rows = np.flatnonzero(certain | (np.random.RandomState(0).random_sample(len(certain)) < 1 / stride))
        times = np.where(certain[rows], 1, stride)
        return BinnedRows(
            [b[rows] for b in self._bins], self.sizes, self.loans[rows] * times, self.bad[rows] * times
        )


def correlations(rows: BinnedRows, binnings: Sequence[Binning]) -> Floats:
    """Return the correlations between the variables' weights of evidence."""
    sample = rows.sample()
    weights, shares = _side_by_side([b.woe[:, None] for b in binnings]), sample.loans / sample.loans.sum()
    means = sample.sums(shares) @ weights
    covariance = weights.T @ sample.products(shares) @ weights - np.outer(means, means)
    spread = np.sqrt(np.maximum(np.diag(covariance), 0))
    return share(covariance, np.outer(spread, spread))


def woe_coefficients(rows: BinnedRows, binnings: Sequence[Binning]) -> Floats:
    """Return the intercept and each variable's coefficient, for the log-odds of being good."""
    design = _side_by_side([binning.woe[:, None] for binning in binnings])
    start = np.append(-logit(rows.bad.sum() / rows.loans.sum()), np.zeros(len(binnings)))
    return _fitted(rows, design, start, _WOE_PENALTY)


def refined_effects(
    rows: BinnedRows, binnings: Sequence[Binning], coefficients: Floats
) -> tuple[float, Floats]:
    """Return an intercept and each bin's effect, with each step between bins fitted by itself.

    A step leads from one weight of evidence to the next higher. None may be negative, so a safer bin never gets
    fewer points. Each is drawn toward its size under `coefficients`, so a thin bin stays near that.
    """
    levels = [np.unique(binning.woe) for binning in binnings]
    design = _side_by_side([b.woe[:, None] >= own[1:] for b, own in zip(binnings, levels, strict=True)])
    intercept = coefficients[0] + coefficients[1:] @ [own[0] for own in levels]
    steps = (slope * np.diff(own) for slope, own in zip(coefficients[1:], levels, strict=True))
    estimates = _fitted(rows, design, np.concatenate([[intercept], *steps]), _STEP_PENALTY)
    return float(estimates[0]), design @ estimates[1:]


def _side_by_side(blocks: Sequence[np.ndarray]) -> Floats:
    """Return a row for each bin, where each variable's block has columns of its own."""
    from scipy.linalg import block_diag

    return np.asarray(block_diag(*blocks), float)


def _fitted(rows: BinnedRows, design: Floats, prior: Floats, penalty: float) -> Floats:
    """Maximise the likelihood, less `penalty` / 2 times each slope's squared distance from `prior`."""
    # Every row is in exactly one bin of the first variable, so those bins carry the intercept.
    design = np.column_stack([np.arange(len(design)) < rows.sizes[0], design])
    penalties = np.append(1e-9, np.full(len(prior) - 1, penalty))
    sample = rows.sample()
    if sample is rows:
        return _newton(rows, rows, design, prior, penalties, prior, _SETTLED)
    start = _newton(sample, sample, design, prior, penalties, prior, _NEAR)
    return _newton(rows, sample, design, prior, penalties, start, _SETTLED_WHEN_SAMPLED)


def _newton(
    rows: BinnedRows,
    sample: BinnedRows,
    design: Floats,
    prior: Floats,
    penalties: Floats,
    estimates: Floats,
    settled: float,
) -> Floats:
    """Return the estimates, by Newton's method.

    Each step is a least-squares problem with signs, which is solved exactly. `sample` gives the curvature.
    """
    from scipy.optimize import nnls

    def slope_at(guess: Floats) -> Floats:
        residuals = rows.loans * expit(rows.total(-(design @ guess))) - rows.bad
        return rows.sums(residuals) @ design - penalties * (guess - prior)

    floors, gradient = np.append(_LOWEST_INTERCEPT, np.zeros(len(prior) - 1)), slope_at(estimates)
    step = np.full(len(prior), np.inf)
    for _ in range(_MOST_STEPS):
        if np.abs(step).max() > _NEAR / 2 or sample is rows:
            good = expit(sample.total(design @ estimates))
            curvature = design.T @ sample.products(sample.loans * good * (1 - good)) @ design + np.diag(
                penalties
            )
            root = np.linalg.cholesky(curvature + 1e-12 * np.diag(np.diag(curvature))).T
        aim = root @ (estimates - floors) + np.linalg.solve(root.T, gradient)
        step = nnls(root, aim, maxiter=50 * len(prior))[0] + floors - estimates
        if np.abs(step).max() < settled:
            return np.asarray(estimates + step, float)
        # A step that goes far past the maximum in its own direction is halved.
        for _ in range(30):
            reached = slope_at(estimates + step)
            if reached @ step > -0.5 * (gradient @ step):
                break
            step = step / 2
        estimates, gradient = estimates + step, reached
    return estimates
