"""A family's posterior on some records, with or without covariates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.covariates.effects import Effects
from relfit.fitting.covariates.location_scale import joint_of
from relfit.fitting.covariates.regression import Regression
from relfit.fitting.covariates.units import Units
from relfit.fitting.intervals.methods import MOST_ROWS
from relfit.fitting.intervals.posterior import Posterior
from relfit.fitting.priors.axes import effect_axes, family_axes
from relfit.fitting.priors.stated import LifePrior
from relfit.fitting.priors.updating import POINTS, Updating, improper
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.fitting.solve.likelihood import Likelihood
from relfit.fitting.solve.mle import always_better, coordinates_for
from relfit.fitting.solve.newton import Function
from relfit.models.family import RateModel
from relfit.records.observations import Observations
from relfit.stats.importance import uniforms
from relfit.stats.sample import Sample
from relfit.support.arrays import Array

# Rows times points in one sampling, which then takes some seconds.
_MOST_TERMS = 40_000_000


@dataclass(frozen=True, eq=False)
class Updated:
    """The first axes are the family's coordinates, and any others are the free effects of `units`."""

    updating: Updating
    coordinates: Coordinates
    seen: Observations
    sampled: Sample  # along the axes
    units: Units | None = None

    @cached_property
    def _sample(self) -> Sample:
        with np.errstate(all="ignore"):
            points = np.clip(self.updating.coordinates(self.sampled.points), -1e30, 1e30)
        return Sample(points, self.sampled.weights).thinned(POINTS)

    @cached_property
    def solution(self) -> Solution:
        """Its model has each parameter's median."""
        sample = self._sample.mapped(np.eye(len(self.coordinates.names), len(self.updating.axes)))
        with np.errstate(all="ignore"):
            model = self.coordinates.model(sample.medians)
            return Solution(
                model, self.coordinates, sample.covariance, loglik=Likelihood(self.seen)(model), sample=sample
            )

    @cached_property
    def alone(self) -> Solution:
        """The fit of the records alone, by which the family is tested."""
        peak, size = self.updating.alone, len(self.coordinates.names)
        with np.errstate(all="ignore"):
            point = self.updating.coordinates(peak.point)
            slopes = (self.updating.coordinates(peak.point + 1e-6) - point) / 1e-6
            covariance = (peak.covariance * np.outer(slopes, slopes))[:size, :size]
            return Solution(self.coordinates.model(point[:size]), self.coordinates, covariance)

    def before(self) -> Posterior | None:
        """The prior itself, if it is proper."""
        axes = self.updating.axes[: len(self.coordinates.names)]
        if not all(axis.stated for axis in axes):
            return None
        shares = uniforms(POINTS, len(axes)).T
        with np.errstate(all="ignore"):
            points = [axis.coordinate(axis.quantile(own)) for axis, own in zip(axes, shares, strict=True)]
            sample = Sample(np.transpose(points), np.ones(POINTS))
            model = self.coordinates.model(sample.medians)
            return Posterior(Solution(model, self.coordinates, sample.covariance, sample=sample), 0.95)

    def regression(self, scales: str, level: float) -> Regression:
        assert self.units is not None
        size, units = len(self.coordinates.names), self.units
        places = [*range(size), *(size + place for place in units.free)]
        sample = self._sample.mapped(np.eye(size + len(units.design.columns))[:, places])
        point = sample.medians
        effects = Effects(self.coordinates, scales, units.design, point, sample.covariance, None, (), sample)
        with np.errstate(all="ignore"):
            return Regression(units, effects, float(self.updating.loglik(point[places])), level, None)


def _starts(coordinates: Coordinates, seen: Observations) -> Array:
    """A family that offers none is tried over many sizes."""
    family, rate = coordinates.family, max(seen.failures, 1) / seen.exposure
    with np.errstate(all="ignore"):
        starts = np.array([coordinates.of(values) for values in family._starts(seen.oldest, rate)])
    if len(starts):
        return starts
    reach = 2 * abs(math.log(seen.oldest)) + abs(math.log(rate * seen.oldest)) + 4
    spread = (2 * uniforms(512, len(coordinates.names)) - 1) * reach
    return np.asarray(np.where(coordinates.floored, np.exp(spread), spread))


def updated(
    family: type[RateModel],
    held: Mapping[str, float],
    prior: LifePrior,
    unit: str,
    seen: Observations,
    units: Units | None = None,
    scales: str = "",
) -> Updated:
    """`units` show whether assets differ. With `scales`, their covariates are fitted too."""
    if seen.exposure <= 0:
        raise NoEstimateError("Nothing was at risk for any length of time. Check the ages and the window.")
    coordinates = coordinates_for(family, seen, held)
    axes, starts = family_axes(coordinates, prior, unit), _starts(coordinates, seen)
    loglik: Function
    joint = units and joint_of(units, coordinates, scales or "rate")
    if units and joint and scales:
        axes += effect_axes(units.design, units.free, prior)
        starts, loglik, rows = np.pad(starts, [(0, 0), (0, len(units.free))]), joint.over, len(units.seen)
    else:
        thinned = seen.merged.thinned(MOST_ROWS)
        loglik, rows = Likelihood(thinned).over(coordinates), len(thinned)
    cause, only_shape = always_better(seen, len(coordinates.names))
    shape = family._shape or ("shape" if "shape" in coordinates.names else "")
    if cause and (flat := [a.name for a in axes if not a.stated and (not only_shape or a.name == shape)]):
        raise improper(family.name, flat, cause)
    updating = Updating(
        family.name,
        axes,
        loglik,
        starts,
        int(np.clip(_MOST_TERMS // rows, POINTS // 4, POINTS)),
        shape * bool(cause and only_shape),
    )
    if joint and seen.repeats and seen.failures:
        with np.errstate(all="ignore"):
            point = np.zeros(joint.size + joint.matrix.shape[1])
            point[: len(axes)] = updating.coordinates(updating.alone.point)
            updating = updating.dispersed(joint.dispersion(point))
    return Updated(
        updating, coordinates, seen, updating.sample(len(coordinates.names)), units if scales else None
    )
