"""Several fits of the same records, ranked on the same likelihood."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import SIGNIFICANCE, Estimate, Fields, Note, Test, distinct
from relfit.fitting.analysis import FEW_FAILURES, Analysis, Questions
from relfit.fitting.covariates.regression import Regression
from relfit.fitting.fit import METHODS, Fit, Projector, corrected_aic, information_criteria, solve
from relfit.fitting.goodness.chi_square import overdispersion
from relfit.fitting.life import FAR
from relfit.fitting.priors.stated import Ranges
from relfit.models.composites import Summed
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.names import family_of
from relfit.models.rates import ConstantRate
from relfit.models.registry import COMPOSITES, DEFAULT, PUBLISHED
from relfit.records.account import Account
from relfit.records.base import AgeRecords
from relfit.records.histogram import Histogram
from relfit.results import Result
from relfit.support import checks, parallel, units
from relfit.support.words import counted, number

Plan = tuple[tuple[type[RateModel], str], ...]
# Fits within this much AICc of the best are not told apart by the data (Burnham & Anderson 2002).
CLOSE = 2.0
# A composite must be this much better: at a bound of its parameters, the usual theory flatters it.
CLEAR = 6.0
# The findings give their range over the fits within this much of the recommended one.
PLAUSIBLE = 4.0
ALL_REJECTED = Note(
    "poor-fit",
    "Even the best of these models is rejected. The ranking says which is least wrong, not that one is "
    "right.",
)


class Unfitted(Fields):
    model: str
    method: str
    reason: str


class AcrossModels(Fields):
    """The recommended fit's figures, with limits that span the intervals of every plausible model."""

    models: list[str]
    b10: Estimate
    median: Estimate
    service_life: Estimate | None


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Result, shown_by="fit"):
    """`fits` are best first; `unfitted` gives the reason for each model that has no fit."""

    analysis: Analysis
    fits: tuple[Fit, ...]
    unfitted: tuple[Unfitted, ...]
    # Fits a further model, if none was named and so the choice is ours.
    _further: Callable[[type[RateModel]], Fit] | None = None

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

    def score(self, fit: Fit) -> float:
        return self.scores[self.fits.index(fit)] if fit in self.fits else fit.aicc

    def rivals(self, lead: Fit, within: float = CLOSE) -> list[Fit]:
        """That fit, and those of its kind, simple or composite, that the data do not tell from it."""
        kind = self.fits if lead in self.fits else self.alternatives
        return [lead, *(f for f in kind if f is not lead and self.score(f) <= self.score(lead) + within)]

    @cached_property
    def simple(self) -> Fit:
        """The best of `fits` to speak of. One whose life ends before that of units seen is passed over, and
        with few failures a close constant rate comes first.
        """
        usable = [fit for fit in self.fits if not (fit.cut_off and fit.contradiction)] or [self.best]
        if self.analysis.records.failures < FEW_FAILURES:
            for fit in self.rivals(usable[0], 2 * CLOSE):
                if isinstance(fit.model, ConstantRate) and fit.method == "mle":
                    return fit
        return usable[0]

    @cached_property
    def regressions(self) -> dict[Fit, float]:
        """For each family with a regression, a fit and the regression's AICc; best first."""
        by_family = {
            type(fit.model): (fit, own)
            for fit in sorted(self.fits, key=lambda fit: fit.method == "mle")
            if (own := fit.regression)
        }
        scores = corrected_aic(
            [(own.loglik, own.size, own.units.seen.failures) for _, own in by_family.values()]
        )
        return dict(
            sorted(
                zip((fit for fit, _ in by_family.values()), scores, strict=True),
                key=lambda item: round(item[1], 6),
            )
        )

    def _suits(self, regression: Regression) -> bool:
        """Whether to recommend it. Of repeated failures, people ask what multiplies their rate."""
        return regression.regular and not (self.analysis.seen.repeats and regression.scales == "time")

    def regression_rivals(self, within: float = CLOSE) -> list[Fit]:
        """The recommended fit, and those whose regressions the data do not tell from its own."""
        lead, scores = self.recommended, self.regressions
        return [lead, *(fit for fit in scores if fit is not lead and scores[fit] <= scores[lead] + within)]

    @cached_property
    def _tried(self) -> tuple[list[Fit], list[Unfitted]]:
        # Covariates explain what a composite would only mimic.
        if self._further is None or not self.fits or self.regressions:
            return [], []
        lead, seen = self.simple, self.analysis.seen
        if lead.verdict.p_value >= SIGNIFICANCE and not (self.best.cut_off or lead.contradiction):
            return [], []
        # A share of the units, or an age before which none fails, means nothing for a rate of repairs.
        families = [
            family for family in map(family_of, COMPOSITES) if issubclass(family, Summed) or not seen.repeats
        ]
        plan = [(family, "mle") for family in families if seen.failures >= 2 * len(parameter_ranges(family))]
        further = self._further
        return _fitted(plan, lambda family, _: further(family))

    @property
    def alternatives(self) -> tuple[Fit, ...]:
        """The composites that were tried because no simple model would do, best first."""
        # Rounded, so that two that come to the same curve keep their order on any machine.
        return tuple(sorted(self._tried[0], key=lambda fit: round(self.score(fit), 6)))

    @property
    def unfitted_alternatives(self) -> tuple[Unfitted, ...]:
        return tuple(self._tried[1])

    @cached_property
    def recommended(self) -> Fit:
        """The fit that the findings speak of: the simplest that no other is clearly better than."""
        if self.regressions:
            regular = {
                fit: score
                for fit, score in self.regressions.items()
                if self._suits(fit.analysis.regression(fit.solution))
            }
            scores = regular or self.regressions
            few, best = self.analysis.records.failures < FEW_FAILURES, min(scores.values())
            steady = (
                fit
                for fit in scores
                if few and isinstance(fit.model, ConstantRate) and scores[fit] <= best + 2 * CLOSE
            )
            return next(steady, next(iter(scores)))
        lead = self.simple
        # Swings between periods make every difference in likelihood look larger than it is.
        margin = CLEAR * (
            overdispersion(lead.dispersion) if self.alternatives and lead.dispersion.rejected else 1
        )
        better = [fit for fit in self.alternatives if self.score(fit) <= self.score(lead) - margin]
        close = [fit for fit in better if self.score(fit) < self.score(better[0]) + margin]
        return min(close, key=lambda fit: (fit.verdict.rejected, len(fit.model.parameters)), default=lead)

    @cached_property
    def across_models(self) -> AcrossModels:
        lead = self.simple if self.regressions else self.recommended
        fits = [
            fit
            for fit in self.rivals(lead, PLAUSIBLE)
            if fit is lead or (fit.method == lead.method and not (fit.cut_off or fit.contradiction))
        ]

        def spanning(figures: Sequence[Estimate]) -> Estimate:
            return Estimate.deferred(
                figures[0].value,
                math.nan,
                lambda: (min(e.lower for e in figures), max(e.upper for e in figures)),
            )

        at_risk = [fit.life_at_risk for fit in fits if fit.life_at_risk]
        return AcrossModels(
            list(dict.fromkeys(fit.model.name for fit in fits)),
            spanning([fit.life.b10 for fit in fits]),
            spanning([fit.median() for fit in fits]),
            spanning(at_risk) if at_risk else None,
        )

    def notes_with(self, lead: Fit) -> tuple[Note, ...]:
        """Those of the records, of one fit, and of the ranking."""
        all_rejected = (
            len(self.fits) > 1 and lead is self.best and lead.verdict.rejected and not lead.regression
        )
        return distinct([*lead.notes, *self._disagreement(lead), *[ALL_REJECTED] * all_rejected])

    @property
    def notes(self) -> tuple[Note, ...]:
        return (
            self.notes_with(self.recommended if self.regressions else self.best)
            if self.fits
            else self.analysis.notes
        )

    def _disagreement(self, lead: Fit) -> list[Note]:
        """An interval is for one model. Say so when models that fit as well fall outside it."""
        rivals, unit = self.rivals(lead), units.plural(self.analysis.records.unit)
        if lead.regression:
            rivals = self.regression_rivals(PLAUSIBLE) if lead.given else []
        medians = [fit.given.life.median if fit.given else fit.median() for fit in rivals]
        # Where all lie far beyond the data, `extrapolated` has said enough.
        near = any(median.value <= FAR * self.analysis.oldest for median in medians)
        figures = {f"median lives, in {unit},": medians} if near else {}
        if lead.given:
            figures[f"B10 lives for this unit, in {unit},"] = [
                fit.given.life.b10 for fit in rivals if fit.given
            ]
        elif totals := [total.failures for fit in rivals if (total := fit.outlook.forecast_total)]:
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
        return [
            len(own.data) * math.log(max(float(np.sum(own.residuals**2)), 1e-24 * float(np.sum(own.data**2))))
            + 2 * len(own.coordinates.names)
            for own in (fit.solution for fit in fits)
        ]
    return information_criteria(fits)


