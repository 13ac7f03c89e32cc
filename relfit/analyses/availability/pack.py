"""The pack of one month, or other period: what was counted in it, beside the one before."""

import math
from dataclasses import dataclass
from functools import partial

from scipy import special

from relfit.analyses.availability.plots import draw_trend
from relfit.analyses.forecast.tables import span
from relfit.analyses.shared.phrases import exact_share
from relfit.estimates import SIGNIFICANCE, Json
from relfit.records.outages import CauseTotal, Outages
from relfit.repairable.fleet import Fleet
from relfit.repairable.pack import Counted, CountedPeriod
from relfit.report import show
from relfit.report.document import KeyFigure, Plot, Section
from relfit.report.table import Column, Table, Tables
from relfit.support import units
from relfit.support.words import counted, listed, number, percent, plain, quoted

# So many rows fit on the second page.
_ASSETS, _CAUSES, _PERIODS = 12, 5, 24


def _rows(period: CountedPeriod) -> dict[str, Counted]:
    whole = {"(the line)": period.line} if period.line else {}
    return {**whole, **({"(all assets)": period.pooled} if len(period.assets) > 1 else {}), **period.assets}


def _name(period: CountedPeriod) -> str:
    return span(period.start, period.end) + " (part)" * (not period.whole)


def _worse(own: Counted) -> float:
    return own.failures if math.isnan(own.downtime) else own.downtime


