"""Random loads, each giving the rate at which it crosses a moving capacity from below (Makowski 1969)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.support import checks
from relfit.support.arrays import Array

OfTime: TypeAlias = float | Callable[[Any], Any]


def evaluate(quantity: OfTime, t: Array, name: str) -> Array:
    """A number or a user's function at these times. The function may take arrays, or only scalars."""
    if not callable(quantity):
        return np.full(t.shape, float(quantity))
    try:
        values = np.broadcast_to(np.asarray(quantity(t), float), t.shape)
    except (TypeError, ValueError):
        values = np.array([quantity(time) for time in t.tolist()], float)
    if not np.isfinite(values).all():
        raise InputError(
            f"The {name} is not a finite number at time {t[~np.isfinite(values)][0]:g}. Define it up to the "
            "horizon."
        )
    return values


def slope_of(quantity: OfTime, t: Array, step: float, horizon: float, name: str) -> Array:
    """A derivative that asks for no time outside 0 to the horizon."""
    early, late = np.maximum(t - step, 0), np.minimum(t + step, horizon)
    return np.asarray((evaluate(quantity, late, name) - evaluate(quantity, early, name)) / (late - early))


def normal_density(z: Array) -> Array:
    return np.asarray(np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


def excess_speed(w: Array) -> Array:
    """E(V − w)⁺ for a standard normal V: φ(w) − w·(1 − Φ(w))."""
    return np.asarray(np.maximum(normal_density(w) - w * special.ndtr(-w), 0))


class Load(ABC):
    @abstractmethod
    def crossing_rate(self, t: Array, capacity: Array, slope: Array, horizon: float) -> Array:
        """r(t) = ∫ from Ṅ to ∞ of (v − Ṅ)·f(N, v | t) dv."""

    def margin(self, t: Array, capacity: Array) -> Array | None:
        """(N − m)/σ, for a load that has a mean and a standard deviation."""
        return None


@dataclass(frozen=True)
class GaussianLoad(Load):
    """`frequency` counts upcrossings of the mean per unit time, so the speed's sd is 2π·frequency·sd.

    Each may be a function of time, which makes the load non-stationary. The correlation of load and speed
    then defaults to σ̇/s, which a changing σ implies.
    """

    mean: OfTime
    sd: OfTime
    frequency: OfTime
    correlation: OfTime | None = None

    def __post_init__(self) -> None:
        for name, check in (("mean", checks.finite), ("sd", checks.positive), ("frequency", checks.positive)):
            if not callable(getattr(self, name)):
                check(f"⟦{name}⟧", getattr(self, name))

    @property
    def stationary(self) -> bool:
        return not any(map(callable, (self.mean, self.sd, self.frequency))) and not self.correlation

    def margin(self, t: Array, capacity: Array) -> Array:
        sd = evaluate(self.sd, t, "load's sd")
        if (sd <= 0).any():
            raise InputError(f"The load's sd must be above 0, and is not at time {t[sd <= 0][0]:g}.")
        return np.asarray((capacity - evaluate(self.mean, t, "load's mean")) / sd)

    def crossing_rate(self, t: Array, capacity: Array, slope: Array, horizon: float) -> Array:
        z, sd, step = self.margin(t, capacity), evaluate(self.sd, t, "load's sd"), 1e-6 * horizon
        speed = 2 * math.pi * evaluate(self.frequency, t, "load's frequency") * sd
        if self.correlation is None:
            correlation = slope_of(self.sd, t, step, horizon, "load's sd") / speed
        else:
            correlation = evaluate(self.correlation, t, "correlation")
        if not ((speed > 0) & (np.abs(correlation) < 1)).all():
            raise InputError(
                "The load needs a frequency above 0 and a correlation between -1 and 1; its sd may be "
                "changing faster than the load can."
            )
        # The speed, given that the load stands at the capacity.
        centre = slope_of(self.mean, t, step, horizon, "load's mean") + correlation * speed * z
        spread = speed * np.sqrt(1 - correlation**2)
        return np.asarray(normal_density(z) / sd * spread * excess_speed((slope - centre) / spread))


@dataclass(frozen=True)
class DensityLoad(Load):
    """Any load, by the joint density `density(load, speed, t)` of its value and its speed.

    `speed_scale` is the rough size of the speed, which tells the quadrature where to look.
    """

    density: Callable[[Any, Any, Any], Any]
    speed_scale: float = 1.0

    def __post_init__(self) -> None:
        checks.positive("speed_scale", self.speed_scale)

    def crossing_rate(self, t: Array, capacity: Array, slope: Array, horizon: float) -> Array:
        from scipy.integrate import quad_vec

        def values(excess: float) -> Array:
            try:
                found = np.broadcast_to(np.asarray(self.density(capacity, slope + excess, t), float), t.shape)
            except (TypeError, ValueError):
                found = np.array(
                    [self.density(*point) for point in zip(capacity, slope + excess, t, strict=True)], float
                )
            if not (found >= 0).all():
                raise InputError(
                    "The joint density must be a number of 0 or more for every load, speed and time."
                )
            return np.asarray(excess * found)

        # Each time's integrand is scaled to about 1, so that tiny rates are found to the same relative error.
        probes = self.speed_scale * np.geomspace(1e-4, 1e4, 33)
        size = np.maximum(np.max([probe * values(probe) for probe in probes.tolist()], axis=0), 1e-290)
        limits = np.log(self.speed_scale) + np.array([-20, 16])
        found = quad_vec(
            lambda u: math.exp(u) * values(math.exp(u)) / size,
            *limits,
            epsrel=1e-9,
            norm="max",
            points=np.log(probes[::4]),
            limit=400,
        )
        return np.asarray(found[0] * size)
