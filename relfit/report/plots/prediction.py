"""Figures of a lifetime, and of a load against a capacity."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.fitting.intervals.methods import Delta
from relfit.fitting.predict import Prediction
from relfit.loads.measured import Measured
from relfit.loads.processes import evaluate
from relfit.loads.risk import LoadRisk
from relfit.models.lifetime import time_span
from relfit.report.plots.axes import BLUE, GREY, LIGHT, RED, finish, shade
from relfit.report.plots.survival import draw_band
from relfit.support import units
from relfit.support.words import number, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def further_time(prediction: Prediction) -> str:
    age = prediction.figures.age
    return f"{f'Time after age {plain(age)}' if age else 'Time'} ({units.plural(prediction.unit)})"


def _times(prediction: Prediction) -> np.ndarray:
    return np.linspace(0, time_span(prediction.model.remaining(prediction.figures.age), 0.99), 300)


def draw_survival(ax: "Axes", prediction: Prediction) -> None:
    draw_band(ax, prediction.figures, _times(prediction), "reliability")
    if (
        prediction.oldest is not None
        and (edge := prediction.oldest - prediction.figures.age) < ax.get_xlim()[1]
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
    finish(ax, further_time(prediction), "Reliability")


def draw_hazard(ax: "Axes", prediction: Prediction) -> None:
    times = _times(prediction)[1:]
    ax.plot(times, prediction.model.hazard(prediction.figures.age + times), color=BLUE)
    ax.set(xlim=(0, times[-1]), ylim=(0, None))
    finish(ax, further_time(prediction), f"Failures per {prediction.exposure_unit or prediction.unit}")


def draw_costs(ax: "Axes", prediction: Prediction) -> None:
    model, costs, best = prediction.model, prediction.costs, prediction.replacement
    assert costs is not None and best is not None
    age, running = best.age.value, best.run_to_failure.value
    last = max(time_span(model, 0.95), 1.3 * age if np.isfinite(age) else 0)
    ages = np.linspace(0, min(last, 4 * age), 201)[1:]
    rates = costs.rates(model, ages)
    if uncertainty := prediction.figures.uncertainty:
        band = Delta(uncertainty.solution, uncertainty.level).band(lambda life: costs.rates(life, ages))
        shade(ax, ages, *band, uncertainty.level)
    ax.plot(ages, rates, color=BLUE, label="replace at this age")
    ax.axhline(running, color=RED, linestyle="--", label="run to failure")
    if np.isfinite(age):
        ax.plot(age, best.cost_rate.value, "o", color=BLUE, label=f"best age, {number(age)}")
    ax.set(xlim=(0, ages[-1]), ylim=(0, 1.8 * max(running, rates.min())))
    finish(ax, f"Age at replacement ({units.plural(prediction.unit)})", f"Cost per {prediction.unit}")


def draw_margin(ax: "Axes", risk: LoadRisk) -> None:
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
    finish(ax, further_time(risk), "Load (in the unit given)")


def draw_crossings(ax: "Axes", measured: Measured) -> None:
    levels, seen, predicted = np.transpose(
        [(row.sds, row.counted, row.predicted) for row in measured.crossings]
    )
    ax.plot(levels, predicted, color=BLUE, label="Gaussian formula")
    ax.plot(levels[seen > 0], seen[seen > 0], "o", color=GREY, label="counted")
    ax.set_yscale("log")
    finish(ax, "Level (standard deviations above the mean)", "Upcrossings in the record")
