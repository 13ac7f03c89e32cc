"""Predictions as a report, JSON and tables."""

import math
from functools import partial

import numpy as np

from relfit.analyses.fit.regression import unit_text
from relfit.analyses.predict.plots import draw_costs, draw_hazard, draw_survival, further_time
from relfit.analyses.predict.result import Prediction, Replacement
from relfit.analyses.shared import phrases
from relfit.estimates import Json
from relfit.models.rates import ConstantRate
from relfit.planning.replacement import Costs
from relfit.report import show
from relfit.report.document import Document, Item, KeyFigure, Plot, Section
from relfit.report.table import OWN, Column, Table, Tables, keyed
from relfit.results import content_of, document_of, tables_of
from relfit.support import units
from relfit.support.words import number, percent, plain
from relfit.wording import worded

# A smaller share of the cost is not worth a schedule.
_WORTH = 0.01

_FIGURES = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "median": "Median",
    "b10": "B10 (a tenth have failed)",
}


def _life_table(prediction: Prediction) -> Table:
    labels = _FIGURES | {"service_life": f"Service life at {percent(prediction.risk)} risk"}
    columns = [
        Column(lambda row: labels[row["figure"]], "Figure"),
        Column(OWN, units.plural(prediction.unit).capitalize(), partial(show.life, oldest=prediction.oldest)),
    ]
    return Table(keyed("figure", prediction.life | {"service_life": prediction.service_life}), columns)


def _at_table(prediction: Prediction) -> Table:
    per = f"per {prediction.exposure_unit or prediction.unit}"
    return Table(prediction.at, phrases.at_columns(further_time(prediction), per))


def main_table(prediction: Prediction) -> Table:
    return _at_table(prediction) if prediction.at else _life_table(prediction)


@tables_of.register
def life_tables(prediction: Prediction) -> Tables:
    replacement = Table([prediction.replacement] if prediction.replacement else [])
    return {"life": _life_table(prediction), "at": _at_table(prediction), "replacement": replacement}


def life_content(prediction: Prediction) -> Json:
    return {name: getattr(prediction, name) for name in ("life", "at", "risk", "service_life", "notes")}


@content_of.register
def _content(prediction: Prediction) -> Json:
    uncertainty = prediction.figures.uncertainty
    return {
        "model": getattr(prediction.model, "name", None),
        "formula": getattr(prediction.model, "formula", None),
        "parameters": prediction.parameters,
        "unit": prediction.unit,
        "intervals": uncertainty and uncertainty.method,
        "level": uncertainty and uncertainty.level,
        "age": prediction.figures.age,
        "given": prediction.given or None,
        "discount": prediction.costs and prediction.costs.discount,
        "replacement": prediction.replacement,
        **life_content(prediction),
    }


def survival_plot(prediction: Prediction) -> Plot:
    return Plot("The chance of no failure by each time.", partial(draw_survival, prediction=prediction))


def life_section(prediction: Prediction, with_survival: bool) -> Section:
    rate = Plot("The failure rate.", partial(draw_hazard, prediction=prediction), 2.8)
    items: list[Item] = [
        _at_table(prediction),
        _life_table(prediction),
        *[survival_plot(prediction)] * with_survival,
        rate,
    ]
    return Section("Remaining life" if prediction.figures.age else "Life", items, unfolded=True)


def service_sentence(prediction: Prediction) -> str:
    if prediction.oldest is None and prediction.service_life.value == np.inf:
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
    per += f" (discounted at {percent(costs.discount)} a year)" * bool(costs.discount)
    running = f"{show.estimate(best.run_to_failure)} per {prediction.unit}"
    if prediction.figures.uncertainty and costs.planned < costs.failure:
        if not best.run_to_failure.value and best.run_to_failure.upper:
            return "The records cannot say when to replace: they show too few failures."
        if not best.run_to_failure.value and any(
            note.code == "survivor-ages-assumed" for note in prediction.notes
        ):
            return (
                "The records cannot say when to replace: the survivors' ages are unknown, and so is the "
                "late rate."
            )
        if not best.run_to_failure.value:
            return "Do not replace on age: in this model some units never fail, and a new one may."
        if isinstance(prediction.model, ConstantRate):
            return worded(
                "Do not replace on age, if the rate is constant as this fit assumes. To ask the records "
                f"whether it rises, give ⟦model weibull⟧. Running to failure costs {running}."
            )
    if math.isinf(best.age.value):
        why = (
            "a planned replacement costs no less than a failure"
            if costs.planned >= costs.failure
            else "the rate does not rise enough for any age to pay"
        )
        caveat = (
            f" The data do leave room for an age of {number(best.age.lower, 2)} {unit} or more."
            if best.age.lower < math.inf
            else ""
        )
        return f"Do not replace on age: {why}. Running to failure costs {running}.{caveat}"
    share = best.saving.value / best.run_to_failure.value
    figures = (
        f"That costs {show.estimate(best.cost_rate)} {per}, against {running} for running to failure: a "
        f"saving of {show.estimate(best.saving)}, or {show.share(share)}."
    )
    age = f"{show.estimate(best.age)} {unit}"
    if share < _WORTH:
        return f"Do not replace on age: even the best age, {age}, saves next to nothing. {figures}"
    caveat = " The data cannot rule out that it saves nothing." if best.saving.lower <= 0 else ""
    due = " This unit is already due." if prediction.figures.age >= best.age.value else ""
    return f"Replace at age {age}. {figures}{caveat}{due}"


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
    opening = f"After surviving to age {plain(age)}, the remaining life has" if age else "Life has"
    opening = (
        f"{opening[:-4]} of 1 km, to its {'next' if age else 'first'} failure, has"
        if prediction.exposure_unit.startswith("km")
        else opening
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
        f"Predictions: {getattr(model, 'name', 'a lifetime')}"
        + (f", for {unit_text(prediction.given)}" if prediction.given else ""),
        f"{getattr(model, 'formula', '')}; {values}. {intervals}".lstrip(".; "),
        [
            *first,
            ("Life", f"{opening} {life}."),
            ("Service life", service_sentence(prediction)),
        ],
        prediction.notes,
        [life_section(prediction, with_survival=lead is not None)],
        lead=lead or survival_plot(prediction),
        figures=figures,
        table=main_table(prediction),
        main=survival_plot(prediction),
    )
