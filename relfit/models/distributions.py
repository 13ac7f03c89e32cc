"""Families named for the distribution of their lifetimes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from relfit.models.family import RateModel
from relfit.support.arrays import Array

_SHAPES = (0.1, 0.3, 1.0, 2.0, 5.0, 15.0, 60.0)


def _failed_by(time: float, rate: float) -> float:
    return min(-math.expm1(-rate * time), 1 - 1e-15)


@dataclass(frozen=True)
class Weibull(RateModel):
    """H = (t/scale)^shape."""

    shape: float
    scale: float

    name = "weibull"
    formula = "λ(t) = (shape/scale)·(t/scale)^(shape−1)"
    _stacks = True

    def _hazard(self, t: Array) -> Array:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def _cumulative_hazard(self, t: Array) -> Array:
        return (t / self.scale) ** self.shape

    def _mean(self) -> float:
        return float(self.scale * special.gamma(1 + 1 / self.shape))

    def _sd(self) -> float:
        excess = special.gammaln(1 + 2 / self.shape) - 2 * special.gammaln(1 + 1 / self.shape)
        return float(self._mean() * np.sqrt(np.expm1(excess)))

    def _time_at(self, spent: float) -> float:
        return float(self.scale * np.power(spent, 1 / self.shape))

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        return [(shape, time * np.power(rate * time, -1 / shape)) for shape in _SHAPES]


@dataclass(frozen=True)
class Gamma(RateModel):
    """R = Q(shape, t/scale), the regularised upper incomplete gamma function."""

    shape: float
    scale: float

    name = "gamma"
    formula = "R(t) = Q(shape, t/scale)"
    _scales = "time"
    _stacks = True

    def _log_kernel(self, x: Array) -> Array:
        return np.asarray(special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape))

    def _shape_at(self, chosen: Array) -> Array:
        return np.full(chosen.shape, self.shape)[chosen]

    def _tail_rate(self, x: Array, far: Array) -> Array:
        """x^(shape−1)·e^−x/Γ(shape, x) by its continued fraction, for the `far` x at which Q underflows."""
        shape, x, fraction = self._shape_at(far), x[far], np.zeros(1)
        for n in range(24, 0, -1):
            fraction = n * (shape - n) / (x + 2 * n + 1 - shape + fraction)
        return np.asarray((x + 1 - shape + fraction) / x)

    def _cumulative_hazard(self, t: Array) -> Array:
        x = t / self.scale
        # Either tail is slow to work out, so each age gets only that which keeps its digits.
        beyond = x > self.shape + 2
        failed = special.gammainc(self.shape, np.where(beyond, 0.0, x))
        total = np.asarray(-np.log1p(-failed))
        if np.count_nonzero(late := beyond | (failed > 0.99)):
            total[late] = -np.log(special.gammaincc(self._shape_at(late), x[late]))
            if np.count_nonzero(far := (total > 600) & (x < np.inf)):
                total[far] = np.log(self._tail_rate(x, far)) - self._log_kernel(x)[far]
        return total

    def _hazard(self, t: Array) -> Array:
        x, total = t / self.scale, self._cumulative_hazard(t)
        rate = np.exp(self._log_kernel(x) + total)
        if np.count_nonzero(far := total > 600):
            rate[far] = self._tail_rate(x, far)
        return np.asarray(rate / self.scale)

    def _mean(self) -> float:
        return self.shape * self.scale

    def _sd(self) -> float:
        return math.sqrt(self.shape) * self.scale

    def _time_at(self, spent: float) -> float:
        return float(self.scale * special.gammaincinv(self.shape, -math.expm1(-spent)))

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        failed = _failed_by(time, rate)
        return [(shape, time / special.gammaincinv(shape, failed)) for shape in (*_SHAPES, 1000.0)]


@dataclass(frozen=True)
class Lognormal(RateModel):
    """ln t is normal with mean mu and standard deviation sigma."""

    mu: float
    sigma: float

    name = "lognormal"
    formula = "R(t) = 1 − Φ((ln t − mu)/sigma)"
    _scales = "time"
    _stacks = True
    ranges: ClassVar[Mapping[str, str]] = {"mu": "real"}
    _shape = "sigma"

    def _hazard(self, t: Array) -> Array:
        z = (np.log(t) - self.mu) / self.sigma
        rate = math.sqrt(2 / math.pi) / special.erfcx(z / math.sqrt(2)) / (self.sigma * t)
        return np.where(t > 0, rate, 0.0)

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(-special.log_ndtr((self.mu - np.log(t)) / self.sigma))

    def _mean(self) -> float:
        return float(np.exp(self.mu + np.square(self.sigma) / 2))

    def _sd(self) -> float:
        return float(self._mean() * np.sqrt(np.expm1(np.square(self.sigma))))

    def _time_at(self, spent: float) -> float:
        return float(np.exp(self.mu - self.sigma * special.ndtri_exp(-spent)))

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        z = special.ndtri_exp(-rate * time)
        return [(math.log(time) + z / shape, 1 / shape) for shape in _SHAPES]

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        return {"mu": 1.0}


@dataclass(frozen=True)
class LogLogistic(RateModel):
    """R = 1/(1 + (t/scale)^shape). The mean is infinite for shape ≤ 1, the spread for shape ≤ 2."""

    shape: float
    scale: float

    name = "loglogistic"
    formula = "R(t) = 1/(1 + (t/scale)^shape)"
    _scales = "time"
    _stacks = True

    def _log_odds(self, t: Array) -> Array:
        return np.asarray(self.shape * (np.log(t) - np.log(self.scale)))

    def _hazard(self, t: Array) -> Array:
        at_zero = self.shape / self.scale * np.power(0.0, self.shape - 1)
        return np.asarray(np.where(t > 0, self.shape / t * special.expit(self._log_odds(t)), at_zero))

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(np.logaddexp(0, self._log_odds(t)))

    def _mean(self) -> float:
        return float(self.scale / np.sinc(1 / self.shape)) if self.shape > 1 else math.inf

    def _sd(self) -> float:
        if self.shape <= 2:
            return math.inf
        return float(self.scale * np.sqrt(1 / np.sinc(2 / self.shape) - np.sinc(1 / self.shape) ** -2))

    def _time_at(self, spent: float) -> float:
        return float(self.scale * np.power(np.expm1(spent), 1 / self.shape))

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        odds = np.expm1(min(rate * time, 30))
        return [(shape, time * np.power(odds, -1 / shape)) for shape in _SHAPES]
