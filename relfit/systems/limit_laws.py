"""Limit laws for large systems of Weibull parts, exp(−β·t^α) (Kołowrocki 2001, Facts 7.1-7.4, Corollary 7.1).

A law replaces each subsystem that it fits, and the structure above combines the results exactly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relfit.estimates import Fields
from relfit.models.distributions import Weibull
from relfit.models.lifetime import Lifetime
from relfit.models.rates import ConstantRate
from relfit.support.arrays import Array, log1mexp
from relfit.support.frozen import frozen
from relfit.systems.blocks import Block, Parallel, Part, Series

# The norming constants A and B, and the shape if the law has one.
Constants = tuple[float, float, float | None]
Replacement = tuple[Lifetime, Constants] | None
# A Weibull as (α, ln β).
Term = tuple[float, float]


class Norming(Fields):
    state: int
    block: str
    A: float
    B: float
    shape: float | None


class Limit(NamedTuple):
    """One state under a law. It has no norming constants if the law fits nowhere."""

    lifetime: Lifetime
    norming: list[Norming]


@dataclass(frozen=True)
class ManyBlocks(Lifetime):
    """R = exp(−exp((t − B)/A))."""

    A: float
    B: float

    def _hazard(self, t: Array) -> Array:
        return self._cumulative_hazard(t) / self.A

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(np.exp((t - self.B) / self.A))


@dataclass(frozen=True)
class WideBlocks(Lifetime):
    """R = (1 − exp(−exp(−(t − B)/A)))^k."""

    A: float
    B: float
    k: float

    def _hazard(self, t: Array) -> Array:
        x = np.exp((self.B - t) / self.A)
        return np.where(x > 0, self.k / self.A * np.nan_to_num(x / np.expm1(x)), self.k / self.A)

    def _cumulative_hazard(self, t: Array) -> Array:
        late = (t - self.B) / self.A
        return np.asarray(self.k * np.where(late > 40, late, -log1mexp(np.exp(-late))))


def _term(node: Lifetime) -> Term | None:
    model = node.lifetime if isinstance(node, Part) else node
    if isinstance(model, Weibull):
        return model.shape, -model.shape * math.log(model.scale)
    return (1.0, math.log(model.rate)) if isinstance(model, ConstantRate) and model.rate else None


def _weakest(terms: list[tuple[Term, float]]) -> Term:
    """In a long series only the parts with the smallest α count, and their β add up."""
    shape = min(alpha for (alpha, _), _ in terms)
    return shape, float(
        np.logaddexp.reduce(
            [log_beta + math.log(count) for (alpha, log_beta), count in terms if alpha == shape]
        )
    )


def _weibull(term: Term) -> Weibull:
    return Weibull._from_values((term[0], np.exp(-term[1] / term[0])))


def _constants(term: Term) -> Constants:
    return (float(_weibull(term).scale), 0.0, term[0])


def _line(node: Lifetime, known: dict[int, Term | None]) -> Term | None:
    """The limit of a part or of a series of series of parts, if all of them are Weibull."""
    if id(node) not in known:
        known[id(node)] = _term(node)
        if isinstance(node, Series):
            terms = [(term, count) for member, count in node.members if (term := _line(member, known))]
            known[id(node)] = _weakest(terms) if len(terms) == len(node.members) else None
    return known[id(node)]


def _weibull_law(block: Block) -> Replacement:
    if isinstance(block, Series):
        terms = [(_term(member), count) for member, count in block.members]
        if not all(term for term, _ in terms) or block.counts.sum() < 2:
            return None
        line = _weakest([(term, count) for term, count in terms if term])
        return _weibull(line), _constants(line)
    if not isinstance(block, Parallel) or not any(isinstance(member, Series) for member, _ in block.members):
        return None
    known: dict[int, Term | None] = {}
    lines = [(term, count) for member, count in block.members if (term := _line(member, known))]
    if len(lines) < len(block.members):
        return None
    # Of long lines in parallel, those with the largest α outlive the others.
    kept = [(line, count) for line, count in lines if line[0] == max(alpha for (alpha, _), _ in lines)]
    return Parallel(tuple((_weibull(line), count) for line, count in kept)), _constants(
        min(line for line, _ in kept)
    )


def _regular(block: Block) -> tuple[float, float, float, float] | None:
    """(k, l, α, ln β) of k blocks in series, each of l equal Weibull parts in parallel."""
    inner, k = block.members[0]
    if (
        not isinstance(block, Series)
        or len(block.members) > 1
        or not isinstance(inner, Parallel)
        or len(inner.members) > 1
    ):
        return None
    part, width = inner.members[0]
    term = _term(part)
    return (k, width, *term) if term and width > 1 else None


def _norming(level: float, alpha: float, log_beta: float) -> tuple[float, float]:
    """B = (level/β)^(1/α), and B^(1−α)/(αβ)."""
    centre = float(np.exp((math.log(level) - log_beta) / alpha))
    return centre / (alpha * level), centre


def _many_blocks(block: Block) -> Replacement:
    if (regular := _regular(block)) is None or regular[0] < 2 or regular[1] <= math.log(regular[0]):
        return None
    k, width, alpha, log_beta = regular
    spread, centre = _norming(math.log(width / math.log(k)), alpha, log_beta)
    return ManyBlocks(spread / math.log(k), centre), (spread / math.log(k), centre, None)


def _wide_blocks(block: Block) -> Replacement:
    if (regular := _regular(block)) is None:
        return None
    k, width, alpha, log_beta = regular
    spread, centre = _norming(math.log(width), alpha, log_beta)
    return WideBlocks(spread, centre, k), (spread, centre, None)


LAWS: dict[str, Callable[[Block], Replacement]] = {
    "weibull": _weibull_law,
    "many_blocks": _many_blocks,
    "wide_blocks": _wide_blocks,
}


def limit_of(top: Lifetime, state: int, law: str) -> Limit:
    done: dict[int, Lifetime] = {}
    constants = []

    def limit(node: Lifetime) -> Lifetime:
        if isinstance(node, Block) and id(node) not in done:
            if replacement := LAWS[law](node):
                done[id(node)] = replacement[0]
                constants.append(Norming(state, node.name or node.describe(), *replacement[1]))
            else:
                done[id(node)] = node.with_members(
                    tuple((limit(member), count) for member, count in node.members)
                )
        return done.get(id(node), node)

    with np.errstate(all="ignore"):
        return Limit(limit(top), frozen(constants))
