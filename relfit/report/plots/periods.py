"""Figures of failures along the calendar."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.fitting.fit import Fit
from relfit.records.account import Account
from relfit.report.plots.axes import BLUE, GREY, LIGHT, RED, finish, literal
from relfit.report.show import fit_name
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _calendar(account: Account, clock: Array) -> tuple[Array, str]:
    if account.opened is not None and account.unit == "year":
        return 1970 + account.opened / units.YEAR + clock, "Year"
    return clock, f"Time since {account.window[0] if account.window else 0} ({units.plural(account.unit)})"


def _finish_calendar(ax: "Axes", x: str, y: str) -> None:
    if x == "Year":
        ax.xaxis.set_major_formatter(lambda year, _: f"{year:g}")
        ax.locator_params(axis="x", integer=True)
    ax.set_ylim(bottom=0)
    finish(ax, x, y, own_ticks="x" if x == "Year" else "")


def draw_forecast(ax: "Axes", fit: Fit) -> None:
    timeline, account = fit.analysis.timeline, fit.analysis.records.account
    label = f"Time from now ({units.plural(account.unit)})"
    if timeline is not None and timeline.length <= 60:
        edges = timeline.periods()
        places, label = _calendar(account, edges)
        ax.bar(
            places[:-1],
            timeline.observed(edges),
            np.diff(places),
            align="edge",
            color=LIGHT,
            edgecolor="white",
            label="observed",
        )
        ax.plot(
            (places[:-1] + places[1:]) / 2,
            timeline.expected(fit.model._cumulative_hazard, edges),
            color=GREY,
            linewidth=1.2,
            label=literal(fit_name(fit)),
        )
    for periods, colour, name in ((fit.backtest, RED, "back-test"), (fit.forecast, BLUE, "forecast")):
        if periods:
            middles = np.array([(period.start + period.end) / 2 for period in periods])
            places, label = _calendar(account, middles) if timeline else (middles, label)
            value, lower, upper = np.minimum(
                [[getattr(p.failures, part) for p in periods] for part in ("value", "lower", "upper")], 1e15
            )
            ax.vlines(places, lower, upper, color=colour, linewidth=1.4)
            ax.plot(
                places,
                value,
                "o",
                color=colour,
                markersize=4.5,
                label=f"{name}, {percent(fit.analysis.questions.level)} prediction interval",
            )
    _finish_calendar(ax, label, f"Failures per {account.unit}")
