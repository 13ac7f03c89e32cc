"""The columns that describe records, for `by` and `covariate`."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.shapes import Shapes
from relfit.support import limits
from relfit.support.arrays import Array
from relfit.support.words import quoted, squeezed


@dataclass(frozen=True)
class Labels:
    """A text column as codes into its sorted distinct values."""

    column: str
    codes: Array
    names: list[str]
    blank: tuple[int, ...] = ()  # the codes that stand for no value

    def are_causes(self, failed: Array, named: bool) -> bool:
        """Whether they say how units failed. Survivors then have none; or, in a column `named` as the cause,
        none that a failure has.
        """
        blank = np.isin(self.codes, self.blank)
        if named:
            shared = np.isin(self.codes, self.codes[failed]) & ~blank
            return bool(2 * shared[~failed].sum() <= (~failed).sum())
        return bool(not failed.all() and blank[~failed].all() and 2 * blank[failed].sum() < failed.sum())


class Attributes(Protocol):
    """The columns of the file, row for row with the records, for `by` and `covariate`."""

    def header(self, name: str) -> str:
        """The column's name as the file spells it."""

    def labels(self, name: str) -> Labels: ...

    def numbers(self, name: str) -> Array | None:
        """The column as numbers, or None if it holds text."""

    def take(self, rows: Array) -> "Attributes": ...


class Table(Attributes, Protocol):
    """A whole file, as it can be written out again."""

    @property
    def shapes(self) -> Shapes | None: ...

    @property
    def row_numbers(self) -> Array: ...

    def names(self, name: str) -> Array:
        """The column as names of assets."""

    def columns(self) -> dict[str, Array]:
        """Numbers where nothing is lost by that, and otherwise text."""


def required(attributes: Attributes | None) -> Attributes:
    if attributes is None:
        raise InputError("These records have no other columns to group by. Read the file itself.")
    return attributes


def limited(groups: Labels) -> Labels:
    if len(groups.names) > limits.GROUPS:
        raise InputError(
            f"{quoted(groups.column)} has {len(groups.names):,} values, and the limit is {limits.GROUPS:,} "
            "groups. Group by a coarser column, or use ⟦covariate⟧."
        )
    return groups


def per_asset(values: Array, asset_of_row: Array, size: int) -> Array | None:
    """A value for each of `size` assets from a log's rows, or None unless each asset has exactly one."""
    result = np.zeros(size, values.dtype)
    result[asset_of_row] = values
    complete = len(np.unique(asset_of_row)) == size
    return result if complete and np.array_equal(result[asset_of_row], values, equal_nan=True) else None


def partial_notes(labels: Labels, asset_of_row: Array, cause: str | None) -> list[Note]:
    """For a column of a log that is split as its causes are, although it may describe the assets."""
    known = ~np.isin(labels.codes, labels.blank)
    pairs = np.unique(asset_of_row[known] * len(labels.names) + labels.codes[known])
    if labels.column == cause or len(pairs) > len(np.unique(asset_of_row[known])):
        return []
    text = (
        f"{quoted(labels.column)} is blank in some rows or unknown for some assets, so each group's failures "
        "are set against the time of all assets. If it describes the assets, these rates are too low: fill "
        "it in, or put it in an ⟦inventory⟧."
    )
    return [Note("groups-share-time", text)]


@dataclass(frozen=True, eq=False)
class LogAttributes:
    """The columns of a log, as far as they describe its assets. `assets` are those wanted of all `size`."""

    log: Attributes
    asset_of_row: Array
    size: int
    assets: Array

    def _of_assets(self, name: str, values: Array) -> Array:
        if (found := per_asset(values, self.asset_of_row, self.size)) is None:
            raise InputError(
                f"{quoted(name)} must describe the asset, but it differs between the rows of one asset or is "
                "unknown for some. Put it in an ⟦inventory⟧, or use `relfit fit` with ⟦by⟧; for start and "
                "stop rows, also with ⟦covariate⟧."
            )
        return np.asarray(found[self.assets])

    def header(self, name: str) -> str:
        return self.log.header(name)

    def labels(self, name: str) -> Labels:
        labels = self.log.labels(name)
        return replace(labels, codes=self._of_assets(name, labels.codes))

    def numbers(self, name: str) -> Array | None:
        numbers = self.log.numbers(name)
        return None if numbers is None else self._of_assets(name, numbers)

    def take(self, rows: Array) -> Self:
        return replace(self, assets=self.assets[rows])


@dataclass(frozen=True, eq=False)
class WithCauses:
    """Some assets' columns, and the `causes` that a log gives for their failures."""

    listed: Attributes
    causes: Labels

    @classmethod
    def of(cls, listed: Attributes, causes: Labels, failure_of: Array) -> "WithCauses":
        """`failure_of` is each row's place among the causes, or −1 if it has not failed."""
        none = len(causes.names)
        codes = np.append(causes.codes, none)[failure_of]
        return cls(
            listed, Labels(causes.column, codes, [*causes.names, "(no failure)"], (*causes.blank, none))
        )

    def _is_cause(self, name: str) -> bool:
        return squeezed(name) == squeezed(self.causes.column)

    def header(self, name: str) -> str:
        return self.causes.column if self._is_cause(name) else self.listed.header(name)

    def labels(self, name: str) -> Labels:
        return self.causes if self._is_cause(name) else self.listed.labels(name)

    def numbers(self, name: str) -> Array | None:
        return None if self._is_cause(name) else self.listed.numbers(name)

    def take(self, rows: Array) -> "WithCauses":
        return WithCauses(self.listed.take(rows), replace(self.causes, codes=self.causes.codes[rows]))
