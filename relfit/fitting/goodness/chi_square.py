"""Chi-square tests of fit: by age, and from one period to the next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.fitting.solve.bins import Bins, jacobian
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.records.exposure import Exposure
from relfit.records.histogram import Histogram
from relfit.results import Fields, Test
from relfit.support.arrays import Array

LEAST_EXPECTED = 5.0


class Cell(Fields):
    """Neighbouring bins, joined until enough failures are expected in them."""

    start: float
    end: float
    observed: float
    expected: float
    residual: float  # in standard deviations


class Pearson(NamedTuple):
    test: Test
    cells: tuple[Cell, ...] = ()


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
        elif histogram.life_table:
            expected = (
                -np.expm1(-np.diff(model._cumulative_hazard(histogram.edges))) * histogram.exposure / width
            )
        else:
            assert histogram.spans is not None
            expected = histogram.spans.integral(model._cumulative_hazard)
        expected = np.where(histogram.exposure > 0, expected, 0.0)
        spared = np.clip(1 - expected * width / histogram.exposure, 0.1, 1) if histogram.life_table else 1.0
    return expected, np.where(expected > 0, expected * spared, 0.0)


def pearson(solution: Solution, histogram: Histogram, at_start: bool) -> Pearson:
    """Observed against expected counts, on cells − parameters degrees of freedom.

    A parameter on its bound was not free to fit the counts, and is not subtracted.
    """
    model = solution.model
    if np.isnan(histogram.failures).any():
        return Pearson(Test(remark="a table of rates holds no counts"))
    if histogram.blurred > 0.1 * histogram.failures.sum():
        return Pearson(Test(remark="too many failures are known only to ranges that span several bins"))
    expected, variance = expected_failures(model, histogram, at_start)
    if not np.isfinite(expected).all() or not expected.any():
        return Pearson(Test(remark="the model expects no failures, or infinitely many"))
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
        return Pearson(
            Test(remark="too few failures or bins remain once bins are joined to expect 5 each"), cells
        )
    statistic = float(np.sum(residuals**2))
    return Pearson(Test(statistic, dof, float(special.chdtrc(dof, statistic))), cells)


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


def dispersion(parts: Sequence[tuple[Exposure, RateModel]]) -> Test:
    """Pearson's χ² of the periods' counts, summed over parts on one clock. Over its degrees of freedom it is
    the overdispersion.
    """
    edges = parts[0][0].periods()
    expected = np.sum(
        [exposure.expected(model._cumulative_hazard, edges) for exposure, model in parts], axis=0
    )
    observed = np.sum([exposure.observed(edges) for exposure, _ in parts], axis=0)
    firsts = cell_starts(np.nan_to_num(expected))
    if (dof := len(firsts) - max(len(model.parameters) for _, model in parts)) < 2 or not np.isfinite(
        expected
    ).all():
        return Test(remark="too few periods")
    seen, wanted = np.add.reduceat(observed, firsts), np.add.reduceat(expected, firsts)
    statistic = float(np.sum((seen - wanted) ** 2 / wanted))
    return Test(statistic, dof, float(special.chdtrc(dof, statistic)))


def overdispersion(test: Test) -> float:
    return max(test.statistic / test.dof, 1.0) if test.dof else 1.0
