"""The risk from a random load, given by numbers or measured."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from relfit.analyses.load.result import LoadRisk
from relfit.errors import InputError
from relfit.estimates import Note
from relfit.fitting.life import Figures
from relfit.ingest.assembly.series import read_series
from relfit.ingest.formats.sources import load as load_source
from relfit.ingest.options import DECLARED, SERIES_OPTIONS, Options
from relfit.ingest.questions import asking
from relfit.ingest.recipes import Recipe
from relfit.loads.crossing import Crossing, GeneralCrossing, StraightCrossing
from relfit.loads.measured import Measured
from relfit.loads.processes import GaussianLoad, Load
from relfit.support import checks, units
from relfit.support.arrays import Array, Times
from relfit.support.files import PathLike
from relfit.support.words import listed
from relfit.systems.system_file import Component

_CROSSING_KEYS = ("series", "mean", "sd", "frequency", "capacity", "capacity_slope", "step", *SERIES_OPTIONS)


def load_risk(
    load: Any = None,
    *,
    capacity: Any,
    capacity_slope: float = 0.0,
    mean: float | None = None,
    sd: float | None = None,
    frequency: float | None = None,
    step: float | None = None,
    horizon: float | None = None,
    at: Times | None = None,
    risk: float = 0.05,
    recipe: PathLike | None = None,
    **options: Any,
) -> LoadRisk:
    """The risk that a load exceeds a capacity.

    `load` is a GaussianLoad or DensityLoad, or a measured series (a path or a DataFrame, read with the
    `options`; `step` is the time between its rows if it has no times). Without it, give `mean`, `sd` and
    `frequency`. `capacity` is a number, a pair (times, capacities), the path of such a table, or a function.
    """
    wanted = Recipe.of(None if isinstance(load, Load) else load, None, options, recipe)
    load, given = load if isinstance(load, Load) else wanted.files or None, wanted.options
    for name in given:
        checks.choice("option for a load", name, SERIES_OPTIONS)
    numbers = {"mean": mean, "sd": sd, "frequency": frequency}
    unit, measured, paths, notes = (
        given.get("unit") or units.UNKNOWN,
        None,
        tuple[str, ...](),
        tuple[Note, ...](),
    )
    if load is None:
        if missing := [f"⟦{name}⟧" for name, value in numbers.items() if value is None]:
            raise InputError(
                f"Give a measured series, or ⟦mean⟧, ⟦sd⟧ and ⟦frequency⟧. Missing: {listed(missing)}."
            )
        load = GaussianLoad(**numbers)  # type: ignore[arg-type]
    elif any(value is not None for value in numbers.values()):
        raise InputError("Give a measured series, or ⟦mean⟧, ⟦sd⟧ and ⟦frequency⟧, but not both.")
    elif not isinstance(load, Load):
        sources = list(map(load_source, load))
        measured = Measured(asking(lambda own: read_series(sources, Options.of(own), "load", step), given))
        load, unit, paths = measured.load, measured.series.account.unit, measured.series.account.paths
    if isinstance(capacity, str | os.PathLike) or hasattr(capacity, "iloc"):
        own = {name: given[name] for name in given if DECLARED[name].series == "load and capacity"} | (
            {} if unit == units.UNKNOWN else {"unit": unit}
        )
        table = read_series(capacity, Options.of(own), "capacity")
        if measured and unit == units.UNKNOWN != table.account.unit:
            raise InputError(
                f"The capacity table is in {units.plural(table.account.unit)}, but the series names no "
                "unit. Give the series' ⟦unit⟧."
            )
        capacity, unit = (table.times, np.asarray(table.values)), table.account.unit
        paths, notes = (*paths, *table.account.paths), table.account.notes
    figures = Figures(crossing(load, capacity, slope=capacity_slope, horizon=horizon))
    asked = checks.times("⟦at⟧", at), checks.probability("⟦risk⟧", risk)
    return LoadRisk(figures, *asked, unit, inherited=notes, paths=paths, measured=measured)


def read_crossing(entry: Mapping[str, Any], folder: Path) -> Component:
    """A system file's `model = "crossing"`: the options of `relfit load`, with paths from the
    file's folder.
    """
    keys = {
        checks.choice("key", key.replace("-", "_"), _CROSSING_KEYS): value for key, value in entry.items()
    }
    if "capacity" not in keys:
        raise InputError("needs a capacity: a number, or the name of a table's file.")
    for key in ("series", "capacity"):
        if isinstance(keys.get(key), str):
            keys[key] = folder / keys[key]
    result = load_risk(keys.pop("series", None), **keys)
    notes = (*result.record_notes, *result.inherited)
    return Component(result.model, result.unit, notes, result.paths)


CapacityTable = tuple[Sequence[float] | Array, Sequence[float] | Array]


def _checked_table(table: Any) -> tuple[Array, Array]:
    try:
        times, capacities = (np.asarray(column, float) for column in table)
    except (TypeError, ValueError):
        raise InputError(
            "A capacity is a number, a function of time, or a pair (times, capacities)."
        ) from None
    if (
        times.ndim != 1
        or times.shape != capacities.shape
        or len(times) < 2
        or not np.isfinite([times, capacities]).all()
    ):
        raise InputError("A capacity table needs two or more times, each with a capacity.")
    if times[0] != 0 or (np.diff(times) <= 0).any():
        raise InputError(
            "A capacity table's times must rise from 0, the start of service; this one starts at "
            f"{times[0]:g}."
        )
    return times, capacities


def crossing(
    load: Load,
    capacity: float | CapacityTable | Callable[[Any], Any],
    *,
    slope: float = 0.0,
    horizon: float | None = None,
) -> Crossing:
    """The life of a structure whose capacity is a number changing by `slope`, a table or a function of time.

    `horizon` is the time up to which functions are used. It is needed unless the load is a stationary
    Gaussian and the capacity a number or a table.
    """
    slope = checks.finite("⟦capacity_slope⟧", slope)
    if not isinstance(load, Load):
        raise InputError("The load must be a GaussianLoad or a DensityLoad.")
    is_table = isinstance(capacity, tuple | list | np.ndarray)
    if slope and (is_table or callable(capacity)):
        raise InputError(
            "⟦capacity_slope⟧ goes with a single capacity. A table or function has its own slope."
        )
    if callable(capacity):
        times, function = np.zeros(1), capacity
    else:
        times, values = (
            _checked_table(capacity)
            if is_table
            else (np.zeros(1), np.array([checks.finite("⟦capacity⟧", capacity)]))
        )
        if isinstance(load, GaussianLoad) and load.stationary:
            return StraightCrossing(load, times, values, slope)

        def function(t: Array) -> Array:
            return np.asarray(np.interp(t, times, values) + slope * t)

    if horizon is None and len(times) == 1:
        raise InputError(
            "A load or capacity given by a function needs a horizon: the time up to which it holds."
        )
    return GeneralCrossing(
        load, function, checks.positive("horizon", times[-1] if horizon is None else horizon), times
    )
