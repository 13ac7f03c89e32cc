"""The risk from a random load, given by numbers or measured."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from relfit.errors import InputError
from relfit.fitting.life import Figures
from relfit.ingest.build.series import read_series
from relfit.ingest.options import Options, normalised
from relfit.loads.crossing import crossing
from relfit.loads.measured import LoadRisk, Measured
from relfit.loads.processes import GaussianLoad, Load
from relfit.results import Note
from relfit.support import checks, units
from relfit.support.arrays import Times
from relfit.support.words import listed
from relfit.systems.system_file import Component

_FORMAT_OPTIONS = ("decimal", "encoding", "unit", "strict")
_SERIES_OPTIONS = (*_FORMAT_OPTIONS, "column", "date_order", "timezone", "sheet")
_CROSSING_KEYS = ("series", "mean", "sd", "frequency", "capacity", "capacity_slope", "step", *_SERIES_OPTIONS)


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
    **options: Any,
) -> LoadRisk:
    """The risk that a load exceeds a capacity.

    `load` is a GaussianLoad or DensityLoad, or a measured series (a path or a DataFrame, read with the
    `options`; `step` is the time between its rows if it has no times). Without it, give `mean`, `sd` and
    `frequency`. `capacity` is a number, a pair (times, capacities), the path of such a table, or a function.
    """
    given = normalised(options)
    for name in given:
        checks.choice("option for a load", name, _SERIES_OPTIONS)
    numbers = {"mean": mean, "sd": sd, "frequency": frequency}
    unit, measured, paths, notes = (
        given.get("unit") or units.UNKNOWN,
        None,
        tuple[str, ...](),
        tuple[Note, ...](),
    )
    if load is None:
        if missing := [f"--{name}" for name, value in numbers.items() if value is None]:
            raise InputError(
                f"Give a measured series, or --mean, --sd and --frequency. Missing: {listed(missing)}."
            )
        load = GaussianLoad(**numbers)  # type: ignore[arg-type]
    elif any(value is not None for value in numbers.values()):
        raise InputError("Give a measured series, or --mean, --sd and --frequency, but not both.")
    elif not isinstance(load, Load):
        measured = Measured(read_series(load, Options.of(given), "load", step))
        load, unit, paths = measured.load, measured.series.account.unit, measured.series.account.paths
    if isinstance(capacity, str | os.PathLike) or hasattr(capacity, "iloc"):
        own = {name: given[name] for name in _FORMAT_OPTIONS if name in given} | (
            {} if unit == units.UNKNOWN else {"unit": unit}
        )
        table = read_series(capacity, Options.of(own), "capacity")
        if measured and unit == units.UNKNOWN != table.account.unit:
            raise InputError(
                f"The capacity table is in {units.plural(table.account.unit)}, but the series names no "
                "unit. Give the series' --unit."
            )
        capacity, unit = (table.times, np.asarray(table.values)), table.account.unit
        paths, notes = (*paths, *table.account.paths), table.account.notes
    figures = Figures(crossing(load, capacity, slope=capacity_slope, horizon=horizon))
    asked = checks.times("--at", at), checks.probability("--risk", risk)
    return LoadRisk(figures, *asked, unit, _inherited=notes, _paths=paths, _measured=measured)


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
    notes = (*(result._measured.notes if result._measured else ()), *result._inherited)
    return Component(result.model, result.unit, notes, result._paths)
