"""Figures of a lifetime, and of its costs."""

from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.fit.survival_plots import draw_band
from relfit.analyses.predict.result import Prediction
from relfit.models.lifetime import time_span
from relfit.report.axes import BLUE, LIGHT, RED, finish, shade
from relfit.support import units
from relfit.support.words import number, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def further_time(prediction: Prediction) -> str:
    age = prediction.figures.age
    return f"{f'Time after age {plain(age)}' if age else 'Time'} ({units.plural(prediction.unit)})"


def times_of(prediction: Prediction) -> np.ndarray:
    return np.linspace(0, time_span(prediction.model.remaining(prediction.figures.age), 0.99), 300)


def draw_survival(ax: "Axes", prediction: Prediction) -> None:
    draw_band(ax, prediction.figures, times_of(prediction), "reliability")
    end = ax.get_xlim()[1]
    if prediction.oldest is not None and (edge := prediction.oldest - prediction.figures.age) < end:
        ax.axvspan(max(edge, 0), end, color=LIGHT, alpha=0.2, linewidth=0, label="beyond the oldest age seen")
    ax.set_ylim(0, 1.02)
    finish(ax, further_time(prediction), "Reliability")


def draw_hazard(ax: "Axes", prediction: Prediction) -> None:
    times = times_of(prediction)[1:]
    ax.plot(times, prediction.model.hazard(prediction.figures.age + times), color=BLUE)
    ax.set(xlim=(0, times[-1]), ylim=(0, None))
    finish(ax, further_time(prediction), f"Failures per {prediction.exposure_unit or prediction.unit}")


def draw_costs(ax: "Axes", prediction: Prediction) -> None:
    model, costs, best = prediction.model, prediction.costs, prediction.replacement
    assert costs is not None and best is not None
    age, running = best.age.value, best.run_to_failure.value
    last = max(time_span(model, 0.95), 1.3 * age if np.isfinite(age) else 0)
    ages = np.linspace(0, min(last, 4 * age), 201)[1:]
    rates, lower, upper = prediction.figures.bands(lambda life: costs.rates(life, ages))
    if uncertainty := prediction.figures.uncertainty:
        shade(ax, ages, lower, upper, uncertainty.level)
    ax.plot(ages, rates, color=BLUE, label="replace at this age")
    ax.axhline(running, color=RED, linestyle="--", label="run to failure")
    if np.isfinite(age):
        ax.plot(age, best.cost_rate.value, "o", color=BLUE, label=f"best age, {number(age)}")
    ax.set(xlim=(0, ages[-1]), ylim=(0, 1.8 * max(running, rates.min())))
    finish(ax, f"Age at replacement ({units.plural(prediction.unit)})", f"Cost per {prediction.unit}")
