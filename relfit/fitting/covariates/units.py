"""Records with their covariates, checked for what no regression could estimate."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from relfit.errors import NoEstimateError
from relfit.estimates import Note
from relfit.records.attributes import Labels
from relfit.records.base import AgeRecords
from relfit.records.lifetimes import Lifetimes
from relfit.regression.design import Covariate, Design
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, plain, quoted

# The least eigenvalue of the columns' correlations at which they can still be told apart.
_DISTINCT = 1e-9
_FEW_VALUES = 4  # of a number, which are then shown as levels are


class Units:
    """A unit is a row of `watches`, and of the `matrix`.

    The likelihood is of those that are `fitted`: that have every number, and no level that is `silent`, which
    is to have no failures. Its columns are those that are `free`. `with_prior`, what the failures leave open
    is for the posterior to judge.
    """

    def __init__(self, records: AgeRecords, names: Sequence[str], with_prior: bool = False) -> None:
        if isinstance(records, Lifetimes) and names:
            records.require_listed("⟦covariate⟧")
        self.watches, self.per_asset = records.by_watch(), records.account.per == "asset"
        self.covariates = dict(Covariate.read(self.watches.attributes, name) for name in names)
        self.known = np.ones(len(self.watches), bool)
        for values in self.covariates.values():
            self.known &= isinstance(values, Labels) or ~np.isnan(values)
        self.failures = self.watches.failures * self.known
        if not self.failures.any() and not with_prior:
            raise NoEstimateError(
                "There are no failures with every covariate, so there are no ratios. Leave out ⟦covariate⟧."
            )
        self.design = Design([Covariate(*pair) for pair in self.covariates.items()], self.failures)
        self.matrix = self.design.rows(self.covariates, len(self.watches))
        columns = self.design.columns
        unfailed = (self.failures @ self.matrix == 0) & self.design.are_levels & (not with_prior)
        self.silent: list[int] = np.flatnonzero(unfailed).tolist()
        self.free = [place for place, name in enumerate(columns) if name and not unfailed[place]]
        self.fitted = self.known & ~self.matrix[:, self.silent].any(axis=1)
        self.whole = records.owned_observations()
        self.seen = self.whole.only(self.fitted)
        self._check_values()
        if not with_prior:
            self._check_effects()

    def _check_values(self) -> None:
        for term in self.design.terms:
            values = self.covariates[term.name]
            if isinstance(values, Labels) and set(values.codes.tolist()) <= set(values.blank):
                raise NoEstimateError(
                    f"{quoted(term.name)} is empty. Fill it in, or leave it out of ⟦covariate⟧."
                )
            if not np.ptp(values.codes if isinstance(values, Labels) else values[self.fitted]):
                raise NoEstimateError(
                    f"{quoted(term.name)} is the same for all the units that can show an effect, so it has "
                    "none. Leave it out of ⟦covariate⟧."
                )

    def _check_effects(self) -> None:
        terms = len(self.free) + len(self.silent)
        if terms > self.seen.failures or len(self.free) >= self.seen.failures:
            largest = max(self.design.terms, key=lambda term: len(term.columns))
            raise NoEstimateError(
                f"{counted(self.seen.failures, 'failure')} cannot show {counted(terms, 'effect')} "
                f"and a rate besides. Leave out a ⟦covariate⟧ such as {quoted(largest.name)}, or join its "
                "levels."
            )
        if not self.free:
            return
        with np.errstate(all="ignore"):
            correlations = np.corrcoef(self.matrix.T[self.free].compress(self.fitted, axis=1))
        sizes, axes = np.linalg.eigh(np.nan_to_num(np.atleast_2d(correlations)))
        if sizes[0] < _DISTINCT:
            tied = (self.design.owners[place] for place in np.compress(np.abs(axes[:, 0]) > 1e-3, self.free))
            raise NoEstimateError(
                f"The effects of {listed(map(quoted, dict.fromkeys(tied)))} cannot be told apart, since one "
                "follows from the rest. Leave one out of ⟦covariate⟧."
            )

    def groups(self, name: str) -> dict[str, Array]:
        """Which units have each level; or each third of a number's values, by their failures."""
        values = self.covariates[name]
        if isinstance(values, Labels):
            return {
                values.names[code]: self.fitted & (values.codes == code)
                for code in np.unique(values.codes[self.fitted])
            }
        own, cuts = values[self.fitted], np.unique(values[self.fitted])
        if not self.are_grouped(name):
            cuts = np.unique(
                [
                    *np.quantile(
                        own, [1 / 3, 2 / 3], weights=self.failures[self.fitted] + 1e-12, method="inverted_cdf"
                    ),
                    cuts[-1],
                ]
            )
        third = np.searchsorted(cuts, values)
        parts = (self.fitted & (third == place) for place in range(len(cuts)))
        return {
            " to ".join(dict.fromkeys(map(plain, (values[part].min(), values[part].max())))): part
            for part in parts
        }

    def are_grouped(self, name: str) -> bool:
        """Whether each of its `typical` values is a group of its own."""
        values = self.covariates[name]
        return isinstance(values, Labels) or len(np.unique(values[self.fitted])) <= _FEW_VALUES

    def typical(self, name: str) -> list[Any]:
        """Each level with failures; or a number's few values, or else a low, a middle and a high one."""
        values = self.covariates[name]
        if isinstance(values, Labels):
            return list(self.groups(name))
        own = values[self.fitted]
        few = np.unique(own)
        if not self.are_grouped(name):
            few = np.quantile(own, [0.1, 0.5, 0.9], method="nearest")
            few = few if len(set(few)) > 1 else np.array([own.min(), own.max()])
        return sorted(set(few.tolist()))

    def notes(self) -> Iterator[Note]:
        failures = self.watches.failures
        for name, values in self.covariates.items():
            category = isinstance(values, Labels)
            missing = np.isin(values.codes, values.blank) if isinstance(values, Labels) else np.isnan(values)
            if missing.any():
                text = (
                    f"{quoted(name)} is missing in {counted(missing.sum(), 'row')}, with "
                    f"{counted(failures[missing].sum(), 'failure')}. They are "
                    f"{'a level of their own' if category else 'left out of the regression'}."
                )
                yield Note("covariate-missing", text)
        if self.silent:
            text = (
                "There are no failures with "
                f"{listed(quoted(str(self.design.columns[place])) for place in self.silent)}, so only a "
                "limit is known. A forecast for it is a guess, from half a failure. For an estimate, join "
                "it with a like level."
            )
            yield Note("level-without-failures", text)
