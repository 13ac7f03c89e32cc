"""The risk that a load exceeds a capacity, as a result."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.analyses.predict.result import Prediction
from relfit.estimates import Estimate, Fields, Note, distinct
from relfit.loads.crossing import Crossing
from relfit.loads.measured import Measured
from relfit.loads.processes import GaussianLoad
from relfit.stats.counts import poisson_limits
from relfit.support.words import counted, number


class SteadyLoad(Fields):
    mean: float
    sd: float
    frequency: float


class Counted(Fields):
    """What the record itself shows at the first capacity, with exact 95% limits."""

    crossings: int
    rate: Estimate
    service_life: Estimate


@dataclass(frozen=True, eq=False, repr=False)
class LoadRisk(Prediction, shown_by="load"):
    """The life figures of a structure under a random load."""

    measured: Measured | None = None

    @property
    def model(self) -> Crossing:
        assert isinstance(self.figures.model, Crossing)
        return self.figures.model

    @cached_property
    def counted(self) -> Counted | None:
        if self.measured is None:
            return None
        count, duration = self.measured.exceedances(self.first_capacity), self.measured.duration
        rates = np.array([count, *poisson_limits(count, 0.95)]) / duration
        with np.errstate(divide="ignore", invalid="ignore"):
            life, longest, shortest = (-math.log1p(-self.risk) / rates).tolist()
        relative = count**-0.5 if count else math.nan
        rate = Estimate(rates[0], rates[0] * relative, *rates[1:])
        return Counted(count, rate, Estimate(life, life * relative, shortest, longest))

    @property
    def formula_fails(self) -> bool:
        """Whether the record exceeded the capacity more often than the formula can explain."""
        return bool(self.counted and self.counted.rate.lower > self.first_rate)

    @property
    def first_rate(self) -> float:
        return float(self.model.crossing_rate(np.zeros(1))[0])

    @property
    def record_notes(self) -> list[Note]:
        """What the measured series says against the formula."""
        if self.measured is None or self.counted is None:
            return []
        text = (
            f"The record itself exceeds the capacity {counted(self.counted.crossings, 'time')}, where the "
            "formula expects "
            f"{number(self.first_rate * self.measured.duration, 2)}. Go by "
            "the counted rate. If the structure stood those loads, its capacity is higher than given."
        )
        return [*[Note("capacity-exceeded", text)] * bool(self.counted.crossings), *self.measured.notes]

    @property
    def notes(self) -> tuple[Note, ...]:
        reach = max([*self.times, *filter(math.isfinite, [self.service_life.value]), 0.0])
        notes = [
            *self.record_notes,
            *self.inherited,
            *self.model.margin_notes(reach),
        ]
        if (
            self.measured
            and not self.formula_fails
            and self.service_life.value > 10 * (duration := self.measured.duration)
        ):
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
