"""Chi-square tests of fit: by age, and from one period to the next."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from relfit.estimates import Fields, Test
from relfit.fitting.solve.bins import Bins, jacobian
from relfit.fitting.solve.coordinates import Solution
from relfit.models.family import RateModel
from relfit.records.binning import Spans, count_failures, wanted_bins
from relfit.records.exposure import Exposure
from relfit.records.grid import Grid
from relfit.records.histogram import Histogram
from relfit.records.observations import Observations
from relfit.support.arrays import Array

LEAST_EXPECTED = 5.0
# With fewer degrees of freedom the distance test is better calibrated, and misses less.
_SPARE_CELLS = 3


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

    @property
    def blind(self) -> bool:
        """Whether there is no test, or one cell holds most failures and hides any misfit among them."""
        seen = [cell.observed for cell in self.cells]
        return math.isnan(self.test.p_value) or (len(seen) < 6 and max(seen) > max(sum(seen) / 2, 20))


def cell_starts(expected: Array, least: float = LEAST_EXPECTED) -> list[int]:
    """The first bin of each cell. What is left over at the end joins the last cell."""
    firsts, total = [0], 0.0
    for index, amount in enumerate(expected.tolist(), 1):
        total += amount
        if total >= least:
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
    if histogram.smeared:
        return Pearson(Test(remark="too many failures are known only to ranges that span several bins"))
    expected, variance = expected_failures(model, histogram, at_start)
    if not np.isfinite(expected).all() or not expected.any():
        return Pearson(Test(remark="the model expects no failures, or infinitely many"))
    return _in_cells(solution, histogram.edges, histogram.failures, expected, variance)


def even_edges(model: RateModel, seen: Observations, grid: Grid | None, cells: int) -> Array:
    """Edges between which the model expects about equal numbers of failures."""
    ages = np.quantile(seen.failure_ages()[0], np.linspace(0, 1, 60))
    fine = np.unique([0, *ages, *np.geomspace(ages[ages > 0][0] / 100, seen.oldest, 200)[:-1], seen.oldest])
    with np.errstate(all="ignore"):
        expected = np.cumsum(
            Spans(fine, seen.entry, seen.leave, seen.size).integral(model._cumulative_hazard)
        )
    inner = np.interp(expected[-1] * np.arange(1, cells) / cells, np.append(0, expected), fine)
    if grid:
        inner = grid.step * np.round(inner / grid.step)
    edges = np.unique([0, *inner[inner < seen.oldest - (grid.step / 2 if grid else 0)], seen.oldest])
    return grid.cleared(edges) if grid else edges


def even_pearson(solution: Solution, seen: Observations, grid: Grid | None) -> Pearson | None:
    """Pearson's test of exact ages in cells that expect equal counts, if they are enough to trust it."""
    model, cells = solution.model, min(int(seen.failures // LEAST_EXPECTED), wanted_bins(seen.failures))
    if seen.life_table or not len(seen.ages) or cells < len(solution.covariance) + _SPARE_CELLS:
        return None
    edges = even_edges(model, seen, grid, cells)
    with np.errstate(all="ignore"):
        expected = Spans(edges, seen.entry, seen.leave, seen.size).integral(model._cumulative_hazard)
    if not np.isfinite(expected).all() or not expected.any():
        return None
    found = _in_cells(
        solution, edges, count_failures(edges, seen)[0], expected, expected, 0.9 * LEAST_EXPECTED
    )
    return found if (found.test.dof or 0) >= _SPARE_CELLS else None


def _in_cells(
    solution: Solution,
    edges: Array,
    failures: Array,
    expected: Array,
    variance: Array,
    least: float = LEAST_EXPECTED,
) -> Pearson:
    firsts = cell_starts(expected, least)
    seen, wanted, spread = (np.add.reduceat(column, firsts) for column in (failures, expected, variance))
    residuals = (seen - wanted) / np.sqrt(spread)
    edges = edges[[*firsts, -1]]
    cells = tuple(
        Cell(*row) for row in np.column_stack([edges[:-1], edges[1:], seen, wanted, residuals]).tolist()
    )
    size = len(solution.coordinates.names)
    dof = len(cells) - size + len(solution.on_bound)
    # With three parameters and four cells, a true model is rejected three times too often.
    if len(cells) - size < max(size - 1, 1):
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
