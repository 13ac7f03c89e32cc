"""Families named for the curve of their failure rate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.models.family import RateModel, Ridge, either
from relfit.support.arrays import Array


@dataclass(frozen=True)
class ConstantRate(RateModel):
    """λ = rate: the exponential distribution."""

    rate: float

    name = "constant"
    formula = "λ(t) = rate"
    ranges: ClassVar[Mapping[str, str]] = {"rate": "non-negative"}

    def _hazard(self, t: Array) -> Array:
        return np.full(t.shape, self.rate)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.rate * t if self.rate else np.zeros(t.shape)

    def _mean(self) -> float:
        return self._time_at(1.0)

    def _sd(self) -> float:
        return self._time_at(1.0)

    def _time_at(self, spent: float) -> float:
        return spent / self.rate if self.rate > 0 else math.inf

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        return [(rate,)]

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        return {"rate": rate}


@dataclass(frozen=True)
class LinearRate(RateModel):
    """λ = a·t + b (Opyrchał 2014), and 0 where the line is negative.

    A falling line reaches zero at −b/a, where life is taken to end.
    """

    a: float
    b: float

    name = "linear"
    formula = "λ(t) = a·t + b"
    ranges: ClassVar[Mapping[str, str]] = {"a": "real", "b": "real"}
    _stacks = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.a <= 0 and self.b <= 0:
            raise InputError(
                f"With a = {self.a:g} and b = {self.b:g} the linear rate is never positive. "
                "Make a or b greater than 0."
            )

    @property
    def _zero(self) -> Any:
        """The age at which a sloping line crosses zero, or 0 if that is before any age."""
        age = -self.b / either(self.a == 0, 1.0, self.a)
        return either(age < 0, 0.0, age)

    @property
    def _end(self) -> Any:
        return either(self.a < 0, self._zero, math.inf)

    @property
    def _onset(self) -> Any:
        return either(self.a > 0, self._zero, 0.0)

    def _curve(self, t: Array) -> Array:
        return self.a * t + self.b

    def _curve_integral(self, t: Array) -> Array:
        return t * (self.a * t / 2 + self.b)

    def _hazard(self, t: Array) -> Array:
        return np.asarray(np.maximum(self._curve(t), 0.0))

    def _cumulative_hazard(self, t: Array) -> Array:
        active = np.maximum(np.minimum(t, self._end) - self._onset, 0.0)
        return np.asarray(active * (self.a * active / 2 + either(self.b < 0, 0.0, self.b)))

    def _mean(self) -> float:
        level = max(self.b, 0.0)
        if self.a == 0:
            return 1 / level if level else math.inf
        root = math.sqrt(2 * abs(self.a))
        if self.a < 0:
            return float(2 / root * special.dawsn(level / root))
        # erfcx, because exp(x²)·(1 − erf x) overflows for a gentle slope.
        return float(self._onset + math.sqrt(math.pi) / root * special.erfcx(level / root))

    def _sd(self) -> float:
        """From ∫λ·R = 1 − R(end), which gives ∫t·R. For a nearly level rate, or one that stops before many
        have failed, the differences lose their digits.
        """
        level = max(self.b, 0.0)
        if not 0.02 * -self.a < level * level < 100 * abs(self.a):
            return super()._sd()
        rest = LinearRate._from_values((self.a, level))._mean()
        failing = 1.0 if self.a > 0 else -math.expm1(level * level / (2 * self.a))
        return math.sqrt(2 * (failing - level * rest) / self.a - rest * rest)

    def _time_at(self, spent: float) -> float:
        level = max(self.b, 0.0)
        square = level * level + 2 * self.a * spent
        return float(self._end if square <= 0 else self._onset + 2 * spent / (level + math.sqrt(square)))

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        return [(2 * tilt * rate / time, (1 - tilt) * rate) for tilt in (0.0, -0.5, 0.5, 0.95)]

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        return {"a": rate / time, "b": rate}


def _grown(b: float, log_c: float, t: Array) -> Array:
    """∫b·c^t = b(c^t − 1)/ln c, which is b·t at c = 1."""
    level = log_c == 0
    return np.asarray(b * either(level, t, np.expm1(log_c * t) / either(level, 1.0, log_c)))


@dataclass(frozen=True)
class Gompertz(RateModel):
    """λ = b·c^t. With c below 1 some units never fail, and the mean is infinite."""

    b: float
    c: float
    if TYPE_CHECKING:
        log_c: ClassVar[float]

    name = "gompertz"
    formula = "λ(t) = b·c^t"
    ranges: ClassVar[Mapping[str, str]] = {"c": "base"}
    _shape = "c"
    _stacks = True

    def _hazard(self, t: Array) -> Array:
        return np.asarray(self.b * np.exp(self.log_c * t))

    def _cumulative_hazard(self, t: Array) -> Array:
        return _grown(self.b, self.log_c, t)

    def _time_at(self, spent: float) -> float:
        if self.log_c == 0:
            return spent / self.b
        growth = spent * self.log_c / self.b
        return math.log1p(growth) / self.log_c if growth > -1 else math.inf

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        growths = (-3000, -300, -30, -8, -2, 0.1, 2, 6, 20, 80)
        return [(rate / float(special.exprel(growth)), growth / time) for growth in growths]

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        return {"c": 1 / time}


@dataclass(frozen=True)
class ExponentialRate(RateModel):
    """λ = a + b·c^t (Opyrchał & Bąk 2016), also known as Gompertz-Makeham."""

    a: float
    b: float
    c: float
    if TYPE_CHECKING:
        log_c: ClassVar[float]

    name = "exponential"
    formula = "λ(t) = a + b·c^t"
    ranges: ClassVar[Mapping[str, str]] = {"a": "non-negative", "c": "base"}
    _runaway = "it keeps rising as c runs to 0 or infinity, or the data cannot tell a + b·c^t from a constant"
    _stacks = True

    def _hazard(self, t: Array) -> Array:
        return np.asarray(self.a + self.b * np.exp(self.log_c * t))

    def _cumulative_hazard(self, t: Array) -> Array:
        grown = _grown(self.b, self.log_c, t)
        return np.asarray(either(self.a == 0, grown, self.a * t + grown))

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        return [(rate / 2, *values) for values in Gompertz._starts(time, rate / 2)]

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        return {"a": rate, "c": 1 / time}

    @classmethod
    def _ridge(cls, time: float, finest: float) -> Ridge:
        """ln c, from a decay within `finest` to a rise near overflow."""
        steepest = min(30 * time / finest, 1e8)
        falling = np.geomspace(steepest, 0.03, int(8 * math.log10(steepest / 0.03)) + 2)
        grid = np.concatenate([-falling, np.geomspace(0.03, 500, 36)]) / time

        def means(lower: Array, upper: Array) -> Array:
            log_c = grid[:, None]
            highest = np.exp(np.maximum(log_c * lower, log_c * upper))
            return np.asarray(highest * special.exprel(-np.abs(log_c) * (upper - lower)))

        return Ridge(grid, means)

    def _interval_notes(self, oldest: float) -> tuple[Note, ...]:
        """The one case in which simulation finds likelihood intervals too narrow (docs/validation.md)."""
        if self.reliability(oldest) < 0.5:
            return ()
        text = (
            "Most units outlive the records, which leaves c barely determined. The exponential model's "
            "intervals for figures beyond the data are then too narrow: in simulation, 95% intervals of the "
            "median held as seldom as 87% of the time."
        )
        return (Note("interval-doubtful", text),)
