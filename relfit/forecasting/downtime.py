"""The downtime of the stops to come.

Stops have gamma lengths with squared coefficient of variation c. So N of them last Gamma(N/c)·c times their
mean length, and a mean that was seen over n stops is the true one times Gamma(n/c)·c/n.
"""

import math

import numpy as np

from relfit.estimates import Estimate
from relfit.forecasting.forecaster import Failures
from relfit.stats.draws import SEED
from relfit.support.arrays import Array

# What is believed of c before any stop is seen, and how many stops that is worth.
_USUAL_VARIATION, _WORTH = 1.5, 4
# Assets' own mean lengths are taken to differ by about a half, so the fleet's is worth c/0.5² stops in each.
_BETWEEN_ASSETS = 0.5


class Downtime:
    def __init__(self, durations: Array, asset_of: Array, assets: int) -> None:
        durations, asset_of = durations[~np.isnan(durations)], asset_of[~np.isnan(durations)]
        self.stops = len(durations)
        mean = float(durations.sum()) / max(self.stops, 1)
        squares = float(np.sum((durations / mean - 1) ** 2)) if mean else 0.0
        self.variation = (squares + _WORTH * _USUAL_VARIATION) / (max(self.stops - 1, 0) + _WORTH)
        self.weight = self.variation / _BETWEEN_ASSETS**2
        self.own_stops = np.bincount(asset_of, minlength=assets) + self.weight
        self.lengths = (np.bincount(asset_of, durations, assets) + self.weight * mean) / self.own_stops

    def of(
        self, failures: Failures, assets: Array, means: Array, edges: Array, level: float
    ) -> list[Estimate]:
        """In each period and in all, for stops that are shared among these assets as their `means` are."""
        assert failures.draws is not None
        length = float(np.average(self.lengths[assets], weights=means)) if means.any() else 0.0
        if not length:
            return [Estimate(0.0, 0.0, 0.0, 0.0) if self.stops else Estimate(math.nan)] * len(edges)
        random, c = np.random.default_rng(SEED + 1), self.variation
        seen = min(
            1 / float(np.sum((means / means.sum()) ** 2 / self.own_stops[assets])), self.stops + self.weight
        )
        lengths = length / random.gamma(seen / c, c / seen, (len(failures.draws), 1))
        # No asset is down for longer than the period lasts.
        most = np.diff(edges) * len(assets)
        draws = np.minimum(lengths * random.gamma(failures.draws / c, c), most)
        value = np.minimum([length * period.value for period in failures.periods], most)
        return Estimate.of_draws(np.append(value, value.sum()), np.c_[draws, draws.sum(axis=1)], level)
