"""Each asset's own gamma belief, and how fast it forgets (after Harvey and Fernandes 1989).

Its frailty is Gamma(A, G) = Gamma(α + c·Σ wᵏ·n, α + c·Σ wᵏ·μW) over the periods k back. Its next period is
then negative binomial with 1/size = 1/A + φ + φ/A, where φ is the variance of its own factor in one period.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy

from relfit.forecasting.grid import Point, grid_posterior
from relfit.forecasting.watches import Watches
from relfit.stats.gamma import log_marginal
from relfit.support.arrays import Array

# The prior of ln α is wide, about an α that says that like assets differ by some 70%.
USUAL_SHAPE, _LOG_SHAPE_SD = 2.0, 2.0


def log_prior_of_shape(log_shape: float) -> float:
    return -(((log_shape - math.log(USUAL_SHAPE)) / _LOG_SHAPE_SD) ** 2) / 2


# The grids, with prior weights. Assets that never change, and have no bursts, get about a quarter of each.
_DISCOUNTS = (0.995, 0.99, 0.98, 0.96, 0.93, 0.89, 0.84, 0.77, 0.68, 0.56, 0.42, 0.25)
_DISCOUNT = {1.0: 6.0} | dict.fromkeys(_DISCOUNTS, 1.0)
_LOG_SHAPE = {log: math.exp(log_prior_of_shape(log)) for log in np.arange(-4, 6.1, 0.25).tolist()}
_OVERDISPERSION = {0.0: 5.0} | dict.fromkeys(np.geomspace(0.015, 8, 16).tolist(), 1.0)
# For speed, the grid is scored on a sample of the assets: of those that failed, as many as fill so many
# periods. With many assets the posterior is narrow, and few points are needed.
_MOST_CELLS, _LEAST_FAILED, _MOST_UNFAILED = 150_000, 100, 300
_FEW_ASSETS, _POINTS_IF_FEW, _POINTS_IF_MANY = 2_000, 150, 12


@dataclass(frozen=True)
class Frailty:
    discount_factor: float  # w
    shape: float  # α
    overdispersion: float  # φ

    def belief(self, failures: Array, means: Array, usual: Array, copies: Array) -> tuple[Array, Array]:
        """A and G from the discounted sums. With φ a busy record tells less: c = 1/(1 + φ·mean μW)."""
        c = 1 / (1 + self.overdispersion * usual / copies)
        return self.shape * copies + c * failures, self.shape * copies + c * means


def discounted(values: Array, discount_factor: float) -> Array:
    """At each edge of the periods, which are in rows, Σ wᵏ·value over those k back."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    for period, own in enumerate(values):
        sums[period + 1] = discount_factor * (sums[period] + own)
    return sums


def _sample(weights: Array, among: Array, most: int) -> tuple[Array, Array]:
    """Assets at even steps of their cumulative weight, and how many each stands for."""
    if len(among) <= most:
        return among, np.ones(len(among))
    among = among[np.argsort(weights[among], kind="stable")]
    chances = np.minimum(most * weights[among] / weights[among].sum(), 1)
    taken = np.diff(np.floor(np.append(0.5, 0.5 + np.cumsum(chances)))) > 0
    return among[taken], 1 / chances[taken]


def frailty_of(watches: Watches, rate: Array, table: Array, copies: Array, shape: float) -> Frailty:
    """The posterior means of w, ln α and φ, with the record's one-step forecasts as the likelihood.

    An asset's μW in a period is its `rate` times its kind's cell of the `table`. α starts at `shape`.
    """
    if len(rate) == 1:
        # All that one asset does is in the baseline.
        return Frailty(1.0, shape, 0.0)
    failures, totals = watches.failures(), rate * watches.total(table)
    failed = _sample(
        failures + totals, np.flatnonzero(failures), max(_MOST_CELLS // watches.periods, _LEAST_FAILED)
    )
    unfailed = _sample(totals, np.flatnonzero(failures == 0), _MOST_UNFAILED)
    assets, stands_for = map(np.concatenate, zip(failed, unfailed, strict=True))
    means = np.maximum(
        rate[assets] * table[watches.kind[assets], : watches.periods].T * watches.shares(assets), 1e-12
    )
    cells = watches.period_of, watches.asset_of
    counts = scipy.sparse.csc_array((watches.count, cells), (watches.periods, len(rate)))[:, assets].toarray()
    usual, own, hit = (totals / (watches.last - watches.first))[assets], copies[assets], np.nonzero(counts)

    @cache
    def sums(discount_factor: float) -> tuple[Array, Array]:
        return discounted(counts, discount_factor)[:-1], discounted(means, discount_factor)[:-1]

    def log_score(point: Point) -> float:
        discount_factor, log_shape, overdispersion = point
        frailty = Frailty(discount_factor, math.exp(log_shape), overdispersion)
        a, g = frailty.belief(*sums(discount_factor), usual, own)
        size = 1 / (1 / a + overdispersion / own * (1 + 1 / a))
        odds = size * g / (a * means)
        gain = log_marginal(size[hit], odds[hit] + 1, counts[hit], 0.0)
        return float(gain @ stands_for[hit[1]] - (size * np.log1p(1 / odds)).sum(axis=0) @ stands_for)

    most = _POINTS_IF_FEW if len(rate) < _FEW_ASSETS else _POINTS_IF_MANY
    points, weights = grid_posterior(
        log_score, [_DISCOUNT, _LOG_SHAPE, _OVERDISPERSION], (1, math.log(shape), 0.1), most
    )
    discount_factor, log_shape, overdispersion = (weights @ points).tolist()
    return Frailty(min(discount_factor, 1.0), math.exp(log_shape), overdispersion)
