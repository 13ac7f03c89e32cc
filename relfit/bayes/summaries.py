"""Beliefs in figures. An unknown figure is NaN, and None once a study has stored it."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field

from relfit.bayes.belief import Belief
from relfit.bayes.distribution import Availability
from relfit.records.base import whole_if_so
from relfit.results import Estimate, Fields
from relfit.stats.gamma import RateBelief


@dataclass(frozen=True)
class Asked:
    level: float = 0.95
    at: Sequence[float] = ()
    target: float | None = None
    period: float | None = None
    jobs: int = 1
    executor: Executor | None = field(default=None, compare=False)


class RateSummary(Fields):
    shape: float
    rate: float
    mean: float
    lower: float
    upper: float

    @property
    def value(self) -> float:
        return self.mean


class AvailabilitySummary(Fields):
    mean: float = math.nan
    sd: float = math.nan
    mean_abs_dev: float = math.nan
    mode: float = math.nan
    median: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    plug_in: float = math.nan
    chance_of_target: float = math.nan

    @property
    def value(self) -> float:
        """The mean, or the plug-in value for an asset known only by its rates."""
        return self.plug_in if math.isnan(self.mean) else self.mean


class ReliabilityAt(Fields):
    time: float
    reliability: Estimate


class FailuresIn(Fields):
    period: float
    failures: Estimate


class BeliefSummary(Fields):
    failures: float
    uptime: float
    repairs: float
    downtime: float
    failure: RateSummary
    repair: RateSummary | None
    availability: AvailabilitySummary | None
    at: list[ReliabilityAt]
    forecast: FailuresIn | None


class PosteriorSummary(BeliefSummary):
    normal_means: Estimate | None


def rate_summary(belief: RateBelief, level: float) -> RateSummary:
    estimate = belief.estimate(level)
    return RateSummary(belief.shape, belief.rate, estimate.value, estimate.lower, estimate.upper)


def _availability_summary(k: Availability, asked: Asked) -> AvailabilitySummary:
    chance = math.nan if asked.target is None else k.chance_of(asked.target)
    limits = k.interval(asked.level)
    return AvailabilitySummary(
        k.mean(), k.sd(), k.mean_abs_dev(), k.mode(), k.median(), *limits, k.plug_in(), chance
    )


def belief_summary(belief: Belief, asked: Asked) -> BeliefSummary:
    return BeliefSummary(
        whole_if_so(belief.failures),
        belief.uptime,
        whole_if_so(belief.repairs),
        belief.downtime,
        rate_summary(belief.failure, asked.level),
        rate_summary(belief.repair, asked.level) if belief.repair else None,
        _availability_summary(belief.availability, asked) if belief.has_availability else None,
        [ReliabilityAt(time, belief.reliability(time, asked.level)) for time in asked.at],
        FailuresIn(asked.period, belief.expected_failures(asked.period, asked.level))
        if asked.period
        else None,
    )


def summary_of_rates(failure: float, repair: float, asked: Asked) -> PosteriorSummary:
    """An asset known only by its rates has point values and nothing else."""
    nan = math.nan
    return PosteriorSummary(
        *(nan, nan, nan, nan),
        RateSummary(nan, nan, failure, nan, nan),
        None if math.isnan(repair) else RateSummary(nan, nan, repair, nan, nan),
        AvailabilitySummary(plug_in=repair / (failure + repair)) if failure + repair > 0 else None,
        [ReliabilityAt(time, Estimate(math.exp(-failure * time))) for time in asked.at],
        None,
        None,
    )
