"""What every result is made of: estimates, notes, tests, and rows of them."""

import math
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self, TypeAlias, dataclass_transform

import numpy as np

from relfit.support.arrays import Array
from relfit.support.frozen import FrozenDict, frozen
from relfit.support.words import number
from relfit.wording import worded

SIGNIFICANCE = 0.05
Json: TypeAlias = dict[str, Any]


@dataclass_transform(frozen_default=True, eq_default=False)
class Fields(FrozenDict[str, Any]):
    """A frozen dataclass that is also the dict of its fields: typed for us, subscriptable for users, and
    ready for JSON. A field named after a keyword ends in an underscore, which its key does not.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        own = vars(self)
        for name, value in own.items():
            if not isinstance(value, _UNCHANGING):
                own[name] = value = frozen(value)
            dict.__setitem__(self, name.rstrip("_"), value)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self.values())

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        hints = typing.get_type_hints(cls)
        return cls(**{name: _as_type(hint, stored[name.rstrip("_")]) for name, hint in hints.items()})


def _as_type(hint: Any, value: Any) -> Any:
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if value is None:
        return None
    if origin is list:
        return [_as_type(inner[0], item) for item in value]
    if origin is dict:
        return {key: _as_type(inner[1], item) for key, item in value.items()}
    if inner:  # X | None
        return _as_type(inner[0], value)
    return hint.from_json(value) if hasattr(hint, "from_json") and isinstance(value, Mapping) else value


class Estimate:
    """A value with its standard error and interval; NaN stands for unknown.

    For several times at once, each of the four is an array. Costly limits are worked out on first use.
    """

    value: Any
    stderr: Any
    _find_limits: Callable[[], tuple[Any, Any]]

    def __init__(
        self, value: Any, stderr: Any = math.nan, lower: Any = math.nan, upper: Any = math.nan
    ) -> None:
        if isinstance(value, np.ndarray):
            value, stderr, lower, upper = frozen((value, stderr, lower, upper))
        vars(self).update(value=value, stderr=stderr, _limits=(lower, upper))

    @classmethod
    def deferred(cls, value: float, stderr: float, limits: Callable[[], tuple[float, float]]) -> Self:
        estimate = cls.__new__(cls)
        vars(estimate).update(value=value, stderr=stderr, _find_limits=limits)
        return estimate

    @classmethod
    def of_draws(cls, values: Array, draws: Array, level: float) -> list["Estimate"]:
        """For each value, the standard deviation and the equal-tailed limits of its column of draws."""
        limits = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0, method="inverted_cdf")
        return list(map(cls, values.tolist(), draws.std(axis=0).tolist(), *limits.tolist()))

    @cached_property
    def _limits(self) -> tuple[Any, Any]:
        return self._find_limits()

    @property
    def lower(self) -> Any:
        return self._limits[0]

    @property
    def upper(self) -> Any:
        return self._limits[1]

    def to_dict(self) -> Json:
        return {"value": self.value, "stderr": self.stderr, "lower": self.lower, "upper": self.upper}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Estimate":
        return cls(**{name: math.nan if part is None else float(part) for name, part in stored.items()})

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An Estimate cannot be changed.")

    def __reduce__(self) -> tuple[type["Estimate"], tuple[Any, ...]]:
        return Estimate, (self.value, self.stderr, self.lower, self.upper)

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        parts = (f"{k}={v if np.ndim(v) else format(v, '.6g')}" for k, v in self.to_dict().items())
        return f"Estimate({', '.join(parts)})"


class Searched(Estimate):
    """Each limit takes a search of its own, made on first use. `end` gives that on side −1 or 1, and
    `reaches` a value that it is quickly seen to be at or beyond.
    """

    _end: Callable[[int], float]
    reaches: Callable[[int], float]

    def __init__(
        self, value: float, stderr: float, end: Callable[[int], float], reaches: Callable[[int], float]
    ) -> None:
        vars(self).update(value=value, stderr=stderr, _end=cache(end), reaches=reaches)

    @property
    def lower(self) -> float:
        return self._end(-1)

    @property
    def upper(self) -> float:
        return self._end(1)


@dataclass(frozen=True)
class Note:
    """A reason for care: a stable code for programs and a sentence for people."""

    code: str
    text: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "text", worded(self.text))

    def to_dict(self) -> Json:
        return {"code": self.code, "text": self.text}


@dataclass(frozen=True)
class Test:
    """The outcome of a statistical test. `p_value` is NaN when no test is possible, and `remark` says why."""

    statistic: float = math.nan
    dof: int | None = None
    p_value: float = math.nan
    remark: str = ""

    @property
    def rejected(self) -> bool:
        return self.p_value < SIGNIFICANCE

    def to_dict(self) -> Json:
        return {"statistic": self.statistic, "dof": self.dof, "p_value": self.p_value, "remark": self.remark}


# Made once, since they are tested millions of times.
_WORDS_AND_COUNTS, _UNCHANGING = (str, int), (float, str, int, Estimate)


def strict(value: Any) -> Any:
    """A value in the types of strict JSON: infinity becomes "inf" or "-inf", and NaN becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if value is None or isinstance(value, _WORDS_AND_COUNTS):
        return value
    if isinstance(value, Estimate):
        value = value.to_dict()
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        return strict(value.tolist())
    if isinstance(value, Mapping):
        return strict(dict(value))
    if isinstance(value, list | tuple | Iterator):
        return [strict(item) for item in value]
    return strict(value.to_dict())


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(notes))


def brief(estimate: Estimate) -> str:
    return f"{number(estimate.value, 4)} ± {number(estimate.stderr, 2)}"
