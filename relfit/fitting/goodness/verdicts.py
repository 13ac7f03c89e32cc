"""What a fit's numbers mean: the direction of its rate, and the notes that it deserves."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from relfit.estimates import Estimate, Fields, Note, Test
from relfit.fitting.goodness.chi_square import Cell, overdispersion
from relfit.fitting.intervals.uncertainty import Stacking, Uncertainty
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.models.rates import ConstantRate
from relfit.support.arrays import Array
from relfit.support.words import number, p_value, plain


class RateChange(Fields):
    direction: str  # rising, falling, unclear or constant
    from_age: float
    to_age: float
    from_rate: float
    to_rate: float
    ratio: Estimate
    peak_age: float | None
    lowest_age: float | None


def rate_change(uncertainty: Uncertainty, ages: Array, dispersion: Test, gain: float) -> RateChange:
    """The rate at the later age over that at the earlier, and whether it is clearly not 1.

    `gain` is the fit's log-likelihood less that of a constant rate.
    """

    @Stacking
    def ratio(model: RateModel) -> Any:
        early, late = model._hazard(ages).T
        return late / early

    model = uncertainty.model
    change = Estimate(1.0) if isinstance(model, ConstantRate) else uncertainty.estimate(ratio, positive=True)
    # Overdispersion makes the interval too narrow, so the verdict is given on a wider one.
    stretch = math.sqrt(overdispersion(dispersion)) if dispersion.rejected else 1.0
    extra = max(len(model.parameters) - 1, 1)
    changes = special.chdtrc(extra, 2 * max(gain, 0) / stretch**2) < (1 - uncertainty.level) / 5
    with np.errstate(all="ignore"):
        lower = upper = centre = np.log(change.value)
        # Where the likelihood and the standard error both leave no doubt, the costly limits are not needed.
        if not (changes and abs(centre) > 4 * stretch * change.stderr / np.float64(change.value)):
            ends = np.log([change.lower, change.upper])
            lower, upper = centre + stretch * (ends - centre) if np.isfinite(centre) else ends
    direction = "rising" if lower > 0 else "falling" if upper < 0 else "unclear"
    between = np.linspace(ages[0], ages[1], 101)
    rates = model.hazard(between)
    peaks = rates.max() > 1.1 * max(rates[0], rates[-1])
    dips = rates.min() < min(rates[0], rates[-1]) / 1.1
    # A least-squares interval can be wide where the likelihood leaves no doubt that the rate changes.
    if direction == "unclear" and changes and not (peaks or dips) and rates[-1] != rates[0]:
        direction = "rising" if rates[-1] > rates[0] else "falling"
    direction = "constant" if isinstance(model, ConstantRate) else direction
    peak, dip = between[rates.argmax()] if peaks else None, between[rates.argmin()] if dips else None
    return RateChange(direction, ages[0], ages[1], rates[0], rates[-1], change, peak, dip)


def fit_notes(test: Test, cells: Sequence[Cell], name: str, unit: str) -> list[Note]:
    if not test.rejected:
        return []
    evidence = f"(distance test, {p_value(test.p_value)}): {test.remark}"
    if test.dof:
        worst = sorted(cells, key=lambda cell: -abs(cell.residual))
        misfits = "; ".join(
            f"{plain(cell.start)} to {plain(cell.end)} {unit}: {plain(round(cell.observed, 1))} seen, "
            f"{number(cell.expected)} expected"
            for cell in [worst[0], *(cell for cell in worst[1:3] if abs(cell.residual) > 2)]
        )
        evidence = f"(Pearson {p_value(test.p_value)}). The largest misfits: {misfits}"
    text = (
        f"The {name} model does not fit {evidence}. Its intervals assume that it does, so they are too "
        "narrow; read the histogram itself, or split the records with ⟦by⟧."
    )
    return [Note("poor-fit", text)]


def model_notes(solution: Solution, loglik: float, oldest: float) -> list[Note]:
    notes = []
    for name in solution.on_bound:
        if math.isinf(bound := solution.model.parameters[name]):
            continue
        text = (
            f"{name} is at its bound of {bound:g}: the data show no sign of {'less' if bound else 'it'}. Its "
            "interval starts there, and it has no standard error."
        )
        notes.append(Note("on-bound", text))
    if loglik == -math.inf:
        text = (
            "The fitted rate is zero or negative at an age where a failure was seen, so this fit is "
            "impossible and ranks last. Use ⟦method mle⟧, or a model whose rate stays positive."
        )
        notes.append(Note("negative-rate", text))
    ages = oldest * np.geomspace(1e-3, 1e6, 91)
    if (invalid := ~(solution.model.cumulative_hazard(ages) >= -1e-9)).any():
        text = (
            f"At age {number(ages[invalid][0], 2)} the fitted {solution.model.name} model gives no "
            "reliability between 0 and 1, so its figures cannot be trusted. A parameter has probably left "
            'its range: declare that in the model\'s ranges, such as {"p": "share"}.'
        )
        notes.append(Note("model-invalid", text))
    return [*notes, *solution.model._notes()]


def dispersion_notes(test: Test, unit: str) -> list[Note]:
    if not test.rejected:
        return []
    factor = overdispersion(test)
    text = (
        f"Counts vary from {unit} to {unit} {number(factor, 2)} times as much as chance and age explain, as "
        "weather or changes in practice would cause. Forecast intervals allow for this; the other "
        f"intervals are about {number(math.sqrt(factor), 2)} times too narrow, and the tests reject too "
        "readily."
    )
    return [Note("overdispersed", text)]
