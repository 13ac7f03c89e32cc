"""Figures of failure rates and of the fits to them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from relfit.fitting.fit import Fit
from relfit.fitting.intervals.methods import Delta
from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.plots.axes import BLUE, GREY, LIGHT, RED, finish, line_styles, literal, shade
from relfit.report.show import fit_name
from relfit.stats.counts import poisson_limits
from relfit.support.arrays import Array
from relfit.support.words import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _age_scale(ax: "Axes", histogram: Histogram) -> str:
    """Stretch the early ages if most failures crowd there. Returns the axis label."""
    first, last = float(histogram.edges[0]), float(histogram.edges[-1])
    weights = np.nan_to_num(histogram.failures)
    label = show.time_axis(histogram.records.account)
    if first == 0 and len(weights) > 3 and weights[histogram.end <= last / 10].sum() > weights.sum() / 2:
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
        ticks = np.outer(10.0 ** (math.floor(math.log10(last)) + np.arange(-2, 1)), [1, 2, 5]).ravel()
        ax.set_xticks([0, *ticks[(ticks <= last) & (ticks > last / 60)]])
        label += ", square-root scale"
    ax.set_xlim(first, last)
    return label


def _bins(histogram: Histogram, fits: Sequence[Fit]) -> tuple[Array, Array]:
    """Edges, and the rates with their limits. Among many empty bins the lone failures all plot too high, so
    those are joined as the test of fit joins them.
    """
    rates = np.array([histogram.rate, histogram.lower, histogram.upper])
    cells = (
        fits[0].pearson.cells
        if fits and (histogram.rate == 0).sum() > max(len(histogram.rate) / 3, 10)
        else ()
    )
    edges = np.array([*(cell.start for cell in cells), histogram.edges[-1]])
    if len(cells) < 5 or not np.isin(edges, histogram.edges).all():
        return histogram.edges, rates
    firsts = np.searchsorted(histogram.edges, edges[:-1])
    counts, exposures = (
        np.add.reduceat(column, firsts) for column in (histogram.failures, histogram.exposure)
    )
    return edges, np.array([counts, *poisson_limits(counts, histogram.level)]) / exposures


def draw_histogram(ax: "Axes", histogram: Histogram, fits: Sequence[Fit] = (), scaled: bool = True) -> None:
    """Unless it is `scaled`, as for 10,000 units, the rate is in the records' own unit."""
    edges, rates = _bins(histogram, fits)
    account, typical = (
        histogram.records.account,
        float(np.median(rates[0][rates[0] > 0])) if (rates[0] > 0).any() else 1,
    )
    per = show.Per.of(account, typical) if scaled else show.Per(1, show.rate_unit(account))
    (rate, lower, upper), start, end = per.factor * rates, edges[:-1], edges[1:]
    middle, hit, none = (start + end) / 2, rate > 0, rate == 0
    counted = not np.isnan(upper).all()
    logarithmic = bool(hit.any() and rate[hit].max() > 25 * rate[hit].min())
    # A bin with next to no exposure has limits that would flatten all the others.
    highest = float(np.nanmax(rate)) or float(np.nanmedian(upper)) or 1.0
    top = min(float(np.nanmax(upper)), (10 if logarithmic else 2) * highest) if counted else highest
    bottom = float(rate[hit].min()) / 10 if logarithmic else 0.0
    ax.hlines(rate[hit], start[hit], end[hit], color=GREY, linewidth=1)
    ax.vlines(middle[hit], np.maximum(lower[hit], bottom), upper[hit], color=LIGHT, linewidth=0.7)
    limits = f", {percent(histogram.level)} limits" if counted else ""
    ax.plot(middle[hit], rate[hit], "o", color=GREY, markersize=3.5, label=f"observed{limits}")
    if none.any() and logarithmic:
        ax.plot(middle[none], upper[none], "v", color=LIGHT, markersize=3, label="none: upper limit")
    elif none.any():
        ax.vlines(middle[none], 0, upper[none], color=LIGHT, linewidth=1)
        ax.plot(
            middle[none], rate[none], "o", color=GREY, markersize=3.5, markerfacecolor="white", clip_on=False
        )
    ages = edges[0] + (edges[-1] - edges[0]) * np.linspace(0.002, 1, 150) ** 2
    for fit, style in zip(fits, line_styles(), strict=False):
        curve = np.clip(per.factor * fit.model.hazard(ages), bottom / 1e3, top * 1e3)
        style["linewidth"] = 2.2 if fit is fits[0] else 1.2
        ax.plot(ages, curve, label=literal(fit_name(fit)), **style)
    if fits:
        band = Delta(fits[0].solution, histogram.level).band(lambda model: model.hazard(ages))
        low, high = np.clip(per.factor * np.array(band), bottom / 1e3, top * 1e3)
        shade(ax, ages, low, high, histogram.level)
    if logarithmic:
        ax.set_yscale("log")
    ax.set_ylim(bottom, top * (1.5 if logarithmic else 1.05))
    finish(ax, _age_scale(ax, histogram), f"Failures {per.words}")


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
        colours, label = [LIGHT], f"Residual ({show.rate_unit(histogram.records.account)})"
    ax.bar(starts, residuals, ends - starts, align="edge", color=colours, edgecolor="white", linewidth=0.6)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.use_sticky_edges = False
    finish(ax, _age_scale(ax, histogram), label)
