"""Tests of fit and of trend."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from relfit.fitting.solve.coordinates import Solution
from relfit.fitting.solve.least_squares import Bins, jacobian
from relfit.models.family import RateModel
from relfit.records.events import Events
from relfit.records.histogram import Histogram
from relfit.results import Row, Test
from relfit.support.arrays import Array, dot

LEAST_EXPECTED = 5.0


@dataclass(frozen=True)
class Cell:
    """Neighbouring bins, joined until enough failures are expected in them."""

    start: float
    end: float
    observed: float
    expected: float
    residual: float  # in standard deviations

    def to_dict(self) -> Row:
        return dict(vars(self))


def cell_starts(expected: Array) -> list[int]:
    """The first bin of each cell. What is left over at the end joins the last cell."""
    firsts, total = [0], 0.0
    for index, amount in enumerate(expected.tolist(), 1):
        total += amount
        if total >= LEAST_EXPECTED:
            firsts.append(index)
            total = 0.0
    return firsts[:-1] or [0]


def expected_failures(model: RateModel, histogram: Histogram, at_start: bool = False) -> tuple[Array, Array]:
    """The failures that the model expects in each bin of those who were at risk in it, and their variance."""
    width = np.diff(histogram.edges)
    with np.errstate(all="ignore"):
        if at_start:
            expected = model._hazard(histogram.start) * histogram.exposure
        elif histogram._life_table:
            expected = (
                -np.expm1(-np.diff(model._cumulative_hazard(histogram.edges))) * histogram.exposure / width
            )
        else:
            assert histogram._spans is not None
            expected = histogram._spans.integral(model._cumulative_hazard)
        expected = np.where(histogram.exposure > 0, expected, 0.0)
        spared = np.clip(1 - expected * width / histogram.exposure, 0.1, 1) if histogram._life_table else 1.0
    return expected, np.where(expected > 0, expected * spared, 0.0)


def pearson(solution: Solution, histogram: Histogram, at_start: bool) -> tuple[Test, tuple[Cell, ...]]:
    """Observed against expected counts, on cells − parameters degrees of freedom.

    A parameter on its bound was not free to fit the counts, and is not subtracted.
    """
    model = solution.model
    if np.isnan(histogram.failures).any():
        return Test(remark="a table of rates holds no counts"), ()
    if histogram._blurred > 0.1 * histogram.failures.sum():
        return Test(remark="too many failures are known only to ranges that span several bins"), ()
    expected, variance = expected_failures(model, histogram, at_start)
    if not np.isfinite(expected).all() or not expected.any():
        return Test(remark="the model expects no failures, or infinitely many"), ()
    firsts = cell_starts(expected)
    seen, wanted, spread = (
        np.add.reduceat(column, firsts) for column in (histogram.failures, expected, variance)
    )
    residuals = (seen - wanted) / np.sqrt(spread)
    edges = histogram.edges[[*firsts, -1]]
    cells = tuple(
        Cell(*row) for row in np.column_stack([edges[:-1], edges[1:], seen, wanted, residuals]).tolist()
    )
    dof = len(cells) - len(model.parameters) + len(solution.on_bound)
    # With three parameters and four cells, a true model is rejected three times too often.
    if len(cells) - len(model.parameters) < (2 if len(model.parameters) > 2 else 1):
        return Test(remark="too few failures or bins remain once bins are joined to expect 5 each"), cells
    statistic = float(np.sum(residuals**2))
    return Test(statistic, dof, float(special.chdtrc(dof, statistic))), cells


def propagated_error(solution: Solution, histogram: Histogram, bin_time: str) -> Test:
    """The test of Opyrchał & Bąk (2016): Σ(residual/Δ)², Δ being one failure's worth plus the fit's own
    error.
    """
    bins = Bins.of(histogram, bin_time)
    dof = len(bins.rate) - len(solution.covariance) - 1
    if np.isnan(bins.exposure).any() or dof < 1:
        return Test(remark="it needs counts, and more bins than parameters + 1")
    with np.errstate(all="ignore"):
        own = (1 + bins.life_table * bins.rate * (bins.end - bins.start)) / bins.exposure
        carried = np.abs(jacobian(bins, solution.coordinates, solution.point)) @ np.sqrt(
            solution.covariance.diagonal()
        )
        statistic = float(np.sum(((bins.rate - bins.predicted(solution.model)) / (own + carried)) ** 2))
    remark = "not calibrated: it assumes an error of one failure in every bin"
    return Test(statistic, dof, float(special.chdtrc(dof, statistic)), remark)


def normal_test(z: float) -> Test:
    return Test(z, None, float(2 * special.ndtr(-abs(z))))


def laplace_trend(events: Events) -> Test:
    """Whether failures come late (positive) or early in each asset's own watch, pooled over the assets."""
    entry, leave = events.entry[events.asset_of], events.leave[events.asset_of]
    if not len(entry):
        return Test(remark="there are no failures")
    lateness = dot(events.count, events.ages - (entry + leave) / 2)
    return normal_test(lateness / math.sqrt(dot(events.count, (leave - entry) ** 2) / 12))
