"""Predictions from a model with given parameters, a fit, or a saved fit."""

import os
from collections.abc import Mapping
from dataclasses import replace

from relfit.analyses.predict.result import Prediction
from relfit.errors import InputError
from relfit.fitting.fit import Fit
from relfit.fitting.life import Figures
from relfit.fitting.restoring import restored
from relfit.models.lifetime import Lifetime
from relfit.models.names import build, is_model, model_choices
from relfit.models.saved import read_saved, reading_saved
from relfit.planning.replacement import Costs
from relfit.support import checks, units
from relfit.support.arrays import Times
from relfit.support.files import PathLike
from relfit.support.words import quoted


def predict(
    source: Lifetime | Fit | PathLike,
    parameters: Mapping[str, float] | None = None,
    *,
    age: float = 0.0,
    at: Times | None = None,
    risk: float = 0.05,
    level: float = 0.95,
    unit: str | None = None,
    group: str | None = None,
    model: str | None = None,
    method: str | None = None,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
) -> Prediction:
    """Predict from a Lifetime, a Fit, a model's name with `parameters`, or the path of a saved fit.

    `group`, `model` and `method` choose among the fits of a saved file; the default is its best. With the
    two costs it is the recommended fit, and the result has the best age at which to replace.
    """
    age, level = checks.non_negative("⟦age⟧", age), checks.probability("⟦level⟧", level)
    asked = checks.times("⟦at⟧", at), checks.probability("⟦risk⟧", risk)
    costs, repeats = Costs.checked(planned_cost, failure_cost), False
    if isinstance(source, str) and is_model(source):
        source, parameters = build(source, parameters or {}), None
    if isinstance(source, Lifetime):
        prediction = Prediction(Figures(source, None, age), *asked, units.standard(unit or units.UNKNOWN))
    elif isinstance(source, Fit):
        analysis, account = source.analysis, source.analysis.records.account
        figures = Figures(source.model, source.uncertainty_at(level), age)
        repeats = analysis.has_counts and analysis.seen.repeats
        prediction = Prediction(
            figures, *asked, account.unit, account.exposure_unit, analysis.oldest, source.notes, account.paths
        )
    elif not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise InputError(
            f"{quoted(source)} is neither a model nor a saved fit's file. {model_choices(source)}"
        )
    else:
        saved = read_saved(source, group, model, method, recommended=costs is not None)
        with reading_saved(source):
            figures, oldest = (
                Figures(saved.model, restored(saved, level), age),
                float(saved.analysis["data"]["oldest_age"]),
            )
            repeats = saved.repeats
        prediction = Prediction(
            figures, *asked, saved.unit, saved.exposure_unit, oldest, saved.notes, (os.path.abspath(source),)
        )
    if parameters:
        raise InputError(
            "Parameters go with a model's name. A fit or Lifetime has its own, so leave them out."
        )
    if (group or model or method) and not isinstance(source, str | os.PathLike):
        raise InputError(
            "⟦group⟧, ⟦model⟧ and ⟦method⟧ choose among the fits of a saved file. Leave them out here."
        )
    if unit and prediction.unit == units.UNKNOWN:
        prediction = replace(prediction, unit=units.standard(unit))
    elif unit and units.standard(unit) != prediction.unit:
        raise InputError(
            f"This fit is in {units.plural(prediction.unit)}. Leave out ⟦unit⟧, or fit again with "
            f"⟦unit {unit}⟧."
        )
    prediction.model.remaining(age)
    if costs and repeats:
        raise InputError(
            "This fit is of failures that are repaired and come again, and a replacement age is for units "
            "that fail once. For the renewals that pay, give the same costs to: relfit forecast FILE"
        )
    return replace(prediction, costs=costs)
