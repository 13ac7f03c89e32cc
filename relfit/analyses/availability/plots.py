"""Figures of a fleet's availability."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from relfit.analyses.shared.priors import draw_beliefs
from relfit.estimates import Estimate
from relfit.records.outages import CauseTotal
from relfit.repairable.belief import Belief
from relfit.repairable.fleet import Fleet
from relfit.repairable.line import Importance
from relfit.repairable.pack import CountedPeriod
from relfit.repairable.prior_checks import PriorCheck
from relfit.repairable.summaries import BeliefSummary
from relfit.report.axes import BLUE, GREY, LIGHT, RED, finish, line_styles, literal, name_rows, tick_text
from relfit.report.show import ends_of
from relfit.stats.gamma import RateBelief
from relfit.support.words import percent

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


def draw_prior(ax: "Axes", prior: RateBelief, check: PriorCheck, label: str) -> None:
    """Of the mean time, on whose logarithm a gamma's density is λ^shape·e^(−rate·λ)."""
    after, alone = prior.update(check.observed, check.time), RateBelief(max(check.observed, 1), check.time)
    ends = np.log(
        [[max(own.quantile(0.004), 1e-4 * own.mean()), own.quantile(0.996)] for own in (prior, after, alone)]
    )
    logs = np.unique(
        [
            np.linspace(low - 0.1 * (high - low), high + 0.1 * (high - low), 120)
            for low, high in [*ends, (ends.min(), ends.max())]
        ]
    )
    parts, rates = prior.gammas, np.exp(logs)
    scaled = parts.rate * rates[:, None]
    before = special.logsumexp(
        parts.shape * np.log(scaled) - scaled - special.gammaln(parts.shape), 1, parts.weight
    )
    records = check.observed * logs - check.time * rates
    first, second, third = (np.exp(curve - curve.max()) for curve in (before, records, before + records))
    draw_beliefs(ax, 1 / rates, (first, second, third), label)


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
    rows = name_rows(ax, [name for name, _ in ranked])
    ax.hlines(rows, lower, upper, color=LIGHT, linewidth=2.5)
    ax.plot(value, rows, "o", color=BLUE, markersize=5)
    if rates and np.nanmax(value) > 30 * np.nanmin(value) > 0:
        ax.set_xscale("log")
    else:
        ax.locator_params(axis="x", nbins=6)
    if target is not None and not rates:
        ax.axvline(target, color=RED, linewidth=1, linestyle="--", label=f"target {percent(target)}")
    finish(ax, rates or "Availability", "", own_ticks="y")
    if not rates:
        ax.xaxis.set_major_formatter(lambda share, _: f"{tick_text(100 * share)}%")


def draw_pareto(ax: "Axes", causes: Sequence[CauseTotal], stops: int) -> None:
    rows = name_rows(ax, [cause.name for cause in causes], 30)
    downtime, often = 100 * np.transpose([(cause.share, cause.stops / max(stops, 1)) for cause in causes])
    ax.barh(rows - 0.2, downtime, 0.4, color=BLUE, label="of the downtime")
    ax.barh(rows + 0.2, often, 0.4, color=LIGHT, label="of the stops")
    finish(ax, "Share (%)", "", own_ticks="y")


