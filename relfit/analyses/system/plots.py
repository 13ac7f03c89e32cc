"""Figures of a multi-state system."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.models.lifetime import time_span
from relfit.report.axes import BLUE, GREY, finish, line_styles
from relfit.support import units
from relfit.support.words import percent
from relfit.systems.system import System

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def system_axis(system: System) -> str:
    return f"Time ({units.plural(system.unit)})"


def draw_states(ax: "Axes", system: System) -> None:
    times = np.linspace(0, time_span(system.model), 300)
    for (u, state), style in zip(enumerate(system.states[:10], 1), line_styles(), strict=False):
        ax.plot(
            times,
            state.reliability(times),
            label=f"state {u}{' or better' if u < len(system.states) else ''}",
            **style,
        )
    ax.set(xlim=(0, times[-1]), ylim=(0, 1.02))
    finish(ax, system_axis(system), "Reliability R(t, u)", legend=len(system.states) > 1)


def draw_risk(ax: "Axes", system: System) -> None:
    reached = system.exact.risk_time
    times = np.linspace(0, 1.8 * reached if 0 < reached < np.inf else time_span(system.critical), 300)
    ax.plot(times, system.critical.risk(times), color=BLUE, label="risk")
    ax.axhline(
        system.permitted_risk,
        color=GREY,
        linestyle="--",
        linewidth=1,
        label=f"permitted: {percent(system.permitted_risk)}",
    )
    if reached < np.inf:
        ax.plot([reached], [system.permitted_risk], "o", color=GREY)
    ax.set(xlim=(0, times[-1]), ylim=(0, None))
    finish(ax, system_axis(system), f"Chance of being below state {system.critical_state}")


def draw_limits(ax: "Axes", system: System, difference: bool) -> None:
    times, u = np.linspace(0, time_span(system.critical), 300), system.critical_state
    exact, styles = system.critical.reliability(times), line_styles()
    ax.plot(times, exact * (not difference), label="exact", **next(styles))
    for (law, states), style in zip(system.limit_states.items(), styles, strict=False):
        ax.plot(
            times,
            states[u - 1].lifetime.reliability(times) - exact * difference,
            label=f"{law} limit",
            **style,
        )
    ax.set_xlim(0, times[-1])
    finish(
        ax,
        system_axis(system),
        "Limit − exact" if difference else f"Reliability R(t, {u})",
        legend=not difference,
    )
