"""A test of fit for few failures and for inspections: how far the failures run ahead of the model, or behind.

Let each cell of age have a factor on the model's rate. The likelihood's slope in that factor is the failures
seen less those expected, under any censoring. The statistic is Cramér and von Mises': the sum of squares of
those slopes, cumulated over age, less what the parameters could have taken up (Lin, Wei and Ying 1993).
"""

import math

import numpy as np
from scipy import special

from relfit.estimates import Test
from relfit.fitting.goodness.chi_square import even_edges
from relfit.fitting.intervals.region import square_root
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.records.binning import Spans, bin_ending, count_failures
from relfit.records.grid import Grid
from relfit.records.observations import Observations
from relfit.support.arrays import Array
from relfit.support.words import number

_CELLS = 24
_MOST_RANGES = 5_000


def _inspection_edges(seen: Observations) -> Array:
    ages = np.concatenate([seen.lower, seen.upper, seen.ages, seen.leave])
    distinct = np.unique(ages[(ages > 0) & (ages <= seen.upper.max())])
    chosen = distinct[np.linspace(0, len(distinct) - 1, _CELLS + 1)[1:].round().astype(int)]
    return np.unique([0, *(distinct if len(distinct) <= _CELLS else chosen), seen.oldest])


def _slopes(model: RateModel, seen: Observations, edges: Array) -> tuple[Array, Array]:
    """The slope in each cell's factor, and their covariance."""
    spent = model._cumulative_hazard
    expected = Spans(edges, seen.entry, seen.leave, seen.size).integral(spent)
    if not seen.life_table:
        return count_failures(edges, seen)[0] - expected, np.diag(expected)
    exact = np.bincount(bin_ending(edges, seen.ages), seen.counts, len(expected))
    within = spent(seen.upper) - spent(seen.lower)
    shared = Spans(edges, seen.lower, seen.upper, seen.ranged / np.expm1(within)).integral(spent)
    # The inspections that survivors passed are not known, so the covariance comes from the failures alone.
    rows = slice(None, None, len(within) // _MOST_RANGES + 1)
    parts = np.diff(np.clip(spent(edges), spent(seen.lower[rows, None]), spent(seen.upper[rows, None])))
    weights = seen.ranged[rows] * np.exp(-within[rows]) / np.expm1(-within[rows]) ** 2
    weights *= seen.ranged.sum() / seen.ranged[rows].sum()
    return exact + shared - expected, np.diag(exact) + np.einsum("i,ij,ik->jk", weights, parts, parts)


def _directions(solution: Solution, seen: Observations, edges: Array) -> Array:
    """A column for each free parameter: the factors by which it changes the cells."""
    start, end = np.append(seen.entry, seen.lower), np.append(seen.leave, seen.upper)
    spans = Spans(edges, start, end, np.append(seen.size, seen.ranged))
    steps = 1e-4 * square_root(solution.covariance).T
    ahead, behind = (
        np.array(
            [
                spans.integral(solution.coordinates.model(x)._cumulative_hazard)
                for x in solution.point + side * steps
            ]
        )
        for side in (1, -1)
    )
    return np.asarray(np.nan_to_num((ahead - behind) / (ahead + behind) / 1e-4)).T


def _chance_above(total: float, weights: Array, known_from: float) -> float:
    """Of Σ weights·χ²₁, from the χ² with the same first three moments (Imhof 1961).

    It becomes an F where the weights themselves are known only from so many failures.
    """
    mean, second, third = (float(np.sum(weights**power)) for power in (1, 2, 3))
    dof = second**3 / third**2
    return float(special.fdtrc(dof, known_from, max((total - mean) / math.sqrt(dof * second) + 1, 0)))


def distance_test(solution: Solution, seen: Observations, grid: Grid | None) -> Test:
    exact = len(seen.ages) and not seen.life_table
    with np.errstate(all="ignore"):
        edges = even_edges(solution.model, seen, grid, _CELLS) if exact else _inspection_edges(seen)
        slopes, covariance = _slopes(solution.model, seen, edges)
        directions = _directions(solution, seen, edges)
    if not np.isfinite(covariance).all() or not np.isfinite(slopes).all():
        return Test(remark="the model expects no failures, or infinitely many")
    taken = (
        covariance @ directions @ np.linalg.pinv(directions.T @ covariance @ directions, 1e-9) @ directions.T
    )
    cumulated = np.cumsum(np.eye(len(slopes)) - taken, axis=0)
    gaps, weights = cumulated @ slopes, np.linalg.eigvalsh(cumulated @ covariance @ cumulated.T)
    if not weights.sum() > 1e-7 * covariance.trace():
        return Test(remark="the failures are known at too few ages for this many parameters")
    total, worst = float(gaps @ gaps), int(np.abs(gaps).argmax())
    remark = (
        f"it expects too {'few' if gaps[worst] > 0 else 'many'} failures by age {number(edges[worst + 1])}"
    )
    # The failures weigh unevenly in the covariance. By simulation, they count for about half their number.
    known_from = max(seen.failures - len(solution.covariance), 2) / 2 if seen.life_table else 1e6
    return Test(total / weights.sum(), None, _chance_above(total, weights, known_from), remark)
