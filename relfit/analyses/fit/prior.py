"""What a report says of a fit's prior."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from relfit.analyses.fit.regression import unit_text
from relfit.analyses.shared.priors import CAPTION, draw_beliefs, life_prior_findings
from relfit.fitting.fit import Fit
from relfit.fitting.life import Figures
from relfit.fitting.priors.axes import is_age
from relfit.fitting.priors.posterior import Updated
from relfit.report import show
from relfit.report.document import Plot
from relfit.stats.sample import weighted_quantiles
from relfit.support import units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PLOTS = 4


def prior_findings(fit: Fit) -> list[tuple[str, str]]:
    if not (fit.prior and fit.updated):
        return []
    unit, implied = fit.analysis.records.unit, ""
    if not fit.prior.factor and (before := fit.updated.before()):
        b10 = Figures(before.model, before).quantile(0.1)
        if b10.upper < float("inf"):
            implied = f" So a tenth would fail by {show.estimate(b10)} {units.plural(unit)}."
    if fit.regression:
        implied += f" The parameters are those of a unit with {unit_text(fit.regression.baseline)}."
    return life_prior_findings(fit.prior, unit, implied)


def _draw(ax: "Axes", updated: Updated, place: int, unit: str) -> None:
    from scipy.interpolate import PchipInterpolator

    axis, sample = updated.updating.axes[place], updated.sampled
    drawn = sample.points[:, place]
    middle = weighted_quantiles(drawn, sample.weights, [0.002, 0.16, 0.84, 0.998])
    ends = np.array([*axis.quantile([0.004, 0.996]), *middle])
    width = (middle[2] - middle[1]) / 2
    even = np.linspace(ends.min() - width, ends.max() + width, 36)
    close = np.linspace(middle[0] - width, middle[3] + width, 24)
    knots = np.unique([*even, *close, *axis.quantile([0.05, 0.25, 0.5, 0.75, 0.95])])
    u = np.interp(np.linspace(0, 1, 8 * len(knots)), np.linspace(0, 1, len(knots)), knots)
    records = np.exp(PchipInterpolator(knots, updated.updating.records_along(place, knots))(u))
    posterior = np.exp(-(((u[:, None] - drawn) / (0.25 * width)) ** 2) / 2) @ sample.weights
    values = axis.value(u - axis.centre * bool(axis.worth))
    label = axis.name + f" ({units.plural(unit)})" * is_age(axis.name)
    draw_beliefs(ax, values, (np.exp(axis.log_prior(u)), records, posterior), label, axis.link != "plain")


def prior_plots(fit: Fit) -> list[Plot]:
    """First the parameter that the records have moved most."""
    if not (fit.updated and fit.prior):
        return []
    places = {axis.name: place for place, axis in enumerate(fit.updated.updating.axes)}
    draw = partial(_draw, updated=fit.updated, unit=fit.analysis.records.unit)
    ranked = sorted(fit.prior.parameters.items(), key=lambda item: item[1].weight)[:_MOST_PLOTS]
    return [Plot(CAPTION.format(name), partial(draw, place=places[name]), 2.8) for name, _ in ranked]
