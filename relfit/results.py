"""What every result is made of: estimates, notes, tests, and the ways to show them."""

import math
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias, dataclass_transform

import numpy as np

from relfit.support.files import PathLike
from relfit.support.words import number

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

SCHEMA = 1
SIGNIFICANCE = 0.05
Json: TypeAlias = dict[str, Any]


@dataclass_transform(frozen_default=True, eq_default=False)
class Fields(dict[str, Any]):
    """A frozen dataclass that is also the dict of its fields: typed for us, subscriptable for users, and
    ready for JSON. A field named after a keyword ends in an underscore, which its key does not.
    """

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False, repr=False)(cls)

    def __post_init__(self) -> None:
        self.update({name.rstrip("_"): value for name, value in vars(self).items()})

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
    return hint.from_json(value) if hasattr(hint, "from_json") else value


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
        vars(self).update(value=value, stderr=stderr, _limits=(lower, upper))

    @classmethod
    def deferred(cls, value: float, stderr: float, limits: Callable[[], tuple[float, float]]) -> "Estimate":
        estimate = cls.__new__(cls)
        vars(estimate).update(value=value, stderr=stderr, _find_limits=limits)
        return estimate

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

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("An Estimate cannot be changed.")

    def __reduce__(self) -> tuple[type["Estimate"], tuple[Any, ...]]:
        return Estimate, (self.value, self.stderr, self.lower, self.upper)

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        parts = (f"{k}={v if np.ndim(v) else format(v, '.6g')}" for k, v in self.to_dict().items())
        return f"Estimate({', '.join(parts)})"


@dataclass(frozen=True)
class Note:
    """A reason for care: a stable code for programs and a sentence for people."""

    code: str
    text: str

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


def strict(value: Any) -> Any:
    """A value in the types of strict JSON: infinity becomes "inf" or "-inf", and NaN becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None if math.isnan(value) else str(float(value))
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.generic | np.ndarray):
        return strict(value.tolist())
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [strict(item) for item in value]
    return strict(value.to_dict())


def distinct(notes: Iterable[Note]) -> tuple[Note, ...]:
    return tuple(dict.fromkeys(notes))


def brief(estimate: Estimate) -> str:
    return f"{number(estimate.value, 4)} ± {number(estimate.stderr, 2)}"


class Result:
    """Base of everything that an analysis returns. `report` knows how to show each type."""

    @property
    def stored(self) -> bool:
        """Whether getting the result changed a file, which a later error does not take back."""
        return False

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that this result was read from, which no output may overwrite."""
        return ()

    def to_dict(self) -> Json:
        """The result as strict JSON data: what the command prints with --json."""
        from relfit.report.output import json_data

        return json_data(self)

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The main table as a DataFrame, or another of those that --csv writes."""
        from relfit.report.output import frame

        return frame(self, table)

    def to_csv(self, folder: PathLike) -> list[Path]:
        """Write each table to a CSV file in `folder`."""
        from relfit.report.output import write

        return write(self, csv_folder=folder)

    def to_xlsx(self, path: PathLike) -> Path:
        """Write the findings and the tables as one workbook."""
        from relfit.report.output import write

        return write(self, workbook=path)[0]

    def report(self, path: PathLike, *, full: bool = False) -> Path:
        """Write one self-contained HTML page. With `full`, every model's figures have intervals."""
        from relfit.report.output import write

        return write(self, page=path, full=full)[0]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main figure, on `ax` or on new axes."""
        from relfit.report.output import plot

        return plot(self, ax)

    def _repr_html_(self) -> str:
        from relfit.report.output import notebook_html

        return notebook_html(self)
