"""Replacement at a set age, or on failure if that comes first (Barlow and Proschan 1965).

Discounting at the force δ is the same as a further way to fail at the rate δ, which costs nothing (Fox 1966).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from relfit.errors import InputError
from relfit.models import quadrature
from relfit.models.lifetime import Competing, Lifetime
from relfit.models.rates import ConstantRate
from relfit.support import checks, units
from relfit.support.arrays import Array

# An age that only e^−25 of the units reach is as good as never.
_LAST_SPENT = 25.0


@dataclass(frozen=True)
class Costs:
    """Of a planned replacement, and of a failure with the replacement that follows it."""

    planned: float
    failure: float
    discount: float = 0.0  # a year
    force: float = 0.0  # the same, continuous and in the life's unit of time

    @classmethod
    def checked(cls, planned: object, failure: object, discount: object) -> "Costs | None":
        if planned is None and failure is None and discount is None:
            return None
        if planned is None or failure is None:
            raise InputError("A replacement age needs both ⟦planned_cost⟧ and ⟦failure_cost⟧.")
        return cls(
            checks.positive("⟦planned_cost⟧", planned),
            checks.positive("⟦failure_cost⟧", failure),
            0.0 if discount is None else checks.probability("⟦discount⟧", discount, or_zero=True),
        )

    def per(self, unit: str) -> "Costs":
        """For lives in this unit."""
        if self.discount and unit not in units.SECONDS:
            raise InputError(
                "⟦discount⟧ is by the year, so life must be in a unit of time. Name it with ⟦unit⟧."
            )
        return replace(
            self, force=self.discount and math.log1p(self.discount) * units.SECONDS[unit] / units.YEAR
        )

    def _discounted(self, life: Lifetime) -> Lifetime:
        return Competing((life, ConstantRate(self.force))) if self.force else life

    def rates(self, life: Lifetime, ages: Array) -> Array:
        """(planned·R + failure·F)/∫R for replacement at each of some rising ages."""
        edges, life = np.append(0, ages), self._discounted(life)
        starts, parts = quadrature.panels(life.reliability, edges, 1e-10)
        served = np.append(0, np.cumsum(parts))[np.searchsorted(starts, ages)]
        return np.asarray(
            (self.planned + (self.failure - self.planned) * life.risk(ages)) / served
            - self.failure * self.force
        )

    def rate(self, life: Lifetime, age: float) -> float:
        """The cost per unit time. At an infinite age it is that of running to failure."""
        if math.isinf(age):
            return self.failure * (1 / self._discounted(life).mean() - self.force)
        return float(self.rates(life, age * np.geomspace(1e-6, 1, 13))[-1])

    def best_age(self, life: Lifetime) -> float:
        """The cost falls while λ·∫R − F is under planned/(failure − planned). Infinite if no age pays."""
        from scipy.optimize import brentq

        own, life = life, self._discounted(life)
        if self.planned >= self.failure or math.isinf(life.mean()):
            return math.inf
        ratio = self.planned / (self.failure - self.planned)
        first, last = life._time_at(1e-4 * min(ratio, 1)), life._time_at(_LAST_SPENT)
        edges = np.append([0, first / 2], np.geomspace(max(first, 1e-300), last, 200))
        starts, parts = quadrature.panels(life.reliability, edges, 1e-10)
        served = np.cumsum(parts) - parts

        def slope(age: Array, before: Array) -> Array:
            return np.asarray(np.nan_to_num(life.hazard(age) * before) - life.risk(age) - ratio)

        def turn(index: int) -> float:
            def at(age: float) -> float:
                since = quadrature.panel_sums(life.reliability, starts[index : index + 1], np.array([age]))
                return float(slope(np.array([age]), served[index] + since)[0])

            return float(brentq(at, starts[index], starts[index + 1], xtol=1e-300, rtol=1e-12, disp=False))

        rising = slope(starts, served) > 0
        turns = map(turn, np.flatnonzero(~rising[:-1] & rising[1:]).tolist())
        return min([math.inf, *turns], key=lambda age: self.rate(own, age) * (1 + 1e-9 * math.isfinite(age)))
