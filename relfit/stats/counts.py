"""Limits and quantiles of counts."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from relfit.estimates import Estimate
from relfit.support.arrays import Array


def poisson_limits(count: Array | float, level: float) -> tuple[Array, Array]:
    """Garwood's exact limits on the mean behind a count."""
    tail = (1 - level) / 2
    lower = np.where(np.greater(count, 0), special.gammaincinv(count, tail), 0.0)
    return lower, special.gammainccinv(count + 1, tail)


def binomial_limits(count: Array, trials: Array, level: float) -> tuple[Array, Array]:
    """Clopper and Pearson's exact limits on a chance."""
    tail, spared = (1 - level) / 2, trials - count
    lower = np.where(count > 0, special.betaincinv(count, spared + 1, tail), 0.0)
    return lower, np.where(spared > 1e-9, special.betainccinv(count + 1, spared, tail), 1.0)


def whole_quantile(chance_of_at_most: Callable[[int], float], p: float) -> float:
    """The least count whose cumulative chance reaches p, or infinity."""
    top = 1
    while not chance_of_at_most(top) >= p:
        if top > 1e14:
            return math.inf
        top *= 4
    return bisect.bisect_left(range(top + 1), p, key=chance_of_at_most)


def count_quantiles(mean: Array, excess: Array, p: Array | float) -> Array:
    """Of negative binomial counts with variance mean + excess·mean², for whole arrays at once."""
    mean, size, p = np.broadcast_arrays(mean, 1 / np.clip(excess, 1e-9, 1e4), p)
    sizes, chances, wanted = size.ravel(), (size / (size + mean)).ravel(), p.ravel()

    def short(k: Array, among: Array) -> Array:
        return np.asarray(special.betainc(sizes[among], k + 1, chances[among]) < wanted[among])

    # The cumulative chance is short of p at `low`, and reaches it at `high`.
    low, high, among = np.full(mean.size, -1.0), np.zeros(mean.size), np.arange(mean.size)
    while len(among := among[short(high[among], among) & (high[among] < 1e14)]):
        low[among], high[among] = high[among], 2 * high[among] + 1
    while len(among := np.flatnonzero(high - low > 1)):
        middle = (low[among] + high[among]) // 2
        below = short(middle, among)
        low[among[below]], high[among[~below]] = middle[below], middle[~below]
    return high.reshape(mean.shape)


def count_estimate(mean: Array, excess: Array, level: float) -> Estimate:
    """Such counts, with their prediction limits."""
    lower, upper = (count_quantiles(mean, excess, (1 + side * level) / 2) for side in (-1, 1))
    return Estimate(mean, np.sqrt(mean + np.maximum(excess, 0) * mean**2), lower, upper)


def excess_of(mean: Any, sd: Any) -> Any:
    """The excess that gives counts of this mean this standard deviation."""
    return (sd**2 - mean) / np.maximum(mean, 1e-150) ** 2


def ratio_estimate(log: float, error: float, level: float) -> Estimate:
    """A ratio whose logarithm is normal."""
    reach = float(special.ndtri((1 + level) / 2)) * error
    with np.errstate(over="ignore"):
        value, lower, upper = np.exp([log, log - reach, log + reach]).tolist()
    return Estimate(value, value * float(error), lower, upper)