def plan_of(models: object, methods: object, has_counts: bool) -> Plan:
    """Unless told otherwise: the two published models by least squares, and every model by likelihood."""
    named = [family_of(model) for model in checks.several(models)]
    chosen = [checks.choice("⟦method⟧", method, METHODS) for method in checks.several(methods)]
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


def plan_with_prior(models: object, questions: Questions, account: Account) -> tuple[Plan, Questions]:
    """The posterior of each model that the prior is for. A saved fit holds all but its factor."""
    prior, families = questions.prior, [family_of(model) for model in checks.several(models)]
    if isinstance(prior, Ranges):
        families = prior.families(families, questions.covariate)
    elif prior:
        if questions.fix:
            raise InputError(
                "A saved fit as the ⟦prior⟧ holds every parameter but its factor. Leave out ⟦fix⟧."
            )
        family, held = prior.applied(account)
        families, questions = [family], replace(questions, fix=held)
    return tuple(dict.fromkeys((family, "bayes") for family in families)), questions


def _fitted(
    plan: Sequence[tuple[type[RateModel], str]], fit: Callable[[type[RateModel], str], Fit]
) -> tuple[list[Fit], list[Unfitted]]:
    fits, unfitted = [], []
    for family, method in parallel.tracked(plan, len(plan), "Fitting"):
        try:
            fits.append(fit(family, method))
        except NoEstimateError as error:
            unfitted.append(Unfitted(family.name, method, str(error)))
    return fits, unfitted


def compared(
    records: AgeRecords, plan: Plan, questions: Questions, project: Projector, named: bool
) -> Comparison:
    """Unless the models were `named`, composites may be tried beside them."""
    analysis = Analysis(records, questions)
    fits, unfitted = _fitted(plan, partial(solve, analysis, project=project))
    if len(fits) > 1:
        # Rounded, so that fits of the same curve keep the plan's order whatever the unit of time.
        scores = np.array(_criteria(fits))
        with np.errstate(invalid="ignore"):
            fits = [fits[index] for index in np.argsort(np.round(scores - scores.min(), 6), kind="stable")]
    ours = not named and any(method == "mle" for _, method in plan)
    further = partial(solve, analysis, method="mle", project=project) if ours else None
    return Comparison(analysis, tuple(fits), tuple(unfitted), further)
