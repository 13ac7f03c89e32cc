"""Figures of a load against a capacity."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.load.result import LoadRisk
from relfit.analyses.predict.plots import further_time, times_of
from relfit.loads.measured import Measured
from relfit.loads.processes import evaluate
from relfit.report.axes import BLUE, GREY, RED, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_margin(ax: "Axes", risk: LoadRisk) -> None:
    times, load = times_of(risk), risk.model.load
    ax.plot(times, risk.model.capacity(times), color=RED, label="capacity")
    if hasattr(load, "mean") and hasattr(load, "sd"):
        mean, sd = (
            evaluate(value, np.minimum(times, risk.model.known_until if callable(value) else np.inf), "load")
            for value in (load.mean, load.sd)
        )
        ax.plot(times, mean, color=BLUE, label="mean load")
        ax.fill_between(
            times, mean - 3 * sd, mean + 3 * sd, color=BLUE, alpha=0.15, linewidth=0, label="± 3 sd"
        )
    ax.set_xlim(0, times[-1])
    finish(ax, further_time(risk), "Load (in the unit given)")


def draw_crossings(ax: "Axes", measured: Measured) -> None:
    levels, seen, predicted = np.transpose(
        [(row.sds, row.counted, row.predicted) for row in measured.crossings]
    )
    ax.plot(levels, predicted, color=BLUE, label="Gaussian formula")
    ax.plot(levels[seen > 0], seen[seen > 0], "o", color=GREY, label="counted")
    ax.set_yscale("log")
    finish(ax, "Level (standard deviations above the mean)", "Upcrossings in the record")