def draw_histories(ax: "Axes", fleet: Fleet, names: Sequence[str], per: str) -> None:
    """Side by side on one scale, each in a panel of its own inside the axes."""
    from matplotlib.ticker import MaxNLocator

    assert fleet.current and fleet.records and fleet.records.account.window
    window = fleet.records.account.window
    histories = [fleet.current.history_of(name) for name in names]
    top = max(min(np.nanmax(rate.upper), 2 * np.nanmax(rate.value)) for _, rate in histories)
    nows = [fleet.current.assets[name].rate for name in names]
    top = max(top, *(min(now.upper, 1.5 * now.value) for now in nows))
    end = max(float(times[-1]) for times, _ in histories)
    columns = min(len(names), 4 if len(names) > 6 or len(names) == 4 else 3)
    rows = math.ceil(len(names) / columns)
    ticks = [tick for tick in MaxNLocator(3).tick_values(0, top) if tick <= top]
    for index, (name, (times, rate)) in enumerate(zip(names, histories, strict=True)):
        left, floor = 1.08 * (index % columns), 1.3 * (rows - 1 - index // columns)
        x, (value, lower, upper) = (
            left + times / end,
            floor + np.minimum([rate.value, rate.lower, rate.upper], 1.05 * top) / top,
        )
        ax.hlines(floor + np.divide(ticks, top), left, left + 1, color="#e6eaee", linewidth=0.7)
        ax.fill_between(x, lower, upper, color=BLUE, alpha=0.18, linewidth=0)
        ax.plot(x, value, color=BLUE, linewidth=1.4)
        ax.hlines(
            floor + min(fleet.assets[name].failure.mean() / top, 1), left, left + 1, GREY, "--", linewidth=0.8
        )
        now = floor + np.minimum([nows[index].value, nows[index].lower, nows[index].upper], 1.05 * top) / top
        ax.vlines(left + 1, now[1], now[2], RED, linewidth=1)
        ax.plot(left + 1, now[0], "o", color=RED, markersize=4)
        ax.text(left, floor + 1.08, literal(name, 72 // columns), fontsize=9.5, fontweight="bold")
    places = [1.3 * row + tick / top for row in range(rows) for tick in ticks]
    ax.set_yticks(places, [tick_text(tick) for tick in ticks] * rows)
    ax.set(xticks=[], xlim=(-0.02, 1.08 * columns - 0.04), ylim=(-0.03, 1.3 * rows))
    finish(ax, f"Each from {str(window[0])[:10]} to {str(window[1])[:10]}", f"Failures {per}", own_ticks="xy")
    ax.grid(visible=False)


def draw_gains(ax: "Axes", rows: Sequence[Importance]) -> None:
    ax.barh(name_rows(ax, [row.asset for row in rows]), [100 * row.share for row in rows], 0.6, color=BLUE)
    finish(ax, "Share of the line's downtime (%)", "", own_ticks="y")


def draw_change(ax: "Axes", ratios: Mapping[str, Estimate]) -> None:
    rows, (value, lower, upper) = name_rows(ax, list(ratios)), ends_of(ratios.values())
    ax.hlines(rows, lower, upper, color=LIGHT, linewidth=2.5)
    ax.plot(value, rows, "o", color=BLUE, markersize=5)
    ax.axvline(1, color=GREY, linewidth=1, linestyle="--", label="no change")
    ax.set_xscale("log")
    ax.set_xlim(
        max(min(lower.min(), 1), value.min() / 10) / 1.2, 1.2 * min(max(upper.max(), 1), 10 * value.max())
    )
    finish(ax, "Failure rate, after ÷ before", "", own_ticks="y")


def draw_trend(ax: "Axes", periods: Sequence[CountedPeriod], target: float | None) -> None:
    places, main = np.arange(len(periods)), [period.line or period.pooled for period in periods]
    colours, timed = [BLUE if period.whole else LIGHT for period in periods], not math.isnan(main[0].downtime)
    if timed:
        if len(periods[0].assets) > 1 and not periods[0].line:
            each = 100 * np.array(
                [[own.availability for own in period.assets.values()] for period in periods]
            )
            ax.plot(
                places, np.fmin.reduce(each, axis=1), "v", color=GREY, markersize=4, label="the worst asset"
            )
        up = [100 * own.availability for own in main]
        ax.plot(places, up, color=BLUE, linewidth=1.7, label="the line" if periods[0].line else "all assets")
        ax.scatter(places, up, 22, colours, zorder=3)
        if target:
            ax.axhline(
                100 * target, color=RED, linewidth=1, linestyle="--", label=f"target {percent(target)}"
            )
        ax.set_ylim(top=min(ax.get_ylim()[1], 100 + 0.04 * (100 - ax.get_ylim()[0])))
    else:
        ax.bar(places, [own.failures for own in main], 0.8, color=colours)
    figure = ax.get_figure()
    assert figure is not None
    ticks = places[::-1][:: math.ceil(len(places) / (figure.bbox.width / figure.dpi - 1.2))]
    monthly = all(period.start.endswith("-01") and period.end[-2:] > "27" for period in periods)
    ax.set_xticks(ticks, [periods[place].start[: 7 if monthly else 10] for place in ticks])
    ax.set_xlim(-0.6, len(places) - 0.4)
    finish(ax, "", "Availability (%)" if timed else "Failures", own_ticks="x")
