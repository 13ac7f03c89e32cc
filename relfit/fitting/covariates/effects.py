"""A fitted regression as far as it predicts: the life of any unit. This is what a saved fit keeps."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from scipy import special

from relfit.errors import NoEstimateError
from relfit.estimates import Estimate, Json, Note
from relfit.fitting.covariates.joint import STEP, hazard, spent
from relfit.fitting.intervals.methods import uncertainty_of
from relfit.fitting.intervals.uncertainty import Uncertainty
from relfit.fitting.life import Figures
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.models.family import RateModel
from relfit.models.scaled import scaled
from relfit.regression.design import Design, Number
from relfit.stats.sample import Distribution, Sample
from relfit.support.arrays import Array
from relfit.support.frozen import ReadOnly
from relfit.support.words import listed, plain, quoted

_FARTHEST = 300.0  # of a unit's η


@dataclass(frozen=True, eq=False)
class Effects(ReadOnly):
    """The `point` is θ, and then a β for each column of the design. e^(x·β) multiplies what it `scales`."""

    coordinates: Coordinates
    scales: str
    design: Design
    point: Array
    covariance: Array
    dof: int | None
    silent: tuple[int, ...]  # the columns of levels without failures, whose β is only a prior's
    sample: Sample | None = None  # of a posterior, whose medians are the point

    @property
    def theta(self) -> Array:
        return self.point[: len(self.coordinates.names)]

    @property
    def beta(self) -> Array:
        return self.point[len(self.coordinates.names) :]

    @property
    def model(self) -> RateModel:
        """Of the baseline unit: at the reference levels, and the numbers' means."""
        return self.coordinates.model(self.theta)

    def reach(self, level: float) -> float:
        """So many standard errors."""
        return float(special.stdtrit(self.dof or math.inf, (1 + level) / 2))

    def _mapped(self, coordinates: Coordinates, onto: Array) -> Solution:
        sample = self.sample and self.sample.mapped(onto)
        model, bound = (
            coordinates.model(sample.medians if sample else onto @ self.point),
            self.coordinates.on_bound(self.theta),
        )
        return Solution(
            model, coordinates, onto @ self.covariance @ onto.T, bound, dof=self.dof, sample=sample
        )

    def baseline(self, level: float) -> Uncertainty:
        return uncertainty_of(self._mapped(self.coordinates, np.eye(len(self.theta), len(self.point))), level)

    def ratio(self, place: int, level: float) -> Estimate:
        """Of a column: for its level, or for a step of 1 in its number."""
        scale, index = self.design.scales[place], len(self.theta) + place
        log, error = self.point[index] / scale, math.sqrt(self.covariance[index, index]) / scale
        with np.errstate(over="ignore"):
            if self.sample:
                ratios = Distribution(np.exp(self.sample.points[:, index] / scale), self.sample.weights)
                return ratios.estimate(level)
            value, lower, upper = np.exp(log + self.reach(level) * error * np.array([0, -1, 1])).tolist()
        return Estimate(value, value * error, lower, upper)

    def _estimable(self, rows: Array) -> Array:
        for place in self.silent:
            if rows[:, place].any():
                raise NoEstimateError(
                    f"There are no failures with {quoted(str(self.design.columns[place]))}, so such a unit "
                    "has no estimate. Its ratio has a limit; or join the level with a like one."
                )
        return rows

    def solution(self, given: Mapping[str, object]) -> Solution:
        """Of a unit with these values, as a model whose first parameter is its ratio."""
        (row,), own = self._estimable(self.design.row(given)[None]), self.coordinates
        if not abs(row @ self.beta) < _FARTHEST:
            raise NoEstimateError(
                "This unit lies so far outside the data that its figures overflow. Check ⟦given⟧ and its "
                "units."
            )
        coordinates = Coordinates(scaled(own.family, self.scales), own.sizes, own.held)
        onto = np.roll(scipy.linalg.block_diag(np.eye(len(self.theta)), row[None]), 1, axis=0)
        return self._mapped(coordinates, onto)

    def unit(self, given: Mapping[str, object], level: float, age: float = 0.0) -> Figures:
        solution = self.solution(given)
        return Figures(solution.model, uncertainty_of(solution, level), age)

    def outside(self, given: Mapping[str, object]) -> list[Note]:
        values = self.design.values(given)
        beyond = [
            f"{quoted(term.name)} is {plain(values[term.name])}, and was seen only from "
            f"{plain(term.seen[0])} to {plain(term.seen[1])}"
            for term in self.design.terms
            if isinstance(term, Number) and term.outside(values[term.name])
        ]
        text = (
            f"{listed(beyond)}. The figures carry its effect on unchanged, which the data cannot show, and "
            "their intervals do not allow for another law out there."
        )
        return [Note("given-outside", text)] * bool(beyond)

    def slopes(self, figure: Callable[[RateModel, Array], Array], rows: Array) -> tuple[Array, Array]:
        """A figure of the model and of η, with the units as its last axis; and its slopes in θ and in η."""
        eta, model, floor = rows @ self.beta, self.coordinates.model, self.coordinates.box()[0]
        with np.errstate(all="ignore"):
            ends = (
                [
                    figure(model(np.maximum(self.theta + step[:-1], floor)), eta + step[-1])
                    for step in (move, -move)
                ]
                for move in STEP * np.eye(len(self.theta) + 1)
            )
            return figure(self.model, eta), np.nan_to_num([(up - down) / (2 * STEP) for up, down in ends])

    def stderr(self, slopes: Array, rows: Array, members: Any = None) -> Array:
        """Of each unit's figure with these `slopes`; or of its sums, with a row of weights for each."""
        whole = np.column_stack([*slopes[:-1], slopes[-1][:, None] * rows])
        whole = whole if members is None else members @ whole
        return np.asarray(np.sqrt(np.maximum(np.einsum("ij,ij->i", whole @ self.covariance, whole), 0)))

    def curves(self, rows: Array, ages: Array, level: float) -> tuple[Estimate, Estimate]:
        """The rate and the reliability of units, each at its age. The limits are on ln λ and ln H."""

        def limited(curve: Callable[..., Array]) -> Estimate:
            if self.sample:
                size, model = len(self.theta), self.coordinates.model
                each = [
                    curve(model(x[:size]), self.scales, rows @ x[size:], ages) for x in self.sample.evaluated
                ]
                value, *limits = self.sample.bands(each, level)
                return Estimate(value, np.full(len(ages), np.nan), *limits)
            value, slopes = self.slopes(
                lambda model, eta: curve(model, self.scales, eta, ages), self._estimable(rows)
            )
            error = self.stderr(slopes, rows)
            factor = np.exp(self.reach(level) * np.nan_to_num(error / value))
            return Estimate(value, error, value / factor, value * factor)

        with np.errstate(all="ignore"):
            rate, total = limited(hazard), limited(spent)
            value, lower, upper = np.exp(-np.array([total.value, total.upper, total.lower])) * (
                ages <= self._end(rows)
            )
        return rate, Estimate(value, value * total.stderr, lower, upper)

    def _end(self, rows: Array) -> Array:
        return np.asarray(self.model._end * np.exp(rows @ self.beta * (self.scales == "time")))

    def saved(self) -> Json:
        kept = {name: getattr(self, name) for name in ("scales", "point", "covariance", "dof", "silent")}
        return kept | {
            "sizes": self.coordinates.sizes,
            "held": self.coordinates.held,
            "terms": self.design.saved(),
            **({"sample": self.sample.saved()} if self.sample else {}),
        }

    @classmethod
    def restored(cls, family: type[RateModel], kept: Json) -> "Effects":
        coordinates, design = Coordinates(family, kept["sizes"], kept["held"]), Design.restored(kept["terms"])
        size = len(coordinates.names) + len(design.columns)
        point, covariance = (
            np.array(kept["point"], float).reshape(size),
            np.array(kept["covariance"], float).reshape(size, size),
        )
        return cls(
            coordinates,
            {"rate": "rate", "time": "time"}[kept["scales"]],
            design,
            point,
            covariance,
            kept["dof"],
            tuple(kept["silent"]),
            Sample.restored(kept["sample"], size) if "sample" in kept else None,
        )
