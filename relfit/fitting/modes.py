"""Failure modes: each cause's fit, the life under all of them, and the life without each."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Fields, Note
from relfit.fitting.analysis import Analysis
from relfit.fitting.compare import Comparison
from relfit.fitting.intervals.methods import Delta
from relfit.fitting.life import AtTime, Life, extrapolation_notes, reported_ages, surviving
from relfit.fitting.solve.mle import maximum_likelihood
from relfit.models.family import RateModel
from relfit.models.lifetime import Competing, Lifetime
from relfit.models.rates import ConstantRate
from relfit.records.base import whole_if_so
from relfit.records.groups import Groups
from relfit.stats.counts import ratio_estimate
from relfit.support import units
from relfit.support.arrays import Array, dot
from relfit.support.words import listed

# Shares of an age, closer together near 0, where a rate may be infinite.
_GRADED = np.linspace(0, 1, 2001) ** 3


class FailedBy(Fields):
    time: float
    failed: Estimate


class Cause(Fields):
    name: str
    failures: float
    share: float
    life_without: Life
    at: list[FailedBy]


def incidence(causes: Sequence[Lifetime], ages: Array) -> Array:
    """∫λ·R for each cause, up to each of some close ages from 0. A step's failures are shared as its H is."""
    with np.errstate(all="ignore"):
        spent = np.array([cause._cumulative_hazard(ages) for cause in causes])
        failing = np.diff(-np.expm1(-spent.sum(axis=0))) * np.nan_to_num(
            np.diff(spent) / np.diff(spent.sum(axis=0))
        )
    return np.asarray(np.cumsum(np.insert(failing, 0, 0, axis=1), axis=1))


@dataclass(frozen=True, eq=False)
class Combined:
    """The life under some causes, whose fits are independent. Limits are by the delta method."""

    parts: Sequence[Delta]
    level: float

    @cached_property
    def model(self) -> Competing:
        return Competing(tuple(part.model for part in self.parts))

    def _estimate(self, value: float, change: Callable[[RateModel], float]) -> Estimate:
        """`change` is a cause's contribution to the figure, to first order."""
        error = math.hypot(*(float(part.stderr(change)) for part in self.parts))
        return (
            ratio_estimate(math.log(value), error / value, self.level)
            if 0 < value < math.inf
            else Estimate(value)
        )

    def _weighted(self, value: float, ages: Array, weights: Array) -> Estimate:
        return self._estimate(value, lambda model: dot(weights, model._cumulative_hazard(ages)))

    def _quantile(self, share: float) -> Estimate:
        age = self.model.quantile([share])
        return self._weighted(float(age[0]), age, 1 / self.model.hazard(age))

    @cached_property
    def life(self) -> Life:
        """A small change δH moves the mean by −∫R·δH, and the sd by −∫(t − mean)·R·δH/sd."""
        mean, sd = self.model.mean(), self.model.sd()
        with np.errstate(all="ignore"):
            first, last = np.log(np.clip(self.model.quantile([1e-6, 1 - 1e-12]), 1e-300, 1e300))
            logs = np.linspace(first, last, 400)
            ages = np.exp(logs)
            weights = self.model.reliability(ages) * ages * (logs[1] - logs[0])
            moments = (
                self._weighted(mean, ages, weights),
                self._weighted(sd, ages, weights * (ages - mean) / sd),
            )
            return Life(*moments, self._quantile(0.5), self._quantile(0.1))

    def failed(self, cause: int, time: float) -> Estimate:
        """The share that has failed from one cause, the others competing. The limits are on its logit."""
        ages, models = time * _GRADED, self.model.parts

        def share(place: int, model: Lifetime) -> float:
            return float(incidence([*models[:place], model, *models[place + 1 :]], ages)[cause, -1])

        value = share(0, models[0])
        if not 0 < value < 1:
            return Estimate(value)
        error = math.hypot(
            *(float(part.stderr(partial(share, place))) for place, part in enumerate(self.parts))
        )
        odds = ratio_estimate(float(special.logit(value)), error / (value * (1 - value)), self.level)
        return Estimate(value, error, *special.expit(np.log([odds.lower, odds.upper])).tolist())

    def at(self, time: float) -> AtTime:
        rate = self._estimate(self.model.hazard(time), lambda model: model.hazard(time))
        spent = self._weighted(self.model.cumulative_hazard(time), np.array([time]), np.ones(1))
        return AtTime(time, rate, surviving(spent))


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Groups[Comparison]):
    """The groups of a cause, with what follows from them together. The causes are taken as independent."""

    @property
    def analysis(self) -> Analysis:
        """One cause's, for the questions that were asked of all."""
        return next(iter(self.groups.values())).analysis

    @cached_property
    def _parts(self) -> dict[str, Delta]:
        """Most failures first. A cause that has no fit still counts, at a constant rate."""
        level, parts = self.analysis.questions.level, {}
        for name, part in sorted(self.groups.items(), key=lambda item: -item[1].analysis.records.failures):
            if self.given:
                solution = part.recommended.analysis.regression(part.recommended.solution).effects.solution(
                    self.given
                )
            elif part.fits:
                solution = (part.simple if part.regressions else part.recommended).uncertainty.solution
            else:
                solution = maximum_likelihood(ConstantRate, part.analysis.seen)
            parts[name] = Delta(solution, level)
        return parts

    @cached_property
    def given(self) -> Mapping[str, object]:
        """The unit that the figures under all causes are of, if every cause has an estimate for it."""
        leads = [part.recommended.given if part.fits else None for part in self.groups.values()]
        return leads[0].unit if leads[0] and all(leads) else {}

    def _without(self, cause: str | None) -> Combined:
        return Combined(
            [part for name, part in self._parts.items() if name != cause], self.analysis.questions.level
        )

    @cached_property
    def combined(self) -> Combined:
        return self._without(None)

    @property
    def at(self) -> list[AtTime]:
        return [self.combined.at(time) for time in self.analysis.questions.at]

    @cached_property
    def causes(self) -> list[Cause]:
        counts = {name: self.groups[name].analysis.records.failures for name in self._parts}
        return [
            Cause(
                name,
                whole_if_so(count),
                count / self.records.failures,
                self._without(name).life,
                [FailedBy(time, self.combined.failed(place, time)) for time in self.analysis.questions.at],
            )
            for place, (name, count) in enumerate(counts.items())
        ]

    @property
    def notes(self) -> tuple[Note, ...]:
        ages = {
            f"{name} under all causes": age
            for name, age in reported_ages(self.combined.life, (), None).items()
        }
        if len(self.causes) > 1:
            ages |= {f"median without {cause.name}": cause.life_without.median.value for cause in self.causes}
        notes = extrapolation_notes(ages, self.analysis.oldest, units.plural(self.records.unit))
        if unfitted := [name for name, part in self.groups.items() if not part.fits]:
            text = (
                f"No model could be fitted to {listed(unfitted)}, so the combined life takes a constant rate "
                "for it."
            )
            notes.append(Note("cause-unfitted", text))
        if self.analysis.questions.covariate and not self.given:
            why = (
                "Some cause has no estimate for the given unit."
                if self.analysis.questions.given
                else "For one unit's, give ⟦given COL=VALUE⟧."
            )
            notes.append(
                Note("covariates-unused", f"The figures under all causes are of the units pooled. {why}")
            )
        return (*super().notes, *notes)
