"""Units that fail once: each running unit's chance, from the fit that a comparison recommends."""

import itertools

import numpy as np

from relfit.fitting.analysis import Questions
from relfit.fitting.compare import compared, plan_of
from relfit.fitting.life import extrapolation_notes
from relfit.forecasting.by_age import outlook_of, swing_notes
from relfit.forecasting.counts import Predictor, chances_ahead, expected_ahead, most_failures
from relfit.forecasting.periods import Periods
from relfit.forecasting.projection import Description, Projection
from relfit.models.lifetime import Lifetime
from relfit.records.base import AgeRecords
from relfit.results import Estimate, Note
from relfit.stats.counts import count_estimate
from relfit.support import units
from relfit.support.arrays import Array, members_by_code


class Once(Projection):
    def __init__(self, records: AgeRecords, periods: Periods, level: float) -> None:
        self.fit = compared(
            records, plan_of(None, "mle", True), Questions(level=level), outlook_of, named=False
        ).recommended
        self.exposure, self.periods = self.fit.analysis.exposure, periods
        self.stock = self.exposure.in_service()
        assert self.exposure.serving is not None
        self.serving, self.size = np.flatnonzero(self.exposure.serving), self.stock.size
        self.span = 0.0, float(periods.ahead[-1])
        self.mean = self.size * self._each(self.fit.model)

    def _each(self, model: Lifetime) -> Array:
        with np.errstate(all="ignore"):
            return chances_ahead(self.stock.leave, self.stock.repeats, self.span, model)

    def each(self, level: float) -> tuple[Estimate, Array]:
        """Of a row's units, the rarer outcome is taken as negative binomial, for the doubt about the fit."""
        share, error = self._each(self.fit.model), np.nan_to_num(self.fit.uncertainty.stderr(self._each))
        if self.stock.repeats:
            return count_estimate(self.mean, (error / np.maximum(share, 1e-300)) ** 2, level), -np.expm1(
                -self.mean
            )
        rarer = np.minimum(share, 1 - share)
        counts = count_estimate(self.size * rarer, (error / np.maximum(rarer, 1e-300)) ** 2, level)
        lower, upper = np.minimum([counts.lower, counts.upper], self.size)
        limits = np.where(share <= 0.5, [lower, upper], [self.size - upper, self.size - lower])
        spread = np.sqrt(self.mean * (1 - share) + self.size * (self.size - 1) * error**2)
        return Estimate(self.mean, spread, *limits), share

    def parts(self, codes: Array, count: int, level: float) -> Estimate:
        predictor, spans = (
            Predictor.of(self.fit),
            [*itertools.pairwise(self.periods.ahead.tolist()), self.span],
        )
        stocks = map(self.stock.take, members_by_code(codes, count))
        rows = [predictor.counts(expected_ahead(stock, spans), most_failures(stock)) for stock in stocks]
        return Estimate(
            *np.array([[list(e.to_dict().values()) for e in row] for row in rows]).transpose(2, 0, 1)
        )

    def as_new(self) -> Array:
        return np.asarray(
            self.size * chances_ahead(np.zeros(1), self.stock.repeats, self.span, self.fit.model)
        )

    def description(self) -> Description:
        return Description([self.fit.model.name])

    def notes(self) -> list[Note]:
        fit, unit = self.fit, self.fit.analysis.records.unit
        end = {"the forecast's end": float(self.stock.leave.max()) + self.span[1]}
        return [
            *(note for note in fit.own_notes if note.code not in ("extrapolated", "on-bound")),
            *swing_notes(fit),
            *extrapolation_notes(end, fit.analysis.oldest, units.plural(unit)),
        ]
