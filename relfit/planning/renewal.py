"""Which assets to renew, and when: where it avoids most failures for the cost, or where it pays (Shamir and
Howard 1979).
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.estimates import Estimate
from relfit.forecasting.forecaster import Forecaster, Programme
from relfit.forecasting.periods import PER_YEAR
from relfit.forecasting.portfolio import UNSEEN
from relfit.planning.terms import Terms, charged_size
from relfit.records.exposure import UNLISTED
from relfit.support.arrays import Array

_CLOSE = 0.02  # the share to which the size that holds failures level is found
_HELD = 1.01  # a rise of less is none


class Limit(NamedTuple):
    """For each period: a size in km or assets, or money. With `paying`, only renewals that pay are made."""

    size: float = math.inf
    money: float = math.inf
    paying: bool = False


class Appraisal(NamedTuple):
    """For each renewal of a programme; those in money are NaN without costs."""

    size: Array
    cost: Array
    avoided: Array
    present: Array  # the failures avoided, discounted
    interest: Array  # the present cost of doing the work then, and not at the horizon's end


def _within(prices: Array, budget: float, divisible: Array) -> Array:
    """The share taken of each in turn. One that no longer fits is passed over, unless it is so many units."""
    shares, rest = np.zeros(len(prices)), np.arange(len(prices))
    while len(rest := rest[prices[rest] / divisible[rest] <= budget * (1 + 1e-9)]):
        whole = int(np.searchsorted(np.cumsum(prices[rest]), budget * (1 + 1e-9), "right"))
        shares[rest[:whole]], budget = 1, budget - prices[rest[:whole]].sum()
        for row in rest[whole : whole + 1]:
            shares[row] = math.floor(max(budget, 0) / prices[row] * divisible[row] + 1e-9) / divisible[row]
            budget -= shares[row] * prices[row]
        rest = rest[whole + 1 :]
    return shares


@dataclass(frozen=True, eq=False)
class Planner:
    """Renewals are made at the start of each of the first `steps` periods."""

    forecaster: Forecaster
    names: Array
    terms: Terms
    steps: int

    @cached_property
    def _old(self) -> Array:
        return self.forecaster.by_period()

    @cached_property
    def _edges(self) -> Array:
        return self.forecaster.periods.ahead

    @cached_property
    def renewable(self) -> Array:
        """Not those that are only counted, which cannot be sent a crew; nor those that are due to be
        retired.
        """
        stays = self.forecaster.stays
        named = (self.names != UNSEEN) & (self.names != UNLISTED)
        return np.asarray(named if stays is None else named & (stays >= self._edges[-1]))

    @cached_property
    def _prices(self) -> Array:
        size = charged_size(self.forecaster.size, self.terms.by_length)
        return size if self.terms.planned is None else size * self.terms.planned

    def _gain(self, step: int) -> Array:
        """The failures avoided in each unit of time: the old asset's then, less a new one's mean until the
        end. With only one step, the old one's until the end too.
        """
        last = len(self._old) if self.steps == 1 else step + 1
        old = self._old[step:last].sum(axis=0, dtype=float) / (self._edges[last] - self._edges[step])
        return np.asarray(old - self.forecaster.as_new(step) / (self._edges[-1] - self._edges[step]))

    @cached_property
    def _orders(self) -> list[tuple[Array, Array]]:
        """For each step, the assets whose renewal helps, best first; and whether each pays."""
        terms, found = self.terms, []
        weight = next((own for own in (terms.consequence, terms.failure) if own is not None), 1.0)
        to_come, least = self._old.sum(axis=0, dtype=float), 1e-6 * self._old.mean() + 1e-12
        for step in range(self.steps):
            gain = self._gain(step)
            # A unit that fails once is then gone, so over a long horizon its successor may fail more.
            fewer = np.minimum(gain * self._edges[-1], to_come - self.forecaster.as_new(step))
            helps, to_come = np.flatnonzero(self.renewable & (fewer > least)), to_come - self._old[step]
            # In single precision, so that rounding breaks no tie.
            order = helps[
                np.argsort(-(gain * weight / self._prices)[helps].astype(np.float32), kind="stable")
            ]
            pays = (
                np.ones(len(gain), bool)
                if terms.failure is None
                else gain * terms.failure > terms.force * self._prices
            )
            found.append((order.astype(np.int32), pays[order]))
        return found

    def programme(self, limit: Limit) -> Programme:
        size, left, parts = self.forecaster.size, np.ones(len(self.names)), []
        prices, budget = (self._prices, limit.money) if limit.money < math.inf else (size, limit.size)
        for step, (order, pays) in enumerate(self._orders):
            order = order[(left[order] > 1e-9) & (pays | (not limit.paying))]
            # Of a row of like units, some can be taken; a main is renewed whole.
            units = (
                np.ones(len(order))
                if self.terms.by_length
                else np.maximum(np.round(size[order] * left[order]), 1)
            )
            shares = _within(prices[order] * left[order], budget, units) * left[order]
            order, shares = order[shares > 0], shares[shares > 0]
            left[order] -= shares
            parts.append((order, np.full(len(order), step), shares))
        return Programme(*map(np.concatenate, zip(*parts, strict=True)))

    def appraisal(self, programme: Programme) -> Appraisal:
        (assets, steps, shares), edges, force = programme, self._edges, self.terms.force
        weights = np.exp(-force * edges[:-1]) * special.exprel(-force * np.diff(edges))
        old, new = self._old[:, assets] * (np.arange(len(self._old))[:, None] >= steps), np.zeros(len(assets))
        for step in np.unique(steps).tolist():
            new[steps == step] = self.forecaster.as_new(step)[assets[steps == step]]
        later = (np.cumsum((weights * np.diff(edges))[::-1])[::-1] / (edges[-1] - edges[:-1]))[steps]
        cost = shares * self._prices[assets] * (math.nan if self.terms.planned is None else 1)
        return Appraisal(
            shares * self.forecaster.size[assets],
            cost,
            shares * (old.sum(axis=0, dtype=float) - new),
            shares * (weights @ old - later * new),
            cost * (np.exp(-force * edges[steps]) - math.exp(-force * edges[-1])),
        )

    def saving(self, programme: Programme, appraisal: Appraisal, avoided: Estimate) -> Estimate | None:
        """The present cost of the failures avoided, less the interest on the work."""
        if self.terms.failure is None:
            return None
        each = float(appraisal.present @ self.terms.failure[programme.assets]) / (avoided.value or 1)
        interest = float(appraisal.interest.sum())
        value, lower, upper = (
            each * count - interest for count in (avoided.value, avoided.lower, avoided.upper)
        )
        return Estimate(value, each * avoided.stderr, lower, upper)

    def stopped(self, programme: Programme, limit: Limit) -> str | None:
        """Why less was renewed than the limit allows, if no further asset could be."""
        order, pays = self._orders[-1]
        left = 1 - np.bincount(programme.assets, programme.shares, len(self.names)) > 1e-9
        if min(limit.size, limit.money) == math.inf or left[order[pays | (not limit.paying)]].any():
            return None
        spent = (self._prices if limit.money < math.inf else self.forecaster.size)[
            programme.assets
        ] @ programme.shares
        if spent > 0.999 * self.steps * min(limit.size, limit.money):
            return None
        return (
            "no-more-pays"
            if left[order].any()
            else "no-more-helps"
            if (left & self.renewable).any()
            else "all-renewed"
        )

    @cached_property
    def _ends(self) -> tuple[int, float]:
        """The first period of the horizon's last year, and the failures to hold: those of its first year."""
        year = min(PER_YEAR.get(self.forecaster.periods.per, 1), max(len(self._old) // 2, 1))
        last, edges = len(self._old) - year, self._edges
        return last, float(self._old[:year].sum(dtype=float)) * (edges[-1] - edges[last]) / edges[year]

    def _holds(self, programme: Programme) -> bool:
        (last, now), (assets, steps, shares) = self._ends, programme
        gone = self._old[last:, assets] * (np.arange(last, len(self._old))[:, None] >= steps)
        new = sum(
            self.forecaster.as_new(step, last)[assets[steps == step]] @ shares[steps == step]
            for step in np.unique(steps).tolist()
        )
        return bool(self._old[last:].sum(dtype=float) - (gone @ shares).sum() + new <= _HELD * now)

    def holding(self) -> Programme | None:
        """The least programme of one size a period by which the last year has no more failures than the first
        would have had. None if there is none.
        """
        # More is not always better: what is all renewed at once is old again by the end.
        sizes = (self.forecaster.size.sum() * np.append(0, np.geomspace(1e-3, 1, 11))).tolist()
        for low, high in itertools.pairwise([0.0, *sizes]):  # noqa: B007
            if self._holds(best := self.programme(Limit(high))):
                break
        else:
            return None
        while high - low > _CLOSE * high:
            middle = (low + high) / 2
            if self._holds(programme := self.programme(Limit(middle))):
                high, best = middle, programme
            else:
                low = middle
        return best


def break_even(appraisal: Appraisal) -> float:
    """The cost of a failure at which a programme would just pay."""
    present = float(appraisal.present.sum())
    return float(appraisal.interest.sum()) / present if present > 0 else math.nan


def stop_sentence(stopped: str | None) -> str:
    return {
        "no-more-pays": " It stops there, since no further renewal pays at these costs.",
        "no-more-helps": " It stops there, since no other asset is worse than a new one would be.",
        "all-renewed": " The records name no other asset that could be renewed.",
    }.get(stopped or "", "")
