"""Newton's method by finite differences, which either proves a peak or gives up.

General optimisers report success on a likelihood that only levels off. This one takes its steps in units
of the standard error, and accepts a point only if the function falls away from it in every direction.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from relfit.support.arrays import Array

Function = Callable[[Array], float]


@dataclass(frozen=True, eq=False)
class Peak:
    point: Array
    height: float
    covariance: Array  # the inverse of minus the second derivatives


def _derivatives(function: Function, x: Array, height: float, steps: Array) -> tuple[Array, Array]:
    """The gradient and minus the Hessian along the columns of `steps`, with each step as the unit."""
    up = np.array([function(x + step) for step in steps.T]) - height
    down = np.array([function(x - step) for step in steps.T]) - height
    curvature = np.diag(-(up + down))
    for i in range(len(x)):
        for j in range(i):
            both = steps[:, i] + steps[:, j]
            along = 2 * height - function(x + both) - function(x - both)
            curvature[i, j] = curvature[j, i] = (along - curvature[i, i] - curvature[j, j]) / 2
    return (up - down) / 2, curvature


def climb(function: Function, start: Array, allowed: Callable[[Array], bool] | None = None) -> Peak | None:
    """The peak above `start`, or None if there is none or the path leaves the `allowed` region."""
    x, height = start, function(start)
    steps = np.eye(len(x)) * 1e-4
    for _ in range(120):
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
            wide = np.array([function(x + 2 * step) - function(x - 2 * step) for step in used.T]) / 4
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
    drops = np.array([height - function(x + side * out * axis) for axis in axes.T for side in (1, -1)])
    return (
        Peak(x, height, axes @ axes.T) if (drops > 0.3 * out**2 / 2).all() and math.isfinite(height) else None
    )


def bounded_peak(function: Function, start: Array, floored: Array) -> Peak | None:
    """The peak with no floored coordinate below 0: inside, or else with some of them exactly 0."""
    last = [start]

    def allowed(x: Array) -> bool:
        last[0] = x
        return bool((x[floored] >= 0).all())

    if not floored.any():
        return climb(function, start)
    if (start[floored] > 0).all() and (peak := climb(function, start, allowed)):
        return peak
    inside = np.where(floored, np.maximum(last[0], 0), last[0])
    held = floored & (inside == 0)
    held = held if held.any() else floored

    def embedded(y: Array) -> Array:
        x = np.zeros(len(start))
        x[~held] = y
        return x

    face = (
        None if held.all() else bounded_peak(lambda y: function(embedded(y)), inside[~held], floored[~held])
    )
    if face is None:
        return None
    point = embedded(face.point)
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
