"""Structures of independent parts. Each is a Lifetime, worked in logarithms with counts as powers."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.estimates import Note, distinct
from relfit.models.lifetime import Lifetime
from relfit.support import limits
from relfit.support.arrays import Array, log1mexp
from relfit.support.frozen import ReadOnly
from relfit.systems import voting

Members = tuple[tuple[Lifetime, float], ...]


@dataclass(frozen=True, eq=False)
class Part(Lifetime):
    """A lifetime with a name, so that results can speak of it."""

    name: str
    lifetime: Lifetime
    notes: tuple[Note, ...] = ()

    def _hazard(self, t: Array) -> Array:
        return self.lifetime._hazard(t)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.lifetime._spent(t)

    def _notes(self) -> tuple[Note, ...]:
        return tuple(
            Note(note.code, f"{self.name}: {note.text}")
            for note in distinct([*self.notes, *self.lifetime._notes()])
        )


@dataclass(frozen=True, eq=False, repr=False)
class Block(ReadOnly, Lifetime):
    """Members with their counts, or shares. A block that is used many times is evaluated once."""

    members: Members
    name: str = field(default="", kw_only=True)
    depth: int = field(init=False, default=0)

    def __post_init__(self) -> None:
        vars(self)["depth"] = 1 + max(getattr(member, "depth", 0) for member, _ in self.members)
        if self.depth > limits.NESTING:
            raise InputError(
                f"Blocks are nested more than {limits.NESTING} deep, which is the limit. Flatten the "
                "structure, using counts."
            )

    @cached_property
    def counts(self) -> Array:
        return np.array([count for _, count in self.members])

    @abstractmethod
    def combine(self, spent: Array) -> Array:
        """The block's −ln R from its members', which are the rows."""

    @abstractmethod
    def criticality(self, spent: Array, total: Array) -> Array:
        """∂H/∂H_i: how much of each member's hazard is the block's."""

    @cached_property
    def order(self) -> list[Lifetime]:
        """Every distinct block and part, each after its members."""
        seen: dict[int, Lifetime] = {}

        def visit(node: Lifetime) -> None:
            if id(node) not in seen:
                for member, _ in node.members if isinstance(node, Block) else ():
                    visit(member)
                seen[id(node)] = node

        visit(self)
        return list(seen.values())

    def parts(self) -> Iterator[Lifetime]:
        return (node for node in self.order if not isinstance(node, Block))

    def spent_by_node(self, t: Array, perfect: Lifetime | None = None) -> dict[int, Array]:
        """−ln R of every node by its id, with one of them made `perfect` if so asked."""
        spent: dict[int, Array] = {}
        for node in self.order:
            if node is perfect:
                spent[id(node)] = np.zeros(t.shape)
            elif isinstance(node, Block):
                spent[id(node)] = node.combine(node.rows(spent))
            else:
                spent[id(node)] = node._spent(t)
        return spent

    def rows(self, values: Mapping[int, Array]) -> Array:
        return np.array([values[id(member)] for member, _ in self.members])

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.spent_by_node(t)[id(self)]

    def _hazard(self, t: Array) -> Array:
        spent, rates = self.spent_by_node(t), dict[int, Array]()
        for node in self.order:
            if isinstance(node, Block):
                weights = np.nan_to_num(node.criticality(node.rows(spent), spent[id(node)]))
                rates[id(node)] = np.where(weights > 0, weights * node.rows(rates), 0.0).sum(axis=0)
            else:
                rates[id(node)] = node._hazard(t)
        return rates[id(self)]

    def _notes(self) -> tuple[Note, ...]:
        return distinct(note for part in self.parts() for note in part._notes())

    def with_members(self, members: Members) -> "Block":
        return replace(self, members=members)

    def describe(self) -> str:
        return type(self).__name__.lower()

    def __repr__(self) -> str:
        return f"<{self.describe()} {self.name!r} of {len(self.members)} kinds of member>"


class Series(Block):
    """R = ΠR_i."""

    def combine(self, spent: Array) -> Array:
        return np.asarray((self.counts[:, None] * spent).sum(axis=0))

    def criticality(self, spent: Array, total: Array) -> Array:
        return np.broadcast_to(self.counts[:, None], spent.shape)


class Parallel(Block):
    """R = 1 − Π(1 − R_i)."""

    def _log_failed(self, spent: Array) -> Array:
        return np.asarray((self.counts[:, None] * log1mexp(spent)).sum(axis=0))

    def combine(self, spent: Array) -> Array:
        # Far out, 1 − R_i rounds to 1, but R is then just ΣR_i.
        far = -np.logaddexp.reduce(np.log(self.counts)[:, None] - spent, axis=0)
        return np.where(far > 40, far, -log1mexp(-self._log_failed(spent)))

    def criticality(self, spent: Array, total: Array) -> Array:
        failed = log1mexp(spent)
        others = [
            np.delete(self.counts, i) @ np.delete(failed, i, axis=0)
            + (count - 1) * (failed[i] if count > 1 else 0)
            for i, count in enumerate(self.counts)
        ]
        return np.asarray(self.counts[:, None] * np.exp(np.array(others) - spent + total))


class Mixture(Block):
    """R = Σp_i·R_i over operating conditions that hold with shares p_i."""

    def combine(self, spent: Array) -> Array:
        failed = self.counts @ -np.expm1(-spent)
        return np.asarray(
            np.where(
                failed < 0.5, -np.log1p(-failed), -special.logsumexp(-spent, axis=0, b=self.counts[:, None])
            )
        )

    def criticality(self, spent: Array, total: Array) -> Array:
        return np.asarray(self.counts[:, None] * np.exp(total - spent))


@dataclass(frozen=True, eq=False, repr=False)
class KOutOfN(Block):
    """Works while at least k of its members do."""

    k: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k > self.counts.sum():
            raise InputError(
                f"k is {self.k}, but there are only {self.counts.sum():,.0f} members. Lower k, or add "
                "members."
            )
        voting.check_size(self.counts, self.k)

    def combine(self, spent: Array) -> Array:
        return voting.spent_of_vote(self.counts, self.k, spent)

    def criticality(self, spent: Array, total: Array) -> Array:
        """A member's failure is the block's when exactly k − 1 of the others work."""
        pivotal = [
            voting.log_exactly(self.counts - one, self.k - 1, spent) for one in np.eye(len(self.counts))
        ]
        return np.asarray(self.counts[:, None] * np.exp(np.array(pivotal) - spent + total))

    def describe(self) -> str:
        return f"{self.k:,} out of {self.counts.sum():,.0f}"
