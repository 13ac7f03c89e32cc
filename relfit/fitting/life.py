"""The life figures that fits, saved fits, plain models and loads all report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relfit.estimates import Estimate, Fields, Note
from relfit.fitting.intervals.uncertainty import Uncertainty
from relfit.models.lifetime import Lifetime, Remaining
from relfit.support import checks
from relfit.support.arrays import Array, Times
from relfit.support.words import listed, number

# A figure this many times the oldest age seen rests on the formula, not on the data.
FAR = 2.0


def _each(single: Callable[[float], Estimate], values: Times) -> Estimate:
    if np.ndim(values) == 0:
        return single(np.asarray(values).item())
    parts = [single(value) for value in np.ravel(values).tolist()]
    return Estimate(
        *(
            np.reshape([getattr(p, name) for p in parts], np.shape(values))
            for name in ("value", "stderr", "lower", "upper")
        )
    )


def surviving(spent: Estimate) -> Estimate:
    """R from H."""
    value = math.exp(-spent.value)
    return Estimate.deferred(
        value, value * spent.stderr, lambda: (math.exp(-spent.upper), math.exp(-spent.lower))
    )


class Life(Fields):
    mean: Estimate
    sd: Estimate
    median: Estimate
    b10: Estimate


class AtTime(Fields):
    time: float
    rate: Estimate
    reliability: Estimate


@dataclass(frozen=True, eq=False)
class Figures:
    """Estimates from a lifetime, given survival to `age`. Without an uncertainty they have no limits."""

    model: Lifetime
    uncertainty: Uncertainty | None = None
    age: float = 0.0

    def _life(self, model: Lifetime) -> Lifetime:
        return Remaining(model, self.age) if self.age else model

    def estimate(self, figure: Callable[[Lifetime], Any], positive: bool = True) -> Estimate:
        if self.uncertainty is None:
            return Estimate(float(figure(self._life(self.model))))
        return self.uncertainty.estimate(lambda model: figure(self._life(model)), positive)

    def bands(self, curve: Callable[[Lifetime], Array]) -> Array:
        """Three rows: a whole positive curve of the model, and its limits, or NaN if it has none."""
        if self.uncertainty:
            return self.uncertainty.bands(curve)
        return np.outer([1, np.nan, np.nan], curve(self.model))

    def mean(self) -> Estimate:
        return self.estimate(lambda life: life.mean())

    def sd(self) -> Estimate:
        return self.estimate(lambda life: life.sd())

    def quantile(self, p: Times) -> Estimate:
        def single(share: float) -> Estimate:
            spent = -math.log1p(-checks.probability("A quantile's share", share))
            with np.errstate(all="ignore"):
                return self.estimate(lambda life: life._time_at(spent))

        return _each(single, p)

    def hazard(self, t: Times) -> Estimate:
        def single(time: float) -> Estimate:
            checks.non_negative("A time", time)
            return self.estimate(lambda life: life.hazard(time))

        return _each(single, t)

    def reliability(self, t: Times) -> Estimate:
        def single(time: float) -> Estimate:
            checks.non_negative("A time", time)
            return surviving(self.estimate(lambda life: life.cumulative_hazard(time)))

        return _each(single, t)

    def life(self) -> Life:
        return Life(self.mean(), self.sd(), self.quantile(0.5), self.quantile(0.1))

    def at(self, times: Sequence[float]) -> list[AtTime]:
        return [AtTime(time, self.hazard(time), self.reliability(time)) for time in times]

    def spent_curve(self, times: Array) -> Array:
        return self.bands(lambda model: self._life(model).cumulative_hazard(times))


def extrapolation_notes(ages: dict[str, float], oldest: float, unit: str) -> list[Note]:
    """`ages` are the figures reported, by their names in a sentence."""
    far = {name: age for name, age in ages.items() if age > FAR * oldest}
    if not far:
        return []
    times = max(far.values()) / oldest
    reach = f"up to {number(times, 2)} times" if times < 1000 else "far past"
    names = listed(far, 5)
    text = (
        f"{names[0].upper()}{names[1:]}: {reach} the oldest age seen ({number(oldest)} {unit}). The data "
        "cannot show what happens there; such figures follow from the formula, and another model may give "
        "very different ones. Plan with the rate and reliability inside the ages seen."
    )
    return [Note("extrapolated", text)]


def reported_ages(
    life: Life, times: Sequence[float], service: Estimate | None, age: float = 0
) -> dict[str, float]:
    ages = {"mean life": life.mean.value, "median": life.median.value, "B10 life": life.b10.value}
    ages |= {f"age {age + time:g}": time for time in times} | (
        {"service life": service.value} if service else {}
    )
    return {name: age + value for name, value in ages.items()}
