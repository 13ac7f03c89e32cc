"""The figures of a multi-state system: exact, by subsystem, and by each limit law that fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.models.lifetime import Lifetime
from relfit.results import Note, Result, Row, distinct
from relfit.support import parallel, units
from relfit.support.arrays import Array
from relfit.support.words import number
from relfit.systems.blocks import Block, Mixture, Part
from relfit.systems.limit_laws import LAWS, limit_of
from relfit.systems.states import states_of

_POOR_LIMIT = 0.05


def label(node: Lifetime) -> str:
    if isinstance(node, Block):
        return node.name or node.describe()
    return node.name if isinstance(node, Part) else repr(node)


@dataclass(frozen=True, eq=False, repr=False)
class System(Result):
    """Lists run over the states 1 to z. The risk is the chance of having fallen below the critical state."""

    model: Lifetime
    name: str
    unit: str
    critical_state: int
    permitted_risk: float
    _times: tuple[float, ...] = ()
    _source: Row | None = None
    _paths: tuple[str, ...] = ()

    @property
    def _states(self) -> tuple[Lifetime, ...]:
        return states_of(self.model)

    @property
    def _critical(self) -> Lifetime:
        return self._states[self.critical_state - 1]

    def _figures(self, states: Sequence[Lifetime]) -> Row:
        critical = states[self.critical_state - 1]
        means = [state.mean() for state in states]
        return {
            "mean": means,
            "sd": [state.sd() for state in states],
            "time_in_state": [mean - better for mean, better in zip(means, [*means[1:], 0.0], strict=True)],
            "risk_time": critical.service_life(self.permitted_risk),
            "at": [
                {
                    "time": t,
                    "reliability": [state.reliability(t) for state in states],
                    "risk": critical.risk(t),
                }
                for t in self._times
            ],
        }

    @cached_property
    def exact(self) -> Row:
        """`mean`, `sd`, `time_in_state`, `risk_time` and `at`."""
        return self._figures(self._states)

    @cached_property
    def subsystems(self) -> Mapping[str, Row]:
        """The same figures for one copy of each named block."""
        by_state = [
            {
                node.name: node
                for node in getattr(state, "order", [])[:-1]
                if isinstance(node, Block) and node.name
            }
            for state in self._states
        ]
        names = parallel.tracked(reversed(by_state[0]), len(by_state[0]), "Subsystems")
        return {
            name: self._figures([blocks[name] for blocks in by_state])
            for name in names
            if all(name in blocks for blocks in by_state)
        }

    @cached_property
    def _limit_states(self) -> dict[str, list[tuple[Lifetime, list[Row]]]]:
        found = {law: [limit_of(state, law) for state in self._states] for law in LAWS}
        return {law: states for law, states in found.items() if any(constants for _, constants in states)}

    @cached_property
    def limits(self) -> Mapping[str, Row]:
        """For each law that fits: the figures, the norming constants, and the largest error in R for each
        state.
        """
        return {
            law: self._figures([limit for limit, _ in states])
            | {
                "norming": [
                    {"state": u, **row} for u, (_, constants) in enumerate(states, 1) for row in constants
                ],
                "max_error": [
                    _largest_gap(exact, limit) for exact, (limit, _) in zip(self._states, states, strict=True)
                ],
            }
            for law, states in self._limit_states.items()
        }

    @cached_property
    def importance(self) -> list[Row]:
        """For each kind of part, the share of the risk that would go if it never failed; greatest first.

        It is taken when the permitted risk is reached. With redundancy the shares need not add to 1.
        """
        top, time = self._critical, self.exact["risk_time"]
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
            {
                "part": label(part),
                "count": numbers[id(part)],
                "share": max(1 - risks[id(part)] / top.risk(time), 0),
            }
            for part in top.parts()
        ]
        return sorted(rows, key=lambda row: -row["share"])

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
            if (error := max(figures["max_error"])) > _POOR_LIMIT:
                text = (
                    f"The {law} limit is off by up to {number(error, 2)} in reliability, since the system "
                    "is too small for it, or the parts that it keeps are not those that fail first. Use "
                    "the exact figures."
                )
                notes.append(Note("limit-inexact", text))
        return distinct(notes)

    def _content(self) -> Row:
        return {
            "name": self.name,
            "source": self._source,
            "unit": self.unit,
            "states": len(self._states),
            "critical_state": self.critical_state,
            "permitted_risk": self.permitted_risk,
            "exact": self.exact,
            "limits": self.limits,
            "subsystems": self.subsystems,
            "importance": self.importance,
            "notes": self.notes,
        }

    def _tables(self) -> dict[str, list[Row]]:
        parts = [
            (self.name, "exact", self.exact),
            *((self.name, law, figures) for law, figures in self.limits.items()),
        ]
        parts += [(name, "exact", figures) for name, figures in self.subsystems.items()]
        states = range(len(self._states))
        return {
            "states": [
                {
                    "block": name,
                    "method": law,
                    "state": u + 1,
                    **{key: f[key][u] for key in ("mean", "sd", "time_in_state")},
                    "risk_time": f["risk_time"],
                }
                for name, law, f in parts
                for u in states
            ],
            "at": [
                {
                    "block": name,
                    "method": law,
                    "time": row["time"],
                    "state": u + 1,
                    "reliability": row["reliability"][u],
                    "risk": row["risk"],
                }
                for name, law, f in parts
                for row in f["at"]
                for u in states
            ],
            "importance": self.importance,
            "norming": [
                {"law": law, **row} for law, figures in self.limits.items() for row in figures["norming"]
            ],
        }

    def _inputs(self) -> tuple[str, ...]:
        return self._paths

    def __repr__(self) -> str:
        mean, time = number(self.exact["mean"][0], 4), number(self.exact["risk_time"], 4)
        return (
            f"<System {self.name!r}: mean life {mean}, permitted risk reached at {time} "
            f"{units.plural(self.unit)}>"
        )


def _largest_gap(exact: Lifetime, limit: Lifetime) -> float:
    """max |R − R_limit|, on grids that cover both curves and then close in on the worst point."""

    def gaps(times: Array) -> Array:
        return np.asarray(np.abs(exact.reliability(times) - limit.reliability(times)))

    spans = [np.linspace(0, life._span(), 300) for life in (exact, limit)]
    times = np.unique(np.concatenate([*spans, spans[0][-1] * np.geomspace(1e-9, 1, 300)]))
    worst = int(gaps(times).argmax())
    return float(
        gaps(np.linspace(times[max(worst - 1, 0)], times[min(worst + 1, len(times) - 1)], 101)).max()
    )
