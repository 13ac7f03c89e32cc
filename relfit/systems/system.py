"""The figures of a multi-state system: exact, by subsystem, and by each limit law that fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.estimates import Fields, Note, distinct
from relfit.models.lifetime import Lifetime, time_span
from relfit.results import Result
from relfit.support import parallel, units
from relfit.support.arrays import Array
from relfit.support.words import number
from relfit.systems.blocks import Block, Mixture, Part
from relfit.systems.limit_laws import LAWS, Limit, Norming, limit_of
from relfit.systems.states import states_of
from relfit.systems.system_file import SystemSource

_POOR_LIMIT = 0.05


class StatesAt(Fields):
    time: float
    reliability: list[float]
    risk: float


class StateFigures(Fields):
    mean: list[float]
    sd: list[float]
    time_in_state: list[float]
    risk_time: float
    at: list[StatesAt]


class LimitFigures(StateFigures):
    norming: list[Norming]
    max_error: list[float]  # in R


class Importance(Fields):
    part: str
    count: float
    share: float


def label(node: Lifetime) -> str:
    if isinstance(node, Block):
        return node.name or node.describe()
    return node.name if isinstance(node, Part) else repr(node)


@dataclass(frozen=True, eq=False, repr=False)
class System(Result, shown_by="system"):
    """Lists run over the states 1 to z. The risk is the chance of having fallen below the critical state."""

    model: Lifetime
    name: str
    unit: str
    critical_state: int
    permitted_risk: float
    times: tuple[float, ...] = ()
    source: SystemSource | None = None
    paths: tuple[str, ...] = ()

    @property
    def states(self) -> tuple[Lifetime, ...]:
        return states_of(self.model)

    @property
    def critical(self) -> Lifetime:
        return self.states[self.critical_state - 1]

    def _figures(self, states: Sequence[Lifetime]) -> StateFigures:
        critical = states[self.critical_state - 1]
        means = [state.mean() for state in states]
        return StateFigures(
            means,
            [state.sd() for state in states],
            [mean - better for mean, better in zip(means, [*means[1:], 0.0], strict=True)],
            critical.service_life(self.permitted_risk),
            [StatesAt(t, [state.reliability(t) for state in states], critical.risk(t)) for t in self.times],
        )

    @cached_property
    def exact(self) -> StateFigures:
        return self._figures(self.states)

    @cached_property
    def subsystems(self) -> Mapping[str, StateFigures]:
        """The same figures for one copy of each named block."""
        by_state = [
            {
                node.name: node
                for node in getattr(state, "order", [])[:-1]
                if isinstance(node, Block) and node.name
            }
            for state in self.states
        ]
        names = parallel.tracked(reversed(by_state[0]), len(by_state[0]), "Subsystems")
        return {
            name: self._figures([blocks[name] for blocks in by_state])
            for name in names
            if all(name in blocks for blocks in by_state)
        }

    @cached_property
    def limit_states(self) -> dict[str, list[Limit]]:
        found = {law: [limit_of(state, u, law) for u, state in enumerate(self.states, 1)] for law in LAWS}
        return {law: states for law, states in found.items() if any(state.norming for state in states)}

    @cached_property
    def limits(self) -> Mapping[str, LimitFigures]:
        """For each law that fits."""
        return {
            law: LimitFigures(
                **self._figures([state.lifetime for state in states]),
                norming=[row for state in states for row in state.norming],
                max_error=[
                    _largest_gap(exact, state.lifetime)
                    for exact, state in zip(self.states, states, strict=True)
                ],
            )
            for law, states in self.limit_states.items()
        }

    @cached_property
    def importance(self) -> list[Importance]:
        """For each kind of part, the share of the risk that would go if it never failed; greatest first.

        It is taken when the permitted risk is reached. With redundancy the shares need not add to 1.
        """
        top, time = self.critical, self.exact.risk_time
        if not isinstance(top, Block) or not 0 < time < math.inf:
            return []
        numbers = {id(top): 1.0}
        for node in reversed(top.order):
            for member, count in node.members if isinstance(node, Block) else ():
                numbers[id(member)] = numbers.get(id(member), 0) + numbers[id(node)] * (
                    1 if isinstance(node, Mixture) else count
                )
        with np.errstate(all="ignore"):
            risks = {
                id(part): -math.expm1(-top.spent_by_node(np.array([time]), part)[id(top)][0])
                for part in top.parts()
            }
        rows = [
            Importance(label(part), numbers[id(part)], max(1 - risks[id(part)] / top.risk(time), 0))
            for part in top.parts()
        ]
        return sorted(rows, key=lambda row: -row.share)

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = list(self.model._notes())
        if not self.limits:
            text = (
                "No limit law fits this structure: they need series or parallel blocks of Weibull parts. "
                "The exact result stands alone."
            )
            notes.append(Note("no-limit-law", text))
        for law, figures in self.limits.items():
            if (error := max(figures.max_error)) > _POOR_LIMIT:
                text = (
                    f"The {law} limit is off by up to {number(error, 2)} in reliability, since the system "
                    "is too small for it, or the parts that it keeps are not those that fail first. Use "
                    "the exact figures."
                )
                notes.append(Note("limit-inexact", text))
        return distinct(notes)

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.paths

    def __repr__(self) -> str:
        mean, time = number(self.exact.mean[0], 4), number(self.exact.risk_time, 4)
        return (
            f"<System {self.name!r}: mean life {mean}, permitted risk reached at {time} "
            f"{units.plural(self.unit)}>"
        )


def _largest_gap(exact: Lifetime, limit: Lifetime) -> float:
    """max |R − R_limit|, on grids that cover both curves and then close in on the worst point."""

    def gaps(times: Array) -> Array:
        return np.asarray(np.abs(exact.reliability(times) - limit.reliability(times)))

    spans = [np.linspace(0, time_span(life), 300) for life in (exact, limit)]
    times = np.unique(np.concatenate([*spans, spans[0][-1] * np.geomspace(1e-9, 1, 300)]))
    worst = int(gaps(times).argmax())
    return float(
        gaps(np.linspace(times[max(worst - 1, 0)], times[min(worst + 1, len(times) - 1)], 101)).max()
    )
