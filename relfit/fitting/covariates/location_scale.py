"""The joint likelihood's derivatives in closed form, for exact Weibull and lognormal ages.

Both have H = G(z), with z = k·(ln t − m) + c·η. For the Weibull G = e^z, k is the shape, m is ln scale and
c = 1. For the lognormal G = −ln Φ(−z), k = 1/sigma, m = mu and c = −k.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from relfit.fitting.covariates.joint import Joint, Slopes
from relfit.fitting.covariates.units import Units
from relfit.fitting.solve.coordinates import Coordinates
from relfit.models.distributions import Lognormal, Weibull
from relfit.support.arrays import Array


def joint_of(units: Units, coordinates: Coordinates, scales: str) -> Joint:
    seen, family = units.seen, coordinates.family
    quick = family in (Weibull, Lognormal) and scales == family._scales and not coordinates.held
    return (LocationScale if quick and seen.failed is not None and not len(seen.ranged) else Joint)(
        units, coordinates, scales
    )


class LocationScale(Joint):
    """The likelihood is Σ failed·ln λ − weight·H over the ages where spans end, or begin late."""

    def __init__(self, units: Units, coordinates: Coordinates, scales: str) -> None:
        super().__init__(units, coordinates, scales)
        seen, self.normal = self.seen, coordinates.family is Lognormal
        assert seen.failed is not None
        ended, late = np.flatnonzero(seen.leave), np.flatnonzero(seen.entry)
        self.logs = np.log(np.append(seen.leave[ended], seen.entry[late]))
        self.weights = np.append(seen.size[ended], -seen.size[late])
        self.failed = np.append((seen.size * seen.failed)[ended], np.zeros(len(late)))
        self.columns = self.matrix.T.take(seen.units.spans[np.append(ended, late)], axis=1)
        self.failures = float(self.failed.sum())
        self._evaluated = lru_cache(1)(self._evaluate)

    def _evaluate(self, point: tuple[float, ...]) -> tuple[float, Array, Array, Array]:
        """The log-likelihood; and for each age ∂z/∂ln k, and its term's slope and bend in z."""
        (log_k, m), eta = (
            (-point[1], point[0]) if self.normal else point[:2],
            np.array(point[2:]) @ self.columns,
        )
        w = np.exp(log_k) * (self.logs - m - eta * self.normal)
        if self.normal:
            spent = -special.log_ndtr(-w)
            log_rate = spent - w * w / 2 - math.log(2 * math.pi) / 2
            rate = np.exp(log_rate)
            net, tilt = self.weights - self.failed, rate * (rate - w)
            slope, bend = -net * rate - self.failed * w, net * tilt + self.failed
        else:
            spent = np.exp(log_rate := w + eta)
            slope = self.failed - (bend := self.weights * spent)
        height = self.failed @ (log_rate - self.logs) + self.failures * log_k - self.weights @ spent
        return float(height) if np.isfinite(height) else -math.inf, w, slope, bend

    def loglik(self, point: Array) -> float:
        return self._evaluated(tuple(point))[0]

    def slopes(self, point: Array) -> Slopes:
        """Without each unit's scores, which only repeated failures need."""
        _, w, slope, bend = self._evaluated(tuple(point))
        k = math.exp(-point[1] if self.normal else point[0])
        # First in ln k, m and β.
        factors = np.append([1, -k], np.full(len(self.columns), -k if self.normal else 1))
        moves = np.vstack([w, np.ones(len(w)), self.columns])
        gradient, information = (
            factors * (moves @ slope),
            np.outer(factors, factors) * ((moves * bend) @ moves.T),
        )
        second = gradient * (self.normal | (np.arange(len(point)) < 2))
        information[0] -= second
        information[1:, 0] = information[0, 1:]
        gradient[0] += self.failures
        onto = np.eye(len(point))
        if self.normal:
            onto[:2, :2] = [[0, 1], [-1, 0]]
        return Slopes(np.zeros(0), onto @ gradient, onto @ information @ onto.T)
