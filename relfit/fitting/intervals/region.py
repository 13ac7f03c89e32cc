"""The likelihood-ratio region, and the extremes of any quantity over it."""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy import special

from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable

Quantity = Callable[[Array], float]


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


def _with_slopes(function: Quantity) -> tuple[Quantity, Callable[[Array], Array]]:
    """The function, and its forward differences. scipy's own take longer than the function does."""
    known = cache(lambda point: function(np.frombuffer(point)))

    def slopes(y: Array) -> Array:
        return np.asarray(
            (np.array([function(x) for x in y + 1e-6 * np.eye(len(y))]) - known(y.tobytes())) / 1e-6
        )

    return lambda y: known(y.tobytes()), slopes


class Region:
    """The models whose log-likelihood is within χ²₁/2 of the maximum.

    Rays from the maximum find points of its edge. The best of them for a quantity starts a constrained
    search, which follows the edge where it curves. Floating-point warnings must be off.
    """

    def __init__(self, solution: Solution, likelihood: Likelihood, level: float) -> None:
        self.solution, self.likelihood, self.centre = solution, likelihood, solution.point
        self.z = float(special.ndtri((1 + level) / 2))
        self.height = likelihood(solution.model)
        self.low, self.high = solution.coordinates.box()

        held = np.isin(solution.coordinates.names, solution.on_bound)
        self.axes = square_root(solution.covariance + np.diag(held / max(likelihood.seen.failures, 1)))

    def room(self, x: Array) -> float:
        """1 at the maximum, 0 on the edge and negative outside; nearly linear along a ray."""
        drop = self.height - self.likelihood(self.solution.coordinates.model(x))
        return 1 - math.sqrt(min(2 * max(drop, 0), 1e4)) / self.z

    def _edge(self, inside: Array, step: Array) -> Array:
        """The edge along a ray, which slides along the limits of the parameters when it meets them."""
        from scipy.optimize import brentq

        def at(distance: float) -> Array:
            return np.asarray(np.minimum(np.maximum(inside + distance * step, self.low), self.high))

        near, far, room = 0.0, 1.0, cache(lambda distance: self.room(at(distance)))
        while room(far) > 0:
            if far > 1e6 or np.array_equal(at(far), at(near)):
                return at(far)
            near, far = far, far * (1.5 if far < 3 else 4)
        if room(near) <= 0:
            return at(near)
        return at(brentq(room, near, far, xtol=1e-8 * far, disp=False))

    @cached_property
    def _rays(self) -> list[Array]:
        points = [
            self._edge(self.centre, self.z * self.axes @ direction)
            for direction in directions(len(self.centre))
        ]
        for base in self._ridge_inside:
            steps = [(0.3, 0, 0), (-0.3, 0, 0), (0, 1, 0), (0, -1, 0), (-0.3, 1, 0), (0.3, -1, 0)]
            points += [base, *(self._edge(base, np.array(step)) for step in steps)]
        return points

    @cached_property
    def _ridge_inside(self) -> list[Array]:
        """Some points of the ridge that are joined to the maximum inside the region."""
        ridge = self.solution.ridge
        if not ridge:
            return []
        inside = np.array([self.room(x) > 0 for x in ridge])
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

        def ends(index: int) -> tuple[Array, Array]:
            return self._farthest(lambda x: -x[index], self._rays), self._farthest(
                lambda x: x[index], self._rays
            )

        return [ends(index) for index in range(len(self.centre))]

    def farthest(self, quantity: Quantity) -> Array:
        """The point of the region where the quantity is greatest."""
        return self._farthest(quantity, [*self._rays, *(point for pair in self.corners for point in pair)])

    def at_limit(self, x: Array) -> Array:
        """Which coordinates stand where the search must stop, although the region goes on."""
        floored = self.solution.coordinates.floored
        return np.asarray(((x <= 0.98 * self.low) & ~floored) | (x >= 0.8 * self.high))

    def _farthest(self, quantity: Quantity, points: list[Array]) -> Array:
        values = np.nan_to_num([quantity(x) for x in points], nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        best, value = points[int(values.argmax())], float(values.max())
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
            return np.asarray(start + self.axes @ y)

        def loss(y: Array) -> float:
            gain = (quantity(np.minimum(np.maximum(at(y), self.low), self.high)) - value) / spread
            return 1e6 if math.isnan(gain) else -max(min(gain, 1e6), -1e6)

        norms = np.linalg.norm(self.axes, axis=1)
        walls = np.concatenate([self.axes, -self.axes]) / np.tile(norms, 2)[:, None]
        slack = np.concatenate([start - self.low, self.high - start]) / np.tile(norms, 2)
        near = slack < 1e6
        room = _with_slopes(lambda y: self.z * self.room(at(y)))
        constraints = [{"type": "ineq", "fun": room[0], "jac": room[1]}]
        if near.any():
            constraints.append(
                {"type": "ineq", "fun": lambda y: slack[near] + walls[near] @ y, "jac": lambda y: walls[near]}
            )
        with quiet_and_repeatable():
            options = {"maxiter": 40, "ftol": 1e-7}
            function, slopes = _with_slopes(loss)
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
