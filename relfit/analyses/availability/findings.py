"""The findings of a fleet's availability, in plain sentences."""

import math
from dataclasses import replace

from relfit.analyses.shared.phrases import TimeUnit, availability_text, rate_text
from relfit.analyses.shared.priors import rate_prior_findings
from relfit.estimates import Estimate
from relfit.records.outages import CauseTotal, Outages
from relfit.repairable.fleet import Fleet
from relfit.repairable.present import Current
from relfit.repairable.summaries import BeliefSummary, PosteriorSummary, mean_time
from relfit.report import show
from relfit.report.show import Estimated
from relfit.support import units
from relfit.support.words import counted, number, quoted


def per_unit(fleet: Fleet) -> str:
    return f"per {'km·' * fleet.by_length}{fleet.unit}"


def running_unit(fleet: Fleet) -> str:
    """Of the time between failures."""
    return units.plural(fleet.unit) + " for each km" * fleet.by_length


def between_text(fleet: Fleet, mtbf: Estimate) -> tuple[str, str]:
    """A time between failures, no further than the records reach; and its unit."""
    unit, prior = (
        TimeUnit.of(mtbf.value if mtbf.value < math.inf else mtbf.lower, fleet.unit),
        fleet.prior.failure,
    )
    own, reach = unit.scaled(mtbf), unit.factor * (fleet.pooled.uptime + prior.rate)
    text = f"at least {number(own.lower, 2)}" if own.value > show.BEYOND * reach else show.life(own, reach)
    return text, unit.words + " for each km" * fleet.by_length


def repair_text(fleet: Fleet, mttr: Estimate) -> tuple[str, str]:
    unit = TimeUnit.of(mttr.value, fleet.unit)
    return show.estimate(unit.scaled(mttr)), unit.words


def not_exponential(fleet: Fleet) -> bool:
    return any(test.rejected for name, test in fleet.tests.items() if name.startswith("exponential"))


def normal_means_of(summary: BeliefSummary) -> Estimate | None:
    return summary.normal_means if isinstance(summary, PosteriorSummary) else None


def current_of(summary: BeliefSummary) -> Current | None:
    return summary.current if isinstance(summary, PosteriorSummary) else None


def mean_times(summary: BeliefSummary, with_prior: bool = False) -> tuple[Estimate, Estimate | None]:
    """MTBF and MTTR, as counted unless they are to lean on the prior."""
    if isinstance(summary, PosteriorSummary) and not with_prior:
        return summary.mtbf, summary.mttr
    return mean_time(summary.failure), mean_time(summary.repair) if summary.repair else None


def _extremes_sentence(
    fleet: Fleet, worst: tuple[str, BeliefSummary], best: tuple[str, BeliefSummary]
) -> str:
    ends: list[Estimated] = [summary.availability for _, summary in (worst, best) if summary.availability]
    text = availability_text if len(ends) == 2 else rate_text
    low, high = ends if len(ends) == 2 else (worst[1].failure, best[1].failure)
    if low.value == high.value:
        return "The records cannot tell the assets apart."
    overlap = max(low.lower, high.lower) < min(low.upper, high.upper)
    caveat = " Their intervals overlap, so the order is not certain." if overlap else ""
    return (
        f"The worst asset is {quoted(worst[0])}, at "
        f"{text(low)}{f' failures {per_unit(fleet)}' * (len(ends) < 2)}; the best is {quoted(best[0])}, "
        f"at {text(high)}.{caveat}"
    )


def _now_text(fleet: Fleet, now: Current) -> str:
    up = f", and is up {availability_text(now.availability)} of the time" if now.availability else ""
    return f"fails once in {' '.join(between_text(fleet, mean_time(now.rate)))}{up}"


def _current_findings(fleet: Fleet) -> list[tuple[str, str]]:
    """They come first, and only where the long-run figures no longer hold."""
    if not (present := fleet.current) or not present.changes:
        return []
    found = []
    for step in sorted(present.changes[:3], key=lambda step: step.asset is not None):
        whole = "The fleet" if len(fleet.assets) > 1 else "The asset"
        name, now = (
            (whole, present.pooled)
            if step.asset is None
            else (quoted(step.asset), present.assets[step.asset])
        )
        worse, (low, high) = step.after > step.before, sorted([step.before, step.after])
        factor = f" by a factor of {number(high / low, 2)}" if low else ""
        text = (
            f"{name} now {_now_text(fleet, now)}. Its rate {'rose' if worse else 'fell'}{factor} around "
            f"{step.since}."
        )
        found.append(("Now", text.replace("The fleet now", "The fleet's average asset now")))
    if len(fleet.assets) > 1 and all(step.asset is not None for step in present.changes[:3]):
        found.append(
            ("Fleet now", f"The average asset {_now_text(fleet, present.pooled)}. Long-run figures follow.")
        )
    return found


