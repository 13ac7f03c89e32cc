"""One set of records with the questions asked of them, shared by all their fits."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.fitting.covariates import Ratios, rate_ratios
from relfit.fitting.goodness.chi_square import laplace_trend
from relfit.records.base import AgeRecords
from relfit.records.events import Events
from relfit.records.exposure import Stock, Timeline
from relfit.records.histogram import Histogram, make_histogram
from relfit.records.lifetimes import Lifetimes
from relfit.records.observations import Observations
from relfit.records.table import Table
from relfit.results import Note, Row, Test
from relfit.support import checks, limits
from relfit.support.arrays import Array
from relfit.support.words import counted, number

FEW_FAILURES = 10
# A saved fit carries its observations up to this size, so that it gives the same intervals later.
_MOST_SAVED_TERMS = 3_000
SAVED_TERMS = ("entry", "leave", "size", "ages", "counts", "lower", "upper", "ranged")


@dataclass(frozen=True)
class Questions:
    bin: float | None = None
    bin_time: str = "whole"
    level: float = 0.95
    at: tuple[float, ...] = ()
    risk: float | None = None
    forecast: int = 0
    backtest: int = 0
    covariate: tuple[str, ...] = ()

    @classmethod
    def checked(
        cls,
        bin: object,
        bin_time: object,
        level: object,
        at: object,
        risk: object,
        forecast: object,
        backtest: object,
        covariate: object,
    ) -> "Questions":
        return cls(
            None if bin is None else checks.positive("--bin", bin),
            checks.choice("--bin-time", bin_time, ("whole", "start")),
            checks.probability("--level", level),
            checks.times("--at", at),
            None if risk is None else checks.probability("--risk", risk),
            0 if forecast is None else checks.whole("--forecast", forecast, limits.PERIODS),
            0 if backtest is None else checks.whole("--backtest", backtest, limits.PERIODS),
            tuple(map(str, checks.several(covariate))),
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    records: AgeRecords
    questions: Questions
    _ratios: dict[bool, Ratios] = field(default_factory=dict)

    @property
    def has_counts(self) -> bool:
        return not isinstance(self.records, Table) or self.records.counts is not None

    @cached_property
    def seen(self) -> Observations:
        return self.records._observations(self.questions.bin)

    @cached_property
    def histogram(self) -> Histogram:
        return make_histogram(self.records, self.questions.bin, self.questions.level)

    @cached_property
    def timeline(self) -> Timeline | None:
        return Timeline.of(self.records)

    @cached_property
    def stock(self) -> Stock:
        return Stock.of(self.records, self.questions.bin)

    @cached_property
    def trend(self) -> Test | None:
        return laplace_trend(self.records) if isinstance(self.records, Events) else None

    @property
    def oldest(self) -> float:
        return self.seen.oldest if self.has_counts else float(self.histogram.edges[-1])

    @cached_property
    def typical_ages(self) -> Array:
        """The ages between which the middle 80% of the failures came."""
        if self.has_counts and self.seen.failures >= FEW_FAILURES:
            ages = self.seen.failure_quantiles([0.1, 0.9])
            if ages[1] > ages[0]:
                return ages
        first = float(self.seen.entry.min(initial=0) if self.has_counts else self.histogram.edges[0])
        return np.asarray(first + (self.oldest - first) * np.array([0.1, 0.9]))

    def ratios(self, by_age: bool) -> Ratios:
        if by_age not in self._ratios:
            self._ratios[by_age] = rate_ratios(
                self.records, self.questions.covariate, self.questions.level, by_age
            )
        return self._ratios[by_age]

    @cached_property
    def past(self) -> "Analysis":
        """The analysis as it stood before the periods of the back-test."""
        if self.timeline is None or not isinstance(self.records, Events | Lifetimes):
            raise InputError(
                "--backtest needs to know when each failure came and who was in service then: events, or "
                "lifetimes with dates and listed survivors. Leave it out for these records."
            )
        cut = self.timeline.length - self.questions.backtest
        if cut <= 0:
            raise InputError(
                f"--backtest {self.questions.backtest} leaves nothing to fit: the window is "
                f"{number(self.timeline.length)} long, in {self.records.unit}s. Hold back fewer periods."
            )
        past = Analysis(
            self.records.until(cut),
            Questions(self.questions.bin, self.questions.bin_time, self.questions.level),
        )
        if past.seen.exposure <= 0:
            raise NoEstimateError("Nothing was in service before the periods held back.")
        return past

    @property
    def notes(self) -> tuple[Note, ...]:
        if not self.has_counts or self.seen.failures >= FEW_FAILURES:
            return self.histogram.notes
        text = (
            f"With only {counted(self.seen.failures, 'failure')}, models can hardly be told apart and the "
            "intervals are approximate. Use the limits, not the single values, and prefer the constant "
            "rate unless another model fits far better."
        )
        return (*self.histogram.notes, Note("few-failures", text))

    def data(self) -> Row:
        exposure, failures = (self.seen.exposure, self.seen.failures) if self.has_counts else (np.nan, np.nan)
        summary = self.histogram._data()
        constant_mean = exposure / failures if failures else np.inf
        return summary | {"oldest_age": self.oldest, "constant_rate_mean": constant_mean}

    def saved(self) -> Row | None:
        if not self.has_counts or len(self.seen) > 200 * _MOST_SAVED_TERMS:
            return None
        merged = self.seen.merged
        if len(merged) > _MOST_SAVED_TERMS:
            return None
        return {name: getattr(merged, name) for name in SAVED_TERMS} | {"repeats": merged.repeats}
