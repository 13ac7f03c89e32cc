"""Multi-state parts and systems, and the functions that build structures (Kołowrocki 2001)."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note, distinct
from relfit.models.lifetime import Lifetime
from relfit.support import checks, limits
from relfit.support.arrays import Array
from relfit.support.words import number
from relfit.systems.blocks import Block, KOutOfN, Members, Mixture, Parallel, Part, Series

Member: TypeAlias = Lifetime | tuple[Lifetime, float]


@dataclass(frozen=True, eq=False)
class MultiState(Lifetime):
    """`states[u − 1]` is the time spent in state u or better, from state 1 up to the best.

    As a Lifetime it is state 1: the time until complete failure.
    """

    states: tuple[Lifetime, ...]

    def state(self, u: int) -> Lifetime:
        return self.states[checks.whole("The state", u, len(self.states)) - 1]

    def _hazard(self, t: Array) -> Array:
        return self.states[0]._hazard(t)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.states[0]._spent(t)

    def _notes(self) -> tuple[Note, ...]:
        return distinct(note for state in self.states for note in state._notes())


def states_of(lifetime: Lifetime) -> tuple[Lifetime, ...]:
    return lifetime.states if isinstance(lifetime, MultiState) else (lifetime,)


def _lifetime(member: object) -> Lifetime:
    if not isinstance(member, Lifetime):
        raise InputError(
            f"A part must be a Lifetime, not a {type(member).__name__}. For a fit, use fit.model."
        )
    return member


def multistate(*states: Lifetime, name: str = "") -> Lifetime:
    """A part from its lifetimes in state 1 or better, state 2 or better, and so on. One alone names a
    two-state part.
    """
    if not states or any(isinstance(_lifetime(state), MultiState) for state in states):
        raise InputError("Give one plain Lifetime for each state, from state 1 up to the best.")
    for u, (worse, better) in enumerate(itertools.pairwise(states), 1):
        ages = np.concatenate(
            [
                life.quantile([1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
                for life in (worse, better)
            ]
        )
        ages = ages[np.isfinite(ages)]
        gap = better.reliability(ages) - worse.reliability(ages)
        # Curves of unlike shapes always cross somewhere; that matters only where it shows in a probability.
        if len(ages) and gap.max() > 1e-4:
            age = ages[gap.argmax()]
            raise InputError(
                f"State {u + 1} outlives state {u}: at time {number(age)} its reliability is "
                f"{number(better.reliability(age), 4)} against {number(worse.reliability(age), 4)}. R(t, u) "
                "is the chance of state u or better, so it cannot rise with u; list the states from 1 "
                "(worst working) to the best."
            )
    named = tuple(Part(name, state) for state in states) if name else states
    return named[0] if len(named) == 1 else MultiState(named)


def _structure(
    make: Callable[[Members], Block], members: Sequence[tuple[Lifetime, float]], name: str
) -> Lifetime:
    """The same structure for each state. A two-state part is in the best state until it fails."""
    if not members:
        raise InputError("A block needs at least one member.")
    merged: dict[int, tuple[Lifetime, float]] = {}
    for member, count in members:
        merged[id(member)] = _lifetime(member), count + merged.get(id(member), (member, 0))[1]
    sizes = {len(states_of(member)) for member, _ in merged.values()} - {1}
    if len(sizes) > 1:
        raise InputError(
            f"Members have {' and '.join(map(str, sorted(sizes)))} states. Give every multi-state part the "
            "same number."
        )
    blocks = [
        replace(
            make(
                tuple(
                    (member.states[u] if isinstance(member, MultiState) else member, count)
                    for member, count in merged.values()
                )
            ),
            name=name,
        )
        for u in range(max(sizes, default=1))
    ]
    return MultiState(tuple(blocks)) if sizes else blocks[0]


def _counted(members: Sequence[Member], count: int) -> list[tuple[Lifetime, float]]:
    copies = checks.whole("count", count, limits.PARTS)
    pairs = [member if isinstance(member, tuple) else (member, 1) for member in members]
    return [
        (member, float(copies * checks.whole("A member's count", own, limits.PARTS))) for member, own in pairs
    ]


def series(*members: Member, count: int = 1, name: str = "") -> Lifetime:
    """Works while all members do. A member is a Lifetime or (Lifetime, count); `count` repeats them all."""
    return _structure(Series, _counted(members, count), name)


def parallel(*members: Member, count: int = 1, name: str = "") -> Lifetime:
    """Works while any member does."""
    return _structure(Parallel, _counted(members, count), name)


def k_out_of_n(k: int, *members: Member, count: int = 1, name: str = "") -> Lifetime:
    """Works while at least k members do."""
    needed = checks.whole("k", k)
    return _structure(lambda own: KOutOfN(own, k=needed), _counted(members, count), name)


def mixture(*conditions: tuple[Lifetime, float], name: str = "") -> Lifetime:
    """R = Σ share·R over operating conditions, each given as (Lifetime, share)."""
    if not all(isinstance(condition, tuple) and len(condition) == 2 for condition in conditions):
        raise InputError("Give each operating condition as (lifetime, share).")
    total = math.fsum(checks.non_negative("A share", share) for _, share in conditions)
    if abs(total - 1) > 1e-6:
        raise InputError(
            f"The shares add to {total:.8g}, not 1. Correct them so that they cover all the time."
        )
    return _structure(Mixture, [(life, share / total) for life, share in conditions if share], name)
