"""A prior that was given, against the records: its weight in the answer, and whether they refute it."""

import math
from collections.abc import Mapping

from relfit.estimates import Fields, Note
from relfit.records.base import Records, whole_if_so
from relfit.repairable.belief import Belief
from relfit.repairable.stated import MeanTimes
from relfit.stats.conflict import CONFLICT, count_p_value, slip_of_unit, time_p_value
from relfit.stats.gamma import RateBelief
from relfit.support import units
from relfit.support.words import counted, number, p_value


class PriorCheck(Fields):
    """Of one rate, over all assets. The p-value allows for both rates being tried."""

    expected: float
    observed: float
    time: float
    weight: float  # of the prior's mean in the posterior's
    p_value: float


def prior_checks(rates: Mapping[str, RateBelief], seen: Belief) -> dict[str, PriorCheck]:
    """The time up is set and the failures are chance; the repairs are set and their time is chance."""
    data = {
        "failure": (seen.failures, seen.uptime, count_p_value),
        "repair": (seen.repairs, seen.downtime, time_p_value),
    }
    tried = {what: rate for what, rate in rates.items() if rate.proper and data[what][1] > 0}
    checks = {}
    for what, rate in tried.items():
        count, time, test = data[what]
        chance = min(len(tried) * test(rate, count, time), 1.0)
        checks[what] = PriorCheck(
            rate.mean() * time, whole_if_so(count), time, rate.rate / (rate.rate + time), chance
        )
    return checks


def _slip(stated: Belief | MeanTimes | Records, what: str, check: PriorCheck, shape: float, unit: str) -> str:
    if isinstance(stated, Belief):
        first, second = stated.failure.shape, stated.failure.rate
        return (
            "Its numbers are read as a gamma's shape and rate. If they are an MTBF and an MTTR, give "
            f"⟦prior mtbf={first:g},mttr={second:g}⟧ with ⟦worth⟧."
        )
    if isinstance(stated, Records):
        if what == "failure" and check.observed < check.expected and stated.kind in ("lifetimes", "events"):
            return (
                "Its file may lack the units that did not fail: add them, or give it a recipe with "
                "⟦population⟧."
            )
        return "Check that its file covers like assets and all their running time, and names its unit."
    ratio, error = (
        check.expected / max(check.observed, 0.5),
        math.sqrt(1 / shape + 1 / max(check.observed, 0.5)),
    )
    if stated.mttr and stated.mttr.time > stated.mtbf.time and stated.mttr.unit == stated.mtbf.unit:
        return "Its mttr is longer than its mtbf: the two may be swapped."
    own = stated.mttr if what == "repair" and stated.mttr else stated.mtbf
    return ("" if own.unit else slip_of_unit(ratio, error, unit)) or (
        "Check its figure and unit. A vendor's figure often counts fewer kinds of stop than a site's log: if "
        "so, lower ⟦worth⟧."
    )


def conflict_notes(
    stated: Belief | MeanTimes | Records,
    rates: Mapping[str, RateBelief],
    checks: Mapping[str, PriorCheck],
    unit: str,
) -> list[Note]:
    notes, many = [], units.plural(unit)
    for what, check in checks.items():
        if check.p_value < CONFLICT:
            evidence = (
                f"it expects {number(check.expected, 2)} failures in their {number(check.time)} {many} up, "
                f"and {counted(check.observed, 'failure')} came"
                if what == "failure"
                else (
                    f"it expects a repair to take {number(check.time / check.expected, 2)} {many}, and they "
                    f"took {number(check.time / check.observed, 2)}"
                )
            )
            text = (
                f"The records refute the prior ({p_value(check.p_value)}): {evidence}. The figures are a "
                f"compromise that neither supports. {_slip(stated, what, check, rates[what].shape, unit)}"
            )
            notes.append(Note("prior-conflict", text))
    return notes
