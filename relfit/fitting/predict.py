"""Predictions from a model with given parameters, a fit, or a saved fit."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relfit.errors import InputError
from relfit.fitting.analysis import SAVED_TERMS
from relfit.fitting.fit import Fit
from relfit.fitting.intervals.uncertainty import ExactRate, Uncertainty, uncertainty_of
from relfit.fitting.life import Figures, extrapolation_notes, reported_ages
from relfit.fitting.solve import starts
from relfit.fitting.solve.coordinates import Coordinates, Solution
from relfit.models.family import RateModel
from relfit.models.lifetime import Lifetime
from relfit.models.rates import ConstantRate, ExponentialRate
from relfit.models.registry import FAMILIES, build
from relfit.models.saved import SavedFit, read_saved, reading_saved
from relfit.records.observations import Observations
from relfit.results import Estimate, Note, Result, Row, distinct, flat
from relfit.support import checks, units
from relfit.support.arrays import Times
from relfit.support.files import PathLike
from relfit.support.words import number, quoted, suggestion


@dataclass(frozen=True, eq=False, repr=False)
class Prediction(Result):
    """Life figures. With an age, each is of the further life of a unit that has survived to it."""

    _figures: Figures
    _times: tuple[float, ...]
    risk: float
    unit: str = units.UNKNOWN
    _exposure_unit: str = ""
    _oldest: float | None = None  # the oldest age in the records behind a fit
    _inherited: tuple[Note, ...] = ()
    _paths: tuple[str, ...] = ()

    @property
    def model(self) -> Lifetime:
        return self._figures.model

    @cached_property
    def life(self) -> Mapping[str, Estimate]:
        """`mean`, `sd`, `median` and `b10`."""
        return self._figures.life()

    @cached_property
    def service_life(self) -> Estimate:
        return self._figures.quantile(self.risk)

    @cached_property
    def at(self) -> list[Row]:
        return self._figures.at(self._times)

    @property
    def notes(self) -> tuple[Note, ...]:
        notes = [
            *(
                note
                for note in self._inherited
                if note.code != "extrapolated" and note not in self.model._notes()
            ),
            *self.model.remaining(self._figures.age)._notes(),
        ]
        if self._oldest is not None:
            ages = reported_ages(dict(self.life), self._times, self.service_life, self._figures.age)
            notes += extrapolation_notes(ages, self._oldest, units.plural(self.unit))
        return distinct(notes)

    def _parameters(self) -> dict[str, Estimate]:
        if self._figures.uncertainty:
            return self._figures.uncertainty.parameters()
        given = self.model.parameters if isinstance(self.model, RateModel) else {}
        return {name: Estimate(value) for name, value in given.items()}

    def _content(self) -> Row:
        uncertainty = self._figures.uncertainty
        return {
            "model": getattr(self.model, "name", None),
            "formula": getattr(self.model, "formula", None),
            "parameters": self._parameters(),
            "unit": self.unit,
            "intervals": uncertainty and uncertainty.method,
            "level": uncertainty and uncertainty.level,
            "age": self._figures.age,
            "life": self.life,
            "at": self.at,
            "risk": self.risk,
            "service_life": self.service_life,
            "notes": self.notes,
        }

    def _tables(self) -> dict[str, list[Row]]:
        figures = {**self.life, "service_life": self.service_life}
        return {
            "life": [{"figure": name, **value.to_dict()} for name, value in figures.items()],
            "at": [flat(row) for row in self.at],
        }

    def _inputs(self) -> tuple[str, ...]:
        return self._paths

    def __repr__(self) -> str:
        mean, median = (number(self.life[name].value, 4) for name in ("mean", "median"))
        return f"<{type(self).__name__}: mean {mean}, median {median} {units.plural(self.unit)}>"


def _restored(saved: SavedFit, level: float) -> Uncertainty:
    """The fit's own intervals if the file kept its observations, and otherwise those of the delta method."""
    kept, terms = saved.entry["saved"], saved.analysis["saved_observations"]
    coordinates = Coordinates(type(saved.model), {name: float(size) for name, size in kept["sizes"].items()})
    covariance = np.array(kept["covariance"], float).reshape(len(coordinates.names), -1)
    solution = Solution(saved.model, coordinates, covariance, tuple(kept["on_bound"]), dof=kept["dof"])
    if saved.entry["method"] != "mle":
        return uncertainty_of(solution, level, None)
    if terms is None:
        data = saved.analysis["data"]
        if isinstance(saved.model, ConstantRate) and saved.entry["intervals"] == ExactRate.method:
            return ExactRate(solution, level, float(data["failures"]), float(data["exposure"]))
        return uncertainty_of(solution, level, None)
    seen = Observations(
        **{name: np.array(terms[name], float) for name in SAVED_TERMS}, repeats=bool(terms["repeats"])
    )
    if isinstance(saved.model, ExponentialRate):
        with np.errstate(all="ignore"):
            ridge = starts.exponential_ridge(seen.thinned(starts.SEARCH_ROWS), seen.oldest)
        solution = replace(solution, ridge=tuple(coordinates.of(values) for values in ridge))
    return uncertainty_of(solution, level, seen)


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
) -> Prediction:
    """Predict from a Lifetime, a Fit, a model's name with `parameters`, or the path of a saved fit.

    `group`, `model` and `method` choose among the fits of a saved file; the default is its best.
    """
    age, level = checks.non_negative("--age", age), checks.probability("--level", level)
    asked = checks.times("--at", at), checks.probability("--risk", risk)
    if isinstance(source, str) and source in FAMILIES:
        source, parameters = build(source, parameters or {}), None
    if isinstance(source, Lifetime):
        prediction = Prediction(Figures(source, None, age), *asked, units.standard(unit or units.UNKNOWN))
    elif isinstance(source, Fit):
        analysis, account = source._analysis, source._analysis.records.account
        uncertainty = uncertainty_of(
            source._solution, level, analysis.seen if source.method == "mle" else None
        )
        figures = Figures(source.model, uncertainty, age)
        prediction = Prediction(
            figures, *asked, account.unit, account.exposure_unit, analysis.oldest, source.notes, account.paths
        )
    elif not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise InputError(
            f"{quoted(source)} is neither a model nor a saved fit's file. {suggestion(source, FAMILIES)}"
        )
    else:
        saved = read_saved(source, group, model, method)
        with reading_saved(source):
            figures, oldest = (
                Figures(saved.model, _restored(saved, level), age),
                float(saved.analysis["data"]["oldest_age"]),
            )
        prediction = Prediction(
            figures, *asked, saved.unit, saved.exposure_unit, oldest, saved.notes, (os.path.abspath(source),)
        )
    if parameters:
        raise InputError(
            "Parameters go with a model's name. A fit or Lifetime has its own, so leave them out."
        )
    if (group or model or method) and not isinstance(source, str | os.PathLike):
        raise InputError(
            "--group, --model and --method choose among the fits of a saved file. Leave them out here."
        )
    if unit and prediction.unit == units.UNKNOWN:
        prediction = replace(prediction, unit=units.standard(unit))
    elif unit and units.standard(unit) != prediction.unit:
        raise InputError(
            f"This fit is in {units.plural(prediction.unit)}. Leave out --unit, or fit again with --unit "
            f"{unit}."
        )
    prediction.model.remaining(age)
    return prediction
