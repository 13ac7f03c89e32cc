"""The tables of a fleet's availability."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from relfit.analyses.availability.findings import (
    current_of,
    failure_causes,
    mean_times,
    not_exponential,
)
from relfit.analyses.shared import phrases
from relfit.analyses.shared.phrases import TimeUnit, availability_text
from relfit.estimates import Estimate, Json
from relfit.records.account import Account
from relfit.repairable.fleet import Fleet
from relfit.repairable.summaries import BeliefSummary
from relfit.report import show
from relfit.report.table import OWN, Column, Table, keyed
from relfit.support import units
from relfit.support.words import number, plain

_TESTS = {
    "kolmogorov_failure": "The failure rates are gamma (Kolmogorov)",
    "kolmogorov_repair": "The repair rates are gamma (Kolmogorov)",
    "homogeneity_failure": "The assets fail at one rate (χ²)",
    "homogeneity_repair": "The assets are repaired at one rate (χ²)",
    "trend": "The failure rate has no trend (Laplace)",
    "serial_uptime": "Times up are uncorrelated (Ljung-Box)",
    "serial_downtime": "Repair times are uncorrelated (Ljung-Box)",
    "exponential_uptime": "Times up are exponential (Kolmogorov)",
    "exponential_downtime": "Repair times are exponential (Kolmogorov)",
}


def cause_tables(fleet: Fleet) -> list[Table]:
    """Of failures, and of planned stops."""
    causes = failure_causes(fleet)
    running = dict(zip(map(id, causes), itertools.accumulate(cause.share for cause in causes), strict=True))
    columns = [
        Column("name", "Cause"),
        Column("stops", "Stops", plain),
        Column("downtime", "Downtime", show.digits(4), units.plural(fleet.unit)),
        Column("share", "Share", show.share),
        Column(lambda cause: running[id(cause)], "Running total", show.share),
    ]
    caption = (
        "Time under several causes counts once, for the stop that began first. A stop that overlaps or "
        "touches one of another cause still counts among its own cause's stops."
    )
    planned = [cause for cause in fleet.causes if cause.planned]
    return [
        Table(causes, columns, caption),
        Table(planned, columns[:3], "Planned stops, which are no failures."),
    ]


def test_table(fleet: Fleet) -> Table:
    columns = [
        Column(lambda row: _TESTS[row["test"]], "Assumption"),
        Column(lambda row: show.verdict(row[OWN]), "Verdict"),
        Column(f"{OWN}.remark", "Remark"),
        Column(f"{OWN}.statistic", "Statistic", number),
        Column(OWN, "p", show.p_of),
    ]
    return Table(keyed("test", fleet.tests), columns)


def at_table(fleet: Fleet, summaries: Iterable[tuple[str, BeliefSummary]]) -> Table:
    columns = [
        Column("of", "Estimate"),
        Column("time", "Time", plain, units.plural(fleet.unit)),
        Column("reliability", "Chance of no failure", show.reliability),
    ]
    return Table([{"of": name, **row} for name, summary in summaries for row in summary.at], columns)


def _amount(value: float) -> str:
    return plain(value) if value % 1 == 0 and value < 1e4 else number(value, 4)


def belief_table(
    fleet: Fleet, key: str, label: str, summaries: Mapping[str, BeliefSummary], caption: str = ""
) -> Table:
    """Of assets, groups or the fleet's own estimates, whichever the `key` says."""
    main = fleet.pooled if fleet.assets else fleet.prior
    typical, mending = main.failure.mean(), main.repair.mean() if main.repair else 1.0
    between, repair = TimeUnit.of(1 / typical, fleet.unit), TimeUnit.of(1 / mending, fleet.unit)
    about = fleet.records.account if fleet.records else Account("totals", fleet.unit)
    per = phrases.Per.of(replace(about, per="km" * (about.per == "km")), typical)

    def own(figure: Callable[[BeliefSummary], Any]) -> Callable[[Json], Any]:
        return lambda row: figure(summaries[row[key]])

    def coming(summary: BeliefSummary) -> Estimate | None:
        now = current_of(summary) if key == "asset" else None
        return (now or summary.forecast).failures if summary.forecast else None

    def target(summary: BeliefSummary) -> float | None:
        source = summary.get("next_period") if fleet.asked.ahead else summary.availability
        chance = source.chance_of_target if source else None
        return chance if show.known(chance) else None

    counted = [
        Column("failures", "Failures", _amount),
        Column(own(lambda s: s.repair and s.downtime), "Downtime", _amount, units.plural(fleet.unit)),
    ]
    columns = [
        Column(key, label),
        *counted * bool(fleet.assets),
        Column("failure", f"Failures {per.words}", per.figure),
        Column(own(lambda s: mean_times(s)[0].value), "MTBF", between.text, between.words),
        Column(
            own(lambda s: s.availability and (mttr := mean_times(s)[1]) and mttr.value),
            "MTTR",
            lambda mttr: number(repair.factor * mttr, 2),
            repair.words,
        ),
        Column("current.rate", "Rate now", per.figure),
        Column("availability", "Availability", availability_text),
        *[Column("normal_means", "By normal means", availability_text)] * not_exponential(fleet),
        Column("next_period.availability", "Next period", availability_text),
        Column(own(target), f"Meets target, {'next period' if fleet.asked.ahead else 'long run'}", show.odds),
        Column(own(coming), "Failures to expect" + ", each asset" * (key != "asset"), show.count),
    ]
    return Table(keyed(key, summaries), columns, caption)


def distribution_tables(fleet: Fleet, summaries: Mapping[str, BeliefSummary]) -> list[Table]:
    rows, name = keyed("estimate", summaries), Column("estimate", "Estimate")
    caption = "The distribution of availability."
    if fleet.prior.failure.averaged:
        caption += (
            " The prior's first four figures take it as fitted; its spreads and all limits also allow for "
            "its own error."
        )
    centres = {"mean": "Mean", "median": "Median", "mode": "Mode", "plug_in": "Plug-in"}
    figures = [Column(f"availability.{key}", label, show.chance) for key, label in centres.items()]
    figures += [
        Column(f"availability.{key}", label, show.digits(2))
        for key, label in (("sd", "Sd"), ("mean_abs_dev", "Mean abs. dev."))
    ]
    gammas = {"failure.shape": "a", "failure.rate": "γ", "repair.shape": "b", "repair.rate": "δ"}
    return [
        Table([row for row in rows if row["availability"]], [name, *figures], caption),
        Table(
            rows,
            [name, *(Column(*item, show.digits(4)) for item in gammas.items())],
            "The failure rate is Gamma(a, γ) and the repair rate Gamma(b, δ).",
        ),
    ]
