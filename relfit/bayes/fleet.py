"""The availability of a fleet and of each of its assets."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from relfit.bayes import assumptions
from relfit.bayes.belief import Belief
from relfit.bayes.posteriors import Posteriors
from relfit.records.base import Records, set_aside_table, whole_if_so
from relfit.records.outages import Outages
from relfit.results import Estimate, Note, Result, Row, Test, distinct, flat
from relfit.support import parallel, units
from relfit.support.words import counted, listed, number, p_value

_ASSUMPTIONS = {
    "trend": "the failure rate changes over the window",
    "serial_uptime": "times up depend on the one before",
    "serial_downtime": "repair times depend on the one before",
    "exponential_uptime": "times up are not exponential",
    "exponential_downtime": "repair times are not exponential",
}


@dataclass(frozen=True)
class Asked:
    level: float = 0.95
    at: Sequence[float] = ()
    target: float | None = None
    period: float | None = None
    jobs: int = 1
    executor: Executor | None = field(default=None, compare=False)


def belief_summary(belief: Belief, asked: Asked) -> Row:
    return {
        "failures": whole_if_so(belief.failures),
        "uptime": belief.uptime,
        "repairs": whole_if_so(belief.repairs),
        "downtime": belief.downtime,
        "failure": belief.failure._summary(asked.level),
        "repair": belief.repair and belief.repair._summary(asked.level),
        "availability": belief.availability._summary(asked.level, asked.target)
        if belief.has_availability
        else None,
        "at": [{"time": time, "reliability": belief.reliability(time, asked.level)} for time in asked.at],
        "forecast": asked.period
        and {"period": asked.period, "failures": belief.expected_failures(asked.period, asked.level)},
    }


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(Result):
    """`prior` is for a new asset, `pooled` treats all assets as one, and `assets` are the
    posteriors by name.
    """

    _records: Records | None
    _posteriors: Posteriors
    _asked: Asked
    _paths: tuple[str, ...] = ()
    _imports: tuple[Row, ...] = ()  # a study's history

    @property
    def prior(self) -> Belief:
        return self._posteriors.prior

    @property
    def pooled(self) -> Belief:
        return self._posteriors.pooled

    @cached_property
    def assets(self) -> Mapping[str, Belief]:
        """Empty for a file of rates, which holds no counts to update with."""
        totals = self._posteriors.totals
        names = [] if totals is None or totals.counts is None else totals.assets.tolist()
        return {name: self._posteriors.of_asset(index) for index, name in enumerate(names)}

    @property
    def unit(self) -> str:
        return self._posteriors.unit

    @cached_property
    def _spells(self) -> tuple[list[np.ndarray], list[np.ndarray]]:
        spells = self._records.spells() if isinstance(self._records, Outages) else []
        return [up for up, _ in spells], [down for _, down in spells]

    @cached_property
    def tests(self) -> Mapping[str, Test]:
        tests, posteriors = {}, self._posteriors
        for what, rates in posteriors.prior_rates.items():
            tests[f"kolmogorov_{what}"] = assumptions.kolmogorov(
                rates, posteriors.estimator, self._asked.jobs, self._asked.executor
            )
        totals = posteriors.totals
        if totals is None or totals.counts is None or totals.uptime is None:
            return tests
        tests["homogeneity_failure"] = assumptions.homogeneity(totals.counts, totals.uptime)
        if totals.repairs is not None and totals.downtime is not None:
            tests["homogeneity_repair"] = assumptions.homogeneity(totals.repairs, totals.downtime)
        if isinstance(self._records, Outages):
            tests["trend"] = assumptions.trend(self._spells[0], totals.uptime)
            for what, spells in zip(("uptime", "downtime"), self._spells, strict=True):
                tests[f"serial_{what}"] = assumptions.serial_correlation(spells)
                tests[f"exponential_{what}"] = assumptions.exponential(spells)
        return tests

    def _normal_means(self, belief: Belief, index: int | None) -> Estimate | None:
        if not self._spells[0]:
            return None
        up, down = (np.concatenate(spells) if index is None else spells[index] for spells in self._spells)
        return assumptions.normal_means(up, down, belief.uptime, belief.downtime, self._asked.level)

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = [*(self._records.notes if self._records else ()), *self._posteriors.notes]
        broken = [
            f"{text} ({p_value(self.tests[name].p_value)})"
            for name, text in _ASSUMPTIONS.items()
            if self.tests.get(name, Test()).rejected
        ]
        if broken:
            text = (
                f"The log does not behave as the method assumes: {listed(broken)}. The Bayesian intervals "
                "may be too narrow. Where times are not exponential, use the normal-means interval if it "
                "is wider; after a trend, use only the recent part of the log (--since)."
            )
            notes.append(Note("assumption-fails", text))
        for what in ("failure", "repair"):
            if self.tests.get(f"kolmogorov_{what}", Test()).rejected:
                text = (
                    f"A gamma does not fit the {what} rates. The assets may be of several sorts; pick one "
                    "with --where."
                )
                notes.append(Note("poor-fit", text))
            if (alike := self.tests.get(f"homogeneity_{what}", Test())).rejected:
                text = (
                    f"The assets' {what} rates differ ({p_value(alike.p_value)}). The pooled figures are an "
                    "average: their interval does not hold for any one asset."
                )
                notes.append(Note("assets-differ", text))
        if (
            isinstance(self._records, Outages)
            and (still := self._records.longest(open_only=True)) > self.pooled.downtime / 3
        ):
            text = (
                f"An outage has no end, so it counts as down for the last {number(still)} "
                f"{units.plural(self.unit)} of the window, which is {still / self.pooled.downtime:.0%} of "
                "all the downtime. If the asset is in fact running, fill in the end."
            )
            notes.append(Note("open-outage", text))
        longest = self._records.longest() if isinstance(self._records, Outages) else 0.0
        if self.pooled.failures >= 10 and longest > self.pooled.downtime / 3:
            text = (
                f"One outage, with any that overlap it, lasts {number(longest)} {units.plural(self.unit)} "
                f"and is {longest / self.pooled.downtime:.0%} of all the downtime. Check that the asset "
                "really stood still: an alarm that was never cleared looks the same."
            )
            notes.append(Note("long-outage", text))
        if self.assets and self.pooled.failures < 5:
            text = (
                f"With only {counted(self.pooled.failures, 'failure')}, the estimates lean on the prior. "
                "Use the limits, not the single values."
            )
            notes.append(Note("few-failures", text))
        return distinct(notes)

    @cached_property
    def _summaries(self) -> Row:
        assets = {}
        for index, (name, belief) in enumerate(
            parallel.tracked(self.assets.items(), len(self.assets), "Assets")
        ):
            assets[name] = belief_summary(belief, self._asked) | {
                "normal_means": self._normal_means(belief, index)
            }
        pooled = belief_summary(self.pooled, self._asked) | {
            "normal_means": self._normal_means(self.pooled, None)
        }
        return {
            "prior": belief_summary(self.prior, self._asked),
            "pooled": pooled,
            "assets": assets or self._given_rates(),
        }

    def _given_rates(self) -> dict[str, Row]:
        """Assets known only by their rates have point values and nothing else."""
        totals = self._posteriors.totals
        if totals is None or totals.failure_rate is None:
            return {}
        repair_rates = (
            np.full(len(totals.assets), np.nan) if totals.repair_rate is None else totals.repair_rate
        )
        unknown = dict.fromkeys(("shape", "rate", "mean", "lower", "upper"))
        blank = dict.fromkeys(
            ("mean", "sd", "mean_abs_dev", "mode", "median", "lower", "upper", "plug_in", "chance_of_target")
        )
        return {
            name: dict.fromkeys(("failures", "uptime", "repairs", "downtime", "forecast", "normal_means"))
            | {
                "failure": unknown | {"mean": failure},
                "repair": None if math.isnan(repair) else unknown | {"mean": repair},
                "availability": blank | {"plug_in": repair / (failure + repair)}
                if failure + repair > 0
                else None,
                "at": [
                    {"time": time, "reliability": Estimate(math.exp(-failure * time))}
                    for time in self._asked.at
                ],
            }
            for name, failure, repair in zip(
                totals.assets.tolist(), totals.failure_rate.tolist(), repair_rates.tolist(), strict=True
            )
        }

    def _ranked(self) -> list[tuple[str, Row]]:
        """The assets, worst first."""

        def badness(item: tuple[str, Row]) -> tuple[float, float, float]:
            summary, figures = item[1], item[1]["availability"] or {}
            rate = summary["failure"]["mean"]
            observed = (summary["downtime"] or summary["failures"] or 0) / (summary["uptime"] or math.inf)
            return (
                figures.get("mean") or figures.get("plug_in", 2),
                0 if math.isnan(rate) else -rate,
                -observed,
            )

        return sorted(self._summaries["assets"].items(), key=badness)

    def _content(self) -> Row:
        return {
            "data": self._records._summary() if self._records else None,
            "unit": self.unit,
            "level": self._asked.level,
            "target": self._asked.target,
            "estimator": self._posteriors.estimator,
            **self._summaries,
            "tests": self.tests,
            "imports": self._imports,
            "notes": self.notes,
        }

    def _tables(self) -> dict[str, list[Row]]:
        fleet = [(name, self._summaries[name]) for name in ("prior", "pooled")]
        assets = (
            {"assets": [{"asset": name} | flat(summary) for name, summary in self._ranked()]}
            if self._ranked()
            else {}
        )
        return assets | {
            "fleet": [{"estimate": name} | flat(summary) for name, summary in fleet],
            "at": [
                {"of": name} | flat(row)
                for name, summary in (*fleet, *self._ranked())
                for row in summary["at"]
            ],
            "tests": [{"test": name} | test.to_dict() for name, test in self.tests.items()],
            **(set_aside_table(self._records) if self._records else {}),
        }

    def _inputs(self) -> tuple[str, ...]:
        return (*(self._records.account.paths if self._records else ()), *self._paths)

    def __repr__(self) -> str:
        figure = repr(self.pooled.availability) if self.pooled.has_availability else repr(self.pooled)
        return (
            f"<Fleet of {counted(len(self.assets), 'asset')}, in {units.plural(self.unit)}: pooled {figure}>"
        )
