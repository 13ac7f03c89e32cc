"""The likelihood of a family's parameters θ and the effects β together, and its maximum.

A unit's term depends on β only through η = x·β. So differences in θ and η, taken for all units at once, give
every derivative at a cost that does not grow with the number of covariates.
"""

import itertools
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from relfit.errors import NoEstimateError
from relfit.fitting.covariates.units import Units
from relfit.fitting.solve.coordinates import Coordinates
from relfit.models.family import RateModel
from relfit.models.rates import ConstantRate
from relfit.records.observations import Observations
from relfit.support.arrays import Array, log1mexp
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import quoted

STEP = 1e-4  # of a difference; the coordinates and η are of order 1
_MOST_STEPS, _DONE = 60, 1e-6
# Newton's method also stops where the likelihood only levels off. The standard errors are then beyond these.
_VAGUE_EFFECT, _VAGUE_PARAMETER = 15.0, 1e3
# Dean's (1992) score test, at 1%.
_DIFFER = 2.33
_LEAST_LEFT = 0.1  # of an asset's score, after the fit has leant towards it


def spent(model: RateModel, scales: str, eta: Array, ages: Array) -> Array:
    """H, where e^η multiplies the "rate" or the "time"."""
    if scales == "rate":
        return np.asarray(np.exp(eta) * model._cumulative_hazard(ages))
    return model._cumulative_hazard(ages * np.exp(-eta))


def hazard(model: RateModel, scales: str, eta: Array, ages: Array) -> Array:
    if scales == "rate":
        return np.asarray(np.exp(eta) * model._hazard(ages))
    return np.asarray(model._hazard(ages * np.exp(-eta)) * np.exp(-eta))


def residuals(seen: Observations, model: RateModel, scales: str, eta: Array) -> Observations:
    """Cox and Snell's (1968): each age as its unit's H. Under a true model their rate is 1."""
    return seen.mapped(lambda units, ages: spent(model, scales, eta[units], ages))


class Slopes(NamedTuple):
    scores: Array  # each unit's, in θ and last in η
    gradient: Array
    information: Array


