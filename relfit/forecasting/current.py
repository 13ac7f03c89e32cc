"""The rate now: the forecast's own belief, read at the end of a dated log."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse, special

from relfit.estimates import SIGNIFICANCE, Estimate
from relfit.forecasting.gamma_poisson import GammaPoisson
from relfit.forecasting.periods import periods_of
from relfit.forecasting.terms import Traits
from relfit.records.account import Account
from relfit.records.eras import presences
from relfit.records.events import Events
from relfit.records.exposure import Exposure
from relfit.records.outages import Outages
from relfit.repairable.fleet import Fleet
from relfit.repairable.present import Change, Current, Present
from relfit.stats.counts import count_estimate, excess_of
from relfit.stats.gamma import RateBelief
from relfit.stats.steps import steps
from relfit.support.arrays import Array
from relfit.support.frozen import FrozenDict, FrozenList

# A step is looked for between so many spans, and at most so many periods are forecast.
_MOST_SPANS, _MOST_AHEAD = 24, 60
# A step smaller than this is not worth a note, however sure it is.
_LEAST_CHANGE = 1.15


def _by_running_time(log: Outages, calendar: Exposure) -> tuple[Exposure, float]:
    """The watches with their stops cut out, each still ending when it did; so a machine that stood for months
    does not pass for a sound one. Also the factor by which time is stretched to fill the window again.
    """
    assets = np.flatnonzero(log.until > log.since)
    before, after = (log.run_until(assets, calendar.origin + age) for age in (calendar.entry, calendar.leave))
    run = log.run_until(assets[calendar.asset_of], calendar.clock) - before[calendar.asset_of]
    stretch = 1 / max(float(((after - before) / (calendar.leave - calendar.entry)).max()), 1e-9)
    leave = calendar.entry + stretch * (after - before)
    ages = calendar.entry[calendar.asset_of] + stretch * run
    return replace(calendar, origin=calendar.origin + calendar.leave - leave, leave=leave, ages=ages), stretch


def _while_present(watched: Exposure, account: Account) -> Exposure:
    """Without the time before an asset's records begin and after they end: it may have been elsewhere."""
    assert watched.serving is not None
    entry, leave, serving = watched.entry.copy(), watched.leave.copy(), watched.serving.copy()
    for asset, (first, last) in presences(watched, account).items():
        serving[asset] *= last >= watched.origin[asset] + leave[asset]
        slack = 1e-9 * watched.length
        entry[asset] = max(first - watched.origin[asset] - slack, entry[asset])
        leave[asset] = min(last - watched.origin[asset] + slack, leave[asset])
    inside = (watched.ages >= entry[watched.asset_of]) & (watched.ages <= leave[watched.asset_of])
    cut = replace(watched, entry=entry, leave=leave, serving=serving)
    return cut.take(np.arange(len(cut)), np.flatnonzero(inside))


def _gamma(mean: Array, excess: Array, level: float) -> Estimate:
    """With this relative variance, but no vaguer than Jeffreys' prior."""
    shape = 1 / np.clip(excess, 1e-9, 2)
    lower, upper = (special.gammaincinv(shape, (1 + side * level) / 2) * mean / shape for side in (-1, 1))
    return Estimate(mean, mean / np.sqrt(shape), lower, upper)


def _availability(rate: Estimate, repairs: list[RateBelief | None], level: float) -> Estimate:
    """β/(λ + β), with the long-run belief about β. NaN where there is none."""
    beta, b = np.array(
        [(r.mean(), r.mean() ** 2 / r.variance()) if r and r.proper else (np.nan,) * 2 for r in repairs]
    ).T
    # A mixture with a long tail has a variance that no gamma with its limits would have.
    b = np.maximum(b, 1)
    a, odds = (rate.value / rate.stderr) ** 2, rate.value / beta
    upper, lower = (1 / (1 + odds * special.fdtri(2 * a, 2 * b, (1 + side * level) / 2)) for side in (-1, 1))
    return Estimate(1 / (1 + odds), odds / (1 + odds) ** 2 * np.sqrt(1 / a + 1 / b), lower, upper)


