"""What a composite model says, in an engineer's words."""

import numpy as np

from relfit.fitting.fit import Fit
from relfit.models.composites import Composite, Limited, Mixed, Shifted
from relfit.models.family import RateModel
from relfit.records.lifetimes import Lifetimes
from relfit.report import show
from relfit.support import units
from relfit.support.arrays import Array
from relfit.support.words import number
from relfit.wording import worded


def rests_on_share(fit: Fit) -> bool:
    """Whether its late figures are a limited model's share, which the survivors' assumed ages decide."""
    records = fit.analysis.records
    limited = isinstance(fit.model, Limited) and "share" not in fit.solution.on_bound
    return limited and isinstance(records, Lifetimes) and bool(records.unlisted)


def _share(fit: Fit) -> str:
    share = fit.parameters["share"]
    limits = f" ({show.share(share.lower)} to {show.share(share.upper)})" if show.known(share.lower) else ""
    return show.share(share.value) + limits


def _kind_of_failure(part: RateModel, ages: Array) -> str:
    early, late = part.hazard(ages)
    if late > 1.5 * early:
        return "wear-out, whose rate rises"
    return "early failures, whose rate falls" if early > 1.5 * late else "failures at a steady rate"


def _two_ways(model: Composite, oldest: float, unit: str) -> str:
    ages = oldest * np.geomspace(1e-4, 1, 400)
    ahead = model.parts[0].hazard(ages) > model.parts[1].hazard(ages)
    first, second = (
        _kind_of_failure(part, oldest * np.array([0.1, 1])) for part in model.parts[:: 1 if ahead[0] else -1]
    )
    turn = ages[ahead != ahead[0]]
    after = (
        f"The second takes over at about age {number(turn[0], 2)} {unit}."
        if len(turn)
        else "The first leads at every age seen."
    )
    return f"Two kinds of failure add up: {first}; and {second}. {after}"


def _sentences(fit: Fit) -> tuple[str, ...]:
    model, records = fit.model, fit.analysis.records
    assert isinstance(model, Composite)
    unit, medians = units.plural(records.unit), [number(part.median(), 2) for part in model.parts]
    if (
        fit.solution.on_bound
        and isinstance(model, Limited | Shifted)
        and fit.solution.on_bound[0] in ("share", "shift")
    ):
        lacking = "units that never fail" if isinstance(model, Limited) else "an age before which none fails"
        return (f"The records show no sign of {lacking}: this is the plain {model.parts[0].name} model.",)
    if rests_on_share(fit):
        return (
            "This model levels off because every unlisted survivor is taken as watched to the oldest age, "
            "which alone flattens the late curve. It does not show that an old unit is safe.",
        )
    if isinstance(model, Limited):
        return (
            f"Only {_share(fit)} of the units fail at all in this model, half of those by age {medians[0]} "
            f"{unit}. That does not show that an old unit is safe.",
            "Failures like these are the mark of flaws that were there from the start. Wear-out may begin "
            "beyond the ages seen.",
        )
    if isinstance(model, Mixed):
        return (
            f"There are two populations. Of the {_share(fit)} in the weaker, half fail by age {medians[0]} "
            f"{unit}; of the others, half by {medians[1]}. Look for what sets them apart, such as a batch, a "
            "maker or a duty, and split the records with " + worded("⟦by⟧."),
        )
    if isinstance(model, Shifted):
        return (
            f"Failures begin only at age {show.estimate(fit.parameters['shift'])} {unit}. That is no "
            "guarantee for younger units: a record that misses early failures looks the same.",
        )
    return (_two_ways(model, fit.analysis.oldest, unit),)


def meaning(fit: Fit) -> list[tuple[str, str]]:
    return list(zip(("What it means", "Why"), _sentences(fit), strict=False))
