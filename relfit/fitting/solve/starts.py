"""Starting values, found from the data."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from relfit.fitting.solve.coordinates import Coordinates
from relfit.fitting.solve.likelihood import Likelihood
from relfit.models.family import RateModel, parameter_ranges
from relfit.records.observations import Observations
from relfit.support.arrays import Array

# Starts are sought on records thinned to about this many rows.
SEARCH_ROWS = 1_500


def levelled_starts(
    coordinates: Coordinates, likelihood: Likelihood, time: float, rate: float
) -> list[Array]:
    """The family's curves of various shapes, each moved up or down until it expects the failures seen."""
    family, starts = coordinates.family, []
    for index, values in enumerate(family._starts(time, rate)):
        level = rate
        for _ in range(4):
            expected = likelihood.expected(family._from_values(values))
            if not 0 < expected < math.inf:
                break
            level *= likelihood.seen.failures / expected
            values = family._starts(time, level)[index]
        starts.append(coordinates.of(np.array(values)))
    return starts


def searched_start(
    family: type[RateModel], score: Callable[[RateModel], float], time: float, rate: float
) -> Array:
    """For a family that offers no starts: a seeded global search over every size that the data suggest."""
    from scipy.optimize import differential_evolution

    kinds = np.array(list(parameter_ranges(family).values()))
    reach = 3 * abs(math.log(time)) + abs(math.log(rate * time)) + 8

    def values(x: Array) -> Array:
        # A real parameter's coordinate gives its sign, and its size from e^−reach to e^reach.
        return np.where(
            np.isin(kinds, ("real", "base")), np.sign(x) * np.exp(2 * np.abs(x) - reach), np.exp(x)
        )

    def loss(x: Array) -> float:
        return math.asinh(min(-score(family._from_values(values(x))), 1e300))

    found = differential_evolution(
        loss, [(-reach, reach)] * len(kinds), seed=1, popsize=25, maxiter=400, tol=1e-6, polish=False
    )
    return values(found.x)


def growth_grid(finest: float) -> Array:
    """Values of T·ln c, from a decay within the share `finest` of the ages to a rise near overflow."""
    steepest = min(30 / finest, 1e8)
    falling = np.geomspace(steepest, 0.03, int(8 * math.log10(steepest / 0.03)) + 2)
    return np.concatenate([-falling, np.geomspace(0.03, 500, 36)])


def mean_power(growth: Array, lower: Array, upper: Array) -> Array:
    """The mean of e^(growth·t) from `lower` to `upper`, with a row for each growth."""
    growth = growth[:, None]
    return np.asarray(
        np.exp(np.maximum(growth * lower, growth * upper)) * special.exprel(-np.abs(growth) * (upper - lower))
    )


def exponential_ridge(seen: Observations, top: float) -> list[Array]:
    """For each c on a grid, about the best (a, b, ln c) of a + b·c^t.

    With c fixed, only the share of failures that belongs to b·c^t is left, and the likelihood is concave in
    it.
    """
    lower, upper = (
        np.concatenate([seen.ages, seen.lower]) / top,
        np.concatenate([seen.ages, seen.upper]) / top,
    )
    weights = np.concatenate([seen.counts, seen.ranged])
    entry, leave, size = seen.entry / top, seen.leave / top, seen.size
    if seen.life_table:
        entry, leave = np.concatenate([entry, seen.lower / top]), np.concatenate([leave, seen.upper / top])
        size = np.concatenate([size, seen.ranged / 2])
    growths, exposures = growth_grid(float(upper.min())), size * (leave - entry)
    totals = (mean_power(growths, entry, leave) * exposures).sum(axis=1)
    excess = mean_power(growths, lower, upper) * (exposures.sum() / totals)[:, None] - 1
    share, step = np.full(len(growths), 0.5), 0.25
    for _ in range(24):
        share += step * np.sign((weights * excess / (1 + share[:, None] * excess)).sum(axis=1))
        step /= 2
    level = seen.failures / top
    a = np.where(share > 1 - 1e-6, 0.0, level * (1 - share) / exposures.sum())
    return [
        row
        for row in np.column_stack([a, level * share / totals, growths / top])
        if np.isfinite(row).all() and row[1] > 0
    ]


def interior_peaks(heights: Array) -> list[int]:
    """The local maxima that stand clear of rounding error, best first. The two ends do not count."""
    margin = 1e-11 * np.abs(heights[1:-1])
    found = (
        np.flatnonzero((heights[1:-1] > heights[:-2] + margin) & (heights[1:-1] > heights[2:] + margin)) + 1
    )
    return sorted(found.tolist(), key=lambda index: -heights[index])
