"""The axes along which a posterior is sampled. Each runs over all numbers, and has its own prior."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from relfit.errors import InputError
from relfit.fitting.priors.stated import Borrowed, Bounds, LifePrior
from relfit.fitting.solve.coordinates import Coordinates
from relfit.models.family import parameter_ranges
from relfit.models.ranges import Range
from relfit.regression.design import Design
from relfit.support import checks, units
from relfit.support.arrays import Array
from relfit.support.words import quoted, squeezed

_WIDTH = 2 * float(special.ndtri(0.975))  # of a range, in standard deviations
_LARGEST_MU = 30.0  # no life is longer than e to this power, in any unit


def is_age(name: str) -> bool:
    return name.partition("_")[0] in ("scale", "shift")


@dataclass(frozen=True)
class Axis:
    """A value is e^(size·u), size·u or a share with the logit u. With an `sd`, u is normal about `centre`;
    with a `worth`, e^(u − centre) is Gamma(worth, worth); otherwise the prior is flat.
    """

    name: str
    link: Literal["log", "plain", "logit"]
    size: float = 1.0
    natural: float | None = None  # the value's own size, if its coordinate is not u itself
    centre: float = 0.0
    sd: float | None = None
    worth: float | None = None

    @property
    def stated(self) -> bool:
        return self.sd is not None or self.worth is not None

    @property
    def variance(self) -> float:
        """Of u under the prior."""
        return float(special.polygamma(1, self.worth)) if self.worth else (self.sd or math.inf) ** 2

    def value(self, u: Any) -> Any:
        return (
            special.expit(u)
            if self.link == "logit"
            else np.exp(self.size * u)
            if self.link == "log"
            else self.size * u
        )

    def of_value(self, value: Any) -> Any:
        return (
            special.logit(value)
            if self.link == "logit"
            else (np.log(value) if self.link == "log" else value) / self.size
        )

    def coordinate(self, u: Array) -> Array:
        return (
            np.logaddexp(0, -u) if self.link == "logit" else np.exp(u) / self.natural if self.natural else u
        )

    def of_coordinate(self, x: Array) -> Array:
        return np.asarray(
            -np.log(np.expm1(x)) if self.link == "logit" else np.log(x * self.natural) if self.natural else x
        )

    def quantile(self, shares: Any) -> Any:
        """Of u under the prior."""
        if self.worth:
            return self.centre + np.log(
                np.maximum(special.gammaincinv(self.worth, shares), 1e-300) / self.worth
            )
        return self.centre + math.sqrt(self.variance) * special.ndtri(shares)

    def log_prior(self, u: Array) -> Array:
        """At most 0. A share without a prior is flat on its log scale, not on its logit."""
        if self.worth:
            return np.asarray(self.worth * (u - self.centre - np.expm1(u - self.centre)))
        if self.sd:
            return -(((u - self.centre) / self.sd) ** 2) / 2
        return np.asarray(-np.logaddexp(0, u) * (self.link == "logit"))

    def within(self, bounds: Bounds | None, unit: str) -> "Axis":
        if bounds is None:
            return self
        name, factor = quoted(self.name), units.factor(bounds.unit or unit, unit)
        if factor is None or (bounds.unit and not is_age(self.name)):
            why = f"the records count {units.plural(unit)}" if is_age(self.name) else "it is no age"
            raise InputError(
                f"The prior for {name} is in {units.plural(bounds.unit)}, but {why}. Give plain numbers."
            )
        if self.link != "plain" and (bounds.lower <= 0 or (self.link == "logit" and bounds.upper >= 1)):
            allowed = "between 0 and 1" if self.link == "logit" else "above 0"
            raise InputError(
                f"The prior for {name} runs from {bounds.lower:g} to {bounds.upper:g}, but both ends must "
                f"lie {allowed}. Give the range within which you are 95% sure that it lies."
            )
        if self.name.partition("_")[0] == "mu" and bounds.upper > _LARGEST_MU:
            raise InputError(
                f"{name} is the natural logarithm of the median life, and {bounds.upper:g} looks like a "
                "life itself. Give the logarithms of both ends."
            )
        lower, upper = self.of_value(factor * np.array([bounds.lower, bounds.upper])).tolist()
        if upper - lower < 1e-4 * max(abs(lower), 1):
            raise InputError(
                f"The prior for {name} is so narrow that the value is known. Give it with ⟦fix⟧."
            )
        return replace(self, centre=(lower + upper) / 2, sd=(upper - lower) / _WIDTH)


def _axis(name: str, allowed: Range, size: float, bounds: Bounds | None) -> Axis:
    if allowed.logged:
        return Axis(name, "logit" if allowed.floored else "log")
    if allowed.base:
        return Axis(name, "log", size)
    # A lognormal's mu is a logarithm already.
    positive = allowed.floored or (bounds and bounds.lower > 0 and name.partition("_")[0] != "mu")
    return Axis(name, "log", natural=size) if positive else Axis(name, "plain", size)


def family_axes(coordinates: Coordinates, prior: LifePrior, unit: str) -> list[Axis]:
    if isinstance(prior, Borrowed):
        return [Axis("factor", "log", centre=math.log(prior.factor), worth=prior.worth)]
    for name in set(prior.ranges) & set(coordinates.held):
        raise InputError(f"{name} has both ⟦fix⟧ and a ⟦prior⟧. Keep one.")
    allowed = parameter_ranges(coordinates.family)
    return [
        _axis(name, allowed[name], float(size), prior.ranges.get(name)).within(prior.ranges.get(name), unit)
        for name, size in zip(coordinates.names, coordinates.size, strict=True)
    ]


def ratio_ranges(design: Design, prior: LifePrior) -> Mapping[str, Bounds]:
    """Those of the prior's ranges that are of covariates, under the design's own names."""
    owners = {squeezed(term.name) for term in design.terms}
    columns = {squeezed(name): name for name in design.columns if name}
    references = {squeezed(f"{name}={level}") for name, level in design.references.items()}
    found = {}
    for name, bounds in () if isinstance(prior, Borrowed) else prior.ranges.items():
        if squeezed(name) in references:
            raise InputError(
                f"{quoted(name)} is the level with the most failures, so the others' ratios are against it. "
                f"Give the ⟦prior⟧ of one of those: {', '.join(map(quoted, columns.values()))}."
            )
        if squeezed(name.partition("=")[0]) in owners:
            found[columns.get(squeezed(name)) or checks.choice("ratio", name, list(columns.values()))] = (
                bounds
            )
    return found


def effect_axes(design: Design, free: list[int], prior: LifePrior) -> list[Axis]:
    """Each is a β, whose value is its ratio."""
    ranges = ratio_ranges(design, prior)
    names = [str(design.columns[place]) for place in free]
    return [
        Axis(name, "log", 1 / design.scales[place]).within(ranges.get(name), units.UNKNOWN)
        for name, place in zip(names, free, strict=True)
    ]
