"""The one idea: a failure rate and its integral, from which everything else follows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import Note
from relfit.models import quadrature
from relfit.support import checks
from relfit.support.arrays import Array, Times, elementwise
from relfit.support.words import number


def _of_time(function: Callable[[Array], Array], t: Times) -> Any:
    try:
        times = np.asarray(t, dtype=float)
    except (TypeError, ValueError):
        raise InputError("A time must be a number or an array of numbers.") from None
    if not (times >= 0).all():
        raise InputError("A time must be a number of 0 or more.")
    return elementwise(function, times)


class Lifetime(ABC):
    """The time to failure of anything: a part, a fitted rate, a structure under load, a whole plant.

    A subclass defines `_hazard` and `_cumulative_hazard` on arrays. It may override `_mean`, `_sd`
    and `_time_at` with closed forms.
    """

    @abstractmethod
    def _hazard(self, t: Array) -> Array:
        """λ(t)."""

    @abstractmethod
    def _cumulative_hazard(self, t: Array) -> Array:
        """H(t) = ∫λ."""

    @property
    def _end(self) -> float:
        """The age at which life is taken to end, whatever the hazard says."""
        return math.inf

    def _spent(self, t: Array) -> Array:
        """−ln R(t): the cumulative hazard, and infinity once life has ended."""
        total = self._cumulative_hazard(t)
        return total if math.isinf(self._end) else np.where(t > self._end, np.inf, total)

    def _mean(self) -> float:
        return quadrature.mean_life(self._spent)

    def _sd(self) -> float:
        return quadrature.life_sd(self._spent, self._mean())

    def _time_at(self, spent: float) -> float:
        """The age at which −ln R reaches `spent`."""
        return quadrature.first_time(self._spent, spent)

    def _notes(self) -> tuple[Note, ...]:
        """What a reader of this lifetime's figures should know."""
        if math.isinf(self._end) or (left := self.reliability(self._end)) <= 0.01:
            return ()
        text = (
            f"The falling line reaches zero at time {number(self._end)}, where life is taken to end although "
            f"{left:.0%} of units survive that long. The mean, the spread and the later quantiles reflect "
            "this cut-off, not the data."
        )
        return (Note("negative-rate", text),)

    def hazard(self, t: Times) -> Any:
        """The failure rate λ(t)."""
        return _of_time(self._hazard, t)

    def cumulative_hazard(self, t: Times) -> Any:
        """H(t) = −ln R(t)."""
        return _of_time(self._spent, t)

    def reliability(self, t: Times) -> Any:
        """R(t), the chance of surviving past t."""
        return _of_time(lambda times: np.exp(-self._spent(times)), t)

    def risk(self, t: Times) -> Any:
        """1 − R(t), with all its digits however small it is."""
        return _of_time(lambda times: -np.expm1(-self._spent(times)), t)

    def density(self, t: Times) -> Any:
        """λ(t)·R(t)."""

        def density(times: Array) -> Array:
            surviving = np.exp(-self._spent(times))
            return np.where(surviving > 0, self._hazard(times) * surviving, 0.0)

        return _of_time(density, t)

    def mean(self) -> float:
        """∫R, which is infinite if some units never fail or the tail is too heavy."""
        with np.errstate(all="ignore"):
            return float(self._mean())

    def sd(self) -> float:
        with np.errstate(all="ignore"):
            return float(self._sd())

    def quantile(self, p: Times) -> Any:
        """The age by which a share p has failed: `quantile(0.1)` is the B10 life."""
        for share in np.ravel(p):
            checks.probability("A quantile's share", share)
        return _of_time(lambda shares: np.array([self._time_at(x) for x in -np.log1p(-shares)]), p)

    def median(self) -> float:
        return float(self.quantile(0.5))

    def service_life(self, risk: float) -> float:
        """The age at which the chance of having failed reaches `risk`."""
        return float(self.quantile(checks.probability("risk", risk)))

    def remaining(self, age: float) -> "Lifetime":
        """The further life of a unit that has survived to `age`: R(t | age) = R(age + t)/R(age)."""
        if checks.non_negative("age", age) == 0:
            return self
        if age >= self._end or math.isinf(self.cumulative_hazard(age)):
            raise NoEstimateError(f"In this model no unit survives past age {age:g}. Give a lower age.")
        return Remaining(self, age)


def time_span(life: Lifetime, share: float = 0.999) -> float:
    """A time by which the curve has done all that it will do."""
    ends = life.quantile([share, 0.9, 0.5, 0.05, 1e-3, 1e-6])
    return float(next((end for end in ends if 0 < end < math.inf), 1.0))


@dataclass(frozen=True)
class Remaining(Lifetime):
    whole: Lifetime
    age: float

    @property
    def _end(self) -> float:
        return max(self.whole._end - self.age, 0.0)

    def _hazard(self, t: Array) -> Array:
        return self.whole._hazard(self.age + t)

    def _cumulative_hazard(self, t: Array) -> Array:
        before = self.whole._cumulative_hazard(np.array([self.age]))
        return np.asarray(np.maximum(self.whole._cumulative_hazard(self.age + t) - before, 0))

    def _notes(self) -> tuple[Note, ...]:
        return self.whole._notes() if math.isinf(self._end) else super()._notes()


@dataclass(frozen=True)
class Rescaled(Lifetime):
    """A lifetime in another unit, one of which is `factor` of its own."""

    original: Lifetime
    factor: float

    def _hazard(self, t: Array) -> Array:
        return self.original._hazard(t * self.factor) * self.factor

    def _cumulative_hazard(self, t: Array) -> Array:
        # Capped so that the far tail stays a tail, instead of overflowing into certain failure.
        return self.original._spent(np.minimum(t * self.factor, 1e308))

    def _notes(self) -> tuple[Note, ...]:
        return self.original._notes()


@dataclass(frozen=True)
class Competing(Lifetime):
    """Ends with the first of several independent ways to fail."""

    parts: tuple[Lifetime, ...]

    def _hazard(self, t: Array) -> Array:
        return sum((part._hazard(t) for part in self.parts), np.zeros(t.shape))

    def _cumulative_hazard(self, t: Array) -> Array:
        return sum((part._cumulative_hazard(t) for part in self.parts), np.zeros(t.shape))
