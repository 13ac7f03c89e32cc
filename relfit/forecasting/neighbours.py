"""What an asset's neighbours say of its rate.

With n failures seen and m expected for each asset, and w = 1/(1 + m/α), its prior mean is multiplied by
F = (b + Σ w·n)/(b + Σ w·m) over its neighbours, and never itself.
"""

import math
from typing import NamedTuple

import numpy as np

from relfit.estimates import Fields
from relfit.forecasting.frailty import log_prior_of_shape
from relfit.forecasting.places import Nearness, Places
from relfit.stats.gamma import log_marginal
from relfit.support.arrays import Array

_STRENGTHS = np.geomspace(0.25, 250, 13)  # of b, in failures
# A pair of neighbours each vouch for the other, so chance gains twice the usual. This is then a test at 2%.
_LEAST_GAIN = 4.0
_MOST_UNFAILED = 30_000  # that are scored, for speed


class Neighbours(Fields):
    """One sort of them. `gain` is in log-likelihood, and `spread` the coefficient of variation of the
    factors.
    """

    by: str
    used: bool
    gain: float
    spread: float


class Factors(NamedTuple):
    whole: Array
    ground: Array  # the part that a new asset in the same place would have too
    shape: float  # α, of what is left
    tried: list[Neighbours]


class _Marginal:
    def __init__(self, failures: Array) -> None:
        failed, unfailed = np.flatnonzero(failures), np.flatnonzero(failures == 0)
        some = np.random.default_rng(0).permutation(unfailed)[:_MOST_UNFAILED]
        self.rows, self.counts = np.append(failed, some), failures[failed]
        self.stands_for = np.append(
            np.ones(len(failed)), np.full(len(some), len(unfailed) / max(len(some), 1))
        )

    def best(self, expected: Array, near: float) -> tuple[float, float]:
        """The highest log-likelihood of its rows with these means, and the α that gives it."""
        from scipy.optimize import minimize_scalar

        expected = expected * self.counts.sum() / (self.stands_for @ expected)
        failed = expected[: len(self.counts)]

        def loss(log_shape: float) -> float:
            shape = math.exp(log_shape)
            seen = log_marginal(shape, shape + failed, self.counts, 0.0).sum() + self.counts @ np.log(failed)
            return -float(seen - shape * self.stands_for @ np.log1p(expected / shape)) - log_prior_of_shape(
                log_shape
            )

        found = minimize_scalar(
            loss, bounds=(math.log(near) - 1.5, math.log(near) + 3), options={"xatol": 0.02}
        )
        return -found.fun, math.exp(found.x)


def factors_of(places: Places, failures: Array, expected: Array, shape: float) -> Factors | None:
    """By the batch, and then by the nearness that tells most. None for so few failures that nothing could."""
    if np.count_nonzero(failures) < 2 * _LEAST_GAIN:
        return None
    marginal, whole, tried = _Marginal(failures), np.ones(len(failures)), list[Neighbours]()
    rows, ground = marginal.rows, whole

    def best_by(nearness: Nearness, means: Array, shape: float) -> tuple[float, float, Array]:
        weights = 1 / (1 + means / shape)
        seen, wanted = places.sums(nearness, np.c_[weights * failures, weights * means]).T
        # Against what all do, so that no factor tells of the level.
        wanted = wanted * (weights @ failures) / (weights @ means)
        (height, own), b = max(
            (marginal.best(means[rows] * (b + seen[rows]) / (b + wanted[rows]), shape), b) for b in _STRENGTHS
        )
        factors = (b + seen) / (b + wanted)
        return height, own, factors * means.sum() / (factors @ means)

    for choices in (filter(None, [places.batch]), places.near):
        means = expected * whole
        plain, shape = marginal.best(means[rows], shape)
        found = {nearness.by: best_by(nearness, means, shape) for nearness in choices}
        best = max(
            (by for by in found if found[by][0] > plain + _LEAST_GAIN),
            key=lambda by: found[by][0],
            default="",
        )
        for by, (height, _, factors) in found.items():
            spread = math.sqrt(np.average((factors - 1) ** 2, weights=means))
            tried.append(Neighbours(by, by == best, max(height - plain, 0.0), spread))
        if best:
            _, shape, factors = found[best]
            whole, ground = whole * factors, ground if best == "batch" else factors
    return Factors(whole, ground, shape, tried)
