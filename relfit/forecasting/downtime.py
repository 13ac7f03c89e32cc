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
# Likewise of the sd of ln mean length between assets, and how many assets that is worth.
_BETWEEN_ASSETS, _ASSETS_WORTH = 0.5, 2


class Downtime:
    def __init__(self, durations: Array, asset_of: Array, assets: int) -> None:
        durations, asset_of = durations[~np.isnan(durations)], asset_of[~np.isnan(durations)]
        self.stops = len(durations)
        stops, totals = np.bincount(asset_of, minlength=assets), np.bincount(asset_of, durations, assets)
        means, timed = totals / np.maximum(stops, 1), totals > 0
        squares = np.sum((durations / np.where(timed, means, 1)[asset_of] - 1) ** 2, where=timed[asset_of])
        self.variation = float((squares + _WORTH * _USUAL_VARIATION) / (np.sum(stops[timed] - 1) + _WORTH))
        logs, dof = np.log(means[timed]), max(timed.sum() - 1, 0)
        between = max(logs.var(ddof=1) - np.mean(self.variation / stops[timed]), 0) if dof else 0.0
        # The fleet's mean length is worth so many stops in each asset's.
        self.weight = (
            self.variation * (dof + _ASSETS_WORTH) / (dof * between + _ASSETS_WORTH * _BETWEEN_ASSETS**2)
        )
        self.own_stops = stops + self.weight
        self.lengths = (totals + self.weight * totals.sum() / max(self.stops, 1)) / self.own_stops

    def of(
        self, failures: Failures, assets: Array, means: Array, edges: Array, level: float
    ) -> list[Estimate]:
        """In each period and in all, for stops that are shared among these assets as their `means` are."""
        assert failures.draws is not None
        length = float(np.average(self.lengths[assets], weights=means)) if means.any() else 0.0
        if not length:
            return [Estimate(0.0, 0.0, 0.0, 0.0) if self.stops else Estimate(math.nan)] * len(edges)
        random, shares = np.random.default_rng(SEED + 1), means * self.lengths[assets] / means.sum() / length
        seen = min(1 / float(np.sum(shares**2 / self.own_stops[assets])), self.stops + self.weight)
        lengths = length / random.gamma(
            seen / self.variation, self.variation / seen, (len(failures.draws), 1)
        )
        # The stops of unlike assets vary more together than each one's do.
        c = (1 + self.variation) * shares @ self.lengths[assets] / length - 1
        # Not all of them can be down for longer than the period lasts.
        most = np.diff(edges) * len(assets)
        draws = np.minimum(lengths * random.gamma(failures.draws / c, c), most)
        value = np.minimum([length * period.value for period in failures.periods], most)
        return Estimate.of_draws(np.append(value, value.sum()), np.c_[draws, draws.sum(axis=1)], level)
