"""The figure of a histogram."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.shared import phrases
from relfit.records.histogram import Histogram
from relfit.report.axes import GREY, LIGHT, finish
from relfit.support.arrays import Array
from relfit.support.words import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def age_scale(ax: "Axes", histogram: Histogram) -> str:
    """Stretch the early ages if most failures crowd there. Returns the axis label."""
    first, last = float(histogram.edges[0]), float(histogram.edges[-1])
    weights = np.nan_to_num(histogram.failures)
    label = phrases.time_axis(histogram.records.account)
    if first == 0 and len(weights) > 3 and weights[histogram.end <= last / 10].sum() > weights.sum() / 2:
        ax.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
        ticks = np.outer(10.0 ** (math.floor(math.log10(last)) + np.arange(-2, 1)), [1, 2, 5]).ravel()
        ax.set_xticks([0, *ticks[(ticks <= last) & (ticks > last / 60)]])
        label += ", square-root scale"
    ax.set_xlim(first, last)
    return label


def draw_histogram(
    ax: "Axes",
    histogram: Histogram,
    scaled: bool = True,
    edges: Array | None = None,
    curves: Callable[[float, float, float], None] | None = None,
) -> None:
    """Unless it is `scaled`, as for 10,000 units, the rate is in the records' own unit.

    Bins are joined to any wider `edges`. `curves` draws more, given the scale's factor and the rate's bounds.
    """
    rates = (
        np.array([histogram.rate, histogram.lower, histogram.upper])
        if edges is None
        else histogram.joined(edges)
    )
    edges, account = histogram.edges if edges is None else edges, histogram.records.account
    typical = float(np.median(rates[0][rates[0] > 0])) if (rates[0] > 0).any() else 1
    per = phrases.Per.of(account, typical) if scaled else phrases.Per(1, phrases.rate_unit(account))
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
    if curves:
        curves(per.factor, bottom / 1e3, top * 1e3)
    if logarithmic:
        ax.set_yscale("log")
    ax.set_ylim(bottom, top * (1.5 if logarithmic else 1.05))
    finish(ax, age_scale(ax, histogram), f"Failures {per.words}")
