"""The likelihood-ratio region, and the extremes of any quantity over it."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import special

from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable

# Of a point, or of rows of points.
Quantity = Callable[[Array], Any]
_OFF_RIDGE = np.array([(0.3, 0, 0), (-0.3, 0, 0), (0, 1, 0), (0, -1, 0), (-0.3, 1, 0), (0.3, -1, 0)])
# A smooth edge is found in half as many steps. The rays still open then are followed one by one.
_MOST_ROUNDS = 16


def square_root(covariance: Array) -> Array:
    """A matrix whose columns are one standard error along each principal axis."""
    sizes = np.sqrt(np.diag(covariance))
    safe = np.where(sizes > 0, sizes, 1.0)
    spreads, axes = np.linalg.eigh(covariance / np.outer(safe, safe))
    return np.asarray(safe[:, None] * axes * np.sqrt(np.maximum(spreads, 0)))


def directions(size: int) -> Array:
    """Unit vectors spread over the sphere."""
    extra = np.random.default_rng(0).normal(size=(5 * size * (size > 1), size))
    half = np.concatenate([np.eye(size), extra / np.linalg.norm(extra, axis=1, keepdims=True)])
    return np.concatenate([half, -half])


def _with_slopes(function: Quantity, size: int) -> tuple[Quantity, Callable[[Array], Array]]:
    """The function, and its forward differences. scipy's own take longer than the function does."""
    known, steps = cache(lambda point: function(np.frombuffer(point))), 1e-6 * np.eye(size)
    return lambda y: known(y.tobytes()), lambda y: (function(y + steps) - known(y.tobytes())) / 1e-6


