"""Adaptive quadrature and root finding that find their own scale.

scipy's `quad` calls its integrand one point at a time, which is too slow for the inner loop of an
interval search or for a plant of many blocks. These routines evaluate whole arrays.
"""

import math
from collections.abc import Callable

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
_LOG_RANGE = 690.0
_STEPS = np.linspace(0, 1, 129)
# Past this cumulative hazard, not even t² at the largest float makes up for R(t).
_SPENT = 1500.0


def panel_sums(function: Curve, left: Array, right: Array) -> Array:
    half = (right - left) / 2
    points = (left + half)[:, None] + half[:, None] * _NODES
    return np.asarray(half * (function(points.ravel()).reshape(points.shape) * _WEIGHTS).sum(axis=1))


def panels(function: Curve, edges: Array, tolerance: float = 1e-12) -> tuple[Array, Array]:
    """Halve the panels between `edges` until each is accurate. Returns their left ends and integrals."""
    left, right = edges[:-1], edges[1:]
    sums = panel_sums(function, left, right)
    starts, parts, settled = [], [], 0.0
    for depth in range(50):
        middle = (left + right) / 2
        left, right = np.concatenate([left, middle]), np.concatenate([middle, right])
        halves = panel_sums(function, left, right)
        error = np.abs(halves.reshape(2, -1).sum(axis=0) - sums)
        rough = np.tile(error > tolerance * (settled + np.abs(halves).sum()), 2)
        rough &= depth < 49 and len(left) < _MOST_PANELS
        starts.append(left[~rough])
        parts.append(halves[~rough])
        settled += float(np.abs(parts[-1]).sum())
        left, right, sums = left[rough], right[rough], halves[rough]
        if not len(left):
            break
    order = np.argsort(np.concatenate(starts))
    return np.concatenate(starts)[order], np.concatenate(parts)[order]


def integrate(function: Curve, edges: Array) -> float:
    return float(panels(function, edges)[1].sum())


def _reach(hazard_sum: Curve, power: int) -> tuple[Array, float] | None:
    """Panel edges in u = ln t that hold all of ∫ t^(power−1)·R dt, and the tail beyond the last float.

    None if the integral diverges.
    """
    grid = np.arange(-_LOG_RANGE, _LOG_RANGE + 1, 3.0)
    spent = hazard_sum(np.exp(grid))
    height = power * grid - np.where(np.isnan(spent), np.inf, spent)
    tail = 0.0
    if spent[-1] < _SPENT:
        slope = (height[-1] - height[-11]) / 30
        if slope > -1e-9:
            return None
        tail = float(np.exp(height[-1]) / -slope)
    matters = np.flatnonzero(height >= height.max() - 42)
    return grid[max(matters[0] - 1, 0) : matters[-1] + 2], tail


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

    steps = 10.0 ** np.arange(-9, 1)
    near = np.concatenate([[-42, -20, -9, -3], -steps[::-1], [0], steps])
    relative = integrate(integrand, np.concatenate([near, (edges - centre)[edges - centre > 1]]))
    return mean * math.sqrt(relative + 2 * tail / mean / mean)


def first_time(rising: Curve, target: float) -> float:
    """The first t ≥ 0 at which a non-decreasing function reaches `target`, or infinity."""
    grid = np.exp(np.linspace(-_LOG_RANGE, _LOG_RANGE, 129))
    reached = ~(rising(grid) < target)
    if reached[0] or not reached[-1]:
        return 0.0 if reached[0] else math.inf
    # Each pass narrows the bracket 128 times; eight of them reach the last digit.
    for _ in range(8):
        index = max(int(reached.argmax()), 1) if reached.any() else len(grid) - 1
        low, high = grid[index - 1], grid[index]
        grid = low * np.exp(_STEPS * np.log1p((high - low) / low))
        grid[-1] = high
        reached = ~(rising(grid) < target)
    return float(grid[reached.argmax()] if reached.any() else grid[-1])
