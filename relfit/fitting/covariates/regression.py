"""One family's regression on some records: its ratios, its tests, and the life of a given unit."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.estimates import Estimate, Fields, Note, Test
from relfit.fitting.covariates.effects import Effects
from relfit.fitting.covariates.joint import Joint, residuals
from relfit.fitting.covariates.location_scale import joint_of
from relfit.fitting.covariates.residuals import CommonShape, common_shape, verdict_of
from relfit.fitting.covariates.units import Units
from relfit.fitting.goodness.verdicts import RateChange, rate_change
from relfit.fitting.life import AtTime, Life
from relfit.fitting.solve.coordinates import Solution
from relfit.records.observations import Observations
from relfit.support.arrays import Array
from relfit.support.frozen import ReadOnly
from relfit.support.words import listed, number, p_value, quoted

# A level without failures is taken, in forecasts, to have had Jeffreys' half of one. The variance is that of
# a lognormal with the same coefficient of variation as the gamma.
_HALF, _HALF_VARIANCE = 0.5, math.log(3)
_WIDEST_ETA = 200.0


class Given(Fields):
    """One unit's values, and its figures."""

    unit: dict[str, str | float]
    life: Life
    at: list[AtTime]
    service_life: Estimate | None


def _silent_eta(units: Units, effects: Effects, place: int, failures: float) -> float:
    """The β at which the units of a level would be expected to have so many failures."""
    from scipy.optimize import brentq

    seen, eta = units.whole.only(units.known & (units.matrix[:, place] > 0)), units.matrix @ effects.beta
    eta -= units.matrix[:, effects.silent] @ effects.beta[list(effects.silent)]
    more = 1 if effects.scales == "rate" else -1

    def excess(beta: float) -> float:
        own = residuals(seen, effects.model, effects.scales, eta + more * beta)
        return float(np.nan_to_num(own.size @ (own.leave - own.entry), nan=math.inf)) - failures

    with np.errstate(all="ignore"):
        if not excess(-_WIDEST_ETA) < 0 < excess(_WIDEST_ETA):
            return more * math.inf
        return more * float(brentq(lambda beta: math.atan(excess(beta)), -_WIDEST_ETA, _WIDEST_ETA))


def regress(units: Units, pooled: Solution, scales: str, level: float) -> "Regression":
    joint, size = joint_of(units, pooled.coordinates, scales), len(pooled.point)
    with np.errstate(all="ignore"):
        found, loglik, slopes = joint.maximum(pooled.point)
        own, dof = joint.covariance(found, slopes)
        frailties = joint.frailties(found) if dof else None
    if dof is None and size > 1:
        # As in a linear regression, a shape that is fitted with p figures to n failures is too steep. At 95%
        # this t is that on n − p degrees of freedom, with the variance raised by n/(n − p).
        dof = max(round((units.seen.failures - len(found)) / (1 + len(found) / 2.4)), 1)
    places = [*range(size), *(size + place for place in units.free)]
    point, covariance = (
        np.zeros(size + len(units.design.columns)),
        np.zeros((size + len(units.design.columns),) * 2),
    )
    point[places], covariance[np.ix_(places, places)] = found, own
    effects = Effects(
        pooled.coordinates, scales, units.design, point.copy(), covariance, dof, tuple(units.silent)
    )
    for place in units.silent:
        point[size + place] = np.nan_to_num(_silent_eta(units, effects, place, _HALF), posinf=0, neginf=0)
        covariance[size + place, size + place] = _HALF_VARIANCE
    return Regression(units, replace(effects, point=point, covariance=covariance), loglik, level, frailties)


def widened(units: Units, solution: Solution) -> Solution:
    """A fit without covariates, with the sandwich for its covariance if assets differ."""
    joint = Joint(units, solution.coordinates, "rate")
    with np.errstate(all="ignore"):
        if not joint.assets_differ(solution.point):
            return solution
        slopes = joint.slopes(solution.point)
        if not np.isfinite(slopes.information).all():
            return solution
        covariance, dof = joint.covariance(solution.point, slopes)
    return replace(solution, covariance=covariance, dof=dof) if dof else solution


def assets_differ_note(what: str) -> Note:
    text = (
        "Like assets differ by more than chance, as when a few fail again and again. The intervals of "
        f"{what} are widened for that, and hold for the average asset, not for any one."
    )
    return Note("assets-differ", text)


