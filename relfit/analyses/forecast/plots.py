"""Figures of a forecast."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.forecast.result import Forecast
from relfit.analyses.shared.scores import METHOD_NAMES
from relfit.forecasting.backtest import CURVE
from relfit.report.axes import BLUE, LIGHT, RED, finish, line_styles
from relfit.report.show import ends_of
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SHOWN = 72  # past periods, unless the back-tests reach further


def draw_seen(ax: "Axes", forecast: Forecast, since: int) -> tuple[Array, int]:
    """The past from a period on. Returns all the periods' edges on the axis, and the first that is drawn."""
    from matplotlib import dates

    periods = forecast.forecaster.periods
    edges = periods.edges if periods.days is None else dates.date2num(periods.days)  # type: ignore[no-untyped-call]
    middles, past = (edges[:-1] + edges[1:]) / 2, periods.past
    # A first period that the window cuts short would look like a quiet one.
    first = max(since, int(past > 2 and edges[1] - edges[0] < 0.85 * (edges[2] - edges[1])))
    if past:
        seen = forecast.portfolio.exposure.observed(periods.edges[: past + 1])
        ax.bar(
            middles[first:past], seen[first:], 0.86 * np.diff(edges)[first:past], color=LIGHT, label="seen"
        )
    return edges, first


def draw_outlook(ax: "Axes", forecast: Forecast) -> None:
    past = forecast.forecaster.periods.past
    edges, first = draw_seen(
        ax, forecast, min([past - _MOST_SHOWN, *(trial.periods.past - 2 for trial in forecast.trials)])
    )
    middles = (edges[:-1] + edges[1:]) / 2
    # Where back-tests overlap, each is drawn until the next begins.
    ends = [*(trial.periods.past for trial in forecast.trials[1:]), past]
    for trial, end in zip(forecast.trials, ends, strict=False):
        places = middles[trial.periods.past : min(end, trial.periods.past + trial.periods.horizon)]
        value, lower, upper = ends_of(trial.forecast.periods[: len(places)])
        ax.vlines(places, lower, upper, color=RED, linewidth=0.9, alpha=0.7)
        label = "back-tests, from earlier records alone" if trial is forecast.trials[0] else None
        ax.plot(places, value, "o-", color=RED, markersize=3.2, linewidth=1.1, label=label)
    value, lower, upper = ends_of(period.failures for period in forecast.periods)
    label = f"{percent(forecast.level)} prediction interval"
    ax.stairs(upper, edges[past:], baseline=lower, fill=True, color=BLUE, alpha=0.18, label=label)
    ax.plot(middles[past:], value, "o-", color=BLUE, markersize=4, label="forecast")
    ax.set_ylim(bottom=0)
    finish_periods(ax, forecast, edges, first)


def finish_periods(ax: "Axes", forecast: Forecast, edges: Array, first: int) -> None:
    from matplotlib import dates

    periods, account = forecast.forecaster.periods, forecast.records.account
    ax.set_xlim(edges[first], edges[-1])
    ax.locator_params(axis="y", integer=True)
    axis = f"{'Time' if periods.past else 'Time from now'} ({units.plural(account.unit)})"
    if periods.days is not None:
        axis, locator = "", dates.AutoDateLocator(minticks=4, maxticks=9)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    finish(ax, axis, f"Failures per {periods.per}", own_ticks="" if periods.days is None else "x")


def draw_caught(ax: "Axes", forecast: Forecast, whole: str) -> None:
    shown = CURVE <= 0.5
    for name, style in zip(forecast.trials[0].caught, line_styles(), strict=False):
        curves = [trial.caught[name] for trial in forecast.trials if trial.origin.observed]
        ax.plot(100 * CURVE[shown], 100 * np.mean(curves, axis=0)[shown], label=METHOD_NAMES[name], **style)
    ax.plot([0, 50], [0, 50], color=LIGHT, linewidth=1, label="at random")
    ax.set(xlim=(0, 50), ylim=(0, 100))
    finish(ax, f"Share of the {whole} renewed, worst first (%)", "Later failures caught (%)")
