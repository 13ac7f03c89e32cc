"""The life figures of one model, as a result of their own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.estimates import Estimate, Fields, Note, distinct
from relfit.fitting.life import AtTime, Figures, Life, extrapolation_notes, reported_ages
from relfit.models.family import RateModel
from relfit.models.lifetime import Lifetime
from relfit.planning.replacement import Costs
from relfit.results import Result
from relfit.support import units
from relfit.support.words import number


class Replacement(Fields):
    """Costs are per unit time. Their limits are for replacing at this very age, which may not be the best."""

    age: Estimate
    cost_rate: Estimate
    run_to_failure: Estimate
    saving: Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result, shown_by="predict"):
    """Life figures. With an age, each is of the further life of a unit that has survived to it."""

    figures: Figures
    times: tuple[float, ...]
    risk: float
    unit: str = units.UNKNOWN
    exposure_unit: str = ""
    oldest: float | None = None  # the oldest age in the records behind a fit
    inherited: tuple[Note, ...] = ()
    paths: tuple[str, ...] = ()
    costs: Costs | None = None
    given: Mapping[str, object] | None = None

    @property
    def model(self) -> Lifetime:
        return self.figures.model

    @cached_property
    def life(self) -> Life:
        return self.figures.life()

    @cached_property
    def service_life(self) -> Estimate:
        return self.figures.quantile(self.risk)

    @cached_property
    def at(self) -> list[AtTime]:
        return self.figures.at(self.times)

    @cached_property
    def replacement(self) -> Replacement | None:
        """The best age at which to replace a unit, counted from new."""
        if (costs := self.costs) is None:
            return None
        figures = replace(self.figures, age=0.0)
        with np.errstate(all="ignore"):
            age = figures.estimate(costs.best_age)
        return Replacement(
            age,
            figures.estimate(lambda life: costs.rate(life, age.value)),
            figures.estimate(lambda life: costs.rate(life, math.inf)),
            figures.estimate(
                lambda life: costs.rate(life, math.inf) - costs.rate(life, age.value), positive=False
            ),
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = [
            *(
                note
                for note in self.inherited
                if note.code != "extrapolated" and note not in self.model._notes()
            ),
            *self.model.remaining(self.figures.age)._notes(),
        ]
        if self.oldest is not None:
            ages = reported_ages(self.life, self.times, self.service_life, self.figures.age)
            if self.replacement and math.isfinite(self.replacement.age.value):
                ages["the replacement age"] = self.replacement.age.value
            notes += extrapolation_notes(ages, self.oldest, units.plural(self.unit))
        return distinct(notes)

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        if self.figures.uncertainty:
            return self.figures.uncertainty.parameters()
        given = self.model.parameters if isinstance(self.model, RateModel) else {}
        return {name: Estimate(value) for name, value in given.items()}

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.paths

    def __repr__(self) -> str:
        mean, median = (number(self.life[name].value, 4) for name in ("mean", "median"))
        return f"<{type(self).__name__}: mean {mean}, median {median} {units.plural(self.unit)}>"
