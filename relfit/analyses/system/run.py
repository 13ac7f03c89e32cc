"""A system from its file or from Python."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from relfit.errors import InputError
from relfit.models.lifetime import Lifetime
from relfit.support import checks, units
from relfit.support.arrays import Times
from relfit.support.files import PathLike
from relfit.systems.states import k_out_of_n, mixture, multistate, parallel, series, states_of
from relfit.systems.system import System, label
from relfit.systems.system_file import Component, read_system

# Structures are built where the system file builds them too.
__all__ = ["k_out_of_n", "mixture", "multistate", "parallel", "series", "system"]


def system(
    source: Lifetime | PathLike,
    *,
    top: str | None = None,
    at: Times | None = None,
    risk: float | None = None,
    critical_state: int | None = None,
    unit: str | None = None,
) -> System:
    """Exact and limiting reliability of a structure, or of the block `top` of a system file.

    `risk` and `critical_state` override the file's; their defaults are 0.05 and 1.
    """
    if isinstance(source, Lifetime):
        if top is not None:
            raise InputError("top chooses a block of a system file. In Python, pass the block itself.")
        result = System(source, label(states_of(source)[0]), units.standard(unit or units.UNKNOWN), 1, 0.05)
    else:
        file = read_system(source, top, _read_crossing)
        if unit is not None and file.unit not in (units.UNKNOWN, units.standard(unit)):
            raise InputError(f"The system file is in {units.plural(file.unit)}. Leave out the unit.")
        result = System(
            file.model,
            file.name,
            units.standard(unit or file.unit),
            file.critical_state,
            file.permitted_risk,
            (),
            file.source,
            file.paths,
        )
    return replace(
        result,
        critical_state=checks.whole(
            "⟦critical_state⟧",
            result.critical_state if critical_state is None else critical_state,
            len(states_of(result.model)),
        ),
        permitted_risk=checks.probability("⟦risk⟧", result.permitted_risk if risk is None else risk),
        times=checks.times("⟦at⟧", at),
    )


def _read_crossing(entry: Mapping[str, Any], folder: Path) -> Component:
    # Imported late: reading a series needs Arrow, which most systems can do without.
    from relfit.analyses.load.run import read_crossing

    return read_crossing(entry, folder)