def failure_causes(fleet: Fleet) -> list[CauseTotal]:
    """With their shares among themselves."""
    causes = [cause for cause in fleet.causes if not cause.planned]
    return (
        [replace(cause, share=cause.share / (sum(own.share for own in causes) or 1)) for cause in causes]
        if len(causes) < len(fleet.causes)
        else causes
    )


def _cause_findings(fleet: Fleet) -> list[tuple[str, str]]:
    if len(fleet.causes) < 2 or not (causes := failure_causes(fleet)):
        return []
    first, often = causes[0], max(causes, key=lambda cause: cause.stops)
    text = (
        f"{quoted(first.name)} costs most: {number(first.downtime)} {units.plural(fleet.unit)} in "
        f"{counted(first.stops, 'stop')}, {show.share(first.share)} of "
        f"{'the unplanned' if len(causes) < len(fleet.causes) else 'all the'} time stopped."
    )
    return [
        (
            "Causes",
            text
            + f" {quoted(often.name)} comes most often, {counted(often.stops, 'time')}."
            * (often.stops > first.stops),
        )
    ]


def fleet_findings(fleet: Fleet) -> list[tuple[str, str]]:
    asked, ranked = fleet.asked, fleet.ranked
    main = fleet.pooled_summary if fleet.assets else fleet.prior_summary
    whose = (
        "An asset of this sort"
        if not fleet.assets
        else "The asset"
        if len(ranked) == 1
        else f"Pooled over {counted(len(ranked), 'asset')}, the fleet"
    )
    found = []
    if figures := main.availability:
        log = fleet.records
        partly = isinstance(log, Outages) and log.counted is not None
        aside = f", {'other' if log and log.account.group else 'planned'} stops aside" * partly
        found.append(
            (
                "Availability",
                f"{whose} is up {availability_text(figures)} of the time in the long run{aside}.",
            )
        )
        normal = normal_means_of(main)
        if normal and not_exponential(fleet):
            found.append(
                (
                    "Wider limits",
                    "The times are not exponential, so rely on the normal-means interval if it is wider: "
                    f"{availability_text(normal)}.",
                )
            )
    mtbf, mttr = mean_times(main, bool(fleet.posteriors.checks))
    repair = (
        f" A repair takes {' '.join(repair_text(fleet, mttr))} on average (MTTR)."
        if figures and mttr and mttr.value < math.inf
        else ""
    )
    whose = "On average an asset" if len(ranked) > 1 or not fleet.assets else "It"
    between = " ".join(between_text(fleet, mtbf))
    found.append(("Failures", f"{whose} runs {between} between failures (MTBF).{repair}"))
    found = [*_current_findings(fleet), found[0], *_cause_findings(fleet), *found[1:]]
    if fleet.posteriors.checks is not None:
        found += rate_prior_findings(fleet.prior, fleet.posteriors.checks, fleet.unit, running_unit(fleet))
    found += [
        (
            f"For {units.amount(row.time, fleet.unit)}",
            f"The chance of running so long without a failure is {show.reliability(row.reliability)}.",
        )
        for row in main.at[:2]
    ]
    if len(ranked) > 1:
        found.append(("Assets", _extremes_sentence(fleet, ranked[0], ranked[-1])))
    if main.forecast and asked.period:
        together = (
            "At their present rates, the assets together" if len(ranked) > 1 else "At its present rate, it"
        )
        found.append(
            (
                "Forecast",
                f"{together} can expect {show.count(now.failures)} failures "
                f"in the next {units.amount(asked.period, fleet.unit)}."
                if (now := current_of(main))
                else f"At the pooled rate, one asset can expect {show.count(main.forecast.failures)} "
                f"failures in the next {units.amount(asked.period, fleet.unit)}.",
            )
        )
    return found
