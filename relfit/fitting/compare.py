"""Several fits of the same records, ranked on the same likelihood."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import overload

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.analysis import Analysis, Questions
from relfit.fitting.fit import METHODS, Fit, analysis_content, solve
from relfit.models.family import RateModel
from relfit.models.registry import FAMILIES, family_of
from relfit.records.base import AgeRecords, Records, by_age, set_aside_table
from relfit.records.groups import Groups
from relfit.records.histogram import Histogram
from relfit.results import Note, Result, Row, Test, distinct, strict
from relfit.support import checks, parallel, units
from relfit.support.arrays import Times
from relfit.support.words import counted, number

Model = str | type[RateModel]
Plan = tuple[tuple[type[RateModel], str], ...]
_PUBLISHED = ("linear", "exponential")
# Fits within this much AICc of the best are not told apart by the data (Burnham & Anderson 2002).
CLOSE = 2.0
ALL_REJECTED = Note(
    "poor-fit",
    "Even the best of these models is rejected. The ranking says which is least wrong, not that one is "
    "right.",
)


@dataclass(frozen=True)
class Unfitted:
    model: str
    method: str
    reason: str

    def to_dict(self) -> Row:
        return dict(vars(self))


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`fits` are best first; `unfitted` gives the reason for each model that has no fit."""

    _analysis: Analysis
    fits: tuple[Fit, ...]
    unfitted: tuple[Unfitted, ...]

    @property
    def best(self) -> Fit:
        if not self.fits:
            raise NoEstimateError(" ".join(dict.fromkeys(item.reason for item in self.unfitted)))
        return self.fits[0]

    @property
    def histogram(self) -> Histogram:
        return self._analysis.histogram

    @property
    def trend(self) -> Test | None:
        """The Laplace test, for repeated failures."""
        return self._analysis.trend

    @cached_property
    def _scores(self) -> list[float]:
        return _criteria(self.fits)

    @property
    def notes(self) -> tuple[Note, ...]:
        if not self.fits:
            return self._analysis.notes
        notes = [*self.best.notes, *self._disagreement()]
        if len(self.fits) > 1 and self.best._pearson[0].rejected:
            notes.append(ALL_REJECTED)
        return distinct(notes)

    def _disagreement(self) -> list[Note]:
        """An interval is for one model. Say so when models that fit as well fall outside it."""
        rivals = [
            fit
            for fit, score in zip(self.fits, self._scores, strict=True)
            if score <= self._scores[0] + CLOSE
        ]
        unit = units.plural(self._analysis.records.unit)
        figures = {f"median lives, in {unit},": [fit.median() for fit in rivals]}
        if self.best.forecast:
            figures["forecasts"] = [fit._forecast[-1].failures for fit in rivals]
        notes = []
        for name, estimates in figures.items():
            least, most = min(e.value for e in estimates), max(e.value for e in estimates)
            if least < estimates[0].lower or most > max(estimates[0].upper, estimates[0].value):
                text = (
                    f"{counted(len(rivals), 'fit')} are about equally good, yet their {name} run from "
                    f"{number(least)} to {number(most)}, beyond the best one's interval. The choice of "
                    "model matters more than that interval shows."
                )
                notes.append(Note("models-disagree", text))
        return notes

    def _entries(self) -> list[Row]:
        fits = parallel.tracked(self.fits, len(self.fits), "Intervals")
        entries = [fit._entry for fit in fits if strict(fit._entry)]
        if not self._analysis.has_counts:
            return entries
        return [entry | {"aicc": score} for entry, score in zip(entries, self._scores, strict=True)]

    def _content(self) -> Row:
        shared = analysis_content(self._analysis, any(fit.method == "mle" for fit in self.fits))
        return shared | {"fits": self._entries(), "unfitted": self.unfitted, "notes": self.notes}

    def _tables(self) -> dict[str, list[Row]]:
        tables: dict[str, list[Row]] = {"fits": []}
        for fit, entry in zip(self.fits, self._entries(), strict=True):
            for name, rows in fit._own_tables().items():
                tables.setdefault(name, []).extend(
                    row | {"aicc": entry["aicc"]} if name == "fits" else row for row in rows
                )
        unfitted = [item.to_dict() for item in self.unfitted]
        return (
            tables
            | {"unfitted": unfitted, "histogram": self.histogram._rows()}
            | set_aside_table(self._analysis.records)
        )

    def _inputs(self) -> tuple[str, ...]:
        return self._analysis.records.account.paths

    def __repr__(self) -> str:
        best = f"; best {self.fits[0]!r}" if self.fits else ""
        return f"<Comparison of {counted(len(self.fits), 'fit')}, {len(self.unfitted)} unfitted{best}>"


