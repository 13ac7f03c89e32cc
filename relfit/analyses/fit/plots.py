"""Figures of fitted rates, of forecasts, and of groups side by side."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from relfit.analyses.histogram.plots import age_scale, draw_histogram
from relfit.analyses.shared import phrases
from relfit.analyses.shared.phrases import Per
from relfit.fitting.fit import Fit
from relfit.fitting.modes import Modes, incidence
from relfit.records.account import Account
from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.axes import BLUE, GREY, LIGHT, RED, finish, line_styles, literal, name_rows, shade
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CAUSES = 5


def draw_fits(ax: "Axes", fits: Sequence[Fit], scaled: bool = True) -> None:
    """Over the histogram. Among many empty bins the lone failures all plot too high, so those are joined as
    the test of fit joins them.
    """
    lead, histogram = fits[0], fits[0].histogram
    cells = lead.pearson.cells if (histogram.rate == 0).sum() > max(len(histogram.rate) / 3, 10) else ()
    edges = np.array([*(cell.start for cell in cells), histogram.edges[-1]])
    joined = len(cells) >= 5 and np.isin(edges, histogram.edges).all()

    def curves(factor: float, lowest: float, highest: float) -> None:
        first, last = edges[0] if joined else histogram.edges[0], histogram.edges[-1]
        ages = first + (last - first) * np.linspace(0.002, 1, 150) ** 2
        middle, low, high = np.clip(
            factor * lead.uncertainty.bands(lambda model: model.hazard(ages)), lowest, highest
        )
        for fit, style in zip(fits, line_styles(), strict=False):
            style["linewidth"] = 2.2 if fit is lead else 1.2
            rates = middle if fit is lead else np.clip(factor * fit.model.hazard(ages), lowest, highest)
            ax.plot(ages, rates, label=literal(fit.label), **style)
        shade(ax, ages, low, high, histogram.level)

    draw_histogram(ax, histogram, scaled, edges if joined else None, curves)


def draw_residuals(ax: "Axes", fit: Fit) -> None:
    histogram, cells = fit.histogram, fit.pearson.cells
    if cells:
        starts, ends, residuals = np.transpose([(cell.start, cell.end, cell.residual) for cell in cells])
        ax.axhspan(-2, 2, color=BLUE, alpha=0.08, linewidth=0)
        colours, label = (
            [RED if abs(residual) > 2 else LIGHT for residual in residuals],
            "Seen − expected (sd)",
        )
    else:
        starts, ends = histogram.start, histogram.end
        residuals = np.nan_to_num(
            histogram.rate - fit.model.hazard(starts if fit.bin_time == "start" else (starts + ends) / 2),
            posinf=0,
            neginf=0,
        )
        colours, label = [LIGHT], f"Residual ({phrases.rate_unit(histogram.records.account)})"
    ax.bar(starts, residuals, ends - starts, align="edge", color=colours, edgecolor="white", linewidth=0.6)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.use_sticky_edges = False
    finish(ax, age_scale(ax, histogram), label)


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
        expected = timeline.expected(fit.model._cumulative_hazard, edges)
        bars: dict[str, Any] = {"align": "edge", "color": LIGHT, "edgecolor": "white", "label": "observed"}
        ax.bar(places[:-1], timeline.observed(edges), np.diff(places), **bars)
        ax.plot((places[:-1] + places[1:]) / 2, expected, color=GREY, linewidth=1.2, label=literal(fit.label))
    for periods, colour, name in ((fit.backtest, RED, "back-test"), (fit.forecast, BLUE, "forecast")):
        if periods:
            middles = np.array([(period.start + period.end) / 2 for period in periods])
            places, label = _calendar(account, middles) if timeline else (middles, label)
            value, lower, upper = np.minimum(show.ends_of(period.failures for period in periods), 1e15)
            ax.vlines(places, lower, upper, color=colour, linewidth=1.4)
            name += f", {percent(fit.analysis.questions.level)} prediction interval"
            ax.plot(places, value, "o", color=colour, markersize=4.5, label=name)
    _finish_calendar(ax, label, f"Failures per {account.unit}")


def draw_rates(ax: "Axes", parts: list[tuple[str, Histogram]], per: Per) -> None:
    rows = name_rows(ax, [name for name, _ in parts], 24)
    rate, lower, upper = per.factor * show.ends_of(part.overall() for _, part in parts)
    floor = float(min([*rate[rate > 0], *lower[lower > 0], *upper[upper > 0] / 10, 1e300])) / 1.5
    ax.hlines(rows, np.maximum(lower, floor), upper, color=BLUE)
    ax.plot(rate[rate > 0], rows[rate > 0], "o", color=BLUE)
    ax.set_xscale("log")
    ax.set_xlim(left=floor)
    finish(ax, f"Failures {per.words}, log scale", "", own_ticks="y")


def draw_totals(ax: "Axes", fits: list[tuple[str, Fit]]) -> None:
    rows = name_rows(ax, [name for name, _ in fits], 24)
    value, lower, upper = show.ends_of(
        total.failures if (total := fit.outlook.forecast_total) else None for _, fit in fits
    )
    ax.barh(rows, value, 0.6, color=BLUE, alpha=0.6)
    ax.hlines(rows, lower, upper, color="black", linewidth=1)
    ax.set_xlim(0, min(np.nanmax(upper), 3 * np.nanmax(value)) * 1.03 or None)
    finish(ax, "Failures to expect", "", own_ticks="y")


def draw_causes(ax: "Axes", modes: Modes) -> None:
    ages = np.linspace(0, modes.analysis.oldest, 300)
    ax.plot(ages, 100 * modes.combined.model.risk(ages), color="black", linewidth=2, label="any cause")
    for cause, part, style in zip(
        modes.causes[:_MOST_CAUSES], modes.combined.model.parts, line_styles(), strict=False
    ):
        ax.plot(ages, 100 * part.risk(ages), label=f"only {literal(cause.name, 30)}", **style)
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    finish(ax, phrases.time_axis(modes.records.account), "Share that has failed (%)")


def draw_incidence(ax: "Axes", modes: Modes) -> None:
    ages = modes.analysis.oldest * np.linspace(0, 1, 300) ** 2
    shares, names = (
        100 * incidence(modes.combined.model.parts, ages),
        [literal(cause.name, 30) for cause in modes.causes],
    )
    colours = [style["color"] for style in itertools.islice(line_styles(), _MOST_CAUSES)]
    if len(names) > _MOST_CAUSES:
        shares, names = (
            np.vstack([shares[:_MOST_CAUSES], shares[_MOST_CAUSES:].sum(axis=0)]),
            [*names[:_MOST_CAUSES], "the others"],
        )
    ax.stackplot(
        ages,
        shares,
        labels=[f"from {name}" for name in names],
        colors=[*colours, LIGHT],
        edgecolor="white",
        linewidth=0.6,
    )
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    finish(ax, phrases.time_axis(modes.records.account), "Share that has failed (%)")
