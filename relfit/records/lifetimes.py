"""Units that each fail once."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.attributes import Labels, limited, required
from relfit.records.base import AgeRecords
from relfit.records.exposure import Exposure
from relfit.records.observations import Observations, Owners
from relfit.support import units
from relfit.support.arrays import Array, constant, dot, picked
from relfit.support.words import plain, quoted

# How many steps before the age given a rounded failure may have come.
ROUNDED = {"down": 0.0, "nearest": 0.5, "up": 1.0}


def as_ranges(lower: Array, upper: Array, entry: Array, step: float, rounded: str) -> tuple[Array, Array]:
    """The bounds, with each exact age widened to the step that it was rounded from."""
    exact, start = upper == lower, lower - ROUNDED[rounded] * step
    # Rounding up gives no failure at the age of entry. One that stands there came in the step after it.
    end = np.where(start + step > entry, start + step, entry + step)
    return np.where(exact, np.maximum(start, entry), lower), np.where(exact, end, upper)


_KINDS = re.compile(
    r"(?i)material|make|model|manufactur|vendor|supplier|brand|site|plant|batch|lot\b|size|diam|duty|load|temp|volt"
)


@dataclass(frozen=True, eq=False, repr=False)
class Lifetimes(AgeRecords):
    """Each row is `count` units, watched from age `entry`, that failed in (lower, upper].

    `upper` equals `lower` for an exact age, and is infinite for a unit that had not failed.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array
    resolution: float | None = None  # the step of completed-unit ages
    unlisted: float = 0.0  # survivors known only from the population
    retired: Array | None = None  # left service without failing
    origin: Array | None = None  # each unit's installation, counted from the window's start
    length: float = math.nan  # of the window, when there are dates
    assets: Array | None = None
    retires: Array | None = None  # as in Exposure

    @cached_property
    def failed(self) -> Array:
        return np.asarray(self.upper < np.inf)

    @cached_property
    def failures(self) -> float:
        return dot(self.count, self.failed)

    @cached_property
    def exposure(self) -> float:
        return self.observations().exposure

    def survivor_age(self, width: float | None) -> float:
        """Where unlisted survivors are put: the end of the last failure's bin."""
        last = float(self.upper[self.failed].max() if self.failures else self.lower.max())
        return last if width is None else width * math.ceil(last / width - 1e-9)

    @property
    def _exact_and_ranged(self) -> tuple[Array, Array]:
        exact = self.upper == self.lower
        return np.flatnonzero(exact), np.flatnonzero(self.failed & ~exact)

    def observations(self, width: float | None = None) -> Observations:
        exact, ranged = self._exact_and_ranged
        entry, leave, size, failed = self.entry, self.lower, self.count, self.failed
        if self.unlisted:
            entry, size = np.append(entry, 0.0), np.append(size, self.unlisted)
            leave, failed = np.append(leave, self.survivor_age(width)), np.append(failed, False)
        exact_terms = self.lower[exact], picked(self.count, exact)
        ranged_terms = self.lower[ranged], self.upper[ranged], self.count[ranged]
        return Observations(entry, leave, size, *exact_terms, *ranged_terms, failed=failed)

    def owned_observations(self) -> Observations:
        seen = self.observations()
        return replace(seen, units=Owners(np.arange(len(seen.size)), *self._exact_and_ranged))

    @property
    def on_clock(self) -> bool:
        return self.origin is not None and not self.unlisted

    def by_asset(self, width: float | None = None) -> Exposure:
        """The unlisted survivors are one more asset, without a name or attributes."""
        failed = np.flatnonzero(self.failed)
        running = ~self.failed if self.retired is None else ~self.failed & ~self.retired
        leave = np.where(self.failed, (self.lower + self.upper) / 2, self.lower)
        spans = [self.entry, leave, self.count, self.count * running]
        if self.unlisted:
            extra = (0.0, self.survivor_age(width), self.unlisted, self.unlisted)
            spans = [np.append(column, value) for column, value in zip(spans, extra, strict=True)]
        entry, leave, size, serving = spans
        origin = self.origin if self.origin is not None and self.on_clock else constant(math.nan, len(size))
        names, attributes = (None, None) if self.unlisted else (self.assets, self.attributes)
        length = self.length if self.on_clock else math.nan
        return Exposure(
            names,
            origin,
            entry,
            leave,
            size,
            serving,
            failed,
            leave[failed],
            size[failed],
            length,
            False,
            attributes,
            self.retires if self.on_clock else None,
        )

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = self.account.notes
        if self.unlisted:
            text = (
                f"The {plain(self.unlisted)} units not listed are taken to have survived to the end of the "
                f"last failure's bin, {plain(self.survivor_age(None))} {units.plural(self.unit)} or more. "
                "If most are younger, the rate at high ages is understated and life overstated. An "
                "inventory of installation dates removes the assumption."
            )
            return (*notes, Note("survivor-ages-assumed", text))
        if self.failed.all():
            text = (
                "Every unit in these records failed. If others are still running, leaving them out makes the "
                "rate far too high and life far too short: add them as rows, or give ⟦population⟧ or "
                "⟦inventory⟧."
            )
            return (*notes, Note("no-survivors", text))
        return notes

    def take(self, rows: Array) -> Self:
        def part(values: Array | None) -> Array | None:
            return None if values is None else values[rows]

        return replace(
            self,
            attributes=self.attributes and self.attributes.take(rows),
            lower=self.lower[rows],
            upper=self.upper[rows],
            count=self.count[rows],
            entry=self.entry[rows],
            retired=part(self.retired),
            origin=part(self.origin),
            assets=part(self.assets),
            retires=part(self.retires),
        )

    def subset(self, rows: Array, labels: Labels, code: int) -> Self:
        self.require_listed("⟦by⟧")
        return self.take(rows)

    def splits_causes(self, by: str) -> bool:
        labels = required(self.attributes).labels(by)
        return labels.are_causes(self.failed, named=labels.column == self.account.columns.get("cause"))

    def split_notes(self, by: str) -> list[Note]:
        """Where every unit failed, no survivor shows whether a column describes units or their failures."""
        column = required(self.attributes).header(by)
        if not self.failed.all() or self.unlisted or _KINDS.search(column) or self.account.inventory_columns:
            return []
        text = (
            f"{quoted(column)} is taken to say how each unit failed, so all units ran the risk of each mode. "
            "If it is a kind of unit, give ⟦column cause=⟧."
            if self.splits_causes(by)
            else f"{quoted(column)} is taken to be a kind of unit, so each group has only its own running "
            "time. If it says how they failed, these rates are too high: give "
            f"⟦column {quoted(f'cause={column}')}⟧."
        )
        return [Note("groups-assumed", text)]

    def groups(self, by: str, keep_columns: bool = False) -> Iterator[tuple[str, Self]]:
        """Every unit was at risk of every cause: in a cause's group, the other failures are survivors."""
        labels = limited(required(self.attributes).labels(by))
        if not self.splits_causes(by):
            yield from super().groups(by, keep_columns)
            return
        self.require_listed("⟦by⟧")
        for code in np.unique(labels.codes[self.failed]).tolist():
            others = self.failed & (labels.codes != code)
            yield (
                labels.names[code],
                replace(
                    self,
                    account=self._group_account(labels, code, self.row_count()).remarked(
                        "Failures of other causes count as running until they failed."
                    ),
                    attributes=self.attributes if keep_columns else None,
                    upper=np.where(others, np.inf, self.upper),
                    retired=others if self.retired is None else self.retired | others,
                ),
            )

    def widened(self, step: float, rounded: str) -> Self:
        lower, upper = as_ranges(self.lower, self.upper, self.entry, step, rounded)
        return replace(self, lower=lower, upper=upper, resolution=None if rounded == "nearest" else step)

    def row_count(self) -> int:
        return len(self.lower)

    def require_listed(self, option: str) -> None:
        if self.unlisted:
            raise InputError(
                f"{option} needs to know about the survivors, and ⟦population⟧ gives only their number. List "
                "them in the file or in an ⟦inventory⟧, or run each group with ⟦where⟧ and its own "
                "⟦population⟧."
            )

    def until(self, cut: float) -> Self:
        """What was known `cut` after the window opened. Needs dates."""
        present = self.take(self.by_asset().present(cut))
        assert present.origin is not None
        age = cut - present.origin
        later = np.where(present.failed, present.upper, present.lower) > age
        return replace(
            present,
            lower=np.where(later, age, present.lower),
            upper=np.where(later, np.inf, present.upper),
            retired=None if present.retired is None else present.retired & ~later,
            length=cut,
            retires=None,
        )
