"""Figures of a regression: its curves, its ratios and its residuals."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.shared import phrases
from relfit.fitting.covariates.regression import Regression
from relfit.fitting.fit import Fit
from relfit.records.curves import observed_curve
from relfit.report.axes import BLUE, GREY, finish, line_styles, literal, name_rows
from relfit.support.words import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CURVES, _MOST_RATIOS = 5, 26


def value_text(value: str | float) -> str:
    return value if isinstance(value, str) else plain(float(f"{value:.4g}"))


def draw_curves(ax: "Axes", fit: Fit, regression: Regression, name: str) -> None:
    """The share failed, or the rate of repeated failures. With one covariate, the groups' own curves too."""
    units, effects, about = regression.units, regression.effects, fit.analysis.records.account
    ages, repeats = np.linspace(0, fit.analysis.oldest, 201)[1:], units.seen.repeats
    values, groups = units.typical(name)[:_MOST_CURVES], list(units.groups(name).values())
    own = len(units.covariates) == 1 and not repeats and units.are_grouped(name)
    for place, (value, style) in enumerate(zip(values, line_styles(), strict=False)):
        rows = np.tile(effects.design.row(regression.baseline | {name: value}), (len(ages), 1))
        rate, left = effects.curves(rows, ages, regression.level)
        middle, *band = (
            (rate.value, rate.lower, rate.upper)
            if repeats
            else 100 * (1 - np.array([left.value, left.lower, left.upper]))
        )
        ax.plot(ages, middle, label=literal(f"{name} = {value_text(value)}", 34), **style)
        ax.fill_between(ages, *band, color=style["color"], alpha=0.12, linewidth=0)
        if own and (seen := units.seen.only(groups[place])).failures:
            curve = observed_curve(seen)
            shown = slice(None, None, len(curve.ages) // 60 + 1)
            ax.plot(curve.ages[shown], 100 * curve.failed[shown], ".", color=style["color"], markersize=4)
    top = (
        1.6 * max(np.quantile(np.asarray(line.get_ydata()), 0.95) for line in ax.lines)
        if repeats
        else min(ax.get_ylim()[1], 102)
    )
    ax.set(xlim=(0, ages[-1]), ylim=(0, top))
    finish(
        ax,
        phrases.time_axis(about),
        f"Failures {phrases.rate_unit(about)}" if repeats else "Share that has failed (%)",
    )


def draw_ratios(ax: "Axes", regression: Regression) -> None:
    """A number's is over its usual range, to be set beside a level's. A limit alone is an arrow."""
    names, powers = list(regression.ratios)[:_MOST_RATIOS], []
    for place, name in enumerate(names):
        typical = regression.units.typical(name) if name in regression.units.covariates else [0, 1]
        powers.append(float(typical[-1]) - float(typical[0]))
        if name in regression.units.covariates:
            names[place] = f"{name}: {value_text(typical[0])} to {value_text(typical[-1])}"
    for row, ratio, power in zip(name_rows(ax, names), regression.ratios.values(), powers, strict=False):
        value, lower, upper = np.power([ratio.value, ratio.lower, ratio.upper], power)
        if 0 < value < np.inf:
            ax.plot([lower, upper], [row, row], color=BLUE)
            ax.plot(value, row, "o", color=BLUE)
        else:
            ax.plot(lower if value else upper, row, ">" if value else "<", color=BLUE)
    ax.axvline(1, color=GREY, linewidth=1)
    ax.set_xscale("log")
    finish(
        ax,
        f"Multiplies the {'failure rate' if regression.scales == 'rate' else 'life'} by",
        "",
        legend=False,
        own_ticks="y",
    )


def draw_cox_snell(ax: "Axes", regression: Regression) -> None:
    curve = observed_curve(regression.residuals)
    finite = np.flatnonzero(np.isfinite(curve.spent))
    shown = finite[:: len(finite) // 300 + 1]
    ax.plot(curve.ages[shown], curve.spent[shown], ".", color=BLUE, label="as seen")
    ax.axline((curve.first, 0), slope=1, color=GREY, linewidth=1, label="if the model holds")
    ax.set(xlim=(0, None), ylim=(0, None))
    finish(ax, "Cumulative rate by the model", "Cumulative rate seen")
