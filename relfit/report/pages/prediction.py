"""The report of predictions from a model."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.fitting.predict import Prediction
from relfit.report import show
from relfit.report.document import Document, Plot, Section, Table
from relfit.report.plots.prediction import draw_hazard, draw_survival, further_time
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import number, percent, plain

if TYPE_CHECKING:
    pass

_FIGURES = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "median": "Median",
    "b10": "B10 (a tenth have failed)",
}


def life_section(prediction: Prediction) -> Section:
    rows = [[name, show.estimate(prediction.life[key])] for key, name in _FIGURES.items()]
    rows.append([f"Service life at {percent(prediction.risk)} risk", show.estimate(prediction.service_life)])
    at = [
        [plain(row.time), show.estimate(row.rate), show.reliability(row.reliability)] for row in prediction.at
    ]
    return Section(
        "Remaining life" if prediction.figures.age else "Life",
        [
            Plot("The chance of no failure by each time.", partial(draw_survival, prediction=prediction)),
            Plot("The failure rate.", partial(draw_hazard, prediction=prediction), 2.8),
            Table("", ["Figure", units.plural(prediction.unit).capitalize()], rows),
            Table(
                "",
                [
                    further_time(prediction),
                    f"Rate per {prediction.exposure_unit or prediction.unit}",
                    "Reliability",
                ],
                at,
            ),
        ],
    )


def service_sentence(prediction: Prediction) -> str:
    if prediction.service_life.value == np.inf and not prediction.service_life.lower < np.inf:
        return f"The chance of a failure never reaches {percent(prediction.risk)}."
    life = prediction.service_life
    shown = show.estimate(life) if show.known(life.lower) else number(life.value, 4)
    return (
        f"The chance of a failure reaches {percent(prediction.risk)} after {shown} "
        f"{units.plural(prediction.unit)}."
    )


@document_of.register
def prediction_document(prediction: Prediction) -> Document:
    model, uncertainty, age = prediction.model, prediction.figures.uncertainty, prediction.figures.age
    values = ", ".join(
        f"{name} = {show.estimate(e) if uncertainty else format(e.value, 'g')}"
        for name, e in prediction.parameters.items()
    )
    intervals = (
        f"Figures in brackets are {percent(uncertainty.level)} intervals ({uncertainty.method})."
        if uncertainty
        else "The parameters are taken as exact, so there are no intervals."
    )
    mean, median = (
        show.estimate(prediction.life[key]) if uncertainty else number(prediction.life[key].value, 4)
        for key in ("mean", "median")
    )
    subject = f"After surviving to age {plain(age)}, the remaining life has" if age else "Life has"
    subject = (
        f"{subject[:-4]} of 1 km, to its {'next' if age else 'first'} failure, has"
        if prediction.exposure_unit.startswith("km")
        else subject
    )
    return Document(
        f"Predictions: {model if values else 'a lifetime'}",
        f"{values}. {intervals}".lstrip(". "),
        [
            ("Life", f"{subject} a mean of {mean} and a median of {median} {units.plural(prediction.unit)}."),
            ("Service life", service_sentence(prediction)),
        ],
        prediction.notes,
        None,
        [life_section(prediction)],
    )
