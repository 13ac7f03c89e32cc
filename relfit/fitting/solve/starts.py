"""Starting values, found from the data."""

import math
from collections.abc import Callable

import numpy as np

from relfit.fitting.solve.coordinates import Coordinates
from relfit.fitting.solve.likelihood import Likelihood
from relfit.models.composites import Composite
from relfit.models.family import RateModel, parameter_ranges
from relfit.records.curves import observed_curve
from relfit.records.observations import Observations
from relfit.support.arrays import Array

# Starts are sought on records thinned to about this many rows.
SEARCH_ROWS = 1_500
COMPOSITE_ROWS = 200


def levelled_starts(
    coordinates: Coordinates, likelihood: Likelihood, time: float, rate: float
) -> list[Array]:
    """The family's curves of various shapes, each moved up or down until it expects the failures seen."""
    family, starts = coordinates.family, []
    for index, values in enumerate(family._starts(time, rate)):
        level = rate
        for _ in range(4):
            expected = likelihood.expected(family._from_values(coordinates.pinned(values)))
            if not 0 < expected < math.inf:
                break
            level *= likelihood.seen.failures / expected
            values = family._starts(time, level)[index]
        starts.append(coordinates.of(np.array(values)))
    return starts


def composite_starts(
    family: type[Composite], coordinates: Coordinates, likelihood: Likelihood
) -> list[Array]:
    """The best of each of the composite's sets of starts, drawn through the records' own curve."""
    curve = observed_curve(likelihood.seen)
    # Halfway up each step, which also keeps H finite at a last failure.
    spent = np.minimum(curve.spent, curve.spent[np.isfinite(curve.spent)].max(initial=0) + 2)
    spent = np.maximum((spent + np.append(0, spent[:-1])) / 2, 1e-12)

    def quantiles(share: float) -> tuple[float, float]:
        age = float(likelihood.seen.failure_quantiles([share * (1 - 1e-9)])[0])
        return age, float(np.interp(age, curve.ages, spent))

    sets = (coordinates.of(own) for own in family.start_sets(quantiles))
    return [points[likelihood.over(coordinates)(points).argmax()] for points in sets]


def searched_start(
    coordinates: Coordinates, score: Callable[[RateModel], float], time: float, rate: float
) -> tuple[Coordinates, Array]:
    """For a family that offers no starts: a seeded global search over every size that the data suggest.

    Returns coordinates of the sizes found, and the point in them.
    """
    from scipy.optimize import differential_evolution

    family = coordinates.family
    ranges = parameter_ranges(family).values()
    signed = np.array([not (allowed.logged or allowed.floored) for allowed in ranges])
    reach = 3 * abs(math.log(time)) + abs(math.log(rate * time)) + 8

    def values(x: Array) -> Array:
        # A real parameter's coordinate gives its sign, and its size from e^−reach to e^reach.
        return coordinates.pinned(np.where(signed, np.sign(x) * np.exp(2 * np.abs(x) - reach), np.exp(x)))

    def loss(x: Array) -> float:
        return math.asinh(min(-score(family._from_values(values(x))), 1e300))

    bounds = [(-reach, 0 if allowed.logged and allowed.floored else reach) for allowed in ranges]
    found = differential_evolution(loss, bounds, seed=1, popsize=25, maxiter=400, tol=1e-6, polish=False)
    sizes = dict(zip(parameter_ranges(family), np.abs(values(found.x)).tolist(), strict=True))
    sized = Coordinates(family, sizes, coordinates.held)
    return sized, sized.of(values(found.x))


def likelihood_ridge(coordinates: Coordinates, seen: Observations, oldest: float) -> list[Array]:
    """Along the family's ridge, if it has one, about the best a + b·g(t) for each g.

    With g fixed, only the share of failures that belongs to b·g is left, and the likelihood is concave in it.
    """
    lower, upper = np.concatenate([seen.ages, seen.lower]), np.concatenate([seen.ages, seen.upper])
    ridge = coordinates.family._ridge(oldest, float(upper.min(initial=np.inf)))
    if ridge is None or coordinates.held:
        return []
    weights = np.concatenate([seen.counts, seen.ranged])
    entry, leave, size = seen.entry, seen.leave, seen.size
    if seen.life_table:
        entry, leave = np.concatenate([entry, seen.lower]), np.concatenate([leave, seen.upper])
        size = np.concatenate([size, seen.ranged / 2])
    exposures = size * (leave - entry)
    totals = (ridge.means(entry, leave) * exposures).sum(axis=1)
    excess = ridge.means(lower, upper) * (exposures.sum() / totals)[:, None] - 1
    share, step = np.full(len(totals), 0.5), 0.25
    for _ in range(24):
        share += step * np.sign((weights * excess / (1 + share[:, None] * excess)).sum(axis=1))
        step /= 2
    a = np.where(share > 1 - 1e-6, 0.0, seen.failures * (1 - share) / exposures.sum())
    rows = np.column_stack([a, seen.failures * share / totals, ridge.grid])
    return list(coordinates.of(rows[np.isfinite(rows).all(axis=1) & (rows[:, 1] > 0)]))


def interior_peaks(heights: Array) -> list[int]:
    """The local maxima that stand clear of rounding error, best first. The two ends do not count."""
    margin = 1e-11 * np.abs(heights[1:-1])
    found = (
        np.flatnonzero((heights[1:-1] > heights[:-2] + margin) & (heights[1:-1] > heights[2:] + margin)) + 1
    )
    return sorted(found.tolist(), key=lambda index: -heights[index])
