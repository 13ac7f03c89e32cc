"""Figures of groups side by side."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.fitting.fit import Fit
from relfit.fitting.modes import Modes
from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.plots.axes import BLUE, finish, line_styles, literal
from relfit.report.show import Per

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_rates(ax: "Axes", parts: list[tuple[str, Histogram]], per: Per) -> None:
    rows = np.arange(len(parts))
    rates = (part.overall() for _, part in parts)
    rate, lower, upper = per.factor * np.transpose([(own.value, own.lower, own.upper) for own in rates])
    floor = float(min([*rate[rate > 0], *lower[lower > 0], *upper[upper > 0] / 10, 1e300])) / 1.5
    ax.hlines(rows, np.maximum(lower, floor), upper, color=BLUE)
    ax.plot(rate[rate > 0], rows[rate > 0], "o", color=BLUE)
    ax.set_yticks(rows, [literal(name, 24) for name, _ in parts])
    ax.set(xscale="log", ylim=(len(parts) - 0.5, -0.5))
    ax.set_xlim(left=floor)
    finish(ax, f"Failures {per.words}, log scale", "", own_ticks="y")


def draw_totals(ax: "Axes", fits: list[tuple[str, Fit]]) -> None:
    rows = np.arange(len(fits))
    value, lower, upper = show.ends_of(
        total.failures if (total := fit.outlook.forecast_total) else None for _, fit in fits
    )
    ax.barh(rows, value, 0.6, color=BLUE, alpha=0.6)
    ax.hlines(rows, lower, upper, color="black", linewidth=1)
    ax.set_yticks(rows, [literal(name, 24) for name, _ in fits])
    ax.set(ylim=(len(fits) - 0.5, -0.5), xlim=(0, min(np.nanmax(upper), 3 * np.nanmax(value)) * 1.03 or None))
    finish(ax, "Failures to expect", "", own_ticks="y")


def draw_causes(ax: "Axes", modes: Modes) -> None:
    ages = np.linspace(0, modes.analysis.oldest, 300)
    ax.plot(ages, 100 * modes.combined.model.risk(ages), color="black", linewidth=2, label="any cause")
    for cause, part, style in zip(modes.causes[:5], modes.combined.model.parts, line_styles(), strict=False):
        ax.plot(ages, 100 * part.risk(ages), label=f"only {literal(cause.name, 30)}", **style)
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    finish(ax, show.time_axis(modes.records.account), "Share that has failed (%)")
