"""The figure of a plan."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.forecast.plots import draw_seen, finish_periods
from relfit.analyses.plan.result import Plan
from relfit.report.axes import GREY, LIGHT, line_styles, literal
from relfit.report.show import ends_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_scenarios(ax: "Axes", plan: Plan) -> None:
    base = plan.forecast
    past, tested = base.forecaster.periods.past, base.backtest.horizon
    edges, first = draw_seen(ax, base, past - max(base.horizon, 15))
    middles, top = ((edges[:-1] + edges[1:]) / 2)[past:], ax.get_ylim()[1] * bool(past)
    styles = [
        {"color": GREY, "linewidth": 1.7},
        *(style for style, _ in zip(line_styles(), plan.limits, strict=False)),
    ]
    for scenario, style in zip(plan.scenarios, styles, strict=True):
        value, lower, upper = ends_of(period.failures for period in scenario.periods)
        across = np.concatenate([edges[past : past + 1], middles, edges[-1:]])
        ax.fill_between(
            across,
            *np.pad([lower, upper], [(0, 0), (1, 1)], "edge"),
            color=style["color"],
            alpha=0.1,
            linewidth=0,
        )
        ax.plot(
            middles,
            value,
            label=literal(scenario.name, 34),
            marker="o" * (len(middles) < 9) or None,
            markersize=4,
            **style,
        )
        top = max(top, min(upper.max(), 2.2 * value.max() + 3))
    if tested < base.horizon:
        ax.axvspan(
            edges[past + tested],
            edges[-1],
            facecolor="none",
            edgecolor=LIGHT,
            hatch="///",
            linewidth=0,
            alpha=0.6,
            label="beyond the back-test",
        )
    ax.set_ylim(0, 1.03 * top)
    finish_periods(ax, base, edges, first)
