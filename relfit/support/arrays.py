"""Array types, and the few array helpers that several packages share."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Times: TypeAlias = float | Sequence[float] | Array
_BLOCK = 2**16


def empty() -> Array:
    return np.empty(0)


def constant(value: float, size: int) -> Array:
    """A read-only array of equal values that takes no memory."""
    return np.broadcast_to(np.float64(value), (size,))


def picked(values: Array, rows: Array) -> Array:
    """`values[rows]` for positions. Many of them still take no memory if the values are `constant`."""
    return (
        np.asarray(values[rows])
        if any(values.strides) or len(rows) < _BLOCK
        else constant(values[0], len(rows))
    )


def dot(weights: Array, values: Array) -> float:
    """Σ weights·values. einsum, because BLAS threads make the last digits depend on the machine's load."""
    return float(np.einsum("i,i->", weights, values))


def blocks(size: int) -> list[slice]:
    """Slices of so many rows, at least one, whose temporaries are small enough to stay in the cache."""
    return [slice(first, first + _BLOCK) for first in range(0, size or 1, _BLOCK)]


def tally(values: Array, weights: Array) -> tuple[Array, Array]:
    """The distinct values, in order, with the total weight of each."""
    if (weights == 1).all():
        # Sorting the values alone is several times quicker than sorting their positions.
        distinct, counts = np.unique(values, return_counts=True)
        return distinct, counts.astype(float)
    distinct, index = np.unique(values, return_inverse=True)
    return distinct, np.bincount(index, weights, len(distinct)).astype(float)


def log1mexp(x: Array) -> Array:
    """ln(1 − e^−x) for x ≥ 0, accurate at both ends (Mächler 2012)."""
    with np.errstate(all="ignore"):
        return np.where(x < np.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def members_by_code(codes: Array, size: int) -> list[Array]:
    """For each code from 0 to size − 1, the positions that hold it."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes, minlength=size))[:-1])


def elementwise(function: Callable[[Array], Array], values: Times) -> Any:
    """Call a function of a flat array on a scalar or on an array of any shape, without warnings."""
    array = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        result = function(array.ravel())
    return result.reshape(array.shape) if array.ndim else float(result[0])
