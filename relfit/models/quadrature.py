"""Adaptive quadrature and root finding that find their own scale.

scipy's `quad` calls its integrand one point at a time, which is too slow for the inner loop of an
interval search or for a plant of many blocks. These routines evaluate whole arrays.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import legendre

from relfit.support.arrays import Array

Curve = Callable[[Array], Array]

_ORDER = 10
_POLYNOMIAL = legendre.Legendre.basis(_ORDER)
# Lobatto nodes include both ends, so a step just inside a panel cannot hide from them.
_NODES = np.concatenate([[-1], np.sort(_POLYNOMIAL.deriv().roots().real), [1]])
_WEIGHTS = 2 / (_ORDER * (_ORDER + 1) * _POLYNOMIAL(_NODES) ** 2)
_MOST_PANELS = 20_000
_TOLERANCE = 1e-12
_LOG_RANGE = 690.0
_LOG_TIMES = np.arange(-_LOG_RANGE, _LOG_RANGE + 1, 3.0)
_TIMES = np.exp(_LOG_TIMES)
_FEW_TIMES = np.exp(np.linspace(-_LOG_RANGE, _LOG_RANGE, 129))
# Panel edges in ln(t/mean), crowded at the mean.
_NEAR_MEAN = np.concatenate(
    [[-42, -20, -9, -3], -(10.0 ** np.arange(0, -10, -1)), [0], 10.0 ** np.arange(-9, 1)]
)
_STEPS = np.linspace(0, 1, 129)
# Past this cumulative hazard, not even t² at the largest float makes up for R(t).
_SPENT = 1500.0


def panel_sums(function: Curve, left: Array, right: Array) -> Array:
    half = (right - left) / 2
    points = (left + half)[:, None] + half[:, None] * _NODES
    return np.asarray(half * np.einsum("ij,j->i", function(points.ravel()).reshape(points.shape), _WEIGHTS))


def _accurate(function: Curve, edges: Array, tolerance: float) -> Iterator[tuple[Array, Array]]:
    """The panels between `edges`, each halved until it is accurate: their left ends and integrals."""
    left, right, settled = edges[:-1], edges[1:], 0.0
    sums = panel_sums(function, left, right)
    for depth in range(50):
        middle = (left + right) / 2
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        halves = panel_sums(function, left, right)
        sizes = np.abs(halves)
        rough = np.abs(halves[: len(sums)] + halves[len(sums) :] - sums) > tolerance * (settled + sizes.sum())
        if depth == 49 or len(left) >= _MOST_PANELS or not np.count_nonzero(rough):
            yield left, halves
            return
        rough = np.concatenate([rough, rough])
        done = ~rough
        yield left[done], halves[done]
        settled += sizes[done].sum()
        left, right, sums = left[rough], right[rough], halves[rough]


def panels(function: Curve, edges: Array, tolerance: float = _TOLERANCE) -> tuple[Array, Array]:
    """The left ends and the integrals of accurate panels, in order."""
    starts, parts = map(np.concatenate, zip(*_accurate(function, edges, tolerance), strict=True))
    order = np.argsort(starts)
    return starts[order], parts[order]


def integrate(function: Curve, edges: Array) -> float:
    return float(np.concatenate([parts for _, parts in _accurate(function, edges, _TOLERANCE)]).sum())


def _reach(hazard_sum: Curve, power: int) -> tuple[Array, float] | None:
    """Panel edges in u = ln t that hold all of ∫ t^(power−1)·R dt, and the tail beyond the last float.

    None if the integral diverges.
    """
    spent = hazard_sum(_TIMES.copy())
    height = power * _LOG_TIMES - np.fmin(spent, np.inf)
    tail = 0.0
    if spent[-1] < _SPENT:
        slope = (height[-1] - height[-11]) / 30
        if slope > -1e-9:
            return None
        tail = float(np.exp(height[-1]) / -slope)
    matters = np.flatnonzero(height >= height.max() - 42)
    return _LOG_TIMES[max(matters[0] - 1, 0) : matters[-1] + 2], tail


def mean_life(hazard_sum: Curve) -> float:
    """∫R dt for R = exp(−hazard_sum)."""
    reach = _reach(hazard_sum, 1)
    if reach is None:
        return math.inf
    edges, tail = reach
    return integrate(lambda u: np.exp(u - hazard_sum(np.exp(u))), edges) + tail


def life_sd(hazard_sum: Curve, mean: float) -> float:
    """The root of ∫2(mean − t)F below the mean plus ∫2(t − mean)R above it.

    ∫2tR − mean² would lose every digit for a narrow distribution.
    """
    reach = _reach(hazard_sum, 2)
    if reach is None or math.isinf(mean):
        return math.inf
    if mean == 0:
        return 0.0
    edges, tail = reach
    centre = math.log(mean)

    def integrand(v: Array) -> Array:
        spent = hazard_sum(np.exp(centre + v))
        early = np.expm1(v) * np.exp(v) * np.expm1(-spent)
        return np.asarray(2 * np.where(v < 0, early, -np.expm1(-v) * np.exp(2 * v - spent)))

    relative = integrate(integrand, np.concatenate([_NEAR_MEAN, (edges - centre)[edges - centre > 1]]))
    return mean * math.sqrt(relative + 2 * tail / mean / mean)


def first_time(rising: Curve, target: float) -> float:
    """The first t ≥ 0 at which a non-decreasing function reaches `target`, or infinity."""
    grid: Array = _FEW_TIMES.copy()
    reached = ~(rising(grid) < target)
    if reached[0] or not reached[-1]:
        return 0.0 if reached[0] else math.inf
    # Each pass narrows the bracket 128 times; eight of them reach the last digit.
    for _ in range(8):
        index = max(first, 1) if reached[first := int(reached.argmax())] else len(grid) - 1
        low, high = grid[index - 1], grid[index]
        grid = low * np.exp(_STEPS * np.log1p((high - low) / low))
        grid[-1] = high
        reached = ~(rising(grid) < target)
    return float(grid[reached.argmax()] if reached.any() else grid[-1])
