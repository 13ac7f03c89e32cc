"""Several fits of the same records, ranked on the same likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfit.errors import NoEstimateError
from relfit.fitting.analysis import FEW_FAILURES, Analysis, Questions
from relfit.fitting.fit import METHODS, Fit, Projector, information_criteria, solve
from relfit.models.family import RateModel, family_of
from relfit.models.rates import ConstantRate
from relfit.models.registry import DEFAULT, PUBLISHED
from relfit.records.base import AgeRecords
from relfit.records.histogram import Histogram
from relfit.results import Fields, Note, Result, Test, distinct
from relfit.support import checks, parallel, units
from relfit.support.words import counted, number

Plan = tuple[tuple[type[RateModel], str], ...]
# Fits within this much AICc of the best are not told apart by the data (Burnham & Anderson 2002).
CLOSE = 2.0
ALL_REJECTED = Note(
    "poor-fit",
    "Even the best of these models is rejected. The ranking says which is least wrong, not that one is "
    "right.",
)


class Unfitted(Fields):
    model: str
    method: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result):
    """`fits` are best first; `unfitted` gives the reason for each model that has no fit."""

    analysis: Analysis
    fits: tuple[Fit, ...]
    unfitted: tuple[Unfitted, ...]

    @property
    def best(self) -> Fit:
        if not self.fits:
            raise NoEstimateError(" ".join(dict.fromkeys(item.reason for item in self.unfitted)))
        return self.fits[0]

    @property
    def histogram(self) -> Histogram:
        return self.analysis.histogram

    @property
    def trend(self) -> Test | None:
        """The Laplace test, for repeated failures."""
        return self.analysis.trend

    @cached_property
    def scores(self) -> list[float]:
        return _criteria(self.fits)

    @property
    def rivals(self) -> list[Fit]:
        """The best fit, and those that the data do not tell from it."""
        return [
            fit for fit, score in zip(self.fits, self.scores, strict=True) if score <= self.scores[0] + CLOSE
        ]

    @cached_property
    def recommended(self) -> Fit:
        """The fit that the findings speak of: the best, or with few failures a close constant rate."""
        if self.analysis.records.failures < FEW_FAILURES:
            for fit, score in zip(self.fits, self.scores, strict=True):
                if (
                    isinstance(fit.model, ConstantRate)
                    and fit.method == "mle"
                    and score - self.scores[0] <= 2 * CLOSE
                ):
                    return fit
        return self.best

    def notes_with(self, lead: Fit) -> tuple[Note, ...]:
        """Those of the records, of one fit, and of the ranking."""
        all_rejected = len(self.fits) > 1 and lead is self.best and lead.pearson.test.rejected
        return distinct([*lead.notes, *self._disagreement(), *[ALL_REJECTED] * all_rejected])

    @property
    def notes(self) -> tuple[Note, ...]:
        return self.notes_with(self.best) if self.fits else self.analysis.notes

    def _disagreement(self) -> list[Note]:
        """An interval is for one model. Say so when models that fit as well fall outside it."""
        rivals, unit = self.rivals, units.plural(self.analysis.records.unit)
        figures = {f"median lives, in {unit},": [fit.median() for fit in rivals]}
        if totals := [total.failures for fit in rivals if (total := fit.outlook.forecast_total)]:
            figures["forecasts"] = totals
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

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.analysis.records.account.paths

    def __repr__(self) -> str:
        best = f"; best {self.fits[0]!r}" if self.fits else ""
        return f"<Comparison of {counted(len(self.fits), 'fit')}, {len(self.unfitted)} unfitted{best}>"


def _criteria(fits: Sequence[Fit]) -> list[float]:
    """AICc, or AIC for all if any fit has too few failures for it. Without counts, the AIC of the
    residuals.
    """
    if fits and not fits[0].analysis.has_counts:
        squares = [
            max(float(np.sum(fit.lmfit_result.residual**2)), 1e-24 * float(np.sum(fit.lmfit_result.data**2)))
            for fit in fits
        ]
        return [
            fit.lmfit_result.ndata * math.log(total) + 2 * len(fit.parameters)
            for fit, total in zip(fits, squares, strict=True)
        ]
    return information_criteria(fits)


def plan_of(models: object, methods: object, has_counts: bool) -> Plan:
    """Unless told otherwise: the two published models by least squares, and every model by likelihood."""
    named = [family_of(model) for model in checks.several(models)]
    chosen = [checks.choice("--method", method, METHODS) for method in checks.several(methods)]
    plan = []
    for family in named or map(family_of, DEFAULT):
        published = family.name in PUBLISHED
        if chosen:
            plan += [(family, method) for method in chosen if named or published or method == "mle"]
        else:
            plan += [(family, "mle")] * has_counts + [(family, "ls")] * (
                published or bool(named and not has_counts)
            )
    return tuple(dict.fromkeys(plan))


def compared(records: AgeRecords, plan: Plan, questions: Questions, project: Projector) -> Comparison:
    analysis, fits, unfitted = Analysis(records, questions), [], []
    for family, method in parallel.tracked(plan, len(plan), "Fitting"):
        try:
            fits.append(solve(analysis, family, method, project))
        except NoEstimateError as error:
            unfitted.append(Unfitted(family.name, method, str(error)))
    if len(fits) > 1:
        # Rounded, so that fits of the same curve keep the plan's order whatever the unit of time.
        scores = np.array(_criteria(fits))
        with np.errstate(invalid="ignore"):
            fits = [fits[index] for index in np.argsort(np.round(scores - scores.min(), 6), kind="stable")]
    return Comparison(analysis, tuple(fits), tuple(unfitted))
