"""Which assets are neighbours: those laid together, near along the network, near on the map, or in one
zone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from relfit.records.account import Account
from relfit.records.attributes import Attributes, Labels
from relfit.records.exposure import Exposure
from relfit.records.shapes import are_degrees
from relfit.support.arrays import Array

_NEAREST, _STEPS = 60, 8
_MOST_MAINS = 8  # at a node; one with more is a placeholder or a plant
_MOST_NODES = 150  # within reach of a node, on average: a tangled network takes fewer steps
_ROWS_AT_ONCE = 50_000


class Nearness(NamedTuple):
    """`sums` takes columns of values for all assets, and gives each asset's sums over its neighbours
    alone.
    """

    by: str
    sums: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class _Grouped:
    codes: Array  # −1 for no group

    def __call__(self, values: Array) -> Array:
        totals = np.column_stack([np.bincount(self.codes + 1, own) for own in values.T])
        return np.asarray((totals[self.codes + 1] - values) * (self.codes >= 0)[:, None])


@dataclass(frozen=True, eq=False)
class _Nearest:
    places: Array  # the assets that have one
    others: Array  # a row for each of those

    def __call__(self, values: Array) -> Array:
        sums, count = np.zeros(values.shape), self.others.shape[1]
        for first in range(0, len(self.places), _ROWS_AT_ONCE):
            rows = self.others[first : first + _ROWS_AT_ONCE]
            near = scipy.sparse.csr_array(
                (np.ones(rows.size), rows.ravel(), count * np.arange(len(rows) + 1, dtype=np.int32)),
                (len(rows), len(values)),
            )
            sums[self.places[first : first + _ROWS_AT_ONCE]] = near @ values
        return sums


@dataclass(frozen=True, eq=False)
class _Along:
    """An asset is shared between its end nodes, and has the mean of what is within reach of each."""

    ends: Any
    reach: Any

    def __call__(self, values: Array) -> Array:
        at_nodes = self.ends.T @ values
        firsts = range(0, len(at_nodes), _ROWS_AT_ONCE)
        near = np.vstack([self.reach[first : first + _ROWS_AT_ONCE] @ at_nodes for first in firsts])
        return np.asarray(np.maximum(self.ends @ near - self.ends.sum(axis=1)[:, None] * values, 0))


def _known(labels: Labels) -> Array:
    return np.where(np.isin(labels.codes, labels.blank), -1, labels.codes)


def _along(first: Labels, second: Labels) -> _Along | None:
    names = {name: place for place, name in enumerate(dict.fromkeys([*first.names, *second.names]))}
    nodes = np.array(
        [np.append([names[name] for name in own.names], -1)[_known(own)] for own in (first, second)]
    )
    used = (nodes >= 0) & (np.bincount(nodes.ravel() + 1)[nodes + 1] <= _MOST_MAINS)
    if not (through := used.all(axis=0)).any():
        return None
    assets, size = np.nonzero(used)[1], (len(names),) * 2
    ends = scipy.sparse.csr_array(
        (1 / used.sum(axis=0)[assets], (assets, nodes[used])), (nodes.shape[1], len(names))
    )
    step = scipy.sparse.csr_array((np.ones(through.sum(), bool), nodes[:, through].astype(np.int32)), size)
    reach = step = (step + step.T + scipy.sparse.eye_array(len(names), dtype=bool)).tocsr()
    for _ in range(_STEPS - 2):
        if reach.nnz > _MOST_NODES * len(names):
            break
        reach = step @ reach
    return _Along(ends, reach)


def _nearest(x: Array | None, y: Array | None) -> _Nearest | None:
    from scipy.spatial import KDTree

    if (
        x is None
        or y is None
        or len(places := np.flatnonzero(np.isfinite(x + y) & ((x != 0) | (y != 0)))) < 3
    ):
        return None
    points = np.c_[x * (np.cos(np.radians(np.median(y[places]))) if are_degrees(x, y) else 1), y][places]
    # Many at one point would make the tree slow, and the same few everyone's neighbours.
    points += 1e-9 * np.ptp(points) * np.random.default_rng(0).random(points.shape)
    tree, count = KDTree(points), min(_NEAREST, len(places) - 1)
    others = np.empty((len(places), count), np.int32)
    for rows in np.array_split(tree.indices, len(places) // _ROWS_AT_ONCE + 1):
        found = tree.query(points[rows], count + 1)[1]
        # Itself is the nearest, unless another lies at the very same point.
        others[rows] = places[np.where(found[:, 1:] == rows[:, None], found[:, :1], found[:, 1:])]
    return _Nearest(places, others)


def _nearness(attributes: Attributes, account: Account) -> Iterator[Nearness]:
    roles = account.inventory_columns
    if {"from_node", "to_node"} <= set(roles) and (
        along := _along(attributes.labels(roles["from_node"]), attributes.labels(roles["to_node"]))
    ):
        yield Nearness("nodes", along)
    if {"x", "y"} <= set(roles) and (
        near := _nearest(attributes.numbers(roles["x"]), attributes.numbers(roles["y"]))
    ):
        yield Nearness("coordinates", near)
    if "zone" in roles:
        yield Nearness("zone", _Grouped(_known(attributes.labels(roles["zone"]))))


@dataclass(frozen=True, eq=False)
class Places:
    """Of the assets of a whole record. An earlier one has some `rows` of them."""

    batch: Nearness | None
    near: tuple[Nearness, ...]
    size: int
    rows: Array | None = None

    @classmethod
    def of(cls, exposure: Exposure, account: Account) -> "Places | None":
        if (attributes := exposure.attributes) is None or not account.inventory_columns:
            return None
        batch, roles = None, account.inventory_columns
        if "installed" in roles:
            codes = np.unique(exposure.origin, return_inverse=True)[1]
            for labels in (
                attributes.labels(roles[role]) for role in ("material", "diameter") if role in roles
            ):
                codes = np.unique(codes * len(labels.names) + labels.codes, return_inverse=True)[1]
            batch = Nearness("batch", _Grouped(codes))
        return cls(batch, tuple(_nearness(attributes, account)), len(exposure))

    def sums(self, nearness: Nearness, values: Array) -> Array:
        if self.rows is None:
            return nearness.sums(values)
        whole = np.zeros((self.size, values.shape[1]))
        whole[self.rows] = values
        return np.asarray(nearness.sums(whole)[self.rows])
