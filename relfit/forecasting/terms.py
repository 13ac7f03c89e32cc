"""What sets an asset's prior mean, as columns with normal priors: its make, its size and named covariates."""

import re
from dataclasses import dataclass

import numpy as np
import scipy

from relfit.records.account import Account
from relfit.records.attributes import Attributes, Labels, required
from relfit.records.exposure import Exposure
from relfit.regression.design import Covariate, Design, Number, indicators, reference_of
from relfit.support import units
from relfit.support.arrays import Array

# Prior standard deviations of ln rate: the level, a kind, a rare material about its kind, and the step from
# one band of vintages to the next.
_LEVEL_SD, _KIND_SD, _RARE_SD, _VINTAGE_SD = 10.0, 2.0, 1.0, 0.3
_VINTAGE_YEARS, _MOST_BANDS = 5, 40
# A material with less of the network and of its failures shares its vintages and its trend with the others.
_OWN_KIND = 0.05
# With fewer failures, a rare material has the rate of its kind, which says nothing of itself.
_TELLING = 3
# Assets laid within two years of each other show no effect of vintage.
_LEAST_DECADES = 0.2
# Inventories hold placeholders such as 9999, seldom in more rows than this.
_TRIMMED = 0.002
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
    def of(cls, account: Account, covariates: tuple[str, ...] = ()) -> "Traits":
        year = None if account.opened is None else units.YEAR / units.SECONDS[account.unit]
        material, diameter = map(account.inventory_columns.get, ("material", "diameter"))
        return cls(account.per == "km", year, material, diameter, covariates)


class Terms:
    """ln rate = matrix·β. The columns are the level, then the `make`, and then those of the `design`.

    An asset's `kind` is its material, with the rare ones taken as one.
    """

    def __init__(self, exposure: Exposure, traits: Traits) -> None:
        self.exposure, self.traits = exposure, traits
        self.size, self.failures = exposure.size, exposure.failures
        self.materials = required(exposure.attributes).labels(traits.material) if traits.material else None
        codes = np.zeros(len(exposure), np.intp) if self.materials is None else self.materials.codes
        shares = [np.bincount(codes, x) / max(x.sum(), 1e-300) for x in (self.size, self.failures)]
        self._rare = np.maximum(*shares) < _OWN_KIND
        self.kind = np.unique(np.where(self._rare[codes], -1, codes), return_inverse=True)[1]
        self.kinds = int(self.kind.max()) + 1
        vintages, walk = self._vintages()
        rare = indicators(codes, len(self._rare))[:, np.flatnonzero(self._rare)]
        self.design = Design(self._covariates(), self.failures, _TRIMMED)
        self.make = slice(1, 1 + vintages.shape[1] + rare.shape[1])
        self.matrix = scipy.sparse.hstack(
            [scipy.sparse.csr_array(np.ones((len(exposure), 1))), vintages, rare, self.design.matrix], "csr"
        )
        self.precision = scipy.linalg.block_diag(
            _LEVEL_SD**-2,
            *[walk] * self.kinds,
            np.eye(rare.shape[1]) / _RARE_SD**2,
            np.linalg.inv(self.design.prior_covariance()),
        )
        self.references = dict(self.design.references)
        if self.materials is not None:
            self.references["material"] = self.materials.names[reference_of(self.materials, self.failures)]

    def _vintages(self) -> tuple["scipy.sparse.csr_array", Array]:
        """Columns that interpolate between each kind's knots, and the precision of one kind's random walk."""
        origin = self.exposure.origin
        usual = _VINTAGE_YEARS * self.traits.year if self.traits.year else self.exposure.length / 2
        band = max(usual, float(np.ptp(origin)) / _MOST_BANDS)
        place = (origin.max() - origin) / band
        knots, below = int(place.max()) + 2, place.astype(np.intp)
        column, columns = self.kind * knots + below, self.kinds * knots
        matrix = indicators(column, columns, 1 - place + below) + indicators(
            column + 1, columns, place - below
        )
        steps = np.diff(np.eye(knots), axis=0)
        return matrix, steps.T @ steps / (_VINTAGE_SD**2 * band / usual) + 1 / (knots * _KIND_SD) ** 2

    def _covariates(self) -> list[Covariate]:
        """The length and the diameter, in doublings; then those that were named."""
        traits, attributes = self.traits, self.exposure.attributes
        named = [Covariate.read(attributes, name) for name in traits.covariates]
        found = [Covariate("length", np.log2(self.size))] if traits.by_length else []
        if traits.diameter and traits.diameter not in dict(named):
            found.append(Covariate("diameter", np.log2(_diameters(required(attributes), traits.diameter))))
        # Those named, as the rate ratios call them. A number must not pass for one of the model's own terms.
        self.named = []
        for name, values in named:
            category = isinstance(values, Labels)
            if not (category and name == traits.material):
                found.append(Covariate(name + " (column)" * (name in _OWN_RATIOS and not category), values))
            if name not in (traits.material, traits.diameter):
                self.named.append(found[-1].name)
        return found

    def contrasts(self, expected: Array, trends_now: Array) -> dict[str, Array]:
        """For each rate ratio, the vector that gives its logarithm from θ.

        Materials are compared as they are today: `trends_now` has each kind's row of the baseline's basis.
        """
        size, found = self.matrix.shape[1], dict[str, Array]()

        def make_of(weights: Array) -> Array:
            own = np.zeros(size)
            own[self.make] = (weights @ self.matrix)[self.make]
            return np.append(own, np.bincount(self.kind, weights) @ trends_now)

        if (materials := self.materials) is not None:
            reference, failures = (
                reference_of(materials, self.failures),
                np.bincount(materials.codes, self.failures),
            )
            shares = self.size / np.bincount(materials.codes, self.size)[materials.codes]
            for code in np.setdiff1d(materials.codes, reference):
                if failures[code] >= _TELLING or not self._rare[code]:
                    signs = (materials.codes == code) * 1.0 - (materials.codes == reference)
                    found[f"material={materials.names[code]}"] = make_of(signs * shares)
        if self.traits.year:
            # The slope of the make on the vintage within kinds, by weighted least squares.
            origin = self.exposure.origin
            middles = np.bincount(self.kind, expected * origin) / np.bincount(self.kind, expected)
            decades = (origin - middles[self.kind]) / (10 * self.traits.year)
            if np.ptp(decades) > _LEAST_DECADES:
                found["vintage"] = make_of(expected * decades / (expected @ decades**2))
        constant = {
            term.name for term in self.design.terms if isinstance(term, Number) and not term.usual_range
        }
        for place, (name, scale) in enumerate(zip(self.design.columns, self.design.scales, strict=True)):
            if name and name not in constant:
                found[name] = np.eye(1, size + trends_now.shape[1], self.make.stop + place)[0] / scale
        return found


def _diameters(attributes: Attributes, name: str) -> Array:
    """NaN where there is none, or 0. Among cells such as 150/200, the first number in each."""
    if (numbers := attributes.numbers(name)) is None:
        labels = attributes.labels(name)
        found = [
            re.search(r"(?:^-)?\d+(\.\d+)?", re.sub(r"(?<=\d),(?=\d{3})", "", own).replace(",", "."))
            for own in labels.names
        ]
        numbers = np.array([float(match[0]) if match else 0.0 for match in found])[labels.codes]
    return np.where(numbers > 0, numbers, np.nan)
