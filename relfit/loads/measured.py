"""A load's parameters from a measured series."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from relfit.errors import NoEstimateError
from relfit.estimates import Fields, Note
from relfit.loads.processes import GaussianLoad
from relfit.records.series import Series
from relfit.support.words import counted, number, plain

# A step this many times the usual one is a gap, across which no crossing is counted.
_GAP = 1.75


class Upcrossings(Fields):
    sds: float  # above the mean
    level: float
    counted: int
    predicted: float


@dataclass(frozen=True, eq=False)
class Measured:
    """A series, taken as one stretch of a stationary load."""

    series: Series

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The values before and after each step that is no gap, and the time that those steps cover."""
        times, values = self.series.times, self.series.values
        steps = np.diff(times)
        whole = ~np.isnan(values[:-1] + values[1:])
        if whole.any():
            # Unevenly sampled data have long steps that are no gaps, so the yardstick is a long usual step.
            whole &= steps <= _GAP * np.quantile(steps, 0.75)
        return values[:-1][whole], values[1:][whole], float(steps[whole].sum())

    def upcrossings(self, level: float) -> int:
        before, after, _ = self._pairs
        return int(np.count_nonzero((before < level) & (after >= level)))

    def exceedances(self, level: float) -> int:
        """The runs of values at or above a level, also those that open the record or follow a gap."""
        above = self.series.values[~np.isnan(self.series.values)] >= level
        return int(np.count_nonzero(above & ~np.append(False, above[:-1])))

    @cached_property
    def load(self) -> GaussianLoad:
        values = self.series.values[~np.isnan(self.series.values)]
        if not len(values) or self.upcrossings(float(values.mean())) < 2:
            raise NoEstimateError(
                "The series hardly crosses its own mean, so it shows no frequency. Give a longer record, "
                "or ⟦mean⟧, ⟦sd⟧ and ⟦frequency⟧."
            )
        mean = float(values.mean())
        return GaussianLoad(mean, float(values.std(ddof=1)), self.upcrossings(mean) / self._pairs[2])

    @cached_property
    def crossings(self) -> list[Upcrossings]:
        """Counted against Rice's prediction, at levels from the mean up to the highest value seen."""
        mean, sd = float(self.load.mean), float(self.load.sd)  # type: ignore[arg-type]
        top = min(max(float(np.nanmax(self.series.values) - mean) / sd, 3), 10)
        return [
            Upcrossings(
                z,
                mean + z * sd,
                self.upcrossings(mean + z * sd),
                self.upcrossings(mean) * math.exp(-z * z / 2),
            )
            for z in (np.arange(int(2 * top) + 1) / 2).tolist()
        ]

    @property
    def notes(self) -> list[Note]:
        notes, cycles = list(self.series.account.notes), self.crossings[0].counted
        excess = [
            row
            for row in self.crossings
            if row.sds >= 2
            and row.counted > max(1.5 * row.predicted, 0.5)
            and special.gammainc(row.counted, row.predicted) < 0.002
        ]
        if excess:
            row = max(excess, key=lambda row: (row.counted >= 5, row.sds))
            text = (
                f"The load is not Gaussian: it crossed {plain(row.sds)} standard deviations "
                f"{counted(row.counted, 'time')} where the formula gives {number(row.predicted, 2)}. "
                "The formula's risk is understated, and more so the higher the capacity. Use the load's own "
                "joint density (DensityLoad) or an extreme-value analysis."
            )
            notes.append(Note("not-gaussian", text))
        if len(self._pairs[0]) < 6 * cycles:
            text = (
                "There are under 6 samples to a cycle of the load, so crossings between samples are missed "
                "and the risk is understated. Sample faster."
            )
            notes.append(Note("coarse-sampling", text))
        # About one independent value of the squared load comes with each cycle.
        error = 1 / math.sqrt(2 * cycles)
        text = (
            f"The figures take the load's parameters as exact. From {counted(cycles, 'cycle')} its sd is "
            f"known to about ±{number(100 * error, 2)}%, and at a margin of 5 sd that alone changes the "
            f"risk rate by a factor of {number(math.exp(25 * error), 2)}."
        )
        return [*notes, Note("load-estimated", text)]

    @property
    def duration(self) -> float:
        return self._pairs[2]

    @property
    def gaps(self) -> float:
        return float(self.series.times[-1] - self.series.times[0]) - self.duration
