"""Each asset's own gamma belief, and how fast it forgets.

Its factor on the prior mean is Gamma(α + Σ wᵏ·n, α + Σ wᵏ·μ) over the periods k back. Its next period is then
negative binomial with 1/size = 1/A + φ + φ/A, where A is that shape and φ the variance of its own bursts.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from relfit.forecasting.choices import Setting, plausible
from relfit.forecasting.periods import Watches
from relfit.forecasting.prior_mean import log_prior_of_shape
from relfit.stats.gamma import log_marginal
from relfit.support.arrays import Array

_MEMORY = {1.0: 6.0} | dict.fromkeys(
    (0.995, 0.99, 0.98, 0.96, 0.93, 0.89, 0.84, 0.77, 0.68, 0.56, 0.42, 0.25), 1.0
)
_SHAPE = {math.exp(log): math.exp(log_prior_of_shape(log)) for log in np.arange(-4, 6.1, 0.25).tolist()}
_BURSTS = {0.0: 5.0} | dict.fromkeys(np.geomspace(0.015, 8, 16).tolist(), 1.0)
# The settings are scored on a sample of the assets: of those that failed, as many as fill so many periods.
_MOST_CELLS, _MOST_UNFAILED = 150_000, 300


@dataclass(frozen=True)
class Memory:
    memory: float  # w
    shape: float  # α
    bursts: float  # φ

    def belief(self, failures: Array, means: Array, usual: Array, copies: Array) -> tuple[Array, Array]:
        """Shape and rate, from the remembered sums. Bursts make a busy asset's record count for less."""
        worth = 1 / (1 + self.bursts * usual / copies)
        return self.shape * copies + worth * failures, self.shape * copies + worth * means


def _sample(weights: Array, among: Array, most: int) -> tuple[Array, Array]:
    """Assets at even steps of their cumulative weight, and how many each stands for."""
    if len(among) <= most:
        return among, np.ones(len(among))
    among = among[np.argsort(weights[among], kind="stable")]
    chances = np.minimum(most * weights[among] / weights[among].sum(), 1)
    taken = np.diff(np.floor(np.append(0.5, 0.5 + np.cumsum(chances)))) > 0
    return among[taken], 1 / chances[taken]


def memories(
    watches: Watches, rate: Array, table: Array, copies: Array, shape: float
) -> list[tuple[Memory, float]]:
    """The plausible settings with their weights, by the log score of one-step-ahead forecasts.

    An asset's prior mean in a period is its `rate` times its kind's cell of the `table`.
    """
    if len(rate) == 1:
        # All that one asset does is the course of the whole.
        return [(Memory(1.0, shape, 0.0), 1.0)]
    failures, totals = watches.failures(), rate * watches.total(table)
    parts = [
        _sample(failures + totals, np.flatnonzero(failures), max(_MOST_CELLS // watches.periods, 100)),
        _sample(totals, np.flatnonzero(failures == 0), _MOST_UNFAILED),
    ]
    assets, stands_for = map(np.concatenate, zip(*parts, strict=True))
    shares = watches.shares(assets)
    means = np.maximum(rate[assets] * table[watches.kind[assets]].T * shares, 1e-12)
    cells = watches.period_of, watches.asset_of
    counts = sparse.csc_array((watches.count, cells), (watches.periods, len(rate)))[:, assets].toarray()
    usual, own, hit = (totals / (watches.last - watches.first))[assets], copies[assets], np.nonzero(counts)

    @cache
    def remembered(memory: float) -> Array:
        sums = np.zeros((watches.periods, 2, len(assets)))
        for period in range(1, watches.periods):
            sums[period] = memory * (sums[period - 1] + (counts[period - 1], means[period - 1]))
        return np.ascontiguousarray(sums.swapaxes(0, 1))

    def score(setting: Setting) -> float:
        settings = Memory(*setting)
        sums = remembered(settings.memory)
        a, g = settings.belief(sums[0], sums[1], usual, own)
        size = 1 / (1 / a + settings.bursts / own * (1 + 1 / a))
        scale = size * g / (a * means)
        gain = log_marginal(size[hit], scale[hit] + 1, counts[hit], 0.0)
        return float(gain @ stands_for[hit[1]] - (size * np.log1p(1 / scale)).sum(axis=0) @ stands_for)

    most = 150 if len(rate) < 2_000 else 12
    return [
        (Memory(*setting), weight)
        for setting, weight in plausible(score, [_MEMORY, _SHAPE, _BURSTS], (1, shape, 0.1), most)
    ]
