"""The design matrix of some covariates, and the row for any other unit.

A number is one column, centred and scaled, and a second marks where it is missing. A category has a column
for each level but its reference, which is the level with the most failures.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from relfit.errors import InputError
from relfit.records.attributes import Attributes, Labels, required
from relfit.support import checks, limits
from relfit.support.arrays import Array
from relfit.support.words import quoted

# A number's usual range is between these quantiles, which for a normal one are over 3 sd apart.
_USUAL, _SDS_IN_USUAL = (0.05, 0.95), 3.0


class Covariate(NamedTuple):
    name: str
    values: Array | Labels  # of each unit; NaN is a missing number

    @classmethod
    def read(cls, attributes: Attributes | None, name: str) -> "Covariate":
        """A column as numbers, unless it holds text or is named as NAME:category."""
        columns, header = required(attributes), name.removesuffix(":category")
        labels, numbers = columns.labels(header), columns.numbers(header) if header == name else None
        if numbers is None and len(labels.names) > limits.COVARIATE_LEVELS:
            raise InputError(
                f"⟦covariate⟧ {quoted(labels.column)} is text with {len(labels.names):,} levels, and the "
                f"limit is {limits.COVARIATE_LEVELS}. Use a coarser column; if it is meant as a number, mend "
                "the cells that are not."
            )
        return cls(labels.column, labels if numbers is None else numbers)


def indicators(codes: Array, size: int, values: Array | None = None) -> Any:
    """A sparse row for each code, with its value in the column that the code names."""
    filled = np.ones(len(codes)) if values is None else values
    return sparse.csr_array((filled, codes, np.arange(len(codes) + 1)), (len(codes), size))


def reference_of(labels: Labels, failures: Array) -> int:
    """The level with the most failures, and among equals the one with the most units."""
    return int(np.bincount(labels.codes, failures + 1e-9).argmax())


@dataclass(frozen=True)
class Number:
    name: str
    centre: float
    scale: float
    usual_range: float
    bounds: tuple[float, float]  # values beyond them count as on them
    incomplete: bool

    @classmethod
    def of(cls, name: str, values: Array, trimmed: float) -> "Number":
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        least, most, low, high = np.quantile(known, [trimmed, 1 - trimmed, *_USUAL], method="nearest")
        # Where nearly all units are alike, the rare values are all that the column has to tell.
        bounds = (least, most) if trimmed and least < most else (-math.inf, math.inf)
        held = np.clip(known, *bounds)
        usual = float(high - low or np.ptp(held))
        scale = max(float(held.std()), usual / _SDS_IN_USUAL) if usual else 1.0
        return cls(name, float(held.mean()), scale, usual, bounds, not np.isfinite(values).all())

    @property
    def columns(self) -> list[str | None]:
        return [self.name, *[None] * self.incomplete]

    @property
    def covariance(self) -> Array:
        return np.eye(len(self.columns))

    def encode(self, values: Any) -> Any:
        known = np.isfinite(values)
        scaled = np.where(known, (np.clip(values, *self.bounds) - self.centre) / self.scale, 0.0)
        return sparse.csr_array(np.column_stack([scaled, ~known][: len(self.columns)]))

    def given(self, value: object) -> Array:
        return np.array([checks.finite(quoted(self.name), value)])


@dataclass(frozen=True)
class Category:
    name: str
    levels: tuple[str, ...]  # the reference first
    scale = 1.0

    @classmethod
    def of(cls, name: str, labels: Labels, failures: Array) -> "Category":
        reference = reference_of(labels, failures)
        return cls(
            name, tuple(labels.names[code] for code in [reference, *np.setdiff1d(labels.codes, reference)])
        )

    @property
    def columns(self) -> list[str | None]:
        return [f"{self.name}={level}" for level in self.levels[1:]]

    @property
    def covariance(self) -> Array:
        """That of differences between levels that are each standard normal."""
        return np.eye(len(self.columns)) + 1

    def encode(self, labels: Any) -> Any:
        places = {level: place for place, level in enumerate(self.levels)}
        codes = np.array([places.get(name, 0) for name in labels.names])[labels.codes]
        return indicators(codes, len(self.levels))[:, 1:]

    def given(self, value: object) -> Labels:
        level = checks.choice(f"level of {quoted(self.name)}", str(value), self.levels)
        return Labels(self.name, np.zeros(1, np.intp), [level])


class Design:
    """`trimmed` is the share of a number's values at each end that is winsorised, so that a placeholder
    such as 9999 does not decide a slope.
    """

    def __init__(self, covariates: Iterable[Covariate], failures: Array, trimmed: float = 0.0) -> None:
        values = dict(covariates)
        self.terms = [
            Category.of(name, own, failures) if isinstance(own, Labels) else Number.of(name, own, trimmed)
            for name, own in values.items()
        ]
        self.matrix = self._encode(values, len(failures))
        # A column's rate ratio is "COL=LEVEL", or "COL" for a step of 1. A mark of missing values has none.
        self.columns = [column for term in self.terms for column in term.columns]
        self.scales = np.array([term.scale for term in self.terms for _ in term.columns])
        self.references = {term.name: term.levels[0] for term in self.terms if isinstance(term, Category)}

    def _encode(self, values: Mapping[str, Any], units: int) -> Any:
        blocks = (term.encode(values[term.name]) for term in self.terms)
        return sparse.hstack([sparse.csr_array((units, 0)), *blocks], format="csr")

    def row(self, given: Mapping[str, object]) -> Array:
        """For a unit with these values, which need not be among those that the design was made from."""
        for name in given:
            checks.choice("covariate", name, [term.name for term in self.terms])
        if missing := [term.name for term in self.terms if term.name not in given]:
            raise InputError(f"The unit needs a value for {quoted(missing[0])}.")
        values = {term.name: term.given(given[term.name]) for term in self.terms}
        return np.asarray(self._encode(values, 1).toarray()[0])

    def prior_covariance(self) -> Array:
        """Of coefficients that are standard normal for each level, and for each `scale` of a number."""
        return np.asarray(linalg.block_diag(np.zeros((0, 0)), *(term.covariance for term in self.terms)))
