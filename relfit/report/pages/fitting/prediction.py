"""The reports of predictions from a model, and of the risk from a random load."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.fitting.predict import Prediction
from relfit.loads.measured import LoadRisk, Measured
from relfit.loads.processes import evaluate
from relfit.report.document import Document, Facts, Item, Plot, Section, Table
from relfit.report.pages import account, show
from relfit.report.plots.axes import BLUE, GREY, LIGHT, RED, finish
from relfit.report.plots.rates import draw_band
from relfit.support import units
from relfit.support.words import number, percent, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = {
    "mean": "Mean",
    "sd": "Standard deviation",
    "median": "Median",
    "b10": "B10 (a tenth have failed)",
}


def _time_axis(prediction: Prediction) -> str:
    age = prediction._figures.age
    return f"{f'Time after age {plain(age)}' if age else 'Time'} ({units.plural(prediction.unit)})"


def _times(prediction: Prediction) -> np.ndarray:
    return np.linspace(0, prediction.model.remaining(prediction._figures.age)._span(0.99), 300)


def _draw_reliability(ax: "Axes", prediction: Prediction) -> None:
    draw_band(ax, prediction._figures, _times(prediction), "reliability")
    if (
        prediction._oldest is not None
        and (edge := prediction._oldest - prediction._figures.age) < ax.get_xlim()[1]
    ):
        ax.axvspan(
            max(edge, 0),
            ax.get_xlim()[1],
            color=LIGHT,
            alpha=0.2,
            linewidth=0,
            label="beyond the oldest age seen",
        )
    ax.set_ylim(0, 1.02)
    finish(ax, _time_axis(prediction), "Reliability")


def _draw_hazard(ax: "Axes", prediction: Prediction) -> None:
    times = _times(prediction)[1:]
    ax.plot(times, prediction.model.hazard(prediction._figures.age + times), color=BLUE)
    ax.set(xlim=(0, times[-1]), ylim=(0, None))
    finish(ax, _time_axis(prediction), f"Failures per {prediction._exposure_unit or prediction.unit}")


def _life_section(prediction: Prediction) -> Section:
    rows = [[name, show.estimate(prediction.life[key])] for key, name in _FIGURES.items()]
    rows.append([f"Service life at {percent(prediction.risk)} risk", show.estimate(prediction.service_life)])
    at = [
        [plain(row["time"]), show.estimate(row["rate"]), show.reliability(row["reliability"])]
        for row in prediction.at
    ]
    return Section(
        "Remaining life" if prediction._figures.age else "Life",
        [
            Plot("The chance of no failure by each time.", partial(_draw_reliability, prediction=prediction)),
            Plot("The failure rate.", partial(_draw_hazard, prediction=prediction), 2.8),
            Table("", ["Figure", units.plural(prediction.unit).capitalize()], rows),
            Table(
                "",
                [
                    _time_axis(prediction),
                    f"Rate per {prediction._exposure_unit or prediction.unit}",
                    "Reliability",
                ],
                at,
            ),
        ],
    )


def _service_sentence(prediction: Prediction) -> str:
    if prediction.service_life.value == np.inf and not prediction.service_life.lower < np.inf:
        return f"The chance of a failure never reaches {percent(prediction.risk)}."
    life = prediction.service_life
    shown = show.estimate(life) if show.known(life.lower) else number(life.value, 4)
    return (
        f"The chance of a failure reaches {percent(prediction.risk)} after {shown} "
        f"{units.plural(prediction.unit)}."
    )


def prediction_document(prediction: Prediction) -> Document:
    model, uncertainty, age = prediction.model, prediction._figures.uncertainty, prediction._figures.age
    values = ", ".join(
        f"{name} = {show.estimate(e) if uncertainty else format(e.value, 'g')}"
        for name, e in prediction._parameters().items()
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
        if prediction._exposure_unit.startswith("km")
        else subject
    )
    return Document(
        f"Predictions: {model if values else 'a lifetime'}",
        f"{values}. {intervals}".lstrip(". "),
        [
            ("Life", f"{subject} a mean of {mean} and a median of {median} {units.plural(prediction.unit)}."),
            ("Service life", _service_sentence(prediction)),
        ],
        prediction.notes,
        None,
        [_life_section(prediction)],
    )


def _draw_margin(ax: "Axes", risk: LoadRisk) -> None:
    times, load = _times(risk), risk.model.load
    ax.plot(times, risk.model.capacity(times), color=RED, label="capacity")
    if hasattr(load, "mean") and hasattr(load, "sd"):
        mean, sd = (
            evaluate(value, np.minimum(times, risk.model.known_until if callable(value) else np.inf), "load")
            for value in (load.mean, load.sd)
        )
        ax.plot(times, mean, color=BLUE, label="mean load")
        ax.fill_between(
            times, mean - 3 * sd, mean + 3 * sd, color=BLUE, alpha=0.15, linewidth=0, label="± 3 sd"
        )
    ax.set_xlim(0, times[-1])
    finish(ax, _time_axis(risk), "Load (in the unit given)")


def _draw_crossings(ax: "Axes", measured: Measured) -> None:
    levels, seen, predicted = np.transpose(
        [(row["sds"], row["counted"], row["predicted"]) for row in measured.crossings]
    )
    ax.plot(levels, predicted, color=BLUE, label="Gaussian formula")
    ax.plot(levels[seen > 0], seen[seen > 0], "o", color=GREY, label="counted")
    ax.set_yscale("log")
    finish(ax, "Level (standard deviations above the mean)", "Upcrossings in the record")


def load_document(risk: LoadRisk) -> Document:
    content, measured, unit = risk._content(), risk._measured, risk.unit
    load = content["load"]
    about = "A load that changes with time, or has its own density."
    if load:
        about = (
            f"A Gaussian load with mean {number(load['mean'], 4)}, standard deviation "
            f"{number(load['sd'], 4)} and {number(load['frequency'], 4)} upcrossings of the mean per {unit}."
        )
    margin = (
        f", {number((content['capacity'] - load['mean']) / load['sd'])} standard deviations above the mean "
        "load"
        if load
        else ""
    )
    found = [
        (
            "Service life",
            _service_sentence(risk)
            + (
                " The true risk is higher, since the load is not Gaussian."
                if any(n.code == "not-gaussian" for n in risk.notes)
                else ""
            ),
        ),
        (
            "Risk rate",
            f"At the start the capacity is {plain(content['capacity'])}{margin}, and the load exceeds it "
            f"{number(float(risk.model._crossing_rate(np.zeros(1))[0]))} times per {unit}.",
        ),
    ]
    sections = [
        _life_section(risk),
        Section(
            "Load and capacity",
            [Plot("The capacity against the load.", partial(_draw_margin, risk=risk), 3.0)],
        ),
    ]
    if measured is None:
        return Document("Risk from a random load", about, found, risk.notes, None, sections)
    rows = [
        [
            plain(row["sds"]),
            number(row["level"], 4),
            plain(row["counted"]),
            show.expected(row["predicted"]),
        ]
        for row in measured.crossings
    ]
    data, source = measured.data(), measured.series.account
    items: list[Item] = [
        Facts(
            [
                ("Load", about),
                (
                    "Record",
                    f"{number(data['duration'], 4)} {units.plural(unit)}, and "
                    f"{number(round(data['gaps'], 9), 3)} in gaps.",
                ),
            ]
        ),
        Plot(
            "Upcrossings of rising levels. Points above the line mean that the formula understates the risk.",
            partial(_draw_crossings, measured=measured),
            3.2,
        ),
        Table("", ["Sd above mean", "Level", "Counted", "Predicted"], rows),
    ]
    sections.append(Section("The measured load", items))
    return Document(
        f"Risk from a random load: {account.title(source)}",
        about,
        found,
        risk.notes,
        account.account_section(source),
        sections,
        account.hashes(source),
    )
