"""Rate ratios by Poisson regression, with log exposure as the offset."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relfit.errors import NoEstimateError
from relfit.estimates import Estimate, Note
from relfit.records.attributes import Labels
from relfit.records.base import AgeRecords
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.regression.design import Category, Covariate, Design
from relfit.stats.counts import ratio_estimate
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import counted, listed, number, quoted

_AGE_BANDS, _IN_A_BAND = 10, 10  # at most so many, with at least so many failures


@dataclass(frozen=True)
class Ratios:
    """Keyed "COL=LEVEL" for a category, and "COL" for each step of 1 in a number."""

    ratios: dict[str, Estimate]
    references: dict[str, str]
    notes: tuple[Note, ...]
    overdispersion: float = 1.0  # between assets

    def clear(self) -> list[str]:
        """The terms whose intervals exclude 1, even when widened for the overdispersion."""
        stretch = math.sqrt(self.overdispersion)

        def excludes_one(ratio: Estimate) -> bool:
            if not 0 < ratio.value < ratio.upper < math.inf:
                return bool(ratio.upper * self.overdispersion < 1)
            return abs(math.log(ratio.value)) > stretch * math.log(ratio.upper / ratio.value)

        return [name for name, ratio in self.ratios.items() if excludes_one(ratio)]


def _age_bands(records: AgeRecords, failures: float) -> Array:
    """Edges of bands with about equal numbers of failures."""
    bands = int(min(_AGE_BANDS, failures // _IN_A_BAND + 1))
    cuts = records.observations().failure_quantiles((np.arange(1, bands) / bands).tolist())
    return np.unique([0.0, *cuts, np.inf])


def _cells(assets: Exposure, pattern: Array, edges: Array) -> tuple[Array, Array, Array, Array]:
    """Pattern, age band, failures and exposure of each combination that was at risk."""
    patterns, bands = int(pattern.max()) + 1, len(edges) - 1
    exposure = np.concatenate([np.bincount(pattern, part, patterns) for part in _exposures(assets, edges)])
    band = np.clip(np.searchsorted(edges, assets.ages) - 1, 0, bands - 1)
    failures = np.bincount(band * patterns + pattern[assets.asset_of], assets.count, bands * patterns)
    used = np.flatnonzero(exposure > 0)
    return used % patterns, used // patterns, failures[used], exposure[used]


def rate_ratios(records: AgeRecords, names: Sequence[str], level: float, by_age: bool) -> Ratios:
    """With `by_age`, ratios compare assets of the same age: each age band has its own base rate."""
    if isinstance(records, Lifetimes):
        records.require_listed("⟦covariate⟧")
    assets = records.by_asset()
    covariates = [Covariate.read(assets.attributes, name) for name in names]
    if not assets.count.sum():
        raise NoEstimateError("There are no failures, so there are no rate ratios.")
    notes, known = [], np.ones(len(assets), bool)
    for name, values in dict(covariates).items():
        if not isinstance(values, Labels) and (missing := np.isnan(values)).any():
            known &= ~missing
            text = (
                f"{counted(missing.sum(), 'asset')} with no {quoted(name)} are left out of the rate ratios."
            )
            notes.append(Note("covariate-missing", text))
    design = Design(covariates, assets.failures * known)
    # Assets with the same values are one pattern, and a pattern in an age band is one cell of the regression.
    keys = [values.codes if isinstance(values, Labels) else np.nan_to_num(values) for _, values in covariates]
    _, example, pattern = np.unique([known, *keys], axis=1, return_index=True, return_inverse=True)
    pattern, edges = (
        pattern.ravel(),
        _age_bands(records, assets.count.sum()) if by_age else np.array([0.0, np.inf]),
    )
    cells = _cells(assets, pattern, edges)
    own, band, failures, exposure = (column[known[example[cells[0]]]] for column in cells)
    rows = design.matrix[example[own]].toarray()

    # A level without failures has a ratio of 0, which no regression reaches. It gets an exact limit instead.
    free, silent = [], {}
    categories = {
        column: term for term in design.terms if isinstance(term, Category) for column in term.columns
    }
    for place, column in enumerate(design.columns):
        if column and (column not in categories or failures @ rows[:, place]):
            free.append(place)
        elif column and rows[:, place].any():
            others = rows[:, [design.columns.index(other) for other in categories[column].columns]].any(
                axis=1
            )
            silent[column] = rows[:, place] > 0, float(failures[~others].sum())
    bases = band[:, None] == np.unique(band[failures > 0])
    matrix, informative = np.hstack([rows[:, free], bases]), bases.any(axis=1)
    fitted = informative & ~np.any(
        [np.zeros(len(own), bool), *(among for among, _ in silent.values())], axis=0
    )
    coefficients, errors = _poisson(matrix[fitted], failures[fitted], exposure[fitted], names)

    ratios = {
        str(design.columns[place]): ratio_estimate(
            slope / design.scales[place], error / design.scales[place], level
        )
        for place, slope, error in zip(free, coefficients, errors, strict=False)
    }
    as_reference = np.exp(matrix @ coefficients) * exposure * informative
    for column, (among, in_reference) in silent.items():
        # The exact limit for 0 failures against the reference's n, given that there were n in all.
        odds, expected = ((1 - level) / 2) ** (-1 / in_reference) - 1, float(as_reference[among].sum())
        ratios[column] = Estimate(
            0.0, math.nan, 0.0, odds * in_reference / expected if expected else math.inf
        )
    overdispersion = 1.0
    if not isinstance(records, Lifetimes):
        rates = np.zeros((len(edges) - 1, len(example)))
        rates[band, own] = as_reference / exposure * fitted
        overdispersion = _overdispersion(assets, rates[:, pattern], edges)
    if overdispersion > 1:
        text = (
            f"Like assets differ {number(overdispersion, 2)} times as much as chance explains, as when a "
            "few fail again and again. The rate ratios' intervals are about "
            f"{number(math.sqrt(overdispersion), 2)} times too narrow."
        )
        notes.append(Note("overdispersed", text))
    return Ratios(dict(sorted(ratios.items())), design.references, tuple(notes), overdispersion)


def _overdispersion(assets: Exposure, rates: Array, edges: Array) -> float:
    """The variance of the assets' counts over Poisson's, or 1 unless Dean's score test finds it larger."""
    expected = np.sum(
        [rate * exposure for rate, exposure in zip(rates, _exposures(assets, edges), strict=True)], axis=0
    )
    counts = assets.failures[expected > 0]
    expected = expected[expected > 0]
    squares = float(np.sum((counts - expected) ** 2))
    return (
        squares / float(expected.sum())
        if squares - counts.sum() > 2.33 * math.sqrt(2 * np.sum(expected**2))
        else 1.0
    )


def _exposures(assets: Exposure, edges: Array) -> Iterator[Array]:
    """Each asset's exposure, in one age band after another."""
    for low, high in itertools.pairwise(edges):
        yield assets.between_ages(low, high)


def _poisson(matrix: Array, failures: Array, exposure: Array, names: Sequence[str]) -> tuple[Array, Array]:
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    if np.linalg.matrix_rank(matrix) == matrix.shape[1]:
        with quiet_and_repeatable(), np.errstate(all="ignore"):
            try:
                result = GLM(failures, matrix, Poisson(), offset=np.log(exposure)).fit(
                    method="newton", maxiter=100
                )
            except (ValueError, np.linalg.LinAlgError):
                result = None
            if result is not None and np.all(result.bse < 100):
                return np.asarray(result.params), np.asarray(result.bse)
    raise NoEstimateError(
        f"The effects of {listed(map(quoted, names))} cannot be estimated: a covariate is constant, follows "
        "from age or from another, or splits failures from survivors completely. Leave one out, or use "
        "⟦model constant⟧."
    )