def _criteria(fits: Sequence[Fit]) -> list[float]:
    """AICc, or AIC for all if any fit has too few failures for it. Without counts, the AIC of the
    residuals.
    """
    if fits and not fits[0]._analysis.has_counts:
        squares = [
            max(float(np.sum(fit.lmfit_result.residual**2)), 1e-24 * float(np.sum(fit.lmfit_result.data**2)))
            for fit in fits
        ]
        return [
            fit.lmfit_result.ndata * math.log(total) + 2 * len(fit.parameters)
            for fit, total in zip(fits, squares, strict=True)
        ]
    corrected = all(fit._correctable for fit in fits)
    return [fit._criterion(corrected) for fit in fits]


def _plan(models: object, methods: object, has_counts: bool) -> Plan:
    """Unless told otherwise: the two published models by least squares, and every model by likelihood."""
    named = [family_of(model) for model in checks.several(models)]
    chosen = [checks.choice("--method", method, METHODS) for method in checks.several(methods)]
    plan = []
    for family in named or FAMILIES.values():
        published = family.name in _PUBLISHED
        if chosen:
            plan += [(family, method) for method in chosen if named or published or method == "mle"]
        else:
            plan += [(family, "mle")] * has_counts + [(family, "ls")] * (
                published or bool(named and not has_counts)
            )
    return tuple(dict.fromkeys(plan))


def _compare(records: AgeRecords, plan: Plan, questions: Questions, finish: bool = False) -> Comparison:
    """With `finish`, the lazy figures are worked out too, so that a worker does the whole of its share."""
    analysis, fits, unfitted = Analysis(records, questions), [], []
    for family, method in parallel.tracked(plan, len(plan), "Fitting"):
        try:
            fits.append(solve(analysis, family, method))
        except NoEstimateError as error:
            unfitted.append(Unfitted(family.name, method, str(error)))
    if len(fits) > 1:
        # Rounded, so that fits of the same curve keep the plan's order whatever the unit of time.
        scores = np.array(_criteria(fits))
        with np.errstate(invalid="ignore"):
            fits = [fits[index] for index in np.argsort(np.round(scores - scores.min(), 6), kind="stable")]
    comparison = Comparison(analysis, tuple(fits), tuple(unfitted))
    if finish:
        comparison._entries()
    return comparison


@overload
def compare(
    records: Records,
    model: Model | Sequence[Model] | None = ...,
    method: str | Sequence[str] | None = ...,
    *,
    by: None = ...,
    bin: float | None = ...,
    bin_time: str = ...,
    level: float = ...,
    at: Times | None = ...,
    risk: float | None = ...,
    forecast: int | None = ...,
    backtest: int | None = ...,
    covariate: str | Sequence[str] | None = ...,
    jobs: int = ...,
    executor: Executor | None = ...,
) -> Comparison: ...


@overload
def compare(
    records: Records,
    model: Model | Sequence[Model] | None = ...,
    method: str | Sequence[str] | None = ...,
    *,
    by: str,
    bin: float | None = ...,
    bin_time: str = ...,
    level: float = ...,
    at: Times | None = ...,
    risk: float | None = ...,
    forecast: int | None = ...,
    backtest: int | None = ...,
    covariate: str | Sequence[str] | None = ...,
    jobs: int = ...,
    executor: Executor | None = ...,
) -> Groups[Comparison]: ...


def compare(
    records: Records,
    model: Model | Sequence[Model] | None = None,
    method: str | Sequence[str] | None = None,
    *,
    by: str | None = None,
    bin: float | None = None,
    bin_time: str = "whole",
    level: float = 0.95,
    at: Times | None = None,
    risk: float | None = None,
    forecast: int | None = None,
    backtest: int | None = None,
    covariate: str | Sequence[str] | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
) -> Comparison | Groups[Comparison]:
    """Fit the models by the methods and rank the fits by AICc; with `by`, for each value of that column.

    Groups run in `jobs` processes, or on any `concurrent.futures` executor, with identical results.
    """
    aged = by_age(records)
    questions = Questions.checked(bin, bin_time, level, at, risk, forecast, backtest, covariate)
    plan = _plan(model, method, Analysis(aged, questions).has_counts)
    checks.whole("--jobs", jobs, 256)
    if by is None:
        comparison = _compare(aged, plan, questions)
        comparison.best  # noqa: B018
        return comparison
    parts = {name: part for name, part in aged._groups(by, bool(questions.covariate)) if part.exposure != 0}
    task = partial(_compare, plan=plan, questions=questions, finish=jobs > 1 or executor is not None)
    groups = dict(
        zip(parts, parallel.run_all(task, list(parts.values()), "Groups", jobs, executor), strict=True)
    )
    if not any(group.fits for group in groups.values()):
        reason = next((group.unfitted[0].reason for group in groups.values()), "Nothing was at risk.")
        raise NoEstimateError(f"No group could be fitted. In the first: {reason}")
    return Groups(aged, by, groups)
