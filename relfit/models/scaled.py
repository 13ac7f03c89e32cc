"""Composites that are put together from fits, and never fitted themselves."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from relfit.models.composites import Composite, Quantiles, Starts
from relfit.models.family import RateModel
from relfit.models.lifetime import Competing
from relfit.support.arrays import Array


class _Derived(Composite):
    @classmethod
    def start_sets(cls, quantiles: Quantiles) -> list[Starts]:
        return []


class _Scaled(_Derived):
    _own: ClassVar[dict[str, str]] = {"unit_ratio": "positive"}
    if TYPE_CHECKING:
        unit_ratio: float


class _RateScaled(_Scaled):
    _pattern = "λ(t) = unit_ratio·λ₀(t), λ₀ being {}"

    @property
    def _end(self) -> float:
        return self.parts[0]._end

    def _hazard(self, t: Array) -> Array:
        return self.unit_ratio * self.parts[0]._hazard(t)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.unit_ratio * self.parts[0]._cumulative_hazard(t)

    def _time_at(self, spent: float) -> float:
        return self.parts[0]._time_at(spent / self.unit_ratio)


class _TimeScaled(_Scaled):
    _pattern = "R(t) = R₀(t/unit_ratio), R₀ being {}"

    def _hazard(self, t: Array) -> Array:
        return self.parts[0]._hazard(t / self.unit_ratio) / self.unit_ratio

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.parts[0]._cumulative_hazard(t / self.unit_ratio)

    def _mean(self) -> float:
        return self.unit_ratio * self.parts[0]._mean()

    def _sd(self) -> float:
        return self.unit_ratio * self.parts[0]._sd()

    def _time_at(self, spent: float) -> float:
        return self.unit_ratio * self.parts[0]._time_at(spent)


class Adjusted(_Derived):
    """Another fleet's life as a prior: its rate times a `factor`, in a unit of time that is `time_ratio` of
    its own.
    """

    _own: ClassVar[dict[str, str]] = {"factor": "positive", "time_ratio": "positive"}
    _pattern = "H(t) = factor·H₀(time_ratio·t), H₀ being {}"
    _runaway = "it is the form that a saved fit takes as a ⟦prior⟧, and its parameters cannot be told apart"
    if TYPE_CHECKING:
        factor: float
        time_ratio: float

    @property
    def _end(self) -> float:
        return self.parts[0]._end / self.time_ratio

    def _hazard(self, t: Array) -> Array:
        return self.factor * self.time_ratio * self.parts[0]._hazard(self.time_ratio * t)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.factor * self.parts[0]._cumulative_hazard(self.time_ratio * t)

    def _time_at(self, spent: float) -> float:
        return self.parts[0]._time_at(spent / self.factor) / self.time_ratio


class _Causes(_Derived):
    _pattern = "λ(t) is the sum of the causes' rates"

    def _hazard(self, t: Array) -> Array:
        return np.asarray(Competing(self.parts)._hazard(t))

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(Competing(self.parts)._cumulative_hazard(t))


@cache
def scaled(family: type[RateModel], scales: str) -> type[RateModel]:
    """The family with a first parameter that multiplies its "rate" or its "time"."""
    return (_RateScaled if scales == "rate" else _TimeScaled).assembled(family.name, [family])


def all_causes(families: Sequence[type[RateModel]]) -> type[RateModel]:
    return _Causes.assembled("all causes", families)
