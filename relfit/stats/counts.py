"""Limits and quantiles of counts."""

import bisect
import math
from collections.abc import Callable

import numpy as np
from scipy import special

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
