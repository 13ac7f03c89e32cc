"""Newton's method by finite differences, which either proves a peak or gives up.

General optimisers report success on a likelihood that only levels off. This one takes its steps in units
of the standard error, and accepts a point only if the function falls away from it in every direction.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from relfit.support.arrays import Array

# Of a point, or of rows of points.
Function = Callable[[Array], Any]


# Near a peak, a few steps arrive. So many that gain nothing are creeping along a ridge.
_PATIENCE = 20


@dataclass(frozen=True, eq=False)
class Peak:
    point: Array
    height: float
    covariance: Array  # the inverse of minus the second derivatives


def _derivatives(function: Function, x: Array, height: float, steps: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian along the columns of `steps`, with each step as the unit."""
    size, (i, j) = len(x), _below_diagonal(len(x))
    moves = np.concatenate([steps.T, steps.T[i] + steps.T[j]])
    ahead, behind = function(np.concatenate([x + moves, x - moves])).reshape(2, -1)
    up, down = ahead[:size] - height, behind[:size] - height
    curvature = np.diag(-(up + down))
    along = 2 * height - ahead[size:] - behind[size:]
    curvature[i, j] = curvature[j, i] = (along - curvature[i, i] - curvature[j, j]) / 2
    return (up - down) / 2, curvature


@cache
def _below_diagonal(size: int) -> tuple[Array, Array]:
    return np.tril_indices(size, -1)


def climb(function: Function, start: Array, allowed: Callable[[Array], bool] | None = None) -> Peak | None:
    """The peak above `start`, or None if there is none or the path leaves the `allowed` region."""
    x, height = start, function(start)
    steps = np.eye(len(x)) * 1e-4
    heights = [-math.inf] * _PATIENCE
    for _ in range(120):
        heights.append(height)
        if height - heights[-1 - _PATIENCE] < 1e-4:
            return None
        if not math.isfinite(height) or np.abs(x).max() > 1e13 or (allowed and not allowed(x)):
            return None
        # A step of `reach` standard errors changes the height by well over its rounding error.
        reach = max(1e-3, math.sqrt(2e-11 * abs(height)))
        gradient, curvature = _derivatives(function, x, height, steps)
        if not np.isfinite(curvature).all():
            steps = steps / 8
            continue
        bends, axes = np.linalg.eigh(curvature)
        sizes = np.maximum(np.abs(bends), 1e-4 * reach**2)
        axes_in_errors = steps @ axes / np.sqrt(sizes)
        score = axes.T @ gradient / np.sqrt(sizes)
        lengths = np.abs(axes_in_errors / np.maximum(np.abs(x) / 10, 1)[:, None]).max(axis=0)
        used, steps = steps, axes_in_errors * np.minimum(reach, 0.05 / lengths)
        tuned = bends.min() > 1e-3 * reach**2 and bends.max() < 30 * reach**2
        distance = float(np.linalg.norm(score))
        if distance < 1e-4 and tuned:
            # A second gradient at twice the step cancels the first's leading error (Richardson).
            wide = (function(x + 2 * used.T) - function(x - 2 * used.T)) / 4
            refined = (4 * gradient - wide) / 3 if np.isfinite(wide).all() else gradient
            top = x + axes_in_errors @ (axes.T @ refined / np.sqrt(sizes))
            return _confirmed(function, top, axes_in_errors, reach) if not allowed or allowed(top) else None
        move = axes_in_errors @ score
        move /= max(np.abs(move / np.maximum(np.abs(x), 2)).max(), 1)
        for _ in range(25):
            if (reached := function(x + move)) >= height - 1e-14 * abs(height):
                x, height = x + move, reached
                break
            move = move / 3
        else:
            if tuned:
                # Stopped by a kink or by rounding, within a small share of a standard error.
                return _confirmed(function, x, axes_in_errors, reach) if distance < 0.01 else None
    return None


def _confirmed(function: Function, x: Array, axes: Array, reach: float) -> Peak | None:
    """The peak, if the function drops on both sides of each axis about as its curvature promises."""
    height, out = function(x), 10 * reach
    drops = height - function(x + out * np.concatenate([axes.T, -axes.T]))
    return (
        Peak(x, height, axes @ axes.T) if (drops > 0.3 * out**2 / 2).all() and math.isfinite(height) else None
    )


def _embedded(y: Array, point: Array, held: Array) -> Array:
    x = np.tile(point, (*y.shape[:-1], 1))
    x[..., ~held] = y
    return x


def sliced(function: Function, point: Array, held: Array) -> Function:
    """The function of the other coordinates, with the `held` ones at those of the point."""
    return lambda y: function(_embedded(y, point, held))


def is_ridge(function: Function, peak: Peak, index: int) -> bool:
    """Whether the function stays as high a step along one coordinate, once the others have followed.

    Straight lines fall off a level ridge that curves, which makes any point of it look like a peak.
    """
    held, variance = np.arange(len(peak.point)) == index, peak.covariance[index, index]
    for side in (1, -1):
        x = peak.point + side * peak.covariance[index] / variance
        crest = None if held.all() else climb(sliced(function, x, held), x[~held])
        if (crest.height if crest else function(x)) > peak.height - 0.05 / variance:
            return True
    return False


def bounded_peak(
    function: Function, start: Array, floored: Array, hopeful: Callable[[Array], bool] = lambda x: True
) -> Peak | None:
    """The peak with no floored coordinate below 0: inside, or else with some of them exactly 0. The search
    inside is given up at a point that is not `hopeful`.
    """
    last = [start]

    def allowed(x: Array) -> bool:
        last[0] = x
        return bool((x[floored] >= 0).all()) and hopeful(x)

    if not floored.any():
        return climb(function, start, hopeful)
    if (start[floored] > 0).all() and (peak := climb(function, start, allowed)):
        return peak
    inside = np.where(floored, np.maximum(last[0], 0), last[0])
    held = floored & (inside == inside[floored].min())

    origin = np.zeros(len(start))
    face = None if held.all() else bounded_peak(sliced(function, origin, held), inside[~held], floored[~held])
    if face is None:
        return None
    point = _embedded(face.point, origin, held)
    if any(
        function(point + 1e-7 * axis) > face.height + 1e-14 * abs(face.height)
        for axis in np.eye(len(start))[held]
    ):
        # The likelihood still rises off the bound, so the peak is inside after all.
        peak = climb(function, point + 1e-4 * held)
        return peak if peak and (peak.point[floored] >= 0).all() else None
    covariance = np.zeros((len(start), len(start)))
    covariance[np.ix_(~held, ~held)] = face.covariance
    return replace(face, point=point, covariance=covariance)
