"""Figures of a study's estimates over its imports."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from relfit.report.axes import BLUE, LIGHT, finish, literal
from relfit.report.show import ends_of
from relfit.study.entries import Pooled

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_moments(ax: "Axes", moments: Mapping[str, Pooled], axis: str) -> None:
    names, last = list(moments), list(moments.values())[-1]
    up = bool(last.pooled.availability)
    value, lower, upper = ends_of(m.pooled.availability if up else m.pooled.failure for m in moments.values())
    places = np.arange(len(moments))
    ax.vlines(places, lower, upper, color=LIGHT, linewidth=3)
    ax.plot(places, value, "o-", color=BLUE)
    every = len(places) // 15 + 1
    ax.set_xticks(places[::every], [literal(name) for name in names[::every]])
    ax.set_xlim(-0.5, len(places) - 0.5)
    finish(
        ax, axis, "Pooled availability" if up else f"Failures per {last.data.exposure_unit}", own_ticks="x"
    )
