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
# The search for an extreme halves the distance between two points of the spine so many times.
_HALVINGS = 5
_PLACES = 2**_HALVINGS
_EITHER_SIDE = np.array([-1.0, 0.0, 1.0])


class Contour(Region):
    _starts_from_corners = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_rim", "_stretch")}

    @cached_property
    def _along(self) -> int:
        """The coordinate that is followed. The other is the one across the band."""
        coordinates = self.solution.coordinates
        return int(coordinates.names[1] == coordinates.family._shape)

    def _point(self, along: Any, across: Any) -> Array:
        """A point; or rows of points, if `across` is an array."""
        x = np.empty((*np.shape(across), 2))
        x[..., self._along], x[..., 1 - self._along] = along, across
        return self._within_limits(x)

    @cached_property
    def _width(self) -> float:
        """The standard error across the band."""
        return float(abs(np.linalg.det(self.axes)) / np.linalg.norm(self.axes[self._along]))

    def _crest(self, along: float, guess: float) -> Array:
        """The highest point of a slice: by Newton's method where that is smooth, and otherwise by Brent's."""
        j, across, step = 1 - self._along, guess, 1e-3 * self._width
        for _ in range(8):
            points = self._point(along, across + step * _EITHER_SIDE)
            before, here, after = self._drop(points).tolist()
            if not 0 < (bend := before - 2 * here + after) < math.inf or points[0, j] == self.low[j]:
                break
            error, move = step / math.sqrt(bend), step * (before - after) / (2 * bend)
            if abs(move) < 1e-4 * error and bend < 1e-5:
                return self._point(along, across + move)
            across, step = across + move, 1e-3 * error
        return self._rough_crest(along, guess)

    def _rough_crest(self, along: float, guess: float) -> Array:
        from scipy.optimize import minimize_scalar

        def depth(offset: float) -> float:
            across = guess + offset * self._width
            x = self._point(along, across)
            drop = self._drop(x)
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
            return float(self.room(crests[-1] if along == crests[-1][i] else crest(along)))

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

    def _on_spine(self, places: Array) -> Array:
        """A place counts the spine's points, and may lie between them."""
        last = len(self._spine) - 1
        if last > 1:
            # Near a tip the edge moves as the square root of the distance, so places are crowded there.
            near_end = np.where(places > last - 1, last - (last - places) ** 2, places)
            places = np.where(places < 1, places**2, near_end)
        columns = [np.interp(places, np.arange(last + 1), column) for column in self._spine.T]
        return self._within_limits(np.array(columns).T)

    def _outwards(self, side: int) -> Array:
        return np.asarray(side * self._width * np.eye(2)[1 - self._along])

    @cached_property
    def _stretch(self) -> Callable[[int, int], Array]:
        return cache(self._stretch_at)

    def _steps_out(self, first: int, shares: Any, side: int) -> Array:
        """From between a point of the spine and the next, steps that end a little beyond the edge."""
        ends = (first, first + 1)
        before, after = (abs(self._rim(end, side) - self._spine[end])[1 - self._along] for end in ends)
        reach = 1.1 * (before + shares * (after - before)) / self._width
        return np.asarray(np.multiply.outer(np.where(reach > 1e-3, reach, 1.0), self._outwards(side)))

    def _stretch_at(self, first: int, side: int) -> Array:
        """The rim at each place that a search may try between a point of the spine and the next."""
        shares = np.arange(_PLACES) / _PLACES
        return self._smooth_edges(self._on_spine(first + shares), self._steps_out(first, shares, side))

    def _rim_at(self, place: float, side: int) -> Array:
        """The edge on one side of the band."""
        first, share = int(place), place % 1
        if not share:
            return np.asarray(self.rays[first + len(self._spine) * (side > 0)])
        if (share * _PLACES).is_integer() and self.likelihood.at_once(self.solution.coordinates) >= _PLACES:
            found: Array = self._stretch(first, side)[int(share * _PLACES)]
            if not math.isnan(found[0]):
                return found
        return self._rough_rim(place, self._steps_out(first, share, side))

    def _rough_rim(self, place: float, step: Array) -> Array:
        inside = self._on_spine(np.array(place))
        if self.room(inside) <= 0:
            inside = self._crest(inside[self._along], inside[1 - self._along])
        return self._edge(inside, step)

    @cached_property
    def rays(self) -> Array:
        """The edge beside each point of the spine, on one side and then on the other."""
        count = len(self._spine)
        places, sides = np.tile(np.arange(count), 2), np.repeat([-1, 1], count)
        found = self._smooth_edges(self._spine[places], np.outer(self.z * sides, self._outwards(1)))
        for index in np.flatnonzero(np.isnan(found[:, 0])):
            found[index] = self._rough_rim(places[index], self._outwards(sides[index]))
        return found

    def _farthest(self, quantity: Quantity, points: Array, values: Array) -> Array:
        def value(x: Array) -> float:
            found: float = quantity(x)
            return -1e300 if math.isnan(found) else max(min(found, 1e300), -1e300)

        index = int(values.clip(-1e300, 1e300).argmax())
        best: Array = points[index]
        place, side = index % len(self._spine), -1 if index < len(self._spine) else 1
        last = len(self._spine) - 1
        for branch in () if abs(value(best)) == 1e300 else (-1, 1) if place in (0, last) else (side,):
            height = cache(
                lambda at, branch=branch: value(self._rim(at, branch)) if 0 <= at <= last else -math.inf
            )
            at = float(place)
            for step in (0.5**halving for halving in range(1, _HALVINGS + 1)):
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
