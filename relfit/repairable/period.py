"""One coming period, as against the long run: draw the two rates, and then the times up and down."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Fields
from relfit.records.stops import Stops
from relfit.repairable.belief import Belief
from relfit.stats.draws import gamma_factors
from relfit.stats.gamma import RateBelief
from relfit.support.arrays import Array

_MOST_DRAWS, _LEAST_DRAWS = 20_000, 1_000
_MOST_STOPS = 600_000  # in all the draws together


class NextPeriod(Fields):
    """The share of one coming period that is spent up, with prediction limits."""

    period: float
    availability: Estimate
    chance_of_target: float


@dataclass(frozen=True, eq=False)
class Machine:
    """What is believed of one asset for the time to come.

    `swing` is the relative variance of a failure rate that has not been steady, about its mean `rate`; the
    `shared` part of that is the whole fleet's. `lengths` are repair times over their mean, unless they are
    exponential.
    """

    belief: Belief
    rate: float | None = None
    swing: float = 0.0
    shared: float = 0.0
    lengths: Array | None = None
    free: float = 1.0  # the share of the calendar that planned stops leave

    @property
    def means(self) -> tuple[float, float]:
        assert self.belief.repair is not None
        return self.belief.failure.mean() if self.rate is None else self.rate, self.belief.repair.mean()

    def rates(self, random: np.random.Generator, common: Array) -> tuple[Array, Array]:
        """A draw of the failure and the repair rate for each column of `common`. Its two rows are uniform,
        and the same for all assets, since what is unknown of their prior or the fleet is unknown of them all.
        """

        assert self.belief.repair is not None
        repair = _drawn(self.belief.repair, random, common[1])
        if self.lengths is not None:
            # A mean of n times has the error that n/c exponential ones would leave.
            repair = self.means[1] * (repair / self.means[1]) ** self.lengths.std()
        if self.rate is None:
            return _drawn(self.belief.failure, random, common[0]), repair
        shared = max(min(self.shared, self.swing), 1e-9)
        own = gamma_factors(random, np.array([(self.swing - shared) / (1 + shared)]), common.shape[1])[:, 0]
        nodes = (np.arange(200) + 0.5) / 200
        together = shared * special.gammaincinv(1 / shared, nodes)[(200 * common[0]).astype(int)]
        return np.maximum(self.rate * together * own, 1e-300), repair

    def stops(self, random: np.random.Generator, failure: Array, repair: Array, span: float) -> Stops:
        """Its stops in a span that it starts up. Each draw stands in the place of an asset."""
        clock, running, found = np.zeros(len(failure)), np.arange(len(failure)), []
        while len(running):
            cycles = (span - clock[running]) / (1 / failure[running] + 1 / repair[running])
            shape = len(running), math.ceil(1.1 * cycles.mean() + 0.5)
            down = (
                random.exponential(size=shape) if self.lengths is None else random.choice(self.lengths, shape)
            )
            down = down / repair[running, None]
            # No time counts beyond the span, and a huge one would swamp the digits of the others.
            up, down = np.minimum([random.exponential(size=shape) / failure[running, None], down], 2 * span)
            end = clock[running, None] + (up + down).cumsum(axis=1)
            draw, place = np.nonzero(end - down < span)
            found.append(Stops(running[draw], (end - down)[draw, place], np.minimum(end[draw, place], span)))
            clock[running] = end[:, -1]
            running = running[end[:, -1] < span]
        return Stops.joined(found)


def _drawn(belief: RateBelief, random: np.random.Generator, common: Array) -> Array:
    parts = belief.gammas
    part = np.minimum(
        np.searchsorted(np.cumsum(parts.weight), common * parts.weight.sum()), len(parts.weight) - 1
    )
    return np.asarray(np.maximum(random.gamma(parts.shape[part], 1 / parts.rate[part]), 1e-300))


@dataclass(frozen=True, eq=False)
class Draws:
    """Some machines' long-run availability in each draw, and their stops in a `span`.

    Where stops are very many, the span is only a `share` of the period.
    """

    long_run: Array
    stops: Sequence[Stops]
    span: float
    share: float

    @classmethod
    def of(cls, machines: Sequence[Machine], period: float, seed: int, effort: float = 1.0) -> "Draws":
        period *= min(machine.free for machine in machines)
        each = sum(period / (1 / max(own.means[0], 1e-300) + 1 / own.means[1]) + 1 for own in machines)
        count = int(max(effort * min(_MOST_STOPS / each, _MOST_DRAWS), _LEAST_DRAWS))
        share = min(max(effort * _MOST_STOPS / count, 30 * len(machines)) / each, 1)
        random = np.random.default_rng(seed)
        common = random.random((2, count))
        rates = [machine.rates(random, common) for machine in machines]
        stops = [
            machine.stops(random, *own, share * period) for machine, own in zip(machines, rates, strict=True)
        ]
        return cls(
            np.array([repair / (failure + repair) for failure, repair in rates]), stops, share * period, share
        )

    def summary(
        self, stops: Stops, long_run: Array, period: float, level: float, target: float | None
    ) -> NextPeriod:
        """Of whatever has these stops. A shorter span strays further from the long run, by a square root."""
        up = 1 - np.bincount(stops.asset, stops.end - stops.start, len(long_run)) / self.span
        up = np.clip(long_run + (up - long_run) * math.sqrt(self.share), 0, 1)
        (estimate,) = Estimate.of_draws(np.array([up.mean()]), up[:, None], level)
        return NextPeriod(period, estimate, math.nan if target is None else float((up >= target).mean()))


def next_period(
    machine: Machine, period: float, level: float, target: float | None, effort: float
) -> NextPeriod:
    draws = Draws.of([machine], period, 0, effort)
    return draws.summary(draws.stops[0], draws.long_run[0], period, level, target)
