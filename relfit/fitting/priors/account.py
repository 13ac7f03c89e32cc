"""What a prior said, how much of the answer is its own, and whether the records refute it."""

import math

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Fields, Note
from relfit.fitting.priors.axes import Axis, is_age
from relfit.fitting.priors.posterior import Updated
from relfit.fitting.priors.stated import Borrowed, LifePrior
from relfit.fitting.solve.likelihood import Likelihood
from relfit.records.base import whole_if_so
from relfit.stats.conflict import CONFLICT, count_p_value, slip_of_unit
from relfit.stats.gamma import RateBelief
from relfit.stats.sample import Distribution
from relfit.support import units
from relfit.support.words import counted, number, p_value

# The likelihood ratio of n failures is about 1 + this/n times a χ² (Bartlett 1937). Found by simulation.
_BARTLETT = 1.0


class Believed(Fields):
    """A parameter's prior median and 95% range, and the prior's share of what is known of it now."""

    value: float
    lower: float
    upper: float
    weight: float


class PriorAccount(Fields):
    """`expected` are the failures that the prior's median model expects of these units, if it has one."""

    source: str | None
    worth: float | None
    parameters: dict[str, Believed]
    expected: float
    observed: float
    factor: Estimate | None
    p_value: float


def _expected(updated: Updated) -> float:
    axes = updated.updating.axes[: len(updated.coordinates.names)]
    if not all(axis.stated for axis in axes):
        return math.nan
    with np.errstate(all="ignore"):
        centre = np.array([axis.coordinate(np.array(axis.centre)) for axis in axes])
        return Likelihood(updated.seen.merged).expected(updated.coordinates.model(centre))


def account_of(updated: Updated, prior: LifePrior, level: float) -> PriorAccount:
    updating, sample, failures = updated.updating, updated.sampled, updated.seen.failures
    expected, variances, stated = _expected(updated), sample.covariance.diagonal(), {}
    for axis, variance in zip(updating.axes, variances.tolist(), strict=True):
        if axis.stated:
            weight = (
                axis.worth / (axis.worth + expected / updating.dispersion)
                if axis.worth
                else min(variance / axis.variance, 1.0)
            )
            middle, lower, upper = axis.value(axis.quantile([0.5, 0.025, 0.975])).tolist()
            stated[axis.name] = Believed(middle, lower, upper, weight)
    if not isinstance(prior, Borrowed):
        statistic = updating.disagreement / (1 + _BARTLETT / failures if failures else 1)
        dof = len(stated.keys() - {updating.unbounded})
        chance = float(special.chdtrc(dof, statistic)) if dof else math.nan
        return PriorAccount(None, None, stated, expected, whole_if_so(failures), None, chance)
    factor = Distribution(np.exp(sample.points[:, 0]) / prior.factor, sample.weights).estimate(level)
    chance = count_p_value(
        RateBelief(prior.worth, prior.worth), failures / updating.dispersion, expected / updating.dispersion
    )
    return PriorAccount(prior.source, prior.worth, stated, expected, whole_if_so(failures), factor, chance)


def _slip(axis: Axis, stated: float, seen: float, error: float, unit: str) -> str:
    """What may have put a prior's median at `stated` where the records say `seen`."""
    kind = axis.name.partition("_")[0]
    if kind == "rate" and abs(math.log(stated * seen)) < abs(math.log(stated / seen)) / 2:
        return "The range looks like a time between failures, and a rate is one over that."
    ratio = (
        seen / stated
        if is_age(axis.name)
        else stated / seen
        if kind == "rate"
        else math.exp(min(seen - stated, 700))
        if kind == "mu"
        else 1
    )
    return (
        slip_of_unit(ratio, error, unit)
        or "Check the range, and that the records include the units that did not fail."
    )


def conflict_notes(updated: Updated, prior: LifePrior, account: PriorAccount, unit: str) -> list[Note]:
    if not account.p_value < CONFLICT:
        return []
    came = f"{counted(account.observed, 'failure')} came"
    if isinstance(prior, Borrowed):
        evidence = f"{prior.source} expects {number(account.expected, 2)} of these units, and {came}"
        slip = (
            "That fit had no survivors, which makes its rate far too high: save it again with ⟦population⟧."
            if "no-survivors" in prior.doubts and account.observed < account.expected
            else "Check that both include the units that did not fail, and that both name the right ⟦unit⟧. "
            "If these units really differ, lower ⟦worth⟧."
        )
    else:
        alone = updated.updating.alone
        place, axis = max(
            ((place, axis) for place, axis in enumerate(updated.updating.axes) if axis.sd),
            key=lambda item: abs(alone.point[item[0]] - item[1].centre) / math.sqrt(item[1].variance),
        )
        with np.errstate(all="ignore"):
            own, seen = account.parameters[axis.name], float(axis.value(alone.point[place]))
        said = f"the prior {number(own.lower)} to {number(own.upper)}"
        evidence = (
            f"they put {axis.name} near {number(seen, 2)}{f' {units.plural(unit)}' * is_age(axis.name)}, "
            f"and {said}"
            if account.observed
            else f"it expects {number(account.expected, 2)} failures of these units, and none came"
        )
        error = math.sqrt(axis.variance + alone.covariance[place, place])
        slip = _slip(axis, own.value, seen, error, unit)
    text = (
        f"The records refute the prior ({p_value(account.p_value)}): {evidence}. The figures are a "
        f"compromise that neither supports. {slip}"
    )
    return [Note("prior-conflict", text)]
