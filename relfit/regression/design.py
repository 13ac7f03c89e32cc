"""The design matrix of some covariates, and the row for any other unit.

A number is one column, centred and scaled, and a second marks where it is missing. A category has a column
for each level but its reference, which is the level with the most failures.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy

from relfit.errors import InputError
from relfit.records.attributes import Attributes, Labels, required
from relfit.support import checks, limits
from relfit.support.arrays import Array
from relfit.support.words import listed, plain, quoted, squeezed

# A column with so many numbers for each other value is one of numbers, with slips.
_NUMBER, _NUMBERS_TO_A_WORD = re.compile(r"[-+]?[\d., ]+(e[-+]?\d+)?"), 20
Value = TypeVar("Value")
# A number's usual range is between these quantiles, which for a normal one are over 3 sd apart.
_USUAL, _SDS_IN_USUAL = (0.05, 0.95), 3.0


class Covariate(NamedTuple):
    name: str
    values: Array | Labels  # of each unit; NaN is a missing number

    @classmethod
    def read(cls, attributes: Attributes | None, name: str) -> "Covariate":
        """A column as numbers, unless it holds text or is named as NAME:category."""
        columns, header = required(attributes), name.removesuffix(":category")
        if header == name and (numbers := columns.numbers(header)) is not None:
            return cls(columns.header(header), numbers)
        labels = columns.labels(header)
        words = [
            text
            for code, text in enumerate(labels.names)
            if code not in labels.blank and not _NUMBER.fullmatch(text)
        ]
        if header == name and words and len(labels.names) > _NUMBERS_TO_A_WORD * len(words):
            raise InputError(
                f"{quoted(labels.column)} holds numbers, but also {listed(map(quoted, words), 3)}. Mend or "
                "empty those cells; or, to take its values as levels, give "
                f"⟦covariate {labels.column}:category⟧."
            )
        if len(labels.names) > limits.COVARIATE_LEVELS:
            raise InputError(
                f"⟦covariate⟧ {quoted(labels.column)} is text with {len(labels.names):,} levels, and the "
                f"limit is {limits.COVARIATE_LEVELS}. Use a coarser column; if it is meant as a number, mend "
                "the cells that are not."
            )
        return cls(labels.column, labels)


def checked_unit(given: object) -> dict[str, object]:
    """A unit's covariates, as a caller gave them."""
    if not isinstance(given, Mapping | None):
        raise InputError('given takes covariates with their values, such as {"duty": "heavy"}.')
    return dict(given or {})


def indicators(codes: Array, size: int, values: Array | None = None) -> Any:
    """A sparse row for each code, with its value in the column that the code names."""
    filled = np.ones(len(codes)) if values is None else values
    return scipy.sparse.csr_array((filled, codes, np.arange(len(codes) + 1)), (len(codes), size))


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
    seen: tuple[float, float]  # its least and greatest value

    @classmethod
    def of(cls, name: str, values: Array, trimmed: float) -> "Number":
        known = np.sort(values[np.isfinite(values)])
        incomplete, known = len(known) < len(values), known if len(known) else np.zeros(1)
        least, most, low, high = known[
            np.round((len(known) - 1) * np.array([trimmed, 1 - trimmed, *_USUAL])).astype(int)
        ]
        # Where nearly all units are alike, the rare values are all that the column has to tell.
        bounds = (least, most) if trimmed and least < most else (-math.inf, math.inf)
        held = np.clip(known, *bounds)
        usual = float(high - low or np.ptp(held))
        scale = max(float(held.std()), usual / _SDS_IN_USUAL) if usual else 1.0
        return cls(
            name,
            float(held.mean()),
            scale,
            usual,
            bounds,
            incomplete,
            (known[0], known[-1]),
        )

    @property
    def columns(self) -> list[str | None]:
        return [self.name, *[None] * self.incomplete]

    @property
    def covariance(self) -> Array:
        return np.eye(len(self.columns))

    def encode(self, values: Any) -> Any:
        known = np.isfinite(values)
        scaled = np.where(known, (np.clip(values, *self.bounds) - self.centre) / self.scale, 0.0)
        return np.column_stack([scaled, ~known]) if self.incomplete else scaled[:, None]

    def given(self, value: Any) -> float:
        try:
            return checks.finite(quoted(self.name), float(value))
        except (TypeError, ValueError):
            raise InputError(
                f"{quoted(self.name)} was fitted as a number, and {quoted(value)} is none. Give one, with a "
                "decimal point."
            ) from None

    def column(self, values: Sequence[object]) -> Array:
        return np.array([self.given(value) for value in values])

    def outside(self, values: Any) -> Any:
        return (values < self.seen[0]) | (values > self.seen[1])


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

    def given(self, value: object) -> str:
        """The level, whatever its case."""
        text = plain(value).replace(",", "") if isinstance(value, float) else str(value).strip()
        levels = {level.casefold(): level for level in self.levels}
        return levels.get(text.casefold()) or checks.choice(
            f"level of {quoted(self.name)}", text, self.levels
        )

    def column(self, values: Sequence[object]) -> Labels:
        places = {value: self.levels.index(self.given(value)) for value in set(values)}
        return Labels(self.name, np.array([places[value] for value in values], np.intp), list(self.levels))


