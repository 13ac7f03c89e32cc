"""Assets that work as one line: its availability, which asset to fix first, and what its log shows."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Estimate, Fields, Note
from relfit.models.lifetime import Lifetime
from relfit.records.outages import Outages
from relfit.records.stops import Stops
from relfit.repairable.period import Draws, Machine, NextPeriod
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import number, quoted
from relfit.systems.blocks import Block, KOutOfN, Mixture, Parallel, Part
from relfit.systems.system import label

Value = TypeVar("Value")
# The log is set against so many shuffles, of at most so many stops. To be beyond them all is a test at 1%.
_SHUFFLES, _MOST_SHUFFLED = 199, 1_500
_LEAST_DIFFERENCE = 0.05  # of the line's downtime


class Importance(Fields):
    """The line's downtime that goes if the asset never stops: as a share of it, and in the next period."""

    asset: str
    share: float
    gain: float
    availability: float  # the line's, then


class LineSummary(Fields):
    """`counted` is the availability that a log shows, and `independent` what the same stops would have left
    if they had come at unrelated times.
    """

    name: str
    assets: list[str]
    availability: Estimate
    chance_of_target: float
    next_period: NextPeriod | None
    importance: list[Importance]
    counted: float
    independent: float


@dataclass(frozen=True, eq=False)
class Line:
    """Blocks whose parts are named after assets. Each stands once, since the blocks take them as
    independent.
    """

    top: Block

    def __post_init__(self) -> None:
        seen = set()
        for block in (node for node in self.top.order if isinstance(node, Block)):
            if isinstance(block, Mixture):
                raise InputError(
                    f"The block {quoted(block.name)} is a mixture. A line takes series, parallel and k of."
                )
            for member, count in block.members:
                if count > 1 or id(member) in seen:
                    raise InputError(
                        f"{quoted(label(member))} stands in the line more than once. Name each asset once; "
                        "one "
                        "that several paths share goes in series with them."
                    )
                seen.add(id(member))

    @cached_property
    def assets(self) -> list[str]:
        return [part.name for part in self.top.parts() if isinstance(part, Part)]

    def _folded(self, of_parts: Sequence[Value], join: Callable[[Block, list[Value]], Value]) -> Value:
        values: dict[Lifetime, Value] = dict(zip(self.top.parts(), of_parts, strict=True))
        for node in self.top.order:
            if isinstance(node, Block):
                values[node] = join(node, [values[member] for member, _ in node.members])
        return values[self.top]

    def availability(self, of_parts: Array) -> Array:
        """The structure function, of a row for each asset."""
        with np.errstate(all="ignore"):
            spent = list(-np.log(np.clip(of_parts, 1e-300, 1)))
            return np.asarray(np.exp(-self._folded(spent, lambda block, rows: block.combine(np.array(rows)))))

    def stops(self, of_parts: Sequence[Stops]) -> Stops:
        """When the line is down. No part's stops may overlap each other."""

        def join(block: Block, members: list[Stops]) -> Stops:
            needed = (
                block.k if isinstance(block, KOutOfN) else 1 if isinstance(block, Parallel) else len(members)
            )
            return Stops.joined(members).merged(len(members) - needed + 1)

        return self._folded(of_parts, join)

    def importance(self, means: Array, period: float) -> list[Importance]:
        perfect = np.where(np.eye(len(means), len(means) + 1, dtype=bool), 1, means[:, None])
        *without, whole = self.availability(perfect).tolist()
        rows = (
            Importance(name, (up - whole) / ((1 - whole) or 1), (up - whole) * period, up)
            for name, up in zip(self.assets, without, strict=True)
        )
        return sorted(rows, key=lambda row: -row.share)

    def long_run(self, machines: Sequence[Machine]) -> Array:
        """Its availability in each draw of the rates that the whole record gives."""
        random = np.random.default_rng(0)
        common = random.random((2, int(np.clip(200_000 / len(machines), 4_000, 20_000))))
        rates = np.array([replace(machine, rate=None).rates(random, common) for machine in machines])
        return self.availability(rates[:, 1] / rates.sum(axis=1))

    def next_period(
        self, machines: Sequence[Machine], period: float, level: float, target: float | None
    ) -> NextPeriod:
        draws = Draws.of(machines, period, 0)
        return draws.summary(
            self.stops(draws.stops), self.availability(draws.long_run), period, level, target
        )


