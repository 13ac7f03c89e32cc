"""The bundled data. datasets/README.md gives each file's source and columns."""

from pathlib import Path
from typing import Any

import relfit
from relfit.support import checks

__all__ = ["load", "names", "path"]

_PACKAGE = Path(__file__).parent
# A wheel carries the folder inside the package; a checkout has it at the top.
_FOLDER = (
    _PACKAGE / "bundled" if (_PACKAGE / "bundled" / "README.md").is_file() else _PACKAGE.parent / "datasets"
)
LOG_WINDOWS = {"january": "2026-01-31", "february": "2026-02-28", "march": "2026-03-31"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "dam_failures": {"population": 17_390},
    "conveyor_rates": {"unit": "hour"},
    "simulated_pipe_breaks": {
        "inventory": _FOLDER / "simulated_pipe_inventory.csv",
        "since": "2015-01-01",
        "until": "2022-12-31",
    },
    "simulated_network_breaks": {
        "inventory": _FOLDER / "simulated_network_mains.csv",
        "since": "2005",
        "until": "2024",
    },
    "simulated_town_breaks": {
        "inventory": _FOLDER / "simulated_town_mains.geojson",
        "since": "2005",
        "until": "2024",
    },
    "simulated_plant_stops": {"since": "2025-01", "until": "2026-06"},
    **{f"simulated_stops_{month}": {"until": until} for month, until in LOG_WINDOWS.items()},
}
_TABLES = ("simulated_network_mains", "simulated_pipe_inventory", "simulated_load")


def _files() -> dict[str, Path]:
    return {
        file.stem: file for pattern in ("*.csv", "systems/*.toml") for file in sorted(_FOLDER.glob(pattern))
    }


def names() -> list[str]:
    return list(_files())


def path(name: str) -> Path:
    """The file itself, to read with options of your own."""
    return _files()[checks.choice("dataset", Path(name).stem, _files())]


def options_of(name: str) -> dict[str, Any]:
    return dict(_OPTIONS.get(name, {}))


def load(name: str) -> Any:
    """Records, read with the options that belong to them; a system; or a DataFrame for an inventory or
    series.
    """
    file = path(name)
    if file.suffix == ".toml":
        return relfit.system(file).model
    if file.stem in _TABLES:
        import pandas as pd

        return pd.read_csv(file, comment="#")
    return relfit.read(file, **options_of(file.stem))


def __dir__() -> list[str]:
    return __all__
