"""Priors in words and in a figure, for lives and for availability."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from relfit.estimates import Note
from relfit.fitting.priors.account import PriorAccount
from relfit.fitting.priors.axes import is_age
from relfit.records.account import Account
from relfit.repairable.belief import Belief
from relfit.repairable.prior_checks import PriorCheck
from relfit.report import show
from relfit.report.axes import BLUE, GREY, ORANGE, finish
from relfit.stats.gamma import RateBelief
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import counted, number, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CAPTION = (
    "The prior, what the records say alone, and the two together, for {}. Each curve is scaled to its peak."
)


def unused_notes(account: Account, why: str) -> list[Note]:
    """If a study or a recipe keeps a prior."""
    text = f"The prior that the {'study' if account.study else 'recipe'} keeps is not used: {why}."
    return [Note("prior-unused", text)] * bool(account.prior)


def _weight(share: float) -> str:
    return "nearly all" if share > 0.95 else "under 1%" if share < 0.01 else f"{share:.0%}"


def life_prior_findings(prior: PriorAccount, unit: str, implied: str = "") -> list[tuple[str, str]]:
    came = f"{plain(prior.observed)} came" if prior.observed else "none came"
    if prior.factor and prior.worth:
        own = RateBelief(prior.worth, prior.worth)
        said = (
            f"The rate is that of {prior.source} times a factor, 95% between "
            f"{number(own.quantile(0.025), 2)} and {number(own.quantile(0.975), 2)}: it is worth "
            f"{counted(prior.worth, 'failure')}."
        )
        weighed = (
            f"It expected {number(prior.expected, 2)} failures of these units, and {came}. So their rate is "
            f"{show.estimate(prior.factor)} times its rate, and "
            f"{_weight(prior.parameters['factor'].weight)} of that answer is the prior's."
        )
        return [("Prior", said), ("Its weight", weighed)]
    ranges = (
        f"{name} is about {number(own.value, 2)}{f' {units.plural(unit)}' * is_age(name)}, 95% between "
        f"{number(own.lower)} and {number(own.upper)}"
        for name, own in prior.parameters.items()
    )
    shares = " and ".join(f"{_weight(own.weight)} for {name}" for name, own in prior.parameters.items())
    expected = f" At its medians it expected {number(prior.expected, 2)} failures, and {came}."
    return [
        ("Prior", f"Before these records, {'; '.join(ranges)}.{implied}"),
        (
            "Its weight",
            f"The prior's share of the answer is {shares}.{expected * show.known(prior.expected)}",
        ),
    ]


def _mean_time(rate: RateBelief, unit: str) -> str:
    lower, upper = (1 / max(rate.quantile(share), 1e-300) for share in (0.975, 0.025))
    ends = (
        f"95% between {number(lower)} and {number(upper)}"
        if upper < 1e6 * lower
        else f"95% above {number(lower)}"
    )
    return f"{number(1 / rate.mean())} {unit} ({ends})"


def rate_prior_findings(
    prior: Belief, checks: Mapping[str, PriorCheck], unit: str, between: str
) -> list[tuple[str, str]]:
    """Of the rates in `checks`, or without records of all that it has. `between` is the unit of running."""
    if not prior.failure.proper:
        return []
    said = f"A failure every {_mean_time(prior.failure, between)}"
    if prior.repair and prior.repair.proper and (not checks or "repair" in checks):
        said += f", and a repair takes {_mean_time(prior.repair, units.plural(unit))}"
    found = [("Prior", f"{said}. It is worth {counted(float(f'{prior.failure.shape:.3g}'), 'failure')}.")]
    if failure := checks.get("failure"):
        shares = " and ".join(
            f"{_weight(own.weight)} of the pooled {what} rate" for what, own in checks.items()
        )
        text = (
            f"It expected {number(failure.expected, 2)} failures in these records, and "
            f"{plain(failure.observed)} came. The prior makes up {shares}. Together they give a failure "
            f"every {_mean_time(prior.failure.update(failure.observed, failure.time), between)}."
        )
        found.append(("Its weight", text))
    return found


def draw_beliefs(
    ax: "Axes", values: Array, curves: tuple[Array, Array, Array], label: str, log: bool = True
) -> None:
    """The prior, the records' likelihood and the posterior."""
    prior, records, posterior = (curve / max(np.nanmax(curve), math.ulp(0)) for curve in curves)
    ax.plot(values, prior, color=ORANGE, linestyle="--", linewidth=1.7, label="prior")
    ax.plot(values, records, color=GREY, linestyle=":", linewidth=1.7, label="records alone")
    ax.plot(values, posterior, color=BLUE, linewidth=2.2, label="posterior")
    ax.fill_between(values, posterior, color=BLUE, alpha=0.12, linewidth=0)
    ax.set(xscale="log" if log else "linear", xlim=(values.min(), values.max()), ylim=(0, 1.05), yticks=[])
    finish(ax, label, "How likely", own_ticks="y")
