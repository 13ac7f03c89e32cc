"""Rate families: lifetimes with named parameters that can be fitted."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.models.lifetime import Lifetime
from relfit.models.ranges import RANGES, Range
from relfit.support import checks
from relfit.support.arrays import Array
from relfit.support.frozen import FrozenDict


def either(condition: Any, one: Any, other: Any) -> Any:
    """`np.where` for a condition on parameters, which is a column only in a model that `_stacks`."""
    return (
        np.where(condition, one, other) if isinstance(condition, np.ndarray) else one if condition else other
    )


class RateModel(Lifetime):
    """A family of failure rates. Subclass it as a frozen dataclass whose fields are the parameters.

    A parameter is positive unless `ranges` says "non-negative", "real" or "share" (above 0, up to 1). A
    family that is put together at run time needs no fields: it overrides `_parameter_names`.
    """

    name: ClassVar[str] = "custom"
    formula: ClassVar[str] = "user-defined"
    ranges: ClassVar[Mapping[str, str]] = FrozenDict()
    # Of two parameters, the one that bends the curve while the other raises it. By default, the first.
    _shape: ClassVar[str] = ""
    # Why its likelihood may have no maximum, if the family has a way of its own to run away.
    _runaway: ClassVar[str] = ""
    # Whether its rate and H also work on columns of parameters, giving a row for each. Not inherited.
    _stacks: ClassVar[bool] = False

    # What covariates multiply: its "rate", or the "time" to failure.
    _scales: ClassVar[str] = "rate"

    def __init_subclass__(cls) -> None:
        cls._stacks, cls.ranges = vars(cls).get("_stacks", False), FrozenDict(cls.ranges)

    def __init__(self, **parameters: float) -> None:
        vars(self).update(parameters)
        self.__post_init__()

    def __post_init__(self) -> None:
        for name, allowed in parameter_ranges(type(self)).items():
            value = vars(self)[name] = allowed.check(
                f"{name} of the {self.name} model", getattr(self, name, None)
            )
            if allowed.base:
                vars(self)[f"log_{name}"] = math.log(value)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(getattr(self, name)) for name in parameter_ranges(type(self))}

    @classmethod
    def _parameter_names(cls) -> Sequence[str]:
        return [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []

    @property
    def _values(self) -> Array:
        """The parameters in order, with ln c in place of a base c."""
        ranges = parameter_ranges(type(self))
        return np.array([getattr(self, f"log_{n}" if allowed.base else n) for n, allowed in ranges.items()])

    @classmethod
    def _from_values(cls, values: Iterable[float]) -> Self:
        """The inverse of `_values`, unchecked: a search may step outside the ranges."""
        model = cls.__new__(cls)
        fields = vars(model)
        for (name, allowed), given in zip(parameter_ranges(cls).items(), values, strict=True):
            # Not np.float64(given), which in older numpy makes a number of a column with one row.
            value: Any = np.asarray(given, np.float64)[()]
            if allowed.base:
                fields[f"log_{name}"] = value
                value = np.exp(either(value < 709, value, np.inf))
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

    @classmethod
    def _ridge(cls, time: float, finest: float) -> "Ridge | None":
        """For a rate a + b·g(t) whose third parameter sets g: that parameter's values to scan, for ages up to
        `time` and changes as quick as `finest`. The fit is then the best optimum inside the scan.
        """
        return None

    def _interval_notes(self, oldest: float) -> tuple[Note, ...]:
        """What is known against this model's likelihood intervals, from records up to that age."""
        return ()

    def _curve(self, t: Array) -> Array:
        """The formula that least squares fits, even where it is negative."""
        return self._hazard(t)

    def _curve_integral(self, t: Array) -> Array:
        return self._cumulative_hazard(t)

    def __str__(self) -> str:
        return f"{self.name} ({self.formula})"


@dataclass(frozen=True, eq=False)
class Ridge:
    """`means(lower, upper)` gives the mean of g over spans of age, with a row for each value of the grid."""

    grid: Array
    means: Callable[[Array, Array], Array]


@cache
def parameter_ranges(family: type[RateModel]) -> dict[str, Range]:
    if not (names := family._parameter_names()):
        raise InputError(
            f"{family.__name__} has no parameters. Decorate it with @dataclass(frozen=True) and declare "
            "each parameter as a field."
        )
    for name in family.ranges:
        checks.choice(f"parameter in {family.__name__}.ranges", name, names)
    return {
        name: RANGES[checks.choice("range", family.ranges.get(name, "positive"), RANGES)] for name in names
    }
