"""Rate ratios by Poisson regression, with log exposure as the offset."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.records.attributes import Labels, required
from relfit.records.base import AgeRecords
from relfit.records.exposure import Exposure
from relfit.records.lifetimes import Lifetimes
from relfit.results import Estimate, Note
from relfit.stats.counts import ratio_estimate
from relfit.support import limits
from relfit.support.arrays import Array
from relfit.support.process_wide import quiet_and_repeatable
from relfit.support.words import counted, listed, number, quoted

_AGE_BANDS = 10


@dataclass(frozen=True)
class Ratios:
    """Keyed "COL=LEVEL" for a category, and "COL" for each step of 1 in a number."""

    ratios: dict[str, Estimate]
    references: dict[str, str]
    notes: tuple[Note, ...]
    swing: float = 1.0  # the overdispersion between assets

    def clear(self) -> list[str]:
        """The terms whose intervals exclude 1, even when widened for the overdispersion."""
        stretch = math.sqrt(self.swing)

        def excludes_one(ratio: Estimate) -> bool:
            if not 0 < ratio.value < ratio.upper < math.inf:
                return bool(ratio.upper * self.swing < 1)
            return abs(math.log(ratio.value)) > stretch * math.log(ratio.upper / ratio.value)

        return [name for name, ratio in self.ratios.items() if excludes_one(ratio)]


def covariate_of(subjects: Exposure, name: str) -> tuple[Labels, Array | None]:
    """The column's labels, and its numbers unless it holds text or is named as NAME:category."""
    columns, plain_name = required(subjects.attributes), name.removesuffix(":category")
    labels = columns.labels(plain_name)
    numbers = columns.numbers(plain_name) if plain_name == name else None
    if numbers is None and len(labels.names) > limits.COVARIATE_LEVELS:
        raise InputError(
            f"--covariate {quoted(labels.column)} is text with {len(labels.names):,} levels, and the limit "
            f"is {limits.COVARIATE_LEVELS}. Use a coarser column; if it is meant as a number, mend the "
            "cells that are not."
        )
    return labels, numbers


def _cells(subjects: Exposure, pattern: Array, edges: Array) -> tuple[Array, Array, Array, Array]:
    """Pattern, age band, failures and exposure of each combination that was at risk."""
    patterns, bands = int(pattern.max()) + 1, len(edges) - 1
    exposure = np.concatenate([np.bincount(pattern, part, patterns) for part in _exposures(subjects, edges)])
    band = np.clip(np.searchsorted(edges, subjects.ages) - 1, 0, bands - 1)
    failures = np.bincount(band * patterns + pattern[subjects.asset_of], subjects.count, bands * patterns)
    used = np.flatnonzero(exposure > 0)
    return used % patterns, used // patterns, failures[used], exposure[used]


def rate_ratios(records: AgeRecords, names: Sequence[str], level: float, by_age: bool) -> Ratios:
    """With `by_age`, ratios compare assets of the same age: each age band has its own base rate."""
    if isinstance(records, Lifetimes):
        records.require_listed("--covariate")
    subjects = records.by_asset()
    terms = [covariate_of(subjects, name) for name in dict.fromkeys(names)]
    if not subjects.count.sum():
        raise NoEstimateError("There are no failures, so there are no rate ratios.")
    _, example, pattern = np.unique(
        [labels.codes for labels, _ in terms], axis=1, return_index=True, return_inverse=True
    )
    edges = np.array([0.0, np.inf])
    if by_age:
        bands = int(min(_AGE_BANDS, subjects.count.sum() // 10 + 1))
        cuts = records.observations().failure_quantiles((np.arange(1, bands) / bands).tolist())
        edges = np.unique([0.0, *cuts, np.inf])
    row, band, failures, exposure = _cells(subjects, pattern.ravel(), edges)
    row = example[row]

    notes, known = [], np.ones(len(row), bool)
    for labels, numbers in terms:
        if numbers is not None and np.isnan(numbers).any():
            known &= ~np.isnan(numbers[row])
            text = (
                f"{counted(np.isnan(numbers).sum(), 'asset')} with no {quoted(labels.column)} are left out "
                "of the rate ratios."
            )
            notes.append(Note("covariate-missing", text))
    row, band, failures, exposure = row[known], band[known], failures[known], exposure[known]

    design: dict[str, Array] = {}
    silent: dict[str, tuple[Array, float]] = {}
    references, scales = {}, {}
    for labels, numbers in terms:
        if numbers is not None:
            scales[labels.column] = float(numbers[row].std()) or 1.0
            design[labels.column] = (numbers[row] - numbers[row].mean()) / scales[labels.column]
            continue
        codes = labels.codes[row]
        totals = np.bincount(codes, failures, len(labels.names))
        references[labels.column] = labels.names[reference := int(totals.argmax())]
        for code in np.setdiff1d(codes, reference):
            key = f"{labels.column}={labels.names[code]}"
            if totals[code]:
                design[key] = (codes == code).astype(float)
            else:
                silent[key] = codes == code, float(totals[reference])
    bases = [(band == index).astype(float) for index in np.unique(band[failures > 0])]
    matrix = np.column_stack([*design.values(), *bases])
    informative = np.sum(bases, axis=0) > 0
    fitted = informative & ~np.any(
        [np.zeros(len(row), bool), *(cells for cells, _ in silent.values())], axis=0
    )
    coefficients, errors = _poisson(matrix[fitted], failures[fitted], exposure[fitted], names)

    ratios = {}
    for key, slope, error in zip(design, coefficients, errors, strict=False):
        ratios[key] = ratio_estimate(slope / scales.get(key, 1.0), error / scales.get(key, 1.0), level)
    as_reference = np.exp(matrix @ coefficients) * exposure * informative
    for key, (cells, reference_failures) in silent.items():
        # The exact limit for 0 failures against the reference's n, given that there were n in all.
        odds, expected = ((1 - level) / 2) ** (-1 / reference_failures) - 1, float(as_reference[cells].sum())
        ratios[key] = Estimate(
            0.0, math.nan, 0.0, odds * reference_failures / expected if expected else math.inf
        )
    swing = 1.0
    if not isinstance(records, Lifetimes):
        rates = np.zeros((len(edges) - 1, len(example)))
        rates[band, pattern.ravel()[row]] = as_reference / exposure * fitted
        swing = _spread_between(subjects, rates[:, pattern.ravel()], edges)
    if swing > 1:
        text = (
            f"Like assets differ {number(swing, 2)} times as much as chance explains, as when a few fail "
            f"again and again. The rate ratios' intervals are about {number(math.sqrt(swing), 2)} times too "
            "narrow."
        )
        notes.append(Note("overdispersed", text))
    return Ratios(dict(sorted(ratios.items())), references, tuple(notes), swing)


def _spread_between(subjects: Exposure, rates: Array, edges: Array) -> float:
    """The variance of the subjects' counts over Poisson's, or 1 unless Dean's score test finds it larger."""
    expected = np.sum(
        [rate * exposure for rate, exposure in zip(rates, _exposures(subjects, edges), strict=True)], axis=0
    )
    counts = subjects.failures[expected > 0]
    expected = expected[expected > 0]
    squares = float(np.sum((counts - expected) ** 2))
    return (
        squares / float(expected.sum())
        if squares - counts.sum() > 2.33 * math.sqrt(2 * np.sum(expected**2))
        else 1.0
    )


def _exposures(subjects: Exposure, edges: Array) -> Iterator[Array]:
    """Each subject's exposure, in one age band after another."""
    for low, high in itertools.pairwise(edges):
        yield subjects.between_ages(low, high)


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
        "--model constant."
    )
