"""Figures of a study's estimates over its imports."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from relfit.report.axes import BLUE, LIGHT, finish, literal
from relfit.report.show import ends_of
from relfit.study.entries import Pooled
from relfit.support import units

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_moments(ax: "Axes", moments: Mapping[str, Pooled], axis: str) -> None:
    names, last = list(moments), list(moments.values())[-1]
    up = bool(last.pooled.availability)
    value, lower, upper = ends_of(m.pooled.availability if up else m.pooled.failure for m in moments.values())
    label = "Pooled availability" if up else f"Failures per {last.data.exposure_unit}"
    if last.life:
        borrowed, lives = last.life.prior.factor, [moment.life for moment in moments.values()]
        value, lower, upper = ends_of(
            (own.prior.factor if borrowed else own.b10) if own else None for own in lives
        )
        label = "Times the prior's rate" if borrowed else f"A tenth fail by ({units.plural(last.data.unit)})"
    places = np.arange(len(moments))
    ax.vlines(places, lower, upper, color=LIGHT, linewidth=3)
    ax.plot(places, value, "o-", color=BLUE)
    every = len(places) // 15 + 1
    ax.set_xticks(places[::every], [literal(name) for name in names[::every]])
    ax.set_xlim(-0.5, len(places) - 0.5)
    finish(ax, axis, label, own_ticks="x")
