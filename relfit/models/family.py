"""Rate families: lifetimes with named parameters that can be fitted."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import ClassVar, Self

import numpy as np

from relfit.errors import InputError
from relfit.models.lifetime import Lifetime
from relfit.support import checks
from relfit.support.arrays import Array

_CHECKS = {
    "positive": checks.positive,
    "non-negative": checks.non_negative,
    "real": checks.finite,
    # The c of c^t. Its logarithm is kept as log_c, since c itself may round to 1 or overflow.
    "base": checks.positive,
}


class RateModel(Lifetime):
    """A family of failure rates. Subclass it as a frozen dataclass whose fields are the parameters.

    A parameter is positive unless `ranges` says "non-negative" or "real".
    """

    name: ClassVar[str] = "custom"
    formula: ClassVar[str] = "user-defined"
    ranges: ClassVar[Mapping[str, str]] = {}
    # Of two parameters, the one that bends the curve while the other raises it. By default, the first.
    _shape: ClassVar[str] = ""

    def __post_init__(self) -> None:
        for name, kind in parameter_ranges(type(self)).items():
            value = _CHECKS[kind](f"{name} of the {self.name} model", getattr(self, name))
            vars(self)[name] = value
            if kind == "base":
                vars(self)[f"log_{name}"] = math.log(value)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in parameter_ranges(type(self))}

    @property
    def _values(self) -> Array:
        """The parameters in order, with ln c in place of a base c."""
        ranges = parameter_ranges(type(self))
        return np.array([getattr(self, f"log_{n}" if kind == "base" else n) for n, kind in ranges.items()])

    @classmethod
    def _from_values(cls, values: Iterable[float]) -> Self:
        """The inverse of `_values`, unchecked: a search may step outside the ranges."""
        model = cls.__new__(cls)
        fields = vars(model)
        for (name, kind), given in zip(parameter_ranges(cls).items(), values, strict=True):
            value = np.float64(given)
            if kind == "base":
                fields[f"log_{name}"] = value
                value = np.exp(value) if value < 709 else np.float64(np.inf)
            fields[name] = value
        return model

    @classmethod
    def _starts(cls, time: float, rate: float) -> list[tuple[float, ...]]:
        """Values for curves of various shapes whose H(time) is about rate·time. If none, they are searched
        for.
        """
        return []

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        """The natural size of each parameter that is not searched on a log scale."""
        return {}

    def _curve(self, t: Array) -> Array:
        """The formula that least squares fits, even where it is negative."""
        return self._hazard(t)

    def _curve_integral(self, t: Array) -> Array:
        return self._cumulative_hazard(t)

    def __str__(self) -> str:
        return f"{self.name} ({self.formula})"


@cache
def parameter_ranges(family: type[RateModel]) -> dict[str, str]:
    if not dataclasses.is_dataclass(family) or not dataclasses.fields(family):
        raise InputError(
            f"{family.__name__} has no parameters. Decorate it with @dataclass(frozen=True) and declare "
            "each parameter as a field."
        )
    names = [field.name for field in dataclasses.fields(family)]
    for name in family.ranges:
        checks.choice(f"parameter in {family.__name__}.ranges", name, names)
    return {name: checks.choice("range", family.ranges.get(name, "positive"), _CHECKS) for name in names}
