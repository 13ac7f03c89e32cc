"""A fleet's beliefs as they hold for the time to come, and the figures of its next period and its line."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.errors import NoEstimateError
from relfit.estimates import Estimate
from relfit.records.outages import Outages
from relfit.repairable.belief import Belief
from relfit.repairable.line import Line, LineLog, LineSummary
from relfit.repairable.period import Machine, NextPeriod, next_period
from relfit.repairable.present import Current, Present
from relfit.repairable.priors import FleetPrior
from relfit.repairable.summaries import Asked
from relfit.stats.counts import excess_of
from relfit.support.arrays import Array
from relfit.support.words import quoted

_EFFORT = 1.5  # that the assets share, against 1 for the line


def _swing(now: Current) -> float:
    return float(np.clip(excess_of(now.failures.value, now.failures.stderr), 1e-6, 2))


@dataclass(frozen=True, eq=False)
class Ahead:
    asked: Asked
    pooled: Belief
    assets: Mapping[str, Belief]
    priors: Mapping[str, FleetPrior]  # of the rates whose prior was estimated from these assets
    log: Outages | None
    present: Present | None  # only if the rates have not been steady
    repairs: list[Array]  # each asset's whole ones
    rejected: bool  # that those are exponential

    @cached_property
    def lengths(self) -> Array | None:
        """The log's repair times over their asset's mean, if they are not exponential."""
        found = [
            own * belief.repair.mean()
            for own, belief in zip(self.repairs, self.assets.values(), strict=False)
            if belief.repair and belief.repair.proper
        ]
        lengths = np.concatenate([np.zeros(0), *found])
        if len(lengths) < 8 or not lengths.any():
            return None
        lengths = lengths / lengths.mean()
        # Kolmogorov's test is weak in the tail. The variance of n exponential times has an sd of 2/√n.
        return lengths if self.rejected or lengths.var() > 1 + 3 / math.sqrt(len(lengths)) else None

    @cached_property
    def _free(self) -> float:
        if self.log is None:
            return 1.0
        watch = float((self.log.until - self.log.since).sum()) * self.log.tick
        return min((self.pooled.uptime + self.pooled.downtime) / watch, 1) or 1.0

    @cached_property
    def _swings(self) -> tuple[float, float]:
        """That of an average asset, and the part of it that all share."""
        assert self.present is not None
        means, each = np.transpose(
            [(own.failures.value, _swing(own)) for own in self.present.assets.values()]
        )
        weights = (means + 1e-300) / (means + 1e-300).sum()
        shared = (_swing(self.present.pooled) - weights**2 @ each) / max(1 - weights @ weights, 1e-9)
        return float(weights @ each), max(float(shared), 0.0) * (len(each) > 1)

    def _machine(self, belief: Belief, now: Current | None, swing: float | None = None) -> Machine:
        machine = Machine(belief, lengths=self.lengths, free=self._free)
        if now is None:
            return machine
        return replace(machine, rate=now.rate.value, swing=swing or _swing(now), shared=self._swings[1])

    def _of_asset(self, name: str) -> Machine | None:
        """One that was never repaired takes as long over it as the others."""
        belief = self.assets[name]
        for what, data in (
            ("failure", (belief.failures, belief.uptime)),
            ("repair", (belief.repairs, belief.downtime)),
        ):
            if what in self.priors and (fleet := self.priors[what].fleet):
                belief = replace(
                    belief, **{what: replace(getattr(belief, what), averaged=fleet.under_each(*data))}
                )
        belief = belief if belief.has_availability else replace(belief, repair=self.pooled.repair)
        now = self.present.assets.get(name) if self.present else None
        return self._machine(belief, now) if belief.has_availability else None

    def _next(self, machine: Machine | None, effort: float = 1.0) -> NextPeriod | None:
        if not (self.asked.ahead and machine and machine.belief.has_availability):
            return None
        return next_period(machine, self.asked.ahead, self.asked.level, self.asked.target, effort)

    def of_prior(self, prior: Belief) -> NextPeriod | None:
        return self._next(self._machine(prior, None))

    def of_pooled(self) -> NextPeriod | None:
        """Of one asset that is the fleet's average."""
        now = self.present.pooled if self.present else None
        return self._next(self._machine(self.pooled, now, self._swings[0] if now else None))

    def of_asset(self, name: str) -> NextPeriod | None:
        return self._next(self._of_asset(name), min(_EFFORT / len(self.assets), 1))

    def of_line(self, line: Line, means: Mapping[str, float], counted: LineLog | None) -> LineSummary:
        """`means` are the assets' long-run availabilities, where they have one."""
        machines, asked = [], self.asked
        for name in line.assets:
            if (machine := self._of_asset(name)) is None:
                raise NoEstimateError(
                    f"{quoted(name)} has no running time in the window. Leave it out of the line, or give a "
                    "⟦prior⟧."
                )
            machines.append(machine)
        long_run = np.array(
            [
                means.get(name) or own.belief.availability.mean()
                for name, own in zip(line.assets, machines, strict=True)
            ]
        )
        now = [
            up if own.rate is None else own.means[1] / sum(own.means)
            for up, own in zip(long_run, machines, strict=True)
        ]
        draws = line.long_run(machines)
        (estimate,) = Estimate.of_draws(line.availability(long_run[:, None]), draws[:, None], asked.level)
        # Assets that are known only by their rates give no limits.
        return LineSummary(
            line.top.name,
            line.assets,
            estimate if self.pooled.uptime else Estimate(estimate.value),
            math.nan
            if asked.target is None or not self.pooled.uptime
            else float((draws >= asked.target).mean()),
            line.next_period(machines, asked.ahead, asked.level, asked.target) if asked.ahead else None,
            line.importance(np.array(now), (asked.ahead or math.nan) * self._free),
            counted.counted if counted else math.nan,
            counted.independent if counted else math.nan,
        )
