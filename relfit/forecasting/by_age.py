"""The forecast of a rate fitted by age: each asset in service goes on from its own age."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from relfit.estimates import Estimate, Note
from relfit.fitting.fit import Fit
from relfit.fitting.intervals.uncertainty import Figure
from relfit.fitting.life import extrapolation_notes
from relfit.forecasting.counts import Predictor
from relfit.forecasting.forecaster import Description, Failures
from relfit.forecasting.periods import Periods
from relfit.models.lifetime import Lifetime
from relfit.stats.counts import count_estimate
from relfit.support import units
from relfit.support.arrays import Array, tally


class ByAge:
    def __init__(self, fit: Fit, periods: Periods) -> None:
        self.fit, self.exposure, self.periods = fit, fit.analysis.exposure, periods
        stock = self.exposure.in_service()
        assert self.exposure.serving is not None
        self.serving, self.size, self.ages = np.flatnonzero(self.exposure.serving), stock.size, stock.leave
        self.horizon = float(periods.ahead[-1])
        self.references: Mapping[str, str] = {}

    def _chances(self, ages: Array, start: Array | float, end: Array | float, model: Lifetime) -> Array:
        """Failures of one unit of each age in a span from now. One that fails once must first reach it."""
        with np.errstate(all="ignore"):
            before, after = (model._cumulative_hazard(ages + time) for time in (start, end))
            if self.exposure.repeats:
                return np.asarray(after - before)
            surviving = np.exp(model._cumulative_hazard(ages) - before)
            return np.where(surviving > 0, surviving * -np.expm1(before - after), 0.0)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.size * self._chances(self.ages, 0, self.horizon, self.fit.model))

    def expected(self, size: Array, stay: Array | None = None) -> list[Figure]:
        """As functions of the model, the failures on so much of each asset: in each period, and in all."""
        taken = np.flatnonzero(size)
        # Assets of one age and stay are worked out once. The two are sorted together as a complex number.
        keys = self.ages[taken] if stay is None else self.ages[taken] + 1j * stay[taken]
        keys, sizes = tally(keys, size[taken])
        ends = math.inf if stay is None else keys.imag

        def total(start: float, end: float, model: Lifetime) -> float:
            return float(
                (
                    sizes * self._chances(keys.real, np.minimum(start, ends), np.minimum(end, ends), model)
                ).sum()
            )

        return [
            partial(total, *span)
            for span in [*itertools.pairwise(self.periods.ahead.tolist()), (0, self.horizon)]
        ]

    def most(self, size: Array) -> float:
        """The failures that so much of each asset can have."""
        return math.inf if self.exposure.repeats else math.ceil(size.sum() - 1e-9)

    def failures(
        self, groups: Sequence[Array], level: float, stay: Array | None = None
    ) -> Iterator[Failures]:
        predictor = Predictor.of(self.fit, level)
        for group in groups:
            size = np.zeros(len(self.size))
            size[group] = self.size[group]
            *periods, total = predictor.counts(self.expected(size, stay), self.most(size))
            yield Failures(periods, total)

    def avoided(self, taken: Array, level: float) -> Estimate:
        size = taken * self.size
        old, new = self.expected(size)[-1], partial(self._chances, np.zeros(1), 0, self.horizon)
        fewer = [lambda model: max(old(model) - size.sum() * new(model)[0], 0.0)]
        return Predictor.of(self.fit, level).counts(fewer, self.most(size))[0]

    def each(self, level: float) -> tuple[Estimate, Array]:
        """Of a row's units, the rarer outcome is taken as negative binomial, for the error of the fit."""
        chances = partial(self._chances, self.ages, 0, self.horizon)
        chance, error = chances(self.fit.model), np.nan_to_num(self.fit.uncertainty.stderr(chances))
        if self.exposure.repeats:
            excess = (error / np.maximum(chance, 1e-300)) ** 2
            return count_estimate(self.mean, excess, level), -np.expm1(-self.mean)
        rarer = np.minimum(chance, 1 - chance)
        counts = count_estimate(self.size * rarer, (error / np.maximum(rarer, 1e-300)) ** 2, level)
        lower, upper = np.minimum([counts.lower, counts.upper], self.size)
        limits = np.where(chance <= 0.5, [lower, upper], [self.size - upper, self.size - lower])
        stderr = np.sqrt(self.mean * (1 - chance) + self.size * (self.size - 1) * error**2)
        return Estimate(self.mean, stderr, *limits), chance

    def as_new(self) -> Array:
        return np.asarray(self.size * self._chances(np.zeros(1), 0, self.horizon, self.fit.model))

    def effects(self, level: float) -> dict[str, Estimate]:
        return {}

    def description(self) -> Description:
        return Description(self.fit.model.name, [self.fit.model.name])

    def notes(self) -> list[Note]:
        fit, end = self.fit, {"the forecast's end": float(self.ages.max()) + self.horizon}
        return [
            *(note for note in fit.own_notes if note.code not in ("extrapolated", "on-bound")),
            *dispersion_unknown(fit),
            *extrapolation_notes(end, fit.analysis.oldest, units.plural(fit.analysis.records.unit)),
        ]


def dispersion_unknown(fit: Fit) -> list[Note]:
    """Overdispersion between years shows only in dated records, or in those of one asset."""
    analysis = fit.analysis
    if fit.dispersion.dof and (analysis.records.account.opened is not None or len(analysis.exposure) == 1):
        return []
    text = (
        "The records have no dates, or too few periods, to show how failures swing from one year to the "
        "next. The forecast's intervals do not allow for that, and are too narrow if weather or use varies."
    )
    return [Note("swings-unknown", text)]
