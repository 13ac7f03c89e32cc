"""Figures of a fleet's availability."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from relfit.bayes.belief import Belief
from relfit.bayes.fleet import Fleet
from relfit.bayes.summaries import BeliefSummary
from relfit.report.plots.axes import BLUE, GREY, LIGHT, RED, finish, line_styles, literal
from relfit.report.show import ends_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def beliefs(fleet: Fleet) -> list[tuple[str, Belief]]:
    """The beliefs worth drawing, the main one first."""
    if not fleet.assets:
        return [("prior", fleet.prior)]
    ranked = [name for name, _ in fleet.ranked]
    ends = [
        (f"{which}: {name}", fleet.assets[name])
        for which, name in (("worst", ranked[0]), ("best", ranked[-1]))
        if len(ranked) > 1
    ]
    return [("posterior, pooled", fleet.pooled), ("prior, for a new asset", fleet.prior), *ends]


def draw_density(ax: "Axes", fleet: Fleet) -> None:
    shown = [(name, belief.availability) for name, belief in beliefs(fleet) if belief.has_availability]
    ends = np.array([availability.quantile([0.02, 0.995]) for _, availability in shown])
    k = np.unique(
        np.concatenate(
            [np.linspace(ends.min(), ends.max(), 300), *(np.linspace(low, high, 150) for low, high in ends)]
        )
    )
    for (name, availability), style in zip(shown, line_styles(), strict=False):
        ax.plot(k, availability.density(k), label=literal(name, 36), **style)
    if fleet.asked.target is not None:
        ax.axvline(fleet.asked.target, color=GREY, linewidth=1, label=f"target {fleet.asked.target:g}")
    tallest = max(float(a.density(np.linspace(*a.interval(0.8), 50)).max()) for _, a in shown)
    ax.set_ylim(0, 1.1 * tallest or None)
    ax.locator_params(axis="x", nbins=6)
    finish(ax, "Availability (share of time up)", "Probability density")


def draw_predictive(ax: "Axes", belief: Belief, unit: str) -> None:
    life = belief.lifetime
    times = np.linspace(0, 4 * life.rate / life.shape, 200)
    ax.plot(times, life.reliability(times), color=BLUE, label="Bayesian: (γ/(γ + t))^a")
    ax.plot(times, life.classical(times), color=RED, linestyle="--", label="classical: exp(−t·a/γ)")
    ax.set(xlim=(0, times[-1]), ylim=(0, 1.02))
    finish(ax, f"Running time ({unit})", "Chance of no failure")


def draw_assets(
    ax: "Axes", ranked: Sequence[tuple[str, BeliefSummary]], rates: str | None, target: float | None
) -> None:
    """Their availability; or their failure rates, on an axis that `rates` names."""
    value, lower, upper = ends_of(row.failure if rates else row.availability for _, row in ranked)
    rows = np.arange(len(ranked))
    ax.hlines(rows, lower, upper, color=LIGHT, linewidth=2.5)
    ax.plot(value, rows, "o", color=BLUE, markersize=5)
    ax.set_yticks(rows, [literal(name, 26) for name, _ in ranked])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    if rates and np.nanmax(value) > 30 * np.nanmin(value) > 0:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=6)
    if target is not None and not rates:
        ax.axvline(target, color=RED, linewidth=1, linestyle="--", label=f"target {target:g}")
    finish(ax, rates or "Availability", "", own_ticks="y")
