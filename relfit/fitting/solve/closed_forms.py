"""Closed forms and profile equations for exact ages, with survivors and late entry.

Each returns None when it does not apply or does not converge, and the general search takes over.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.models.distributions import Lognormal, Weibull
from relfit.models.family import RateModel
from relfit.models.rates import Gompertz
from relfit.records.observations import Observations
from relfit.support.arrays import Array, blocks, dot

# A large sample starts from the answer for every n-th row, which leaves two or three full passes.
_PILOT_ROWS = 4_000


def _power_sums(x: Array, weights: Array, slope: float) -> tuple[float, float, float]:
    """Σ w·e^(slope·x) times 1, x and x²."""
    total = first = second = 0.0
    for rows in blocks(len(x)):
        terms = np.exp(slope * x[rows])
        terms *= weights[rows]
        total += float(terms.sum())
        terms *= x[rows]
        first, second = first + float(terms.sum()), second + dot(terms, x[rows])
    return total, first, second


def _profile(
    x: Array, weights: Array, mean: float, slope: float, positive: bool
) -> tuple[float, float, float, float] | None:
    """Solve for the slope of a log-linear rate e^(α + slope·x).

    With S = Σ w·e^(slope·x)/slope the integral of e^(slope·x) over the spans, the level drops out and the
    slope makes (ln S)' equal to the failures' mean x. Returns the slope, S, (ln S)' and (ln S)''.
    """
    low, high = 0.0 if positive else -math.inf, math.inf
    for _ in range(60):
        total, first, second = _power_sums(x, weights, slope)
        if not (abs(slope) > 1e-3 and 0 < total / slope < math.inf):
            return None
        centre = first / total - 1 / slope
        variance = second / total - (first / total) ** 2 + 1 / slope**2
        if not variance > 0:
            return None
        step = (mean - centre) / variance
        if abs(step) * math.sqrt(variance) < 1e-7:
            return slope + step, total / slope * math.exp(step * centre), mean, variance
        low, high = (slope, high) if step > 0 else (low, slope)
        slope += max(min(step, 2 * abs(slope) + 2), -2 * abs(slope) - 2)
        slope = slope if low < slope < high else (low + high) / 2
    return None


def _piloted(
    seen: Observations,
    solve: Callable[[Observations, Array], tuple[Array, Array, float] | None],
    start: Array,
) -> tuple[Array, Array, float] | None:
    if (stride := len(seen.leave) // _PILOT_ROWS) > 1 and len(seen.ages) > 50 * stride:
        every = slice(None, None, stride)
        pilot = Observations(
            seen.entry[every], seen.leave[every], seen.size[every], seen.ages[every], seen.counts[every]
        )
        if (rough := solve(pilot, start)) and (solved := solve(seen, rough[0])):
            return solved
    return solve(seen, start)


def _log_linear(
    seen: Observations, top: float, logged: bool, start: Array
) -> tuple[Array, Array, float] | None:
    """(α, slope), their covariance and the log-likelihood, for x = ln(t/top) or x = t/top − 1."""

    def x_of(t: Array) -> Array:
        x = t / top
        return np.asarray(np.log(x, out=x) if logged else np.subtract(x, 1, out=x))

    leave, size = seen.leave, seen.size
    if logged and leave.min() == 0:
        leave, size = leave[leave > 0], size[leave > 0]
    x = x_of(leave)
    if seen.entry.any():
        late = seen.entry > 0 if logged else slice(None)
        x, size = np.concatenate([x, x_of(seen.entry[late])]), np.concatenate([size, -seen.size[late]])
    elif not logged:
        x, size = np.append(x, -1.0), np.append(size, -size.sum())
    count = seen.failures
    mean = dot(seen.counts, x_of(seen.ages)) / count
    if (solved := _profile(x, size, mean, float(start[1]), logged)) is None:
        return None
    slope, integral, centre, variance = solved
    level = math.log(count / integral)
    covariance = np.array([[variance + centre**2, -centre], [-centre, 1.0]]) / (count * variance)
    return np.array([level, slope]), covariance, count * (level + (slope - logged) * mean - math.log(top) - 1)


def _weibull(seen: Observations, coordinates: Coordinates) -> Solution | None:
    top = seen.oldest
    solved = _piloted(seen, lambda part, start: _log_linear(part, top, True, start), np.array([0.0, 1.5]))
    if solved is None:
        return None
    (level, shape), covariance, loglik = solved
    reach = (math.log(shape) - level) / shape  # ln(scale/top)
    change = np.array([[0, 1 / shape], [-1 / shape, (1 / shape - reach) / shape]])
    model = Weibull._from_values((shape, top * np.exp(reach)))
    return Solution(model, coordinates, change @ covariance @ change.T, loglik=float(loglik))


def _gompertz(seen: Observations, coordinates: Coordinates) -> Solution | None:
    top = seen.oldest
    solved = _piloted(seen, lambda part, start: _log_linear(part, top, False, start), np.array([0.0, 1.0]))
    if solved is None:
        return None
    (level, growth), covariance, loglik = solved
    change = np.array([[1.0, -1.0], [0.0, 1.0]])
    model = Gompertz._from_values((np.exp(level - growth) / top, growth / top))
    return Solution(model, coordinates, change @ covariance @ change.T, loglik=float(loglik))


def _lognormal(seen: Observations, coordinates: Coordinates) -> Solution | None:
    """Newton in z = slope·ln t − shift, where the likelihood is concave (Olsen 1978)."""
    if seen.failed is None or seen.entry.any():
        return None
    count, logs = seen.failures, np.log(seen.ages)
    centre = dot(seen.counts, logs) / count
    logs -= centre
    squares = dot(seen.counts, logs * logs)
    survivors = np.flatnonzero(~seen.failed & (seen.leave > 0))
    y, weights = np.log(seen.leave[survivors]) - centre, seen.size[survivors]
    point = np.array([0.0, 1 / math.sqrt(squares / count + 1e-4)])
    stride = len(y) // _PILOT_ROWS
    for every in (stride, 1) if stride > 1 else (1,):
        solved = _censored_normal(
            count, squares, y[::every], weights[::every] * (len(y) / max(len(y[::every]), 1)), point
        )
        if solved is None:
            return None
        point, covariance = solved
    shift, slope = point
    loglik = (
        count * (math.log(slope / math.sqrt(2 * math.pi)) - centre - shift**2 / 2) - slope**2 * squares / 2
    )
    loglik += dot(weights, special.log_ndtr(shift - slope * y))
    change = np.array([[1 / slope, -shift / slope**2], [0, -1 / slope]])
    model = Lognormal._from_values((centre + shift / slope, 1 / slope))
    return Solution(model, coordinates, change @ covariance @ change.T, loglik=float(loglik))


def _censored_normal(
    count: float, squares: float, y: Array, weights: Array, start: Array
) -> tuple[Array, Array] | None:
    shift, slope = start.tolist()
    for _ in range(60):
        z = slope * y - shift
        hazard = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2))
        pull = weights * hazard
        bend = pull * (hazard - z)
        by_shift, by_slope = float(pull.sum()) - count * shift, count / slope - slope * squares - dot(pull, y)
        first = count + float(bend.sum())
        bend *= y
        mixed, second = -float(bend.sum()), count / slope**2 + squares + dot(bend, y)
        determinant = first * second - mixed**2
        if not determinant > 0:
            return None
        move = (
            (second * by_shift - mixed * by_slope) / determinant,
            (first * by_slope - mixed * by_shift) / determinant,
        )
        damping = min(1.0, 0.8 * slope / -move[1]) if move[1] < 0 else 1.0
        shift, slope = shift + damping * move[0], slope + damping * move[1]
        if move[0] * by_shift + move[1] * by_slope < 1e-13 * count:
            return np.array([shift, slope]), np.array([[second, -mixed], [-mixed, first]]) / determinant
    return None


_SHORTCUTS: dict[type[RateModel], Callable[[Observations, Coordinates], Solution | None]] = {
    Weibull: _weibull,
    Gompertz: _gompertz,
    Lognormal: _lognormal,
}


def shortcut(seen: Observations, coordinates: Coordinates) -> Solution | None:
    solver = None if len(seen.ranged) or coordinates.held else _SHORTCUTS.get(coordinates.family)
    solution = solver(seen, coordinates) if solver else None
    return solution if solution and np.isfinite(solution.point).all() else None
