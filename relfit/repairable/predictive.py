"""The time to the next failure of an asset whose rate is only believed."""

import math
from dataclasses import dataclass

import numpy as np

from relfit.models.lifetime import Lifetime
from relfit.support import checks
from relfit.support.arrays import Array, Times


@dataclass(frozen=True)
class Predictive(Lifetime):
    """R(t) = (γ/(γ + t))^a: the time to the next failure when the rate is Gamma(a, γ) (Czaplicki, eq. 25)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        checks.positive("The shape", self.shape)
        checks.positive("The time of observation behind a prediction", self.rate)

    def _hazard(self, t: Array) -> Array:
        return self.shape / (self.rate + t)

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(self.shape * np.log1p(t / self.rate))

    def _mean(self) -> float:
        return self.rate / (self.shape - 1) if self.shape > 1 else math.inf

    def _sd(self) -> float:
        return self._mean() * math.sqrt(self.shape / (self.shape - 2)) if self.shape > 2 else math.inf

    def _time_at(self, spent: float) -> float:
        return float(self.rate * np.expm1(spent / self.shape))

    def classical(self, t: Times) -> Array:
        """exp(−t·a/γ), which takes the rate as known."""
        return np.asarray(np.exp(-np.asarray(t) * self.shape / self.rate))
