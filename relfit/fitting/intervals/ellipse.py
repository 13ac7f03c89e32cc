"""The likelihood-ratio region of two parameters, where it is nearly an ellipse.

Its radius is then a smooth function of the angle. One batch of rays gives that function, after which the
extremes of any figure need no further likelihood.
"""

import math
from functools import cached_property

import numpy as np

from relfit.fitting.intervals.region import Quantity, Region
from relfit.support.arrays import Array

_RAYS = 96
_ANGLES = 2 * np.pi * np.arange(_RAYS) / _RAYS
_WAVES = np.arange(_RAYS // 2)


class Ellipse(Region):
    _starts_from_corners = False

    @cached_property
    def _waves(self) -> Array | None:
        """The Fourier series of ln radius, or None unless it is smooth and well inside the parameters'
        limits.
        """
        rays = self.z * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) @ self.axes.T
        logs, slopes, before = np.zeros(_RAYS), np.ones(_RAYS), None
        for _ in range(10):
            points = self.centre + np.exp(logs)[:, None] * rays
            if self.solution.on_bound or (points <= self.low).any() or self.at_limit(points).any():
                return None
            misses = np.log(2 * self._drop(points) / self.z**2) / 2
            if not (np.abs(misses) < 1.5).all():
                return None
            if before is not None:
                secants = (misses - before[1]) / (logs - before[0])
                slopes = np.where(np.abs(logs - before[0]) > 1e-9, np.clip(secants, 0.2, 5), slopes)
            before, logs = (logs, misses), logs - misses / slopes
            if np.abs(misses).max() < 1e-6:
                waves = np.fft.rfft(logs)[:-1] / _RAYS * np.where(_WAVES, 2, 1)
                return waves if np.abs(waves[-6:]).max() < 3e-6 else None
        return None

    @property
    def regular(self) -> bool:
        return self._waves is not None

    def _rim(self, angle: float) -> Array:
        assert self._waves is not None
        radius = math.exp((self._waves @ np.exp(1j * angle * _WAVES)).real)
        return np.asarray(self.centre + self.z * radius * self.axes @ (math.cos(angle), math.sin(angle)))

    @cached_property
    def rays(self) -> Array:
        return np.array([self._rim(angle) for angle in _ANGLES[::6]])

    def _farthest(self, quantity: Quantity, points: Array, values: Array) -> Array:
        from scipy.optimize import minimize_scalar

        def loss(angle: float) -> float:
            found: float = quantity(self._rim(angle))
            return 1e30 if math.isnan(found) else -max(min(found, 1e30), -1e30)

        best = int(values.argmax())
        if not np.isfinite(values[best]):
            return np.asarray(points[best])
        bounds = _ANGLES[6 * best] + _ANGLES[6] * np.array([-1, 1])
        found = minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-4})
        return self._rim(found.x) if -found.fun > values[best] else points[best]