@dataclass(frozen=True)
class Pack:
    """`now` is the last whole period, if there is one."""

    fleet: Fleet
    now: CountedPeriod
    before: CountedPeriod | None

    @classmethod
    def of(cls, fleet: Fleet) -> "Pack | None":
        if not (periods := fleet.periods):
            return None
        place = max(range(len(periods)), key=lambda n: (periods[n].whole, n))
        return cls(fleet, periods[place], periods[place - 1] if place else None)

    @property
    def _main(self) -> Counted:
        return self.now.line or self.now.pooled

    @property
    def _unit(self) -> str:
        return units.plural(self.fleet.unit)

    def answer(self) -> str:
        own, target = self._main, self.fleet.asked.target
        whose = "the line" if self.now.line else "the assets" if len(self.now.assets) > 1 else "the asset"
        text = f"In {_name(self.now)} {whose} had {counted(own.failures, 'failure')}"
        if not show.known(own.availability):
            return f"{text}."
        verdict = (
            f", which {'met' if own.availability >= target else 'missed'} the target of {percent(target)}"
            if target
            else ""
        )
        return (
            f"{text}, {number(own.downtime)} {self._unit} of downtime and an availability of "
            f"{exact_share(own.availability)}{verdict}."
        )

    def _moved(self, before: CountedPeriod) -> str:
        own, was = self._main, before.line or before.pooled
        text = f"{_name(before)} had {counted(was.failures, 'failure')}"
        text += f" and {exact_share(was.availability)}" * show.known(was.availability)
        if (count := int(own.failures + was.failures)) and own.uptime and was.uptime:
            # Given their sum, the failures of one period are binomial.
            share = own.uptime / (own.uptime + was.uptime)
            tails = special.bdtr(own.failures, count, share), special.bdtr(was.failures, count, 1 - share)
            verdict = "beyond" if 2 * min(tails) < SIGNIFICANCE else "within"
            text += f"; the difference in failures is {verdict} chance"
        moves = sorted(
            (_worse(self.now.assets[name]) - _worse(old), name) for name, old in before.assets.items()
        )
        unit = f"{self._unit} down" if show.known(own.downtime) else "failures"
        parts = [
            f"{quoted(name)} had {plain(float(format(abs(move), '.2g')))} {'more' if move > 0 else 'fewer'} "
            f"{unit}"
            for (move, name), sign in ((moves[-1], 1), (moves[0], -1))
            if sign * move > 0 and len(moves) > 1
        ]
        return f"{text}." + f" Against that {self.fleet.per}, {' and '.join(parts)}." * bool(parts)

    def findings(self) -> list[tuple[str, str]]:
        found = [("What changed", self._moved(self.before))] if self.before else []
        if causes := [cause for cause in self.now.causes if not cause.planned]:
            each = (f"{quoted(own.name)} ({number(own.downtime)} {self._unit})" for own in causes[:3])
            found.append(("Top causes", f"{listed(each)}."))
        if planned := [cause for cause in self.now.causes if cause.planned]:
            text = (
                f"{number(sum(own.downtime for own in planned))} {self._unit} in "
                f"{counted(sum(own.stops for own in planned), 'stop')}"
            )
            found.append(("Planned", f"{text}, which count neither as time up nor as time down."))
        log = self.fleet.records
        if isinstance(log, Outages) and (
            still := log.assets[log.failed.asset[log.failed.end == math.inf]].tolist()
        ):
            found.append(
                (
                    "No end",
                    f"A stop of {listed(map(quoted, still), 4)} has no end, and counts as lasting until the "
                    "window's.",
                )
            )
        return found

    def key_figures(self) -> list[KeyFigure]:
        own, was = self._main, self.before and (self.before.line or self.before.pooled)
        figures = [
            KeyFigure(
                f"Failures, {_name(self.now)}",
                plain(own.failures),
                f"before: {plain(was.failures)}" if was else "",
            )
        ]
        if show.known(own.availability):
            earlier = f"before: {exact_share(was.availability)}" if was else ""
            figures.insert(
                0, KeyFigure(f"Availability, {_name(self.now)}", exact_share(own.availability), earlier)
            )
        return figures

    def trend(self) -> Plot:
        periods = self.fleet.periods[-_PERIODS:]
        what = "Availability" if show.known(self._main.downtime) else "Failures"
        caption = (
            f"{what} in each {self.fleet.per}, as counted."
            + " A pale one is only partly in the window." * any(not own.whole for own in periods)
        )
        return Plot(caption, partial(draw_trend, periods=periods, target=self.fleet.asked.target), 2.9)

    def table(self) -> Table:
        earlier, own = _rows(self.before) if self.before else {}, _rows(self.now)
        order = sorted(
            own, key=lambda name: (name in self.now.assets, -_worse(own[name]) * (name in self.now.assets))
        )
        rows = [
            {"period": self.now.start, "asset": name, **own[name], "before": earlier.get(name)}
            for name in order
        ]
        figures = [Column("failures", "Failures", plain)]
        if show.known(self._main.downtime):
            figures += [
                Column("downtime", "Downtime", number, self._unit),
                Column("availability", "Availability", exact_share),
            ]
        columns = [
            column for now in figures for column in (now, Column(f"before.{now.name}", "before", now.type))
        ]
        return Table(
            rows,
            [Column("asset", "Asset"), *columns],
            _name(self.now) + f", beside the {self.fleet.per} before" * bool(self.before) + ".",
        )

    def _causes(self) -> Table:
        earlier = {cause.name: cause.downtime for cause in self.before.causes} if self.before else {}

        def before(cause: CauseTotal) -> float | None:
            return earlier.get(cause.name, 0.0) if self.before else None

        columns = [
            Column("name", "Cause"),
            Column("stops", "Stops", plain),
            Column("downtime", "Downtime", number, self._unit),
            Column(before, "before", number),
        ]
        return Table(
            [cause for cause in self.now.causes if not cause.planned], columns, "The top causes."
        ).capped(_CAUSES)

    def section(self) -> Section:
        return Section(
            f"The {self.fleet.per} in figures",
            [self.table().capped(_ASSETS + 2), self._causes()],
            unfolded=True,
        )

    def tables(self) -> Tables:
        def dated(period: CountedPeriod) -> Json:
            return {name: period[name] for name in ("start", "end", "whole")}

        periods, unit = self.fleet.periods, {"unit": self.fleet.unit}
        return {
            "pack": Table([row | unit for row in self.table().rows]),
            "periods": Table(
                [
                    {**dated(own), "asset": name, **row, **unit}
                    for own in periods
                    for name, row in _rows(own).items()
                ]
            ),
            "period_causes": Table(
                [{**dated(own), **cause, **unit} for own in periods for cause in own.causes]
            ),
        }
