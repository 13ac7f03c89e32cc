"""Figures that set a fit's curve and band over the records' own curve."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.shared import phrases
from relfit.fitting.fit import Fit
from relfit.fitting.life import Figures
from relfit.models.lifetime import Lifetime
from relfit.records.curves import Curve
from relfit.report.axes import GREY, finish, line_styles, literal, shade, tick_text
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 400


def draw_band(ax: "Axes", figures: Figures, times: Array, name: str) -> None:
    curve, upper, lower = np.exp(-figures.spent_curve(times))
    if figures.uncertainty:
        shade(ax, times, lower, upper, figures.uncertainty.level)
    ax.plot(times, curve, label=literal(name), **next(line_styles()))
    ax.set_xlim(times[0], times[-1])


def _steps(curve: Curve, midway: bool = False) -> tuple[Array, Array]:
    """The ages at which H rises, and H after each rise or `midway` up it."""
    failed = (curve.failed + np.append(0, curve.failed[:-1])) / 2
    rising = np.flatnonzero(
        np.diff(np.minimum(curve.spent, 1e300), prepend=0) > 1e-6 * np.minimum(curve.spent, 1)
    )
    # Thinned evenly in the logarithm of their rank, since the first ones matter most.
    kept = rising[np.unique(np.geomspace(1, len(rising), _MOST_POINTS).round().astype(int)) - 1]
    kept = rising if len(rising) <= _MOST_POINTS else kept
    return curve.ages[kept], -np.log1p(-failed[kept]) if midway else curve.spent[kept]


def _draw_observed(ax: "Axes", curve: Curve, ages: Array, values: Array, start: float, end: float) -> None:
    """As a staircase from `start` at age 0, unless the ages between the steps are unknown."""
    if curve.name == "Turnbull":
        ax.plot(ages, values, "o", color=GREY, markersize=2.5, label=curve.name, zorder=1.5)
    else:
        heights = np.concatenate([[start], values, values[-1:]])
        ax.step([0, *ages, end], heights, where="post", color=GREY, linewidth=1, label=curve.name, zorder=1.5)


def draw_reliability(ax: "Axes", fits: Sequence[Fit]) -> None:
    lead, analysis = fits[0], fits[0].analysis
    account, curve = analysis.records.account, analysis.curve
    curve = None if curve is None or analysis.seen.repeats else curve
    first, last = curve.first if curve else 0.0, analysis.oldest
    if account.kind == "events" or account.per == "km":
        last = min(last, lead.model.quantile(0.995)) or last
    times, figures = np.linspace(0, last - first, 300), Figures(lead.model, lead.uncertainty, first)
    draw_band(ax, figures, times, lead.label)
    for fit, style in list(zip(fits, line_styles(), strict=False))[1:]:
        surviving = np.exp(-Figures(fit.model, None, first).spent_curve(times)[0])
        ax.plot(times, np.nan_to_num(surviving), label=literal(fit.label), **style)
    lowest = math.exp(-max(np.nanmax(figures.spent_curve(times)), curve.spent[-1] if curve else 0))
    if curve:
        ages, spent = _steps(curve)
        _draw_observed(ax, curve, ages - first, np.exp(-spent), 1.0, times[-1])
    ax.set_ylim(max(1 - 1.25 * (1 - lowest) - 1e-12, 0), 1 + 0.02 * (1 - lowest) + 1e-12)
    x = (
        f"Time after age {plain(first)} ({units.plural(account.unit)})"
        if first
        else phrases.time_axis(account)
    )
    finish(ax, x, "Reliability" + (" of 1 km" if account.per == "km" else ""))


def draw_mean_cumulative(ax: "Axes", fit: Fit) -> None:
    analysis, curve = fit.analysis, fit.analysis.curve
    assert curve is not None
    times, account = np.linspace(curve.first, analysis.oldest, 200), analysis.records.account

    def since_first(model: Lifetime) -> Array:
        spent = model._cumulative_hazard(times)
        return np.asarray(spent - spent[0])

    middle, lower, upper = fit.uncertainty.bands(since_first)
    shade(ax, times, lower, upper, analysis.questions.level)
    ax.plot(times, middle, label=literal(fit.label), **next(line_styles()))
    _draw_observed(ax, curve, *_steps(curve), 0.0, times[-1])
    ax.set(xlim=(times[0], times[-1]), ylim=(0, min(ax.get_ylim()[1], 2 * curve.spent[-1]) or None))
    finish(
        ax, phrases.time_axis(account), "Failures so far" + (f", per {account.per}" if account.per else "")
    )


def draw_weibull_paper(ax: "Axes", fits: Sequence[Fit]) -> None:
    lead, analysis, curve = fits[0], fits[0].analysis, fits[0].analysis.curve
    assert curve is not None
    # The middle of each Kaplan-Meier step keeps the last failure on the paper.
    ages, spent = _steps(curve, midway=not analysis.seen.life_table)
    shown = spent < 15
    # The lead model bridges a late start.
    ages, spent = ages[shown], spent[shown] + min(lead.model.cumulative_hazard(curve.first), 50)
    ax.plot(ages, spent, "o", color=GREY, markersize=3.5, label=curve.name)
    ages, spent = (ages, spent) if len(ages) else (np.array([analysis.oldest]), np.ones(1))
    times = np.geomspace(ages[0] / 1.2, max(ages[-1], analysis.oldest) * 1.1, 200)
    _, lower, upper = np.clip(Figures(lead.model, lead.uncertainty).spent_curve(times), 1e-30, 1e3)
    shade(ax, times, lower, upper, lead.uncertainty.level)
    for fit, style in zip(fits, line_styles(), strict=False):
        ax.plot(
            times,
            np.clip(fit.model.cumulative_hazard(times), 1e-30, 1e3),
            label=literal(fit.label),
            **style,
        )
    ax.set(xscale="log", yscale="log")
    steps = [1, 3] if spent[-1] > 30 * spent[0] else [1, 2, 5]
    shares = np.append(np.outer(10.0 ** np.arange(-9, 0), steps), [0.632, 0.9, 0.99])
    ax.set_yticks(-np.log1p(-shares), [f"{tick_text(100 * share)}%" for share in shares])
    ax.tick_params(axis="y", which="minor", left=False, labelleft=False)
    ax.set(xlim=(times[0], times[-1]), ylim=(spent[0] / 2, spent[-1] * 2.5))
    finish(
        ax,
        f"{phrases.time_axis(analysis.records.account)}, log scale",
        "Share failed (Weibull scale)",
        own_ticks="y",
    )
