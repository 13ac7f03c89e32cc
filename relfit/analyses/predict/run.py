"""Predictions from a model with given parameters, a fit, or a saved fit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

from relfit.analyses.predict.result import Prediction
from relfit.errors import InputError
from relfit.estimates import Note
from relfit.fitting.fit import Fit
from relfit.fitting.intervals.methods import uncertainty_of
from relfit.fitting.life import Figures
from relfit.fitting.restoring import restored, restored_effects, under_all
from relfit.models.lifetime import Lifetime
from relfit.models.names import build, is_model, model_choices
from relfit.models.saved import SavedFit, causes_in, fit_in, read_document, reading_saved
from relfit.planning.replacement import Costs
from relfit.regression.design import checked_unit
from relfit.support import checks, units
from relfit.support.arrays import Times
from relfit.support.files import PathLike
from relfit.support.words import quoted


def _pooled(notes: Sequence[Note], has_regression: bool) -> tuple[Note, ...]:
    text = (
        "These figures are of all the units pooled, whatever their covariates. For one unit's, give "
        "⟦given COL=VALUE⟧."
    )
    return (Note("covariates-unused", text), *_of_unit(notes, [])) if has_regression else tuple(notes)


def _of_unit(notes: Sequence[Note], own: list[Note]) -> tuple[Note, ...]:
    """Without what was said of the unit that the fit itself was asked about."""
    return (*own, *(note for note in notes if note.code not in ("given-outside", "models-disagree")))


def _from_saved(
    saved: SavedFit, causes: Sequence[SavedFit], given: Mapping[str, object] | None, level: float, age: float
) -> tuple[Figures, tuple[Note, ...]]:
    notes = [note for cause in causes for note in cause.notes if note.code != "one-cause"] or (
        () if causes else saved.notes
    )
    if given:
        effects = [restored_effects(own) for own in causes or [saved]]
        parts = [own.solution(given) for own in effects]
        uncertainty = under_all(parts, level) if causes else uncertainty_of(parts[0], level)
        return Figures(uncertainty.model, uncertainty, age), _of_unit(notes, effects[0].outside(given))
    uncertainty = (
        under_all([restored(own, level).solution for own in causes], level)
        if causes
        else restored(saved, level)
    )
    return Figures(uncertainty.model, uncertainty, age), _pooled(notes, bool(saved.entry.get("regression")))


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
    discount: float | None = None,
    given: Mapping[str, object] | None = None,
) -> Prediction:
    """Predict from a Lifetime, a Fit, a model's name with `parameters`, or the path of a saved fit.

    `group`, `model` and `method` choose among the fits of a saved file; the default is its best. With the
    two costs it is the recommended fit, and the result has the best age at which to replace. `given`
    describes one unit by the covariates of a regression. A saved file of failure modes gives the life under
    all of them.
    """
    age, level = checks.non_negative("⟦age⟧", age), checks.probability("⟦level⟧", level)
    asked = checks.times("⟦at⟧", at), checks.probability("⟦risk⟧", risk)
    costs, repeats = Costs.checked(planned_cost, failure_cost, discount), False
    given = checked_unit(given)
    if isinstance(source, str) and is_model(source):
        source, parameters = build(source, parameters or {}), None
    if given and (isinstance(source, Lifetime) or (isinstance(source, Fit) and not source.regression)):
        raise InputError("⟦given⟧ needs a fit with ⟦covariate⟧. This model is the same for every unit.")
    if isinstance(source, Lifetime):
        prediction = Prediction(Figures(source, None, age), *asked, units.standard(unit or units.UNKNOWN))
    elif isinstance(source, Fit):
        analysis, account = source.analysis, source.analysis.records.account
        figures, notes = (
            Figures(source.model, source.uncertainty_at(level), age),
            _pooled(source.notes, bool(source.regression)),
        )
        if given and source.regression:
            effects = source.regression.effects
            figures, notes = effects.unit(given, level, age), _of_unit(source.notes, effects.outside(given))
        repeats = analysis.has_counts and analysis.seen.repeats
        prediction = Prediction(
            figures, *asked, account.unit, account.exposure_unit, analysis.oldest, notes, account.paths
        )
    elif not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise InputError(
            f"{quoted(source)} is neither a model nor a saved fit's file. {model_choices(source)}"
        )
    else:
        document = read_document(source)
        causes = [] if group else causes_in(document, source, model, method)
        saved = (
            causes[0]
            if causes
            else fit_in(document, source, group, model, method, recommended=bool(costs or given))
        )
        with reading_saved(source):
            figures, notes = _from_saved(saved, causes, given, level, age)
            oldest, repeats = float(saved.analysis["data"]["oldest_age"]), saved.repeats
        prediction = Prediction(
            figures, *asked, saved.unit, saved.exposure_unit, oldest, notes, (os.path.abspath(source),)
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
            "that fail once. For the renewals that pay, give the same costs to `relfit forecast`."
        )
    return replace(prediction, costs=costs and costs.per(prediction.unit), given=given)