def _each(estimate: Estimate) -> list[Estimate]:
    return [Estimate(*row) for row in np.transpose(list(estimate.to_dict().values())).tolist()]


class _Follower:
    def __init__(self, fleet: Fleet, log: Outages | Events, calendar: Exposure) -> None:
        self.fleet, self.account, self.level = fleet, log.account, fleet.asked.level
        self.calendar, self.watch = _while_present(calendar, log.account), calendar.between_ages(0, np.inf)
        self.exposure, self.stretch = (
            _by_running_time(log, self.calendar) if isinstance(log, Outages) else (self.calendar, 1.0)
        )
        assert self.exposure.names is not None
        self.names: list[str] = self.exposure.names.tolist()
        one = periods_of(self.account, self.calendar, None, 1)
        self.period = fleet.asked.period or float(one.ahead[1])
        horizon = min(max(round(self.period / one.ahead[1]), 1), one.past, _MOST_AHEAD)
        self.periods = periods_of(self.account, self.calendar, None, horizon)
        self.model = GammaPoisson(self.exposure, self.periods, Traits.of(self.account))

    def _on_calendar(self, clock: Array, asset: int | None) -> Array:
        """Moments of running time, by way of the failures, whose moments are known on both clocks."""
        own = slice(None) if asset is None else self.exposure.asset_of == asset
        ends = slice(None) if asset is None else asset

        def moments(view: Exposure) -> Array:
            first, last = (view.origin + view.entry)[ends], (view.origin + view.leave)[ends]
            return np.sort([np.min(first), *view.clock[own], np.max(last)])

        return np.asarray(np.interp(clock, moments(self.exposure), moments(self.calendar)))

    def _restarted(self, rates: Array, excess: Array) -> tuple[Array, Array]:
        """The fleet shares one memory, so the belief about a lone asset that stepped lags behind. That one
        forgets all that came before the step. The last of the rates is the fleet's.
        """
        rates, excess, size = rates.copy(), excess.copy(), self.model.size
        places = {self.names[asset]: place for place, asset in enumerate(self.model.serving)}
        for step, belief in sorted(self.steps, key=lambda item: item[0].asset is None):
            place = -1 if step.asset is None else places[step.asset]
            if (belief.mean() - rates[place]) * (step.after - step.before) > 0:
                moved = belief.mean() - rates[place]
                rates[place], excess[place] = belief.mean(), max(1 / belief.shape, excess[place])
                rates[-1] += 0 if step.asset is None else moved * size[place] / size.sum()
        if len(size) == 1:
            rates[0], excess[0] = rates[-1], excess[-1]
        return rates, excess

    def currents(self) -> list[Current]:
        """For each asset in service, and last for all of them."""
        model, level, count = self.model, self.level, len(self.model.serving)
        members = sparse.vstack([sparse.eye_array(count), np.ones((1, count))], format="csr")
        mean, excess = model.rates_now(members)
        believed = mean * self.stretch / (members @ model.size) / self.periods.ahead[1]
        rate = _gamma(*self._restarted(believed, excess), level)
        beliefs = [*(self.fleet.assets[self.names[index]] for index in model.serving), self.fleet.pooled]
        up = _availability(rate, [belief.repair for belief in beliefs], level)
        # The share of the calendar that is running time: what other stops leave, at the present availability.
        watch = self.watch[model.serving]
        free = np.array([belief.uptime + belief.downtime for belief in beliefs[:-1]]) / np.maximum(
            watch, 1e-300
        )
        ahead, total = model.each(level)[0], next(model.failures([np.arange(count)], level)).total
        means, errors = np.append(ahead.value, total.value), np.append(ahead.stderr, total.stderr)
        running = (
            self.stretch * free * np.nan_to_num(up.value[:-1], nan=1) * self.period / self.periods.ahead[-1]
        )
        running *= (rate.value / believed)[:-1]
        failures = count_estimate(members @ (ahead.value * running), excess_of(means, errors), level)
        return [
            Current(own, None if math.isnan(share.value) else share, coming, self.period)
            for own, share, coming in zip(_each(rate), _each(up), _each(failures), strict=True)
        ]

    @cached_property
    def _spans(self) -> tuple[Array, Array, Array]:
        """Their edges, and each asset's failures and running time in them."""
        view, periods = self.exposure, self.periods
        edges = periods.edges[np.unique(np.linspace(0, periods.past, _MOST_SPANS + 1).round().astype(int))]
        ages = np.clip(edges - view.origin[:, None], view.entry[:, None], view.leave[:, None])
        times = view.size[:, None] * np.diff(ages) / self.stretch
        counts, span = (
            np.zeros(times.shape),
            np.clip(np.searchsorted(edges, view.clock) - 1, 0, len(edges) - 2),
        )
        np.add.at(counts, (view.asset_of, span), view.count)
        return edges, counts, times

    @property
    def swings(self) -> bool:
        """Whether the counts vary from span to span beyond chance, by Pearson's χ² about each asset's
        rate.
        """
        counts, times = (own[self.model.serving] for own in self._spans[1:])
        due = times * (counts.sum(axis=1) / np.maximum(times.sum(axis=1), 1e-300))[:, None]
        dof = np.count_nonzero(due) - np.count_nonzero(due.any(axis=1))
        statistic = ((counts - due)[due > 0] ** 2 / due[due > 0]).sum()
        return bool(dof and special.chdtrc(dof, statistic) < SIGNIFICANCE)

    @cached_property
    def steps(self) -> list[tuple[Change, RateBelief]]:
        """The fleet's step and each asset's, each with half of a 5% chance of a false one in a report.

        With each, the belief from the failures since. Retired assets are left out: their going is no step.
        """
        view, serving, (edges, counts, times) = self.exposure, self.model.serving, self._spans
        series: list[tuple[list[Any], Array, Array]] = [
            ([None], counts[serving].sum(axis=0)[None], times[serving].sum(axis=0)[None])
        ]
        series += [(serving.tolist(), counts[serving], times[serving])] * (len(view) > 1)
        found = []
        for assets, own, exposed in series:
            for asset, first, before, after, shape, rate, p in zip(assets, *steps(own, exposed), strict=True):
                large = max(before, after) > _LEAST_CHANGE * min(before, after)
                if large and p * len(assets) < SIGNIFICANCE / len(series):
                    name = None if asset is None else self.names[asset]
                    day = str(self.account.day(float(self._on_calendar(edges[first], asset))))
                    found.append((Change(name, day, before, after, p), RateBelief(shape, rate)))
        return sorted(found, key=lambda step: step[0].p_value)

    def history_of(self, name: str) -> tuple[Array, Estimate]:
        asset, edges = self.names.index(name), self.periods.edges[: self.periods.past + 1]
        mean, excess = self.model.rates_then(asset)
        rate = _gamma(mean * self.stretch / self.exposure.size[asset] / np.diff(edges), excess, self.level)
        return self._on_calendar(edges[1:], asset), rate


def present_of(fleet: Fleet) -> Present | None:
    """None unless the records are a dated log with failures, and with assets that run to its end."""
    log = fleet.records
    if (
        not isinstance(log, Outages | Events)
        or log.account.opened is None
        or not (log.failures and log.exposure)
    ):
        return None
    watched = log.by_asset()[0] if isinstance(log, Outages) else log.by_asset()
    if not len(_while_present(watched, log.account).in_service()):
        return None
    follower = _Follower(fleet, log, watched)
    *own, pooled = follower.currents()
    names = (follower.names[index] for index in follower.model.serving)
    changes = FrozenList(change for change, _ in follower.steps)
    return Present(
        pooled, FrozenDict(zip(names, own, strict=True)), changes, follower.history_of, follower.swings
    )