def _restored(term: Mapping[str, Any]) -> Number | Category:
    if "levels" in term:
        return Category(str(term["name"]), tuple(map(str, term["levels"])))
    numbers = (float(term[name]) for name in ("centre", "scale", "usual_range"))
    (least, most), (low, high) = (map(float, term[name]) for name in ("bounds", "seen"))
    centre, scale, usual = numbers
    return Number(
        str(term["name"]), centre, scale, usual, (least, most), bool(term["incomplete"]), (low, high)
    )


class Design:
    """`trimmed` is the share of a number's values at each end that is winsorised, so that a placeholder
    such as 9999 does not decide a slope.
    """

    def __init__(self, covariates: Iterable[Covariate], failures: Array, trimmed: float = 0.0) -> None:
        values = dict(covariates)
        self._describe(
            [
                Category.of(name, own, failures) if isinstance(own, Labels) else Number.of(name, own, trimmed)
                for name, own in values.items()
            ]
        )
        self._values, self._units = values, len(failures)

    def _describe(self, terms: list[Number | Category]) -> None:
        self.terms = terms
        # A column's rate ratio is "COL=LEVEL", or "COL" for a step of 1. A mark of missing values has none.
        self.columns = [column for term in terms for column in term.columns]
        self.owners = [term.name for term in terms for _ in term.columns]
        self.are_levels = np.array([isinstance(term, Category) for term in terms for _ in term.columns], bool)
        self.scales = np.array([term.scale for term in terms for _ in term.columns])
        self.references = {term.name: term.levels[0] for term in terms if isinstance(term, Category)}
        # The unit whose row is 0.
        self.baseline: dict[str, str | float] = {
            term.name: term.levels[0] if isinstance(term, Category) else term.centre for term in terms
        }

    def saved(self) -> list[dict[str, Any]]:
        return [asdict(term) for term in self.terms]

    @classmethod
    def restored(cls, saved: Iterable[Mapping[str, Any]]) -> "Design":
        """Without its `matrix`."""
        design = cls([], np.zeros(0))
        design._describe([_restored(term) for term in saved])
        return design

    @cached_property
    def matrix(self) -> Any:
        """Sparse, for the units that it was made from."""
        blocks = (scipy.sparse.csr_array(term.encode(self._values[term.name])) for term in self.terms)
        return scipy.sparse.hstack([scipy.sparse.csr_array((self._units, 0)), *blocks], format="csr")

    def _by_term(self, given: Mapping[str, Value]) -> dict[str, Value]:
        """Under the terms' own names."""
        names = {squeezed(term.name): term.name for term in self.terms}
        found = {
            names.get(squeezed(str(name))) or checks.choice("covariate", name, list(names.values())): value
            for name, value in given.items()
        }
        if missing := [name for name in names.values() if name not in found]:
            raise InputError(
                f"The unit needs a value for {quoted(missing[0])}. Give one for each covariate, as in "
                f"⟦given {missing[0]}=VALUE⟧."
            )
        return found

    def values(self, given: Mapping[str, object]) -> dict[str, Any]:
        """A unit's, checked."""
        found = self._by_term(given)
        return {term.name: term.given(found[term.name]) for term in self.terms}

    def columns_of(self, given: Mapping[str, Sequence[object]]) -> dict[str, Any]:
        """The same for several units."""
        found = self._by_term(given)
        return {term.name: term.column(found[term.name]) for term in self.terms}

    def rows(self, columns: Mapping[str, Any], units: int) -> Array:
        """For units whose values need not be among those that the design was made from."""
        blocks = (term.encode(columns[term.name]) for term in self.terms)
        return np.vstack(
            [
                np.zeros((0, units)),
                *(own.T.toarray() if scipy.sparse.issparse(own) else own.T for own in blocks),
            ]
        ).T

    def row(self, given: Mapping[str, object]) -> Array:
        return np.asarray(self.rows(self.columns_of({name: [value] for name, value in given.items()}), 1)[0])

    def prior_covariance(self) -> Array:
        """Of coefficients that are standard normal for each level, and for each `scale` of a number."""
        return np.asarray(
            scipy.linalg.block_diag(np.zeros((0, 0)), *(term.covariance for term in self.terms))
        )
