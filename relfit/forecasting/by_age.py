"""The forecast of a rate fitted by age: each asset in service goes on from its own age."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from relfit.estimates import Estimate, Note
from relfit.fitting.fit import Fit
from relfit.fitting.intervals.uncertainty import Figure, Stacking
from relfit.fitting.life import extrapolation_notes
from relfit.forecasting.counts import Predictor
from relfit.forecasting.forecaster import Description, Failures, Programme
from relfit.forecasting.periods import Periods
from relfit.models.family import RateModel
from relfit.models.lifetime import Lifetime
from relfit.stats.counts import count_estimate
from relfit.support import units
from relfit.support.arrays import Array, tally
from relfit.support.words import listed, number

# Another model's forecast disagrees if it is further off than both this share, and so many standard
# deviations.
_APART, _APART_IN_SD = 0.25, 0.5
# With more ages than this, the arithmetic outweighs the calls, and many models at once only take memory.
_MOST_STACKED = 1_000


def chances(
    spent: Callable[[Array], Array], ages: Array, start: Array | float, end: Array | float, repeats: bool
) -> Array:
    """Failures of one unit of each age in a span from now. One that fails once must first reach it."""
    with np.errstate(all="ignore"):
        before, after = spent(ages + start), spent(ages + end)
        if repeats:
            return np.asarray(after - before)
        surviving = np.exp(spent(ages) - before)
        return np.where(surviving > 0, surviving * -np.expm1(before - after), 0.0)


def unit_counts(
    size: Array, each: Array, error: Array, repeats: bool, level: float
) -> tuple[Estimate, Array]:
    """The failures of rows of like units, and the chance of one, from each unit's mean and its error.

    Of units that fail once, the rarer outcome is taken as negative binomial.
    """
    mean = size * each
    if repeats:
        return count_estimate(mean, (error / np.maximum(each, 1e-300)) ** 2, level), -np.expm1(-mean)
    rarer = np.minimum(each, 1 - each)
    counts = count_estimate(size * rarer, (error / np.maximum(rarer, 1e-300)) ** 2, level)
    lower, upper = np.minimum([counts.lower, counts.upper], size)
    limits = np.where(each <= 0.5, [lower, upper], [size - upper, size - lower])
    return Estimate(mean, np.sqrt(mean * (1 - each) + size * (size - 1) * error**2), *limits), each


class ByAge:
    rivals: Sequence["ByAge"] = ()  # by other models that fit about as well
    alone = None

    def __init__(self, fit: Fit, periods: Periods) -> None:
        self.fit, self.exposure, self.periods = fit, fit.analysis.exposure, periods
        stock = self.exposure.in_service()
        assert self.exposure.serving is not None
        self.serving, self.size, self.ages = np.flatnonzero(self.exposure.serving), stock.size, stock.leave
        self.horizon, self.stays = float(periods.ahead[-1]), self.exposure.stays(periods.now)
        self._ends = self.horizon if self.stays is None else np.minimum(self.stays, self.horizon)
        self.references: Mapping[str, str] = {}

    def _chances(self, ages: Array, start: Array | float, end: Array | float, model: Lifetime) -> Array:
        return chances(model._cumulative_hazard, ages, start, end, self.exposure.repeats)

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.size * self._chances(self.ages, 0, self._ends, self.fit.model))

    def expected(self, size: Array, stay: Array | None = None) -> list[Figure]:
        """As functions of the model, the failures on so much of each asset: in each period, and in all."""
        taken, stay = np.flatnonzero(size), self.stays if stay is None else stay
        # Assets of one age and stay are worked out once. The two are sorted together as a complex number.
        keys = self.ages[taken] if stay is None else self.ages[taken] + 1j * stay[taken]
        keys, sizes = tally(keys, size[taken])
        ends = math.inf if stay is None else keys.imag

        def between(start: float, end: float) -> Figure:
            each = partial(self._chances, keys.real, np.minimum(start, ends), np.minimum(end, ends))
            figure = Stacking(lambda model: (sizes * each(model)).sum(axis=-1))
            return figure if len(keys) <= _MOST_STACKED else figure.figure

        return [
            between(*span) for span in [*itertools.pairwise(self.periods.ahead.tolist()), (0, self.horizon)]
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
            yield Failures(periods, total, at_most=total.at_most)

    def by_period(self) -> Array:
        spans = (np.minimum.outer(span, self._ends) for span in itertools.pairwise(self.periods.ahead))
        return np.array(
            [self.size * self._chances(self.ages, start, end, self.fit.model) for start, end in spans]
        )

    def renewed(self, programme: Programme, level: float) -> tuple[Failures, Estimate]:
        (assets, steps, shares), edges = programme, self.periods.ahead
        sizes, begins = shares * self.size[assets], edges[steps]

        def fewer(start: float, end: float, model: Lifetime) -> float:
            span = np.maximum(start, begins), np.maximum(end, begins)
            new = self._chances(np.zeros(1), span[0] - begins, span[1] - begins, model)
            return float(sizes @ (self._chances(self.ages[assets], *span, model) - new))

        def left(old: Figure, span: tuple[float, float], model: RateModel) -> float:
            return max(old(model) - fewer(*span, model), 0.0)

        predictor, spans = (
            Predictor.of(self.fit, level),
            [*itertools.pairwise(edges.tolist()), (0, self.horizon)],
        )
        figures = [
            partial(left, old, span) for old, span in zip(self.expected(self.size), spans, strict=True)
        ]
        *periods, total = predictor.counts(figures, self.most(np.append(self.size, sizes)))
        (avoided,) = predictor.counts(
            [lambda model: max(fewer(0, self.horizon, model), 0.0)], self.most(sizes)
        )
        return Failures(periods, total), avoided

    def each(self, level: float) -> tuple[Estimate, Array]:
        own = partial(self._chances, self.ages, 0, self._ends)
        error = np.nan_to_num(self.fit.uncertainty.stderr(own))
        return unit_counts(self.size, own(self.fit.model), error, self.exposure.repeats, level)

    def as_new(self, step: int = 0, since: int = 0) -> Array:
        start, end = self.periods.ahead[[max(step, since), -1]] - self.periods.ahead[step]
        return np.asarray(self.size * self._chances(np.zeros(1), start, end, self.fit.model))

    def effects(self, level: float) -> dict[str, Estimate]:
        return {}

    def description(self) -> Description:
        return Description(self.fit.model.name, [self.fit.model.name])

    def _oldest(self) -> float:
        """The greatest age on which the forecast rests."""
        return float(self.ages.max()) + self.horizon

    def _disagreement(self) -> Iterator[Note]:
        if not self.rivals:
            return
        (own,) = self.failures([np.arange(len(self.size))], self.fit.analysis.questions.level)
        margin = max(_APART * own.total.value, _APART_IN_SD * own.total.stderr)
        totals = {rival.fit.model.name: float(rival.mean.sum()) for rival in self.rivals}
        if apart := [
            f"{name} {number(total, 2)}"
            for name, total in totals.items()
            if abs(total - own.total.value) > margin
        ]:
            text = (
                f"This forecast of {number(own.total.value, 2)} is the {self.fit.model.name} model's. Others "
                f"fit about as well and expect: {listed(apart, 4)}. The interval does not allow for that. If "
                "you know how these units fail, name the ⟦model⟧."
            )
            yield Note("models-disagree", text)

    def notes(self) -> list[Note]:
        fit, end = self.fit, {"the forecast's end": self._oldest()}
        return [
            *(note for note in fit.own_notes if note.code not in ("extrapolated", "on-bound")),
            *self._disagreement(),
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
