"""Beliefs in figures. An unknown figure is NaN, and None once a study has stored it."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Fields
from relfit.records.base import whole_if_so
from relfit.repairable import tabulated
from relfit.repairable.belief import Belief
from relfit.repairable.distribution import Availability
from relfit.repairable.period import NextPeriod
from relfit.repairable.present import Current
from relfit.stats.counts import poisson_limits
from relfit.stats.gamma import RateBelief
from relfit.support import parallel
from relfit.support.arrays import Array

_MOST_ONE_BY_ONE = 50
_AT_ONCE = 250


@dataclass(frozen=True)
class Asked:
    level: float = 0.95
    at: Sequence[float] = ()
    target: float | None = None
    period: float | None = None
    jobs: int = 1
    executor: Executor | None = field(default=None, compare=False)
    ahead: float | None = None  # the length of the next period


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


class PriorSummary(BeliefSummary):
    next_period: NextPeriod | None


class PosteriorSummary(BeliefSummary):
    normal_means: Estimate | None
    mtbf: Estimate
    mttr: Estimate | None
    current: Current | None
    next_period: NextPeriod | None


def rate_summary(belief: RateBelief, level: float) -> RateSummary:
    estimate = belief.estimate(level)
    return RateSummary(belief.shape, belief.rate, estimate.value, estimate.lower, estimate.upper)


def _availability_summary(k: Availability, asked: Asked) -> AvailabilitySummary:
    chance = math.nan if asked.target is None else k.chance_of(asked.target)
    limits = k.interval(asked.level)
    return AvailabilitySummary(
        k.mean(), k.sd(), k.mean_abs_dev(), k.mode(), k.median(), *limits, k.plug_in(), chance
    )


def _summary(
    belief: Belief,
    asked: Asked,
    failure: RateSummary,
    repair: RateSummary | None,
    up: AvailabilitySummary | None,
) -> BeliefSummary:
    return BeliefSummary(
        whole_if_so(belief.failures),
        belief.uptime,
        whole_if_so(belief.repairs),
        belief.downtime,
        failure,
        repair,
        up,
        [ReliabilityAt(time, belief.reliability(time, asked.level)) for time in asked.at],
        FailuresIn(asked.period, belief.expected_failures(asked.period, asked.level))
        if asked.period
        else None,
    )


def belief_summary(belief: Belief, asked: Asked) -> BeliefSummary:
    return _summary(
        belief,
        asked,
        rate_summary(belief.failure, asked.level),
        rate_summary(belief.repair, asked.level) if belief.repair else None,
        _availability_summary(belief.availability, asked) if belief.has_availability else None,
    )


def _rate_summaries(rates: Sequence[RateBelief], mixtures: Array, level: float) -> list[RateSummary]:
    table = tabulated.log_rates(mixtures)
    limits = np.exp([table.quantile((1 + side * level) / 2) for side in (-1, 1)]).T.tolist()
    return [
        RateSummary(rate.shape, rate.rate, rate.mean(), *own) for rate, own in zip(rates, limits, strict=True)
    ]


def _tabulated_summaries(beliefs: Sequence[Belief], asked: Asked) -> list[BeliefSummary]:
    ups = [belief.availability for belief in beliefs]
    sides = [up.failure for up in ups], [up.repair for up in ups]
    mixtures = [tabulated.stacked([rate.gammas for rate in rates]) for rates in sides]
    points = (
        np.array([(rate.shape, math.log(rate.rate), 1) for rate in rates]).T[:, :, None] for rates in sides
    )
    whole, fitted = tabulated.log_odds(*mixtures), tabulated.log_odds(*points)
    down = special.expit(-whole.x)
    mean_down = whole.mean(down)
    gaps = down - mean_down[:, None]
    target = np.full(len(ups), special.logit(asked.target or 0.5))
    columns: list[Any] = [
        1 - fitted.mean(special.expit(-fitted.x)),
        np.sqrt(whole.mean(gaps**2)),
        2 * whole.below(-special.logit(mean_down), gaps),
        [up.mode() for up in ups],
        special.expit(fitted.quantile(0.5)),
        *(special.expit(whole.quantile((1 + side * asked.level) / 2)) for side in (-1, 1)),
        [up.plug_in() for up in ups],
        np.clip(1 - whole.below(target), 0, 1) if asked.target else np.full(len(ups), np.nan),
    ]
    rates = (_rate_summaries(*side, asked.level) for side in zip(sides, mixtures, strict=True))
    return [
        _summary(belief, asked, failure, repair, AvailabilitySummary(*figures))
        for belief, figures, failure, repair in zip(
            beliefs, np.transpose(columns).tolist(), *rates, strict=True
        )
    ]


def belief_summaries(beliefs: Sequence[Belief], asked: Asked) -> list[BeliefSummary]:
    """Of a large fleet, from tables; but not where the far tails matter, or a tail is very long."""
    large = len(beliefs) > _MOST_ONE_BY_ONE and asked.level <= 0.999
    suited = [
        b
        for b in beliefs
        if large and b.has_availability and b.repair and min(b.failure.shape, b.repair.shape) > 0.4
    ]
    found: dict[Belief, BeliefSummary] = {}
    for first in range(0, len(suited), _AT_ONCE):
        batch = suited[first : first + _AT_ONCE]
        found.update(zip(batch, _tabulated_summaries(batch, asked), strict=True))
    return [
        found.get(b) or belief_summary(b, asked) for b in parallel.tracked(beliefs, len(beliefs), "Assets")
    ]


def mean_time(rate: RateSummary | Estimate) -> Estimate:
    """One over a rate."""
    value, lower, upper = (
        1 / figure if figure else math.inf for figure in (rate.value, rate.upper, rate.lower)
    )
    return Estimate(value, math.nan, lower, upper)


def _counted_mean(count: float, time: float, rate: RateSummary, level: float) -> Estimate:
    """Time over count, with exact limits and no prior. Without counts, from the rate."""
    if not time > 0:
        return mean_time(rate) if math.isnan(time) else Estimate(math.nan)
    lower, upper = poisson_limits(count, level)
    return mean_time(Estimate(count / time, math.nan, float(lower) / time, float(upper) / time))


def posterior_summary(
    summary: BeliefSummary,
    level: float,
    normal_means: Estimate | None,
    current: Current | None,
    coming: NextPeriod | None,
) -> PosteriorSummary:
    mtbf = _counted_mean(summary.failures, summary.uptime, summary.failure, level)
    mttr = _counted_mean(summary.repairs, summary.downtime, summary.repair, level) if summary.repair else None
    return PosteriorSummary(
        **summary, normal_means=normal_means, mtbf=mtbf, mttr=mttr, current=current, next_period=coming
    )


def summary_of_rates(
    failure: float, repair: float, asked: Asked, coming: NextPeriod | None
) -> PosteriorSummary:
    """An asset known only by its rates has point values and nothing else."""
    nan = math.nan
    summary = BeliefSummary(
        *(nan, nan, nan, nan),
        RateSummary(nan, nan, failure, nan, nan),
        None if math.isnan(repair) else RateSummary(nan, nan, repair, nan, nan),
        AvailabilitySummary(plug_in=repair / (failure + repair)) if failure + repair > 0 else None,
        [ReliabilityAt(time, Estimate(math.exp(-failure * time))) for time in asked.at],
        None,
    )
    return posterior_summary(summary, asked.level, None, None, coming)
