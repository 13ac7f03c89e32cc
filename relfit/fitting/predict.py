"""The life figures of one model, as a result of their own."""

from dataclasses import dataclass
from functools import cached_property

from relfit.fitting.life import AtTime, Figures, Life, extrapolation_notes, reported_ages
from relfit.models.family import RateModel
from relfit.models.lifetime import Lifetime
from relfit.results import Estimate, Note, Result, distinct
from relfit.support import units
from relfit.support.words import number


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """Life figures. With an age, each is of the further life of a unit that has survived to it."""

    figures: Figures
    times: tuple[float, ...]
    risk: float
    unit: str = units.UNKNOWN
    exposure_unit: str = ""
    oldest: float | None = None  # the oldest age in the records behind a fit
    inherited: tuple[Note, ...] = ()
    paths: tuple[str, ...] = ()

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
