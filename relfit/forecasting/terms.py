"""What sets an asset's prior mean, as columns with normal priors: its make, its size and named covariates."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from relfit.fitting.covariates import covariate_of
from relfit.records.account import Account
from relfit.records.attributes import Labels, required
from relfit.records.exposure import Exposure
from relfit.support import units
from relfit.support.arrays import Array

# A material with less of the network and of its failures shares its vintages and its drift with the others.
_OWN_KIND = 0.05
_VINTAGE_YEARS, _VINTAGE_STEP, _MOST_KNOTS = 5, 0.3, 40
_KIND_SD = 2.0
_TELLING = 3  # failures
_OWN_RATIOS = ("length", "diameter", "vintage", "drift", "season")


@dataclass(frozen=True, eq=False)
class Traits:
    """Where to find what describes the assets."""

    by_length: bool
    year: float | None  # in the records' unit, if they are dated
    material: str | None = None
    diameter: str | None = None
    covariates: tuple[str, ...] = ()

    @classmethod
    def of(cls, account: Account, covariates: tuple[str, ...]) -> "Traits":
        year = None if account.opened is None else units.YEAR / units.SECONDS[account.unit]
        material, diameter = map(account.inventory_columns.get, ("material", "diameter"))
        return cls(account.per == "km", year, material, diameter, covariates)


class Terms:
    """ln rate = matrix·β. An asset's `kind` is its material, with the rare ones taken as one."""

    def __init__(self, exposure: Exposure, traits: Traits) -> None:
        self.exposure, self.traits = exposure, traits
        self.failures = exposure.failures
        self._blocks: list[Any] = []
        self._precisions: list[Array] = []
        # For each rate ratio: its term's columns, and the change in them.
        self._changes: dict[str, tuple[slice, Array]] = {}
        self.references: dict[str, str] = {}
        self.ranges: dict[str, float] = {}  # of a covariate's numbers, from the low to the high ones
        named = [covariate_of(exposure, name) for name in dict.fromkeys(traits.covariates)]
        # Each column's name among the rate ratios, where a number must not pass for one of the model's own.
        self.covariates = {
            labels.column: labels.column
            + " (column)" * (numbers is not None and labels.column in _OWN_RATIOS)
            for labels, numbers in named
        }
        self.materials = required(exposure.attributes).labels(traits.material) if traits.material else None
        self._add(sparse.csr_array(np.ones((len(exposure), 1))), np.array([[0.01]]))
        self.make = self._add_make()
        if traits.by_length:
            self._add_number("length", np.log2(exposure.size))
        if traits.diameter and traits.diameter not in self.covariates:
            self._add_number(
                "diameter", np.log2(_diameters(required(exposure.attributes).labels(traits.diameter)))
            )
        for labels, numbers in named:
            if numbers is not None:
                self._add_number(self.covariates[labels.column], numbers)
            elif labels.column != traits.material:
                self._add_category(labels)
        self.matrix = sparse.hstack(self._blocks, format="csr")
        self.precision = linalg.block_diag(*self._precisions)

    def _add(self, block: Any, precision: Array) -> slice:
        first = sum(map(len, self._precisions))
        self._blocks.append(block)
        self._precisions.append(precision)
        return slice(first, first + len(precision))

    def _add_make(self) -> slice:
        """For each kind a random walk over the vintages, and for each rare material a step from its kind."""
        exposure = self.exposure
        codes = np.zeros(len(exposure), np.intp) if self.materials is None else self.materials.codes
        shares = [np.bincount(codes, x) / max(x.sum(), 1e-300) for x in (exposure.size, self.failures)]
        rare = self._rare = np.maximum(*shares) < _OWN_KIND
        self.kind = np.unique(np.where(rare[codes], -1, codes), return_inverse=True)[1]
        self.kinds = int(self.kind.max()) + 1
        usual = _VINTAGE_YEARS * self.traits.year if self.traits.year else exposure.length / 2
        band = max(usual, float(np.ptp(exposure.origin)) / _MOST_KNOTS)
        place = (exposure.origin.max() - exposure.origin) / band
        knots, below = int(place.max()) + 2, place.astype(np.intp)
        walks = sum(
            indicators(self.kind * knots + below + side, self.kinds * knots, np.abs(1 - side - place + below))
            for side in (0, 1)
        )
        steps = np.diff(np.eye(knots), axis=0)
        walk = steps.T @ steps / (_VINTAGE_STEP**2 * band / usual) + 1 / (knots * _KIND_SD) ** 2
        own = indicators(codes, len(rare), rare[codes] * 1.0)[:, np.flatnonzero(rare)]
        return self._add(
            sparse.hstack([walks, own]), linalg.block_diag(*[walk] * self.kinds, np.eye(rare.sum()))
        )

    def _add_number(self, name: str, values: Array) -> None:
        """Held within its usual values, so that a placeholder such as 9999 does not decide the slope."""
        known = np.isfinite(values)
        if not known.any():
            return
        least, low, high, most = np.quantile(values[known], [0.002, 0.05, 0.95, 0.998], method="nearest")
        if least == most:
            return
        held = np.clip(values, least, most)
        spread = held[known].std()
        columns = [
            np.where(known, (held - held[known].mean()) / spread, 0.0),
            *([] if known.all() else [~known]),
        ]
        place = self._add(sparse.csr_array(np.column_stack(columns)), np.eye(len(columns)))
        self._changes[name], self.ranges[name] = (
            (place, np.eye(len(columns))[0] / spread),
            (high - low) or most - least,
        )

    def _add_category(self, labels: Labels) -> None:
        levels = np.eye(len(labels.names))
        place = self._add(indicators(labels.codes, len(levels)), levels)
        for name, change in self._against_reference(labels.column, labels, levels).items():
            self._changes[name] = place, change

    def _against_reference(self, term: str, labels: Labels, rows: Array) -> dict[str, Array]:
        """Each level's row less that of the level with the most failures."""
        reference = int(np.bincount(labels.codes, self.failures + 1e-9).argmax())
        self.references[term] = labels.names[reference]
        others = np.setdiff1d(labels.codes, reference)
        return {f"{term}={labels.names[code]}": rows[code] - rows[reference] for code in others}

    def contrasts(self, expected: Array) -> dict[str, Array]:
        """The vectors that give each rate ratio's logarithm from β and, after it, each kind's drift."""
        exposure, size = self.exposure, self.matrix.shape[1]
        make = sparse.diags_array(np.isin(np.arange(size), np.arange(size)[self.make]) * 1.0)
        # Materials are compared as they are today, at the end of their own drifts.
        makes = sparse.hstack([self.matrix @ make, indicators(self.kind, self.kinds) / 2], format="csr")
        found: dict[str, Array] = {}
        if self.materials is not None:
            members = indicators(self.materials.codes, len(self.materials.names), exposure.size).T
            typical = (members @ makes).toarray() / np.maximum(members.sum(axis=1), 1e-300)[:, None]
            ratios = self._against_reference("material", self.materials, typical)
            # A rare material with hardly a failure has the rate of its kind, which says nothing of itself.
            silent = self._rare & (np.bincount(self.materials.codes, self.failures) < _TELLING)
            hidden = {f"material={self.materials.names[code]}" for code in np.flatnonzero(silent)}
            found |= {name: ratio for name, ratio in ratios.items() if name not in hidden}
        middles = np.bincount(self.kind, expected * exposure.origin) / np.bincount(self.kind, expected)
        newer = (exposure.origin - middles[self.kind]) / (10 * (self.traits.year or 0.1))
        if self.traits.year and np.ptp(newer) > 0.2:
            found["vintage"] = (expected * newer) @ makes / (expected @ newer**2)
        for name, (place, change) in self._changes.items():
            found[name] = np.zeros(size + self.kinds)
            found[name][place] = change
        return found


def indicators(codes: Array, size: int, values: Array | None = None) -> Any:
    """A sparse row for each code, with its value in the column that the code names."""
    filled = np.ones(len(codes)) if values is None else values
    return sparse.csr_array((filled, codes, np.arange(len(codes) + 1)), (len(codes), size))


def _diameters(labels: Labels) -> Array:
    """The number in each of 150, DN150, 150 mm or 6"; NaN where there is none, or 0."""
    found = [re.search(r"-?\d+([.,]\d+)?", name) for name in labels.names]
    numbers = np.array([float(match[0].replace(",", ".")) if match else 0.0 for match in found])
    return np.where(numbers > 0, numbers, np.nan)[labels.codes]
