"""The downtime of the stops to come.

Given N stops of gamma lengths with squared coefficient of variation c, whose mean was seen over n stops, the
downtime is N times that mean times an F(2N/c, 2n/c) variable. N is the forecast's negative binomial.
"""

import math

import numpy as np
from scipy import special

from relfit.results import Estimate
from relfit.stats.counts import count_quantiles, excess_of
from relfit.support.arrays import Array

# What is believed of c before any stop is seen, and how many stops that is worth.
_USUAL_VARIATION, _WORTH = 1.5, 4


class Downtime:
    def __init__(self, durations: Array, asset_of: Array, assets: int) -> None:
        durations, asset_of = durations[~np.isnan(durations)], asset_of[~np.isnan(durations)]
        self.stops, total = len(durations), float(durations.sum())
        mean = total / max(self.stops, 1)
        squares = float(np.sum((durations / mean - 1) ** 2)) if mean else 0.0
        self.variation = (squares + _WORTH * _USUAL_VARIATION) / (max(self.stops - 1, 0) + _WORTH)
        # Assets' own means are taken to differ by about a half, which gives the fleet's this weight in each.
        weight = 4 * self.variation
        self.own_stops = np.bincount(asset_of, minlength=assets) + weight
        self.lengths = (np.bincount(asset_of, durations, assets) + weight * mean) / self.own_stops

    def of(self, count: Estimate, assets: Array, means: Array, span: float, level: float) -> Estimate:
        """For a `count` of stops in a span, shared among these assets as their `means` are."""
        from scipy.optimize import brentq

        length = float(np.average(self.lengths[assets], weights=means)) if means.any() else 0.0
        if not length:
            return Estimate(0.0, 0.0, 0.0, 0.0) if self.stops else Estimate(math.nan)
        shares, c = means / means.sum(), self.variation
        seen = min(1 / float(np.sum(shares**2 / self.own_stops[assets])), self.stops + 4 * c)
        excess = max(excess_of(count.value, count.stderr), 0)
        stops = count_quantiles(np.array(count.value), np.array(excess), (np.arange(400) + 0.5) / 400)
        some, most = stops[stops > 0], span * len(assets)

        def short_of(downtime: float, p: float) -> float:
            below = special.fdtr(2 * some / c, 2 * seen / c, downtime / (some * length)).sum()
            return float((len(stops) - len(some) + below) / len(stops) - p)

        lower, upper = (
            0.0
            if short_of(0, p) >= 0
            else most
            if short_of(most, p) <= 0
            else float(brentq(short_of, 0, most, (p,)))
            for p in ((1 - level) / 2, (1 + level) / 2)
        )
        variance = count.value * c + count.stderr**2 + (count.value**2 + count.stderr**2) * c / seen
        return Estimate(min(count.value * length, most), length * math.sqrt(variance), lower, upper)
