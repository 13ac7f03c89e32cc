"""Figures of groups side by side."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.records.histogram import Histogram
from relfit.report.plots.axes import BLUE, finish, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_rates(ax: "Axes", parts: list[tuple[str, Histogram]], unit: str) -> None:
    rows = np.arange(len(parts))
    rate, lower, upper = np.transpose([part.overall() for _, part in parts])
    floor = float(min([*rate[rate > 0], *lower[lower > 0], *upper[upper > 0] / 10, 1e300])) / 1.5
    ax.hlines(rows, np.maximum(lower, floor), upper, color=BLUE)
    ax.plot(rate[rate > 0], rows[rate > 0], "o", color=BLUE)
    ax.set_yticks(rows, [literal(name, 24) for name, _ in parts])
    ax.set(xscale="log", ylim=(len(parts) - 0.5, -0.5))
    ax.set_xlim(left=floor)
    finish(ax, f"Failures {unit}, log scale", "", own_ticks="y")
