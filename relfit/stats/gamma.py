"""What is believed about one rate: a gamma distribution, and the uncertainty of its prior."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.estimates import Estimate
from relfit.stats.counts import whole_quantile
from relfit.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Gammas:
    """A mixture of gamma distributions."""

    shape: Array
    rate: Array
    weight: Array

    def updated(self, count: float, time: float) -> "Gammas":
        """Each part gains the data, and the parts that foresaw them best gain weight."""
        weight = self.weight
        if len(weight) > 1:
            weight = special.softmax(np.log(weight) + log_marginal(self.shape, self.rate, count, time))
        kept = weight > 1e-12
        return Gammas(self.shape[kept] + count, self.rate[kept] + time, weight[kept])

    def cdf(self, x: Array) -> Array:
        return np.asarray(special.gammainc(self.shape, x[:, None] * self.rate) @ self.weight)


def log_marginal(
    shape: Array | float, rate: Array | float, count: Array | float, time: Array | float
) -> Array:
    """The negative-binomial log-chance of a count in a time, without the terms that are free of the prior."""
    gain = special.gammaln(shape + count) - special.gammaln(shape)
    return np.asarray(gain - shape * np.log1p(time / rate) - count * np.log(rate + time))


@dataclass(frozen=True, eq=False)
class RateBelief:
    """Gamma(shape, rate) gives the point estimates.

    When the prior was estimated from counts, `averaged` holds the posterior averaged over every prior that
    those counts allow, and all statements of uncertainty come from it.
    """

    shape: float
    rate: float
    averaged: Gammas | None = None

    @property
    def proper(self) -> bool:
        """False for Jeffreys' prior until there is some time of observation."""
        return self.rate > 0

    @property
    def gammas(self) -> Gammas:
        return self.averaged or Gammas(np.array([self.shape]), np.array([self.rate]), np.ones(1))

    def update(self, count: float, time: float) -> "RateBelief":
        return RateBelief(
            self.shape + count, self.rate + time, self.averaged and self.averaged.updated(count, time)
        )

    def mean(self) -> float:
        return self.shape / self.rate if self.proper else math.nan

    def variance(self) -> float:
        parts = self.gammas
        means = parts.shape / parts.rate
        return float(parts.weight @ (means / parts.rate + (means - parts.weight @ means) ** 2))

    def quantile(self, p: float) -> float:
        if not self.proper:
            return math.nan
        if self.averaged is None:
            return float(special.gammaincinv(self.shape, p)) / self.rate
        from scipy.optimize import brentq

        averaged = self.averaged
        ends = np.log(np.maximum(special.gammaincinv(averaged.shape, p) / averaged.rate, 1e-300))

        def excess(log_rate: float) -> float:
            return float(averaged.cdf(np.exp([log_rate]))[0]) - p

        low, high = float(ends.min()) - 0.01, float(ends.max()) + 0.01
        return 0.0 if excess(low) > 0 else math.exp(brentq(excess, low, high, xtol=1e-11))

    def estimate(self, level: float = 0.95) -> Estimate:
        if not self.proper:
            return Estimate(math.nan)
        return Estimate(
            self.mean(),
            math.sqrt(self.variance()),
            self.quantile((1 - level) / 2),
            self.quantile((1 + level) / 2),
        )

    def chance_of_at_most(self, count: float, time: float) -> float:
        """Of so many events in a further time: a negative binomial."""
        parts = self.gammas
        if count < 0:
            return 0.0
        return float(parts.weight @ special.betainc(parts.shape, count + 1, parts.rate / (parts.rate + time)))

    def count_in(self, time: float, level: float) -> Estimate:
        """The number of events to expect in a further time, with its prediction interval."""
        if not self.proper:
            return Estimate(math.nan)
        rate = self.estimate(level)
        lower, upper = (
            whole_quantile(lambda k: self.chance_of_at_most(k, time), p)
            for p in ((1 - level) / 2, (1 + level) / 2)
        )
        return Estimate(
            rate.value * time, math.sqrt(rate.value * time + (rate.stderr * time) ** 2), lower, upper
        )

    def __repr__(self) -> str:
        return f"Gamma(shape={self.shape:.6g}, rate={self.rate:.6g})"


JEFFREYS = RateBelief(0.5, 0.0)