class Region:
    """The models whose log-likelihood is within χ²₁/2 of the maximum.

    Rays from the maximum find points of its edge. The best of them for a quantity starts a constrained
    search, which follows the edge where it curves. Floating-point warnings must be off.
    """

    _starts_from_corners = True

    def __init__(self, solution: Solution, likelihood: Likelihood, level: float) -> None:
        self.solution, self.likelihood, self.centre = solution, likelihood, solution.point
        self.z = float(special.ndtri((1 + level) / 2))
        self.height = likelihood(solution.model)
        self.low, self.high = solution.coordinates.box()

        held = np.isin(solution.coordinates.names, solution.on_bound)
        self.axes = square_root(solution.covariance + np.diag(held / max(likelihood.seen.failures, 1)))

    def _drop(self, x: Array) -> Any:
        """How far the log-likelihood is below its maximum, at a point or at rows of points."""
        return self.height - self.likelihood.at(self.solution.coordinates, x)

    def room(self, x: Array) -> Any:
        """1 at the maximum, 0 on the edge and negative outside; nearly linear along a ray."""
        if x.ndim == 1:
            return 1 - math.sqrt(2 * min(max(self._drop(x), 0), 5e3)) / self.z
        return 1 - np.sqrt(2 * self._drop(x).clip(0, 5e3)) / self.z

    def _within_limits(self, x: Array) -> Array:
        return np.asarray(np.minimum(np.maximum(x, self.low), self.high))

    def _edge(self, inside: Array, step: Array) -> Array:
        """The edge along a ray, which slides along the limits of the parameters when it meets them."""
        from scipy.optimize import brentq

        def at(distance: float) -> Array:
            return self._within_limits(inside + distance * step)

        near, far, room = 0.0, 1.0, cache(lambda distance: self.room(at(distance)))
        while room(far) > 0:
            if far > 1e6 or np.array_equal(at(far), at(near)):
                return at(far)
            near, far = far, far * (1.5 if far < 3 else 4)
        if room(near) <= 0:
            return at(near)
        return at(brentq(room, near, far, xtol=1e-8 * far, disp=False))

    def _smooth_edges(self, insides: Array, steps: Array) -> Array:
        """`_edge` for rows of rays at once, by regula falsi (Anderson & Björck 1973).

        A row is NaN where that does not settle, as when the ray starts outside or meets no smooth edge.
        """
        found = np.full(insides.shape, np.nan)
        old, old_room = np.zeros(len(insides)), self.room(insides)
        rays = np.flatnonzero(old_room > 0)
        old, old_room, new, new_room, trial = (
            column[rays] for column in (old, old_room, old, old_room, old + 1)
        )
        for _ in range(_MOST_ROUNDS):
            if not len(rays):
                break
            points = self._within_limits(insides[rays] + trial[:, None] * steps[rays])
            room = self.room(points)
            kept, shrink = (room * new_room > 0) & (old_room * new_room < 0), 1 - room / new_room
            old_room = np.where(kept, old_room * np.where(shrink > 0, shrink, 0.5), new_room)
            old, new, new_room = np.where(kept, old, new), trial, room
            between = new - room * (new - old) / (room - old_room)
            trial = np.where(room * old_room < 0, between, new * np.where(new < 3, 1.5, 4))
            if (settled := np.abs(room) < 1e-10).any():
                found[rays[settled]] = points[settled]
                rays, old, old_room, new, new_room, trial = (
                    column[~settled] for column in (rays, old, old_room, new, new_room, trial)
                )
        return found

    def _edges(self, insides: Array, steps: Array) -> Array:
        found = self._smooth_edges(insides, steps)
        for ray in np.flatnonzero(np.isnan(found[:, 0])):
            found[ray] = self._edge(insides[ray], steps[ray])
        return found

    @cached_property
    def rays(self) -> Array:
        """Points all round the region, from the best of which a search starts."""
        steps = self.z * directions(len(self.centre)) @ self.axes.T
        insides, bases = np.broadcast_to(self.centre, steps.shape), self._ridge_inside
        if bases:
            insides = np.vstack([insides, np.repeat(bases, len(_OFF_RIDGE), axis=0)])
            steps = np.vstack([steps, *[_OFF_RIDGE] * len(bases)])
        return np.vstack([self._edges(insides, steps), *bases])

    @cached_property
    def _ridge_inside(self) -> list[Array]:
        """Some points of the ridge that are joined to the maximum inside the region."""
        ridge = self.solution.ridge
        if not ridge:
            return []
        inside = self.room(np.array(ridge)) > 0
        nearest = int(np.searchsorted([x[-1] for x in ridge], self.centre[-1]))
        gaps = np.flatnonzero(~inside)
        first, last = (
            gaps[gaps < nearest].max(initial=-1) + 1,
            gaps[gaps >= nearest].min(initial=len(ridge)) - 1,
        )
        return (
            [ridge[index] for index in np.unique(np.linspace(first, last, 12).round().astype(int))]
            if first <= last
            else []
        )

    @cached_property
    def corners(self) -> list[tuple[Array, Array]]:
        """For each coordinate, the points where it is least and greatest."""

        def end(index: int, side: int) -> Array:
            return self._farthest(lambda x: side * x[..., index], self.rays, side * self.rays[:, index])

        return [(end(index, -1), end(index, 1)) for index in range(len(self.centre))]

    def farthest(self, quantity: Quantity, at_rays: Array | None = None) -> Array:
        """The point of the region where the quantity is greatest. Its values `at_rays` may be known."""
        points, values = self.rays, [quantity(x) for x in self.rays] if at_rays is None else at_rays
        if self._starts_from_corners:
            corners = np.vstack(self.corners)
            points, values = np.vstack([points, corners]), np.append(values, quantity(corners))
        return self._farthest(quantity, points, np.fmax(values, -np.inf))

    def at_limit(self, x: Array) -> Array:
        """Which coordinates stand where the search must stop, although the region goes on."""
        floored = self.solution.coordinates.floored
        return np.asarray(((x <= 0.98 * self.low) & ~floored) | (x >= 0.8 * self.high))

    def _farthest(self, quantity: Quantity, points: Array, values: Array) -> Array:
        best: Array = points[values.argmax()]
        value = float(values.max())
        if len(best) == 1 or not math.isfinite(value):
            return best
        known = values[np.isfinite(values)]
        spread = max((value - float(np.median(known))) / self.z, 1e-12 * abs(value), 1e-300)
        for _ in range(6):
            moved, converged = self._follow_edge(quantity, best, value, spread)
            gain = quantity(moved) - value
            if gain > 0:
                best, value = moved, value + gain
            if converged or not 1e-5 * spread < gain < math.inf:
                break
        return best

    def _follow_edge(
        self, quantity: Quantity, start: Array, value: float, spread: float
    ) -> tuple[Array, bool]:
        from scipy.optimize import minimize

        def at(y: Array) -> Array:
            return np.asarray(start + y @ self.axes.T)

        def loss(y: Array) -> Any:
            gain = (quantity(self._within_limits(at(y))) - value) / spread
            return -np.minimum(np.fmax(gain, -1e6), 1e6)

        norms = np.linalg.norm(self.axes, axis=1)
        walls = np.concatenate([self.axes, -self.axes]) / np.tile(norms, 2)[:, None]
        slack = np.concatenate([start - self.low, self.high - start]) / np.tile(norms, 2)
        near = slack < 1e6
        room = _with_slopes(lambda y: self.z * self.room(at(y)), len(start))
        constraints = [{"type": "ineq", "fun": room[0], "jac": room[1]}]
        if near.any():
            constraints.append(
                {"type": "ineq", "fun": lambda y: slack[near] + walls[near] @ y, "jac": lambda y: walls[near]}
            )
        with quiet_and_repeatable():
            options = {"maxiter": 40, "ftol": 1e-7}
            function, slopes = _with_slopes(loss, len(start))
            found = minimize(
                function,
                np.zeros(len(start)),
                jac=slopes,
                method="SLSQP",
                constraints=constraints,
                options=options,
            )
        x = np.clip(at(np.nan_to_num(found.x)), self.low, self.high)
        x = np.where(self.solution.coordinates.floored & (x < 1e-9 * norms), 0.0, x)
        if self.room(x) > -1e-7:
            return x, bool(found.success)
        anchor = min([self.centre, *self._ridge_inside], key=lambda point: abs(point[-1] - x[-1]))
        return self._edge(anchor, x - anchor), False