class Joint:
    """A point is θ in the `coordinates`, and then the free β. Use it with floating-point warnings off."""

    def __init__(self, units: Units, coordinates: Coordinates, scales: str) -> None:
        self.units, self.seen, self.coordinates, self.scales = units, units.seen, coordinates, scales
        self.matrix, self.size = units.matrix.T[units.free].T, len(coordinates.names)
        self.exact = self._by_unit(self.seen.units.exact, self.seen.counts)

    def _by_unit(self, units: Array, values: Array) -> Array:
        return np.bincount(units, values, len(self.matrix))

    def _terms(self, model: RateModel, seen: Observations) -> Callable[[Array], Array]:
        """Each unit's log-likelihood, as a function of the η that multiplies its rate."""
        total, (spans, exact, ranged) = model._cumulative_hazard, seen.units
        watched = total(seen.leave) - (total(seen.entry) if seen.entry.any() else 0)
        expected = self._by_unit(spans, seen.size * watched)
        logs = self._by_unit(exact, seen.counts * np.log(model._hazard(seen.ages)))
        within = total(seen.upper) - total(seen.lower)

        def terms(eta: Array) -> Array:
            ratio = np.exp(eta)
            own = logs + self.exact * eta - expected * ratio
            if len(ranged):
                scaled = within * ratio[ranged]
                chances = (
                    np.log(scaled / (self.seen.upper - self.seen.lower)) if seen.repeats else log1mexp(scaled)
                )
                own += self._by_unit(ranged, seen.ranged * chances)
            return np.asarray(own)

        return terms

    def _at(self, theta: Array) -> Callable[[Array], Array]:
        model = self.coordinates.model(theta)
        if self.scales == "rate":
            return self._terms(model, self.seen)

        def stretched(eta: Array) -> Array:
            speed = np.exp(-eta)
            terms = self._terms(model, self.seen.mapped(lambda units, ages: ages * speed[units]))
            return np.asarray(terms(np.zeros(len(eta))) - self.exact * eta)

        return stretched

    def loglik(self, point: Array) -> float:
        total = float(self._at(point[: self.size])(self.matrix @ point[self.size :]).sum())
        return total if np.isfinite(total) else -np.inf

    def over(self, points: Array) -> Any:
        """The log-likelihood of a point, or of rows of them."""
        return self.loglik(points) if points.ndim == 1 else np.array([self.loglik(point) for point in points])

    def inside(self, point: Array) -> Array:
        """Which of its coordinates are not on their bound."""
        return ~np.append(
            self.coordinates.floored & (point[: self.size] == 0), np.zeros(self.matrix.shape[1], bool)
        )

    def slopes(self, point: Array) -> Slopes:
        """Those of a coordinate on its bound are 0."""
        size, matrix, eta = self.size, self.matrix, self.matrix @ point[self.size :]
        at = cache(lambda move: self._at(point[:size] + STEP * np.array(move)))
        centre, moves = at((0.0,) * size)(eta), np.eye(size + 1)
        axes = [*np.flatnonzero(self.inside(point)[:size]), *[size] * bool(matrix.shape[1])]

        def both_ways(move: Array) -> tuple[Array, Array]:
            up, down = (at(tuple(side * move[:-1]))(eta + side * STEP * move[-1]) for side in (1, -1))
            return (up - down) / (2 * STEP), (2 * centre - up - down) / STEP**2

        scores, bends = np.zeros((2, size + 1, len(eta)))
        for axis in axes:
            scores[axis], bends[axis] = both_ways(moves[axis])
        information = scipy.linalg.block_diag(
            np.diag(bends[:size].sum(axis=1)), matrix.T @ (bends[size, :, None] * matrix)
        )
        for i, j in itertools.combinations(axes, 2):
            across = (both_ways(moves[i] + moves[j])[1] - bends[i] - bends[j]) / 2
            other = slice(size, None) if j == size else j
            information[i, other] = information[other, i] = across @ matrix if j == size else across.sum()
        return Slopes(scores, np.append(scores[:size].sum(axis=1), scores[size] @ matrix), information)

    def _released(self, point: Array, height: float) -> Array:
        """Moved off each bound from which the likelihood rises."""
        for move in 2 * STEP * np.eye(len(point))[~self.inside(point)]:
            point = point + move * (self.loglik(point + move) > height)
        return point

    def _poisson(self, theta: Array) -> Array:
        """The maximum for a constant rate, which is a generalised linear model."""
        from statsmodels.genmod.families import Poisson
        from statsmodels.genmod.generalized_linear_model import GLM

        seen, rate = self.seen, self.coordinates.values(theta)[0]
        expected = rate * self._by_unit(seen.units.spans, seen.size * (seen.leave - seen.entry))
        rows = expected > 0
        matrix = np.column_stack([np.ones(rows.sum()), self.matrix[rows]])
        model = GLM(
            self.units.failures[rows], matrix, Poisson(), offset=np.log(expected[rows]), hasconst=True
        )
        with quiet_and_repeatable():
            level, *beta = model.fit(
                np.zeros(matrix.shape[1]),
                method="bfgs",
                maxiter=200,
                max_start_irls=0,
                skip_hessian=True,
                disp=0,
            ).params
        return np.append(theta * np.exp(level), beta)

    def maximum(self, theta: Array) -> tuple[Array, float, Slopes]:
        """Its point and height, by Newton's method from the θ of the pooled units."""
        point = np.append(theta, np.zeros(self.matrix.shape[1]))
        if self.coordinates.family is ConstantRate and not self.seen.life_table:
            point = max(point, self._poisson(theta), key=self.loglik)
        floor, height = (
            np.append(self.coordinates.box()[0], np.full(self.matrix.shape[1], -np.inf)),
            self.loglik(point),
        )
        for _ in range(_MOST_STEPS):
            point = self._released(point, height)
            slopes, inside = self.slopes(point), self.inside(point)
            if not np.isfinite(slopes.information).all():
                break
            bends, axes = np.linalg.eigh(slopes.information[np.ix_(inside, inside)])
            inverse, step = axes / np.maximum(np.abs(bends), 1e-12) @ axes.T, np.zeros(len(point))
            step[inside] = inverse @ slopes.gradient[inside]
            errors = np.sqrt(inverse.diagonal())
            if slopes.gradient @ step < _DONE:
                self._require_finite(errors[len(errors) - self.matrix.shape[1] :])
                if bends[0] > 0 and errors.max() < _VAGUE_PARAMETER:
                    return np.maximum(point + step, floor), height + float(slopes.gradient @ step) / 2, slopes
                break
            step /= max(np.abs(step / np.maximum(np.abs(point), 3)).max(), 1)
            while (reached := self.loglik(np.maximum(point + step, floor))) < height - 1e-13 * abs(
                height
            ) and step.any():
                step = step / 2 * (np.abs(step).max() > 1e-12)
            point, height = np.maximum(point + step, floor), reached
        raise NoEstimateError(
            f"With the covariates, the {self.coordinates.family.name} likelihood has no maximum: the data do "
            "not pin down its shape. Leave out a ⟦covariate⟧, or try ⟦model constant⟧."
        )

    def _require_finite(self, errors: Array) -> None:
        if errors.max(initial=0) > _VAGUE_EFFECT:
            name = self.units.design.owners[self.units.free[int(errors.argmax())]]
            raise NoEstimateError(
                f"{quoted(name)} splits the failures from the other units completely, so its effect has no "
                "finite estimate. Leave it out; or, if it is a number with few values, give "
                f"⟦covariate {name}:category⟧."
            )

    def _assets(self) -> tuple[Array, Array]:
        """Each unit's asset; and how many like assets, none of which failed, each of those stands for."""
        watches = self.units.watches
        assets = np.arange(len(watches)) if watches.names is None else watches.asset_codes
        many = watches.size if self.units.per_asset else np.ones(len(watches))
        return assets, np.bincount(assets, np.where(self.units.failures, 1, many)) / np.bincount(assets)

    def _expected(self, point: Array) -> Array:
        """Each unit's repeated failures."""
        model, eta = self.coordinates.model(point[: self.size]), self.matrix @ point[self.size :]
        seen = residuals(self.seen, model, self.scales, eta)
        return self._by_unit(seen.units.spans, seen.size * (seen.leave - seen.entry))

    def dispersion(self, point: Array) -> float:
        """The variance of the assets' repeated failures over Poisson's; 1 unless chance cannot explain it."""
        if not self.seen.repeats:
            return 1.0
        assets, copies = self._assets()
        counts, expected = (np.bincount(assets, own) for own in (self.units.failures, self._expected(point)))
        excess = np.sum((counts - expected) ** 2 / copies) - counts.sum()
        differ = np.count_nonzero(expected) > len(point) and excess > _DIFFER * np.sqrt(
            2 * np.sum(expected**2 / copies)
        )
        return float(1 + excess / counts.sum()) if differ else 1.0

    def assets_differ(self, point: Array) -> bool:
        return self.dispersion(point) > 1

    def frailties(self, point: Array) -> Array:
        """For each unit, its asset's failures over those expected."""
        assets = self._assets()[0]
        counts, expected = (np.bincount(assets, own) for own in (self.units.failures, self._expected(point)))
        return np.asarray((counts / np.maximum(expected, 1e-300))[assets])

    def covariance(self, point: Array, slopes: Slopes) -> tuple[Array, int | None]:
        """The inverse of the information. Where assets differ, it is widened to the sandwich by asset (Mancl
        and DeRouen 2001), and has degrees of freedom.
        """
        inside, whole, dof = self.inside(point), np.zeros((len(point), len(point))), None
        information = slopes.information[np.ix_(inside, inside)]
        covariance = np.linalg.pinv(information, 1e-15, hermitian=True)
        if self.assets_differ(point) and np.linalg.eigvalsh(information)[0] > 0:
            assets, copies = self._assets()
            # The fit leans towards an asset by its leverage, which makes its score too small.
            rows = np.sqrt(self._expected(point))[:, None] * np.column_stack(
                [np.ones(len(assets)), self.matrix]
            )
            leverage = np.bincount(assets, np.sum(np.linalg.qr(rows)[0] ** 2, axis=1)) / copies
            each = np.vstack([slopes.scores[:-1], slopes.scores[-1] * self.matrix.T])[inside]
            scores = np.array([np.bincount(assets, own) for own in each]) / np.maximum(
                1 - leverage, _LEAST_LEFT
            )
            dof = max(round(float(copies @ scores.any(axis=0))) - len(information), 1)
            # No direction is made narrower than the likelihood has it.
            factors, axes = scipy.linalg.eigh((scores / copies) @ scores.T, information)
            covariance = axes * np.maximum(factors, 1) @ axes.T
        whole[np.ix_(inside, inside)] = covariance
        return whole, dof
