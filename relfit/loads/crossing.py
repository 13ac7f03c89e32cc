"""A structure under a random load, as a Lifetime: its hazard is the rate at which the load crosses its
capacity.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from relfit.estimates import Note
from relfit.loads.processes import (
    GaussianLoad,
    Load,
    OfTime,
    evaluate,
    excess_speed,
    normal_density,
    slope_of,
)
from relfit.models import quadrature
from relfit.models.lifetime import Lifetime
from relfit.support.arrays import Array, Times, log1mexp
from relfit.support.frozen import frozen
from relfit.support.words import number

_SAFE_MARGIN = 3.0


class Crossing(Lifetime, ABC):
    """R = exp(−∫r), which assumes rare, independent crossings and a safe start.

    Once the capacity is below the mean load there are few upcrossings left, only because the load is already
    above it. R is then capped at Φ((N − m)/σ), so that a decaying structure has no infinite life.
    """

    load: Load
    known_until: float  # the end of a capacity table, or the horizon

    @abstractmethod
    def _capacity(self, t: Array) -> Array: ...

    @abstractmethod
    def crossing_rate(self, t: Array) -> Array: ...

    @abstractmethod
    def _crossings(self, t: Array) -> Array:
        """∫r."""

    @abstractmethod
    def _least_margin(self, t: Array) -> Array:
        """The least (N − m)/σ so far, or infinity for a load that has no m and σ."""

    def capacity(self, t: Times) -> Array:
        return self._capacity(np.atleast_1d(np.asarray(t, float)))

    def _cap(self, t: Array) -> Array:
        margin = self._least_margin(t)
        return np.where(margin < 0, -special.log_ndtr(margin), 0.0)

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(np.maximum(self._crossings(t), self._cap(t)))

    def _hazard(self, t: Array) -> Array:
        rate = self.crossing_rate(t)
        if (capped := self._cap(t) > self._crossings(t)).any():
            times = t[capped]
            step = 1e-7 * np.maximum(times, 1e-9)
            rate[capped] = (self._cap(times + step) - self._cap(times)) / step
        return rate

    def margin_notes(self, until: float) -> tuple[Note, ...]:
        """What to know of figures up to a time."""
        margin = float(self._least_margin(np.array([min(until, 1e300)]))[0])
        notes = []
        if margin < _SAFE_MARGIN:
            where = (
                "falls below the mean load"
                if margin < 0
                else f"comes within {number(margin, 2)} standard deviations of the mean load"
            )
            text = (
                f"By time {number(until)} the capacity {where}. The formula assumes rare, independent "
                "crossings and a safe start, so near or below 3 standard deviations it is only a rough "
                "guide."
            )
            notes.append(Note("small-margin", text))
        if until > self.known_until:
            text = (
                f"Conditions are given up to time {number(self.known_until)} and are taken to stay as they "
                "are then. Figures beyond it assume no further decay."
            )
            notes.append(Note("extrapolated", text))
        return tuple(notes)

    def _notes(self) -> tuple[Note, ...]:
        return self.margin_notes(self.quantile(0.05))


class StraightCrossing(Crossing):
    """A stationary Gaussian load on a capacity of straight pieces, in closed form."""

    def __init__(self, load: GaussianLoad, times: Array, capacities: Array, last_slope: float) -> None:
        self.load, self.times, self.capacities = load, times, capacities
        self.known_until = float(times[-1]) if len(times) > 1 else math.inf
        self.slopes = np.append(np.diff(capacities) / np.diff(times), last_slope)
        sd, frequency = (float(evaluate(value, times[:1], "load")[0]) for value in (load.sd, load.frequency))
        self.margins, self.drifts = load.margin(times, capacities), self.slopes / sd
        turning = 2 * math.pi * frequency
        self.factors = turning * excess_speed(self.drifts / turning)
        with np.errstate(all="ignore"):
            self.totals = np.concatenate(
                [[0], np.cumsum(self._within(np.arange(len(times) - 1), np.diff(times)))]
            )
        vars(self).update(frozen(vars(self)))

    def _piece(self, t: Array) -> tuple[Array, Array]:
        piece = np.searchsorted(self.times, t, "right") - 1
        return piece, t - self.times[piece]

    def _within(self, piece: Array, time: Array) -> Array:
        """∫r from the start of a piece: the factor times ∫φ(z), with z linear in time."""
        start, drift = self.margins[piece], self.drifts[piece]
        change = np.where(drift == 0, 0.0, drift * time)
        low, high = np.minimum(start, start + change), np.maximum(start, start + change)
        # The difference of two normal tails, taken on the side where they are small.
        low, high = np.where(low > 0, -high, low), np.where(low > 0, -low, high)
        log_high = special.log_ndtr(high)
        between = np.exp(log_high + log1mexp(log_high - special.log_ndtr(low))) / np.abs(drift)
        steady = np.abs(change) * (1 + np.abs(start)) < 1e-4
        return np.asarray(
            self.factors[piece] * np.where(steady, normal_density(start + change / 2) * time, between)
        )

    def _capacity(self, t: Array) -> Array:
        piece, time = self._piece(t)
        return np.asarray(self.capacities[piece] + self.slopes[piece] * time)

    def _margin(self, t: Array) -> Array:
        piece, time = self._piece(t)
        return np.asarray(
            self.margins[piece] + np.where(self.drifts[piece] == 0, 0.0, self.drifts[piece] * time)
        )

    def crossing_rate(self, t: Array) -> Array:
        return np.asarray(self.factors[self._piece(t)[0]] * normal_density(self._margin(t)))

    def _crossings(self, t: Array) -> Array:
        piece, time = self._piece(t)
        return np.asarray(self.totals[piece] + self._within(piece, time))

    def _least_margin(self, t: Array) -> Array:
        return np.asarray(np.minimum(np.minimum.accumulate(self.margins)[self._piece(t)[0]], self._margin(t)))


class GeneralCrossing(Crossing):
    """Any load and capacity, integrated once up to a horizon. Beyond it the rate stays as it is there."""

    def __init__(self, load: Load, capacity: OfTime, horizon: float, kinks: Array) -> None:
        self.load, self.capacity_at, self.known_until = load, capacity, horizon
        edges = np.unique(np.concatenate([np.linspace(0, horizon, 201), kinks[kinks < horizon]]))
        with np.errstate(all="ignore"):
            starts = quadrature.panels(self.crossing_rate, edges, 1e-9)[0]
            # Within each accurate panel ∫r is interpolated, since every value of r may cost a quadrature.
            fine = np.append(
                (starts[:, None] + np.diff(np.append(starts, horizon))[:, None] * np.arange(4) / 4).ravel(),
                horizon,
            )
            self.times = np.unique(fine)
            self.totals = np.concatenate(
                [[0], np.cumsum(quadrature.panel_sums(self.crossing_rate, self.times[:-1], self.times[1:]))]
            )
            self.rates = self.crossing_rate(self.times)
        margins = load.margin(self.times, self._capacity(self.times))
        self.least = None if margins is None else np.minimum.accumulate(margins)
        vars(self).update(frozen(vars(self)))

    def _capacity(self, t: Array) -> Array:
        return evaluate(self.capacity_at, np.minimum(t, self.known_until), "capacity")

    def crossing_rate(self, t: Array) -> Array:
        t, horizon = np.minimum(t, self.known_until), self.known_until
        slope = slope_of(self.capacity_at, t, 1e-6 * horizon, horizon, "capacity")
        return self.load.crossing_rate(t, self._capacity(t), slope, horizon)

    def _crossings(self, t: Array) -> Array:
        """A cubic through ∫r and r at both ends of each step, with its slopes limited so that it
        cannot fall.
        """
        piece = np.clip(np.searchsorted(self.times, t, "right") - 1, 0, len(self.times) - 2)
        width, rise = np.diff(self.times)[piece], np.diff(self.totals)[piece]
        s = np.clip((t - self.times[piece]) / width, 0, 1)
        first, last = (np.minimum(self.rates[piece + side] * width, 3 * rise) for side in (0, 1))
        inside = self.totals[piece] + rise * s * s * (3 - 2 * s) + s * (1 - s) * (first * (1 - s) - last * s)
        return np.asarray(
            inside + (self.rates[-1] * np.maximum(t - self.known_until, 0) if self.rates[-1] else 0)
        )

    def _least_margin(self, t: Array) -> Array:
        return (
            np.full(t.shape, np.inf)
            if self.least is None
            else np.asarray(np.interp(t, self.times, self.least))
        )