@dataclass(frozen=True, eq=False, repr=False)
class Regression(ReadOnly):
    units: Units
    effects: Effects
    loglik: float
    level: float
    frailties: Array | None  # of each unit's asset, where assets differ

    @property
    def scales(self) -> str:
        """What a ratio multiplies: the "rate", or the "time" to failure."""
        return self.effects.scales

    @property
    def size(self) -> int:
        """The number of its parameters and effects."""
        return len(self.effects.theta) + len(self.units.free)

    @cached_property
    def parameters(self) -> Mapping[str, Estimate]:
        """Of the `baseline` unit."""
        return self.effects.baseline(self.level).parameters()

    @property
    def baseline(self) -> dict[str, str | float]:
        return self.effects.design.baseline

    def _silent_ratio(self, place: int) -> Estimate:
        """The exact limit for no failures against the reference level's n, given that there were n in all."""
        units, design = self.units, self.units.design
        others = np.equal(design.owners, design.owners[place])
        reference = float(units.failures @ ~units.matrix[:, others].any(axis=1))
        most = reference * (((1 - self.level) / 2) ** (-1 / reference) - 1)
        limit = math.exp(_silent_eta(units, self.effects, place, most))
        return (
            Estimate(0.0, math.nan, 0.0, limit)
            if self.scales == "rate"
            else Estimate(math.inf, math.nan, limit, math.inf)
        )

    @cached_property
    def ratios(self) -> Mapping[str, Estimate]:
        """Keyed "COL=LEVEL" for a category, and "COL" for each step of 1 in a number."""
        found = {
            name: self._silent_ratio(place)
            if place in self.units.silent
            else self.effects.ratio(place, self.level)
            for place, name in enumerate(self.units.design.columns)
            if name
        }
        return dict(sorted(found.items()))

    def given(self, values: Mapping[str, object], at: tuple[float, ...], risk: float | None) -> Given:
        figures = self.effects.unit(values, self.level)
        return Given(
            self.effects.design.values(values),
            figures.life(),
            figures.at(at),
            None if risk is None else figures.quantile(risk),
        )

    def rate_change(self, ages: Array) -> RateChange:
        """Between two ages, of like units."""
        return rate_change(self.effects.baseline(self.level), ages, Test(), 0.0)

    @cached_property
    def residuals(self) -> Observations:
        """Where assets differ, given each one's own level."""
        with np.errstate(all="ignore"):
            seen = residuals(
                self.units.seen, self.effects.model, self.scales, self.units.matrix @ self.effects.beta
            )
        if self.frailties is None:
            return seen
        return replace(seen, size=seen.size * self.frailties[seen.units.spans]).only(self.frailties > 0)

    @cached_property
    def verdict(self) -> Test:
        return verdict_of(self.residuals, len(self.effects.theta) > 1)

    @cached_property
    def common_shape(self) -> Mapping[str, CommonShape]:
        """For each covariate whose groups have enough failures to tell."""
        names = self.units.covariates
        found = {name: common_shape(self.residuals, self.units.groups(name), len(names)) for name in names}
        return {name: test for name, test in found.items() if test}

    @cached_property
    def regular(self) -> bool:
        """Whether normal theory holds: it does not on a bound, or where the rate is 0 until some age."""
        effects, ages = self.effects, self.units.seen.oldest * np.array([1e-6, 1.0])
        smooth = self.scales == "time" or bool(effects.model.hazard(ages).all())
        return bool(effects.sample) or (smooth and not effects.coordinates.on_bound(effects.theta))

    def notes(self) -> Iterator[Note]:
        yield from self.units.notes()
        if self.verdict.rejected:
            text = (
                f"With its covariates, the {self.effects.model.name} model does not fit: its residuals are "
                f"not as they should be ({p_value(self.verdict.p_value)}). The intervals assume that it "
                "does. Try another ⟦model⟧, or fit each group with ⟦by⟧."
            )
            yield Note("poor-fit", text)
        for name, test in self.common_shape.items():
            if test.rejected:
                shapes = listed(
                    (f"{number(shape, 2)} for {group}" for group, shape in test.shapes.items()), 5
                )
                text = (
                    f"The curve does not have one shape for all values of {quoted(name)} "
                    f"({p_value(test.p_value)}): against the model's, its steepness is {shapes}. So the "
                    "ratio changes with age, and one figure for it is an average. Fit each group with ⟦by⟧."
                )
                yield Note("shapes-differ", text)
        if not self.regular:
            text = (
                f"This {self.effects.model.name} regression has a parameter on its bound, or a rate of 0 at "
                "some ages. Its intervals for early and late figures are then too narrow: set a Weibull's "
                "beside them."
            )
            yield Note("interval-doubtful", text)
        if self.frailties is not None:
            yield assets_differ_note("the ratios and the figures")
        yield from self.effects.model._notes()

    def __repr__(self) -> str:
        ratios = listed(f"{name} = {number(ratio.value)}" for name, ratio in self.ratios.items())
        return f"<Regression of {self.effects.model.name}, with {self.scales} ratios {ratios}>"
