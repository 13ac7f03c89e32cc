"""The availability of a fleet and of each of its assets."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from relfit.estimates import Note, Test, distinct
from relfit.records.base import Records
from relfit.records.ledger import log_notes, log_of
from relfit.records.outages import CauseTotal, Outages
from relfit.records.planned import planned_notes
from relfit.repairable import assumptions
from relfit.repairable.ahead import Ahead
from relfit.repairable.belief import Belief
from relfit.repairable.change import BeforeAfter
from relfit.repairable.line import Line, LineLog, LineSummary
from relfit.repairable.pack import CountedPeriod, periods_of
from relfit.repairable.period import NextPeriod
from relfit.repairable.posteriors import Posteriors
from relfit.repairable.present import Current, Present
from relfit.repairable.summaries import (
    Asked,
    BeliefSummary,
    PosteriorSummary,
    PriorSummary,
    belief_summaries,
    belief_summary,
    posterior_summary,
    summary_of_rates,
)
from relfit.results import Result
from relfit.stats.gamma import RateBelief
from relfit.support import units
from relfit.support.arrays import constant
from relfit.support.words import counted, listed, number, p_value, quoted

_ASSUMPTIONS = {
    "trend": "the failure rate changes over the window",
    "serial_uptime": "times up depend on the one before",
    "serial_downtime": "repair times depend on the one before",
    "exponential_uptime": "times up are not exponential",
    "exponential_downtime": "repair times are not exponential",
}


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(Result, shown_by="availability"):
    """`prior` is for a new asset, `pooled` treats all assets as one, and `assets` are the
    posteriors by name.
    """

    records: Records | None
    posteriors: Posteriors
    asked: Asked
    paths: tuple[str, ...]
    # Handed in by the caller, since forecasting builds on beliefs.
    _follow: Callable[["Fleet"], Present | None]
    by: str | None = None
    groups: Mapping[str, "Fleet"] = field(default_factory=dict)
    structure: Line | None = None
    per: str | None = None
    change: BeforeAfter | None = None
    line_log: LineLog | None = None

    def __getitem__(self, name: str) -> "Fleet":
        return self.groups[name]

    @cached_property
    def current(self) -> Present | None:
        """From a dated log: `pooled` and `assets` as they are now, and the `changes` beyond chance."""
        return self._follow(self)

    @property
    def causes(self) -> list[CauseTotal]:
        return self.records.causes if isinstance(self.records, Outages) else []

    @property
    def prior(self) -> Belief:
        return self.posteriors.prior

    @property
    def pooled(self) -> Belief:
        return self.posteriors.pooled

    @cached_property
    def assets(self) -> Mapping[str, Belief]:
        """Empty for a file of rates, which holds no counts to update with."""
        totals = self.posteriors.totals
        names = [] if totals is None or totals.counts is None else totals.assets.tolist()
        return dict(zip(names, self.posteriors.of_assets(np.arange(len(names))), strict=True))

    @property
    def unit(self) -> str:
        return self.posteriors.unit

    @property
    def imports(self) -> tuple[Any, ...]:
        """The history of the study that the records are from."""
        return self.records.account.study.imports if self.records and self.records.account.study else ()

    @cached_property
    def _spells(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        spells = self.records.spells() if isinstance(self.records, Outages) else []
        return [up for up, _ in spells], [down for _, down in spells]

    @cached_property
    def tests(self) -> Mapping[str, Test]:
        tests, posteriors = {}, self.posteriors
        for what, rates in posteriors.prior_rates.items():
            tests[f"kolmogorov_{what}"] = assumptions.kolmogorov(
                rates, posteriors.estimator, self.asked.jobs, self.asked.executor
            )
        totals = posteriors.totals
        if totals is None or totals.counts is None or totals.uptime is None:
            return tests
        tests["homogeneity_failure"] = assumptions.homogeneity(totals.counts, totals.uptime)
        if totals.repairs is not None and totals.downtime is not None:
            tests["homogeneity_repair"] = assumptions.homogeneity(totals.repairs, totals.downtime)
        if isinstance(self.records, Outages):
            tests["trend"] = assumptions.trend(self._spells[0], totals.uptime)
            for what, spells in zip(("uptime", "downtime"), self._spells, strict=True):
                tests[f"serial_{what}"] = assumptions.serial_correlation(spells)
                tests[f"exponential_{what}"] = assumptions.exponential(spells)
        return tests

    @cached_property
    def _rates(self) -> dict[str, tuple[float, float]]:
        """Of assets that are known by nothing else."""
        totals = self.posteriors.totals
        if totals is None or totals.failure_rate is None:
            return {}
        repair = constant(math.nan, len(totals.assets)) if totals.repair_rate is None else totals.repair_rate
        return dict(
            zip(
                totals.assets.tolist(),
                zip(totals.failure_rate.tolist(), repair.tolist(), strict=True),
                strict=True,
            )
        )

    @cached_property
    def ahead(self) -> Ahead:
        def known(rate: float) -> RateBelief:
            return RateBelief(1e8, 1e8 / max(rate, 1e-100))

        exact = {
            name: Belief(known(failure), known(repair) if repair > 0 else None)
            for name, (failure, repair) in self._rates.items()
        }
        present = self.current if self.current and (self.current.changes or self.current.swings) else None
        rejected = self.tests.get("exponential_downtime", Test()).rejected
        log = self.records if isinstance(self.records, Outages) else None
        return Ahead(
            self.asked,
            self.pooled,
            self.assets or exact,
            self.posteriors.own,
            log,
            present,
            self._spells[1],
            rejected,
        )

    @cached_property
    def line(self) -> LineSummary | None:
        means = {
            name: own.availability.value for name, own in self.asset_summaries.items() if own.availability
        }
        return self.ahead.of_line(self.structure, means, self.line_log) if self.structure else None

    @cached_property
    def periods(self) -> list[CountedPeriod]:
        if self.per is None:
            return []
        return periods_of(
            log_of(self.records, "⟦per⟧"), self.line_log.as_asset if self.line_log else None, self.per
        )

    def _completed(
        self, summary: BeliefSummary, index: int | None, now: Current | None, coming: NextPeriod | None
    ) -> PosteriorSummary:
        normal = None
        if self._spells[0]:
            up, down = (np.concatenate(spells) if index is None else spells[index] for spells in self._spells)
            normal = assumptions.normal_means(up, down, summary.uptime, summary.downtime, self.asked.level)
        return posterior_summary(summary, self.asked.level, normal, now, coming)

    @cached_property
    def chance_now(self) -> float | None:
        """That of meeting the target at the fleet's current rate, if that has changed."""
        if not (self.asked.target and self.current and self.current.changes and self.pooled.has_availability):
            return None
        rate = self.current.pooled.rate
        now = Belief(
            RateBelief((rate.value / rate.stderr) ** 2, rate.value / rate.stderr**2), self.pooled.repair
        )
        return float(now.availability.chance_of(self.asked.target))

    @property
    def by_length(self) -> bool:
        return self.records is not None and self.records.account.per == "km"

    def _change_notes(self) -> list[Note]:
        if not (self.current and self.current.changes):
            return []
        steps = (
            f"{'the fleet' if step.asset is None else quoted(step.asset)} went from {number(step.before, 2)} "
            f"to {number(step.after, 2)} around {step.since}"
            for step in self.current.changes
        )
        text = (
            f"The failure rate has changed beyond chance. Per {'km·' * self.by_length}{self.unit} of "
            f"running, {listed(steps, 5)}. The long-run figures average over both times, so plan with the "
            "current ones."
        )
        return [Note("rate-changed", text)]

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        notes = [
            *(planned_notes(self.records) if isinstance(self.records, Outages) else ()),
            *self._change_notes(),
            *(self.line_log.notes if self.line_log else ()),
            *log_notes(self.records),
            *(self.records.notes if self.records else ()),
            *self.posteriors.notes,
        ]
        if self.records and self.records.kind in ("lifetimes", "table"):
            text = (
                "These records are lives by age, with no repairs, so all that this can give is one constant "
                "rate. "
                "For their life and their chance of failing, use `relfit fit`."
            )
            notes.append(Note("other-command", text))
        broken = [
            f"{text} ({p_value(self.tests[name].p_value)})"
            for name, text in _ASSUMPTIONS.items()
            if self.tests.get(name, Test()).rejected
        ]
        if broken:
            text = (
                f"The log does not behave as the method assumes: {listed(broken)}. The Bayesian intervals "
                "may be too narrow. Where times are not exponential, use the normal-means interval if it "
                "is wider; after a trend, go by the current rate."
            )
            notes.append(Note("assumption-fails", text))
        for what in ("failure", "repair"):
            if self.tests.get(f"kolmogorov_{what}", Test()).rejected:
                text = (
                    f"A gamma does not fit the {what} rates. The assets may be of several sorts; pick one "
                    "with ⟦where⟧."
                )
                notes.append(Note("poor-fit", text))
            if (alike := self.tests.get(f"homogeneity_{what}", Test())).rejected:
                text = (
                    f"The assets' {what} rates differ ({p_value(alike.p_value)}). The pooled figures are an "
                    "average: their interval does not hold for any one asset."
                )
                notes.append(Note("assets-differ", text))
        notes += self.records.length_notes() if isinstance(self.records, Outages) else []
        if self.assets and self.pooled.failures < 5:
            text = (
                f"With only {counted(self.pooled.failures, 'failure')}, the estimates lean on the prior. "
                "Use the limits, not the single values."
            )
            notes.append(Note("few-failures", text))
        return distinct(notes)

    @cached_property
    def prior_summary(self) -> PriorSummary:
        return PriorSummary(
            **belief_summary(self.prior, self.asked), next_period=self.ahead.of_prior(self.prior)
        )

    @cached_property
    def pooled_summary(self) -> PosteriorSummary:
        now = self.current.pooled if self.current else None
        return self._completed(belief_summary(self.pooled, self.asked), None, now, self.ahead.of_pooled())

    @cached_property
    def asset_summaries(self) -> dict[str, PosteriorSummary]:
        if self._rates:
            return {
                name: summary_of_rates(*rates, self.asked, self.ahead.of_asset(name))
                for name, rates in self._rates.items()
            }
        summaries = zip(self.assets, belief_summaries(list(self.assets.values()), self.asked), strict=True)
        now = self.current.assets if self.current else {}
        return {
            name: self._completed(
                own, index, now.get(name), self.ahead.of_asset(name) if name in (now or self.assets) else None
            )
            for index, (name, own) in enumerate(summaries)
        }

    @cached_property
    def ranked(self) -> list[tuple[str, PosteriorSummary]]:
        """The assets, worst first."""

        def badness(item: tuple[str, PosteriorSummary]) -> list[float]:
            asset = item[1]
            observed = (asset.downtime or asset.failures) / (asset.uptime or math.inf)
            up = asset.availability.value if asset.availability else 2
            return [0 if math.isnan(figure) else figure for figure in (up, -asset.failure.mean, -observed)]

        return sorted(self.asset_summaries.items(), key=badness)

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*(self.records.account.paths if self.records else ()), *self.paths)

    def __repr__(self) -> str:
        figure = repr(self.pooled.availability) if self.pooled.has_availability else repr(self.pooled)
        return (
            f"<Fleet of {counted(len(self.assets), 'asset')}, in {units.plural(self.unit)}: pooled {figure}>"
        )
