"""The report of predictions from a model."""

import math
from functools import partial

import numpy as np

from relfit.fitting.predict import Prediction, Replacement
from relfit.models.rates import ConstantRate
from relfit.models.replacement import Costs
from relfit.report import show
from relfit.report.document import Document, Item, KeyFigure, Plot, Section, Table
from relfit.report.plots.prediction import draw_costs, draw_hazard, draw_survival, further_time
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import number, percent, plain

# A smaller share of the cost is not worth a schedule.
_WORTH = 0.01

_FIGURES = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "median": "Median",
    "b10": "B10 (a tenth have failed)",
}


def life_tables(prediction: Prediction) -> list[Table]:
    """That of the times asked for comes first, if there are any."""
    figures = {name: prediction.life[key] for key, name in _FIGURES.items()}
    figures[f"Service life at {percent(prediction.risk)} risk"] = prediction.service_life
    rows = [[name, show.life(figure, prediction.oldest)] for name, figure in figures.items()]
    at = [
        [plain(row.time), show.estimate(row.rate), show.reliability(row.reliability)] for row in prediction.at
    ]
    headers = [
        further_time(prediction),
        f"Rate per {prediction.exposure_unit or prediction.unit}",
        "Reliability",
    ]
    return [
        *[Table("", headers, at)] * bool(at),
        Table("", ["Figure", units.plural(prediction.unit).capitalize()], rows),
    ]


def survival_plot(prediction: Prediction) -> Plot:
    return Plot("The chance of no failure by each time.", partial(draw_survival, prediction=prediction))


def life_section(prediction: Prediction, with_survival: bool) -> Section:
    rate = Plot("The failure rate.", partial(draw_hazard, prediction=prediction), 2.8)
    items: list[Item] = [*life_tables(prediction), *[survival_plot(prediction)] * with_survival, rate]
    return Section("Remaining life" if prediction.figures.age else "Life", items, unfolded=True)


def service_sentence(prediction: Prediction) -> str:
    if prediction.service_life.value == np.inf and not prediction.service_life.lower < np.inf:
        return f"The chance of a failure never reaches {percent(prediction.risk)}."
    if (shown := show.life(prediction.service_life, prediction.oldest)).startswith("beyond"):
        least = prediction.service_life.lower
        return (
            f"The chance of a failure reaches {percent(prediction.risk)} after {number(least, 2)} "
            f"{units.plural(prediction.unit)} at the earliest; the data set no upper limit."
            if least <= show.BEYOND * (prediction.oldest or 0)
            else f"The chance of a failure reaches {percent(prediction.risk)} only beyond the data, if ever."
        )
    return (
        f"The chance of a failure reaches {percent(prediction.risk)} after {shown} "
        f"{units.plural(prediction.unit)}."
    )


def _replacement_sentence(prediction: Prediction, best: Replacement, costs: Costs) -> str:
    unit, per = units.plural(prediction.unit), f"per {prediction.unit}"
    running = f"{show.estimate(best.run_to_failure)} {per}"
    if prediction.figures.uncertainty and costs.planned < costs.failure:
        if not best.run_to_failure.value and best.run_to_failure.upper:
            return "The records cannot say when to replace: they show too few failures."
        if not best.run_to_failure.value:
            return "Do not replace on age: in this model some units never fail, and a new one may."
        if isinstance(prediction.model, ConstantRate):
            return (
                "Do not replace on age, if the rate is constant as this fit assumes. To ask the records "
                f"whether it rises, give --model weibull. Running to failure costs {running}."
            )
    if math.isinf(best.age.value):
        why = (
            "a planned replacement costs no less than a failure"
            if costs.planned >= costs.failure
            else "the rate does not rise enough for any age to pay"
        )
        doubt = (
            f" The data do leave room for an age of {number(best.age.lower, 2)} {unit} or more."
            if best.age.lower < math.inf
            else ""
        )
        return f"Do not replace on age: {why}. Running to failure costs {running}.{doubt}"
    share = best.saving.value / best.run_to_failure.value
    figures = (
        f"That costs {show.estimate(best.cost_rate)} {per}, against {running} for running to failure: a "
        f"saving of {show.estimate(best.saving)}, or {show.share(share)}."
    )
    age = f"{show.estimate(best.age)} {unit}"
    if share < _WORTH:
        return f"Do not replace on age: even the best age, {age}, saves next to nothing. {figures}"
    doubt = " The data cannot rule out that it saves nothing." if best.saving.lower <= 0 else ""
    due = " This unit is already due." if prediction.figures.age >= best.age.value else ""
    return f"Replace at age {age}. {figures}{doubt}{due}"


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
    unit = units.plural(prediction.unit)
    mean, median, service = (
        show.life(age, prediction.oldest)
        for age in (prediction.life.mean, prediction.life.median, prediction.service_life)
    )
    life = " and ".join(
        f"a {name} {text}" if text.startswith("beyond") else f"a {name} of {text} {unit}"
        for name, text in (("mean", mean), ("median", median))
    )
    figures = [
        show.key_figure(label, text, unit)
        for label, text in (
            (f"{percent(prediction.risk)} risk after", service),
            ("Half fail by", median),
            ("Mean life", mean),
        )
    ]
    subject = f"After surviving to age {plain(age)}, the remaining life has" if age else "Life has"
    subject = (
        f"{subject[:-4]} of 1 km, to its {'next' if age else 'first'} failure, has"
        if prediction.exposure_unit.startswith("km")
        else subject
    )
    best, costs, first, lead = prediction.replacement, prediction.costs, [], None
    if best and costs:
        first = [("Replacement", _replacement_sentence(prediction, best, costs))]
        lead = Plot("The cost of replacing at each age.", partial(draw_costs, prediction=prediction))
        per, replacing = f"per {prediction.unit}", first[0][1].startswith("Replace")
        figures = [
            show.key_figure("Replace at", show.estimate(best.age), unit)
            if replacing
            else KeyFigure("Replace", "on failure"),
            *[show.key_figure("Its cost", show.estimate(best.cost_rate), per)] * replacing,
            show.key_figure("Running to failure", show.estimate(best.run_to_failure), per),
        ]
    return Document(
        f"Predictions: {getattr(model, 'name', 'a lifetime')}",
        f"{getattr(model, 'formula', '')}; {values}. {intervals}".lstrip(".; "),
        [
            *first,
            ("Life", f"{subject} {life}."),
            ("Service life", service_sentence(prediction)),
        ],
        prediction.notes,
        None,
        [life_section(prediction, with_survival=lead is not None)],
        lead=lead or survival_plot(prediction),
        figures=figures,
        table=life_tables(prediction)[0],
        main=survival_plot(prediction),
    )
