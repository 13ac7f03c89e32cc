"""The risk that a load exceeds a capacity, as a result."""

import math
from dataclasses import dataclass

from relfit.fitting.predict import Prediction
from relfit.loads.crossing import Crossing
from relfit.loads.measured import Measured
from relfit.loads.processes import GaussianLoad
from relfit.results import Fields, Note, distinct
from relfit.support.words import number


class SteadyLoad(Fields):
    mean: float
    sd: float
    frequency: float


@dataclass(frozen=True, eq=False, repr=False)
class LoadRisk(Prediction):
    """The life figures of a structure under a random load."""

    measured: Measured | None = None

    @property
    def model(self) -> Crossing:
        assert isinstance(self.figures.model, Crossing)
        return self.figures.model

    @property
    def notes(self) -> tuple[Note, ...]:
        reach = max([*self.times, *filter(math.isfinite, [self.service_life.value]), 0.0])
        notes = [
            *(self.measured.notes if self.measured else ()),
            *self.inherited,
            *self.model.margin_notes(reach),
        ]
        if self.measured and self.service_life.value > 10 * (duration := self.measured.duration):
            text = (
                f"The service life is {number(self.service_life.value / duration, 2)} times the length of "
                "the record. It holds only if the load stays as it was measured."
            )
            notes.append(Note("extrapolated", text))
        return distinct(notes)

    @property
    def steady_load(self) -> SteadyLoad | None:
        load = self.model.load
        if not isinstance(load, GaussianLoad) or not load.stationary:
            return None
        return SteadyLoad(*(getattr(load, name) for name in ("mean", "sd", "frequency")))

    @property
    def first_capacity(self) -> float:
        return float(self.model.capacity(0)[0])
