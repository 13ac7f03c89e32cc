"""The likelihood-ratio region of two parameters, traced slice by slice.

With few failures or late entry the region is a long, thin, curved band, on which a general constrained
search stalls. But at any fixed shape the likelihood has one peak in the other parameter, so the band can be
followed along the shape with nothing but one-dimensional searches.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from relfit.fitting.intervals.region import Quantity, Region
from relfit.support.arrays import Array

# A shape this many e-folds from its estimate counts as having run to 0 or infinity.
_FARTHEST_LOG = 14.0


class Contour(Region):
    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_rim"}

    @cached_property
    def _along(self) -> int:
        """The coordinate that is followed. The other is the one across the band."""
        coordinates = self.solution.coordinates
        return int(coordinates.names[1] == coordinates.family._shape)

    def _point(self, along: float, across: float) -> Array:
        pair = [along, across] if self._along == 0 else [across, along]
        return np.asarray(np.minimum(np.maximum(pair, self.low), self.high))

    @cached_property
    def _width(self) -> float:
        """The standard error across the band."""
        return float(abs(np.linalg.det(self.axes)) / np.linalg.norm(self.axes[self._along]))

    def _crest(self, along: float, guess: float) -> Array:
        """The highest point of a slice."""
        from scipy.optimize import minimize_scalar

        def depth(offset: float) -> float:
            across = guess + offset * self._width
            x = self._point(along, across)
            drop = self.height - self.likelihood(self.solution.coordinates.model(x))
            # Where the model is impossible or the parameter out of range, slope back towards the guess.
            beyond = abs(across - x[1 - self._along]) / self._width
            return (
                math.log1p(max(drop, -0.5)) + math.log1p(beyond)
                if drop < math.inf
                else 800 + math.log1p(abs(offset))
            )

        start = (
            0.0
            if depth(0.0) < 800
            else min(np.outer(3.0 ** np.arange(14), [-1, 1]).ravel().tolist(), key=depth)
        )
        found = minimize_scalar(depth, bracket=(start, start + 0.5), options={"xtol": 1e-7})
        return self._point(along, guess + float(np.nan_to_num(found.x)) * self._width)

    def _walk(self, side: int) -> list[Array]:
        """Crests from the maximum out to one tip of the region."""
        from scipy.optimize import brentq

        i, j, logged = self._along, 1 - self._along, bool(self.solution.coordinates.logged[self._along])
        step = side * self.z * float(np.linalg.norm(self.axes[i])) / 2.5
        slope = float(self.axes[i] @ self.axes[j] / (self.axes[i] @ self.axes[i]))
        crests = [self.centre]

        def crest(along: float) -> Array:
            return self._crest(along, crests[-1][j] + slope * (along - crests[-1][i]))

        def room_at(along: float) -> float:
            return self.room(crests[-1] if along == crests[-1][i] else crest(along))

        while len(crests) < 80 and not self.at_limit(crests[-1])[i]:
            last = crests[-1]
            reached = crest(last[i] + (max(min(step, 0.7), -0.7) if logged else step))
            if reached[i] == last[i]:
                break
            if self.room(reached) <= 0:
                tip = brentq(room_at, last[i], reached[i], xtol=1e-9 * abs(step), disp=False)
                return [*crests[1:], crest(tip)]
            slope, step = (
                (reached[j] - last[j]) / (reached[i] - last[i]),
                step * (1.5 if len(crests) > 2 else 1),
            )
            crests.append(reached)
        return crests[1:]

    def at_limit(self, x: Array) -> Array:
        far = (
            self.solution.coordinates.logged
            & (np.arange(2) == self._along)
            & (np.abs(x - self.centre) >= _FARTHEST_LOG)
        )
        return np.asarray(super().at_limit(x) | far)

    @cached_property
    def _spine(self) -> Array:
        return np.array([*self._walk(-1)[::-1], self.centre, *self._walk(1)])

    @cached_property
    def _rim(self) -> Callable[[float, int], Array]:
        """Remembered, since the extremes of most figures lie near the same few places."""
        return cache(self._rim_at)

    def _rim_at(self, place: float, side: int) -> Array:
        """The edge on one side of the band. `place` counts the spine's points, and may lie between them."""
        spine, last = self._spine, len(self._spine) - 1
        if last > 1:
            # Near a tip the edge moves as the square root of the distance, so places are crowded there.
            place = place**2 if place < 1 else last - (last - place) ** 2 if place > last - 1 else place
        along, across = (
            float(np.interp(place, np.arange(last + 1), spine[:, k])) for k in (self._along, 1 - self._along)
        )
        inside = self._point(along, across)
        if self.room(inside) <= 0:
            inside = self._crest(along, across)
        return self._edge(inside, side * self._width * np.eye(2)[1 - self._along])

    @cached_property
    def _rims(self) -> list[tuple[int, int, Array]]:
        return [
            (place, side, self._rim(place, side)) for side in (-1, 1) for place in range(len(self._spine))
        ]

    def farthest(self, quantity: Quantity) -> Array:
        def value(x: Array) -> float:
            found = quantity(x)
            return -1e300 if math.isnan(found) else max(min(found, 1e300), -1e300)

        place, side, best = max(self._rims, key=lambda rim: value(rim[2]))
        last = len(self._spine) - 1
        for branch in () if abs(value(best)) == 1e300 else (-1, 1) if place in (0, last) else (side,):
            height = cache(
                lambda at, branch=branch: value(self._rim(at, branch)) if 0 <= at <= last else -math.inf
            )
            at = float(place)
            for step in 0.5 ** np.arange(1, 6):
                at = max(at, at - step, at + step, key=height)
            # The top of the parabola through the last three.
            before, here, after = height(at - step), height(at), height(at + step)
            bend = before - 2 * here + after
            top = at + step * (before - after) / (2 * bend) if -math.inf < bend < 0 else at
            best = max(best, self._rim(max(at, top, key=height), branch), key=value)
        return best

    @cached_property
    def corners(self) -> list[tuple[Array, Array]]:
        j = 1 - self._along
        along, across = (
            (self._spine[0], self._spine[-1]),
            (self.farthest(lambda x: -x[j]), self.farthest(lambda x: x[j])),
        )
        return [along, across] if j else [across, along]