@dataclass(frozen=True, eq=False)
class LineLog:
    """A line as a stop log shows it. It is watched while all its assets are."""

    line: Line
    log: Outages

    def __post_init__(self) -> None:
        for name, until in zip(self.line.assets, self.log.until[self._places].tolist(), strict=True):
            if until < self.log.window[1]:
                day = self.log.account.day((until - self.log.window[0]) * self.log.tick)
                raise InputError(
                    f"{quoted(name)} left service by {day}, so the line has no next period with it. Leave it "
                    "out; or, for the line as it was, give an earlier ⟦until⟧."
                )

    @cached_property
    def _places(self) -> list[int]:
        places: Mapping[str, int] = {name: place for place, name in enumerate(self.log.assets.tolist())}
        return [places[name] for name in self.line.assets]

    @cached_property
    def _watch(self) -> tuple[float, float]:
        since = float(self.log.since[self._places].max())
        return since, max(float(self.log.until[self._places].min()), since)

    def _of_parts(self, stops: Stops) -> Iterator[Stops]:
        since, until = self._watch
        for place in self._places:
            own = stops.take((stops.asset == place) & (stops.end >= since) & (stops.start <= until))
            yield Stops(np.zeros(len(own.start), np.intp), own.start, np.minimum(own.end, until))

    @cached_property
    def as_asset(self) -> Outages:
        """It has failed while its assets' failures alone stop it, or stop what planned stops would not."""
        log, planned = (
            self.log,
            np.zeros(len(self.log.numbers), bool) if self.log.counted is None else ~self.log.counted,
        )
        failed, stopped, idle = (
            self.line.stops(list(self._of_parts(own)))
            for own in (log.failed, log.stopped, log.rows.take(planned).merged())
        )
        wanted = Stops(
            np.zeros(len(idle.asset) + 1, np.intp),
            np.append(-np.inf, idle.end),
            np.append(idle.start, np.inf),
        )
        failed = Stops.joined([failed, Stops.joined([stopped, wanted]).merged(2)]).merged()
        since, until = (np.array([bound]) for bound in self._watch)
        counted = np.zeros(len(stopped.asset), bool)
        names = np.array([self.line.top.name], object)
        return replace(
            self.log, assets=names, rows=stopped, failed=failed, since=since, until=until, counted=counted
        )

    @cached_property
    def _spans(self) -> tuple[float, float]:
        totals = self.as_asset.totals
        assert totals.uptime is not None and totals.downtime is not None
        return float(totals.uptime[0]), float(totals.downtime[0])

    @property
    def counted(self) -> float:
        return self._spans[0] / sum(self._spans) if sum(self._spans) else math.nan

    @property
    def independent(self) -> float:
        since, until = self._watch
        if not sum(self._spans):
            return math.nan
        down = [(own.end - np.maximum(own.start, since)).sum() for own in self._of_parts(self.log.failed)]
        share = 1 - float(self.line.availability(1 - np.array(down)[:, None] / (until - since))[0])
        return max(1 - share * (until - since) * self.log.tick / sum(self._spans), 0.0)

    def _shuffled(self) -> Array:
        """The line's downtime as it was, and then with each asset's stops turned round the window at
        random.
        """
        parts, (since, until) = list(self._of_parts(self.log.failed)), self._watch
        starts = np.sort(np.concatenate([own.start for own in parts]))
        since = max(since, starts[-_MOST_SHUFFLED]) if len(starts) > _MOST_SHUFFLED else since
        random, length, turned = np.random.default_rng(0), until - since, []
        for own in (part.take(part.end > since) for part in parts):
            turn = np.append(0, random.uniform(0, length, _SHUFFLES))[:, None]
            start, end = np.maximum(own.start, since) - since + turn, own.end - since + turn
            # What passes the end comes in again at the start.
            start, end = (np.clip(np.hstack([bound, bound - length]), 0, length) for bound in (start, end))
            turned.append(Stops(np.nonzero(end > start)[0], start[end > start], end[end > start]))
        stops = self.line.stops(turned)
        return np.bincount(stops.asset, stops.end - stops.start, _SHUFFLES + 1)

    @cached_property
    def notes(self) -> list[Note]:
        if not sum(self._spans):
            return []
        seen, *others = self._shuffled().tolist()
        if min(others) <= seen <= max(others) or abs(seen - np.mean(others)) < _LEAST_DIFFERENCE * np.mean(
            others
        ):
            return []
        unit, would = units.plural(self.log.unit), (1 - self.independent) * sum(self._spans)
        text = (
            f"The line's assets do not stop independently. It was down for {number(self._spans[1])} {unit}, "
            f"where the same stops at unrelated times would have cost {number(would)}. The modelled figures "
            f"for the line are therefore too {'low' if seen < np.mean(others) else 'high'}: go by the "
            "counted "
            "one. If one asset's stop is also logged for others, leave those rows out."
        )
        return [Note("stops-dependent", text)]
