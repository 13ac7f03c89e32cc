"""The report of a fleet's availability."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from relfit.bayes.fleet import Fleet
from relfit.bayes.summaries import BeliefSummary, mean_time
from relfit.report import show
from relfit.report.document import Document, Item, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.beliefs import availability_text, rate_text
from relfit.report.pages.fleet_findings import (
    current_of,
    fleet_findings,
    normal_means_of,
    not_exponential,
    per_unit,
)
from relfit.report.pages.study import imports_section
from relfit.report.plots.fleet import (
    beliefs,
    draw_assets,
    draw_courses,
    draw_density,
    draw_pareto,
    draw_predictive,
)
from relfit.report.views import document_of
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import number, percent, plain

_IN_PLOT = 40
_IN_PARETO = 12
_IN_COURSES = 12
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
_ESTIMATORS = {
    "mle": "fitted to a set of rates by likelihood",
    "moments": "fitted to a set of rates by moments",
    "marginal": "fitted by marginal likelihood",
    "jeffreys": "Jeffreys'",
    "given": "as given",
}


def _cause_sections(fleet: Fleet) -> list[Section]:
    if len(causes := fleet.causes) < 2:
        return []
    unit = units.plural(fleet.unit)
    rows = [
        [
            cause.name,
            plain(cause.stops),
            number(cause.downtime, 4),
            show.share(cause.share),
            show.share(min(total, 1)),
        ]
        for cause, total in zip(causes, itertools.accumulate(cause.share for cause in causes), strict=True)
    ]
    caption = (
        "Time under several causes counts once, for the stop that began first. A stop that overlaps or "
        "touches one of another cause still counts among its own cause's stops."
    )
    shown = causes[:_IN_PARETO]
    plot = Plot(
        "Downtime and stops by cause.",
        partial(draw_pareto, causes=shown, stops=sum(c.stops for c in causes)),
        1.3 + 0.36 * len(shown),
    )
    return [
        Section(
            "Causes",
            [plot, Table(caption, ["Cause", "Stops", f"Downtime ({unit})", "Share", "Running total"], rows)],
        )
    ]


def _group_sections(fleet: Fleet) -> list[Section]:
    rows = [
        (name, part.pooled_summary if part.assets else part.prior_summary)
        for name, part in fleet.groups.items()
    ]
    rows.sort(key=lambda row: (-row[1].downtime, -row[1].failures))
    caption = (
        "Each group's assets taken as one, most downtime first. --json and --csv give each group's assets."
    )
    return [Section(f"By {fleet.by}", [_table(fleet, rows, fleet.by, caption)])] if fleet.by else []


def _course_plot(fleet: Fleet) -> list[Plot]:
    """Of the assets whose rate changed, and then the worst."""
    if not (present := fleet.current):
        return []
    names = dict.fromkeys([*(step.asset for step in present.changes), *(name for name, _ in fleet.ranked)])
    shown = [name for name in names if name in present.assets and name is not None][:_IN_COURSES]
    which = (
        f"The rates of {len(shown)} assets, those that changed and the worst,"
        if len(shown) < len(present.assets)
        else "Each asset's rate"
    )
    caption = (
        f"{which} as believed at each time, with {percent(fleet.asked.level)} bands. Dashes mark the "
        "long-run rate."
    )
    return [
        Plot(
            caption,
            partial(draw_courses, fleet=fleet, names=shown, per=per_unit(fleet)),
            1.7 + 1.2 * math.ceil(len(shown) / 4),
        )
    ]


def _table(fleet: Fleet, rows: Sequence[tuple[str, BeliefSummary]], name: str, caption: str) -> Table:
    def count(value: float) -> str:
        return plain(value) if value % 1 == 0 and value < 1e4 else number(value, 4)

    columns: dict[str, Callable[[BeliefSummary], Any]] = {
        "Failures": lambda row: count(row.failures) if fleet.assets else None,
        "Uptime": lambda row: count(row.uptime) if fleet.assets else None,
        "Downtime": lambda row: count(row.downtime) if fleet.assets and row.repair else None,
        f"Failures {per_unit(fleet)}": lambda row: rate_text(row.failure),
        "MTBF": lambda row: number(mean_time(row.failure).value),
        "MTTR": lambda row: row.availability and row.repair and number(mean_time(row.repair).value, 2),
        "Rate now": lambda row: (now := current_of(row)) and rate_text(now.rate),
        "Availability": lambda row: row.availability and availability_text(row.availability),
        "By normal means": lambda row: (
            not_exponential(fleet) and (normal := normal_means_of(row)) and availability_text(normal)
        ),
        "Meets target": lambda row: (
            row.availability and show.known(p := row.availability.chance_of_target) and show.odds(p)
        ),
        "Failures to expect": lambda row: row.forecast and show.count(row.forecast.failures),
        "At the rate now": lambda row: (
            row.forecast and name == "Asset" and (now := current_of(row)) and show.count(now.failures)
        ),
    }
    cells = {header: [cell(row) for _, row in rows] for header, cell in columns.items()}
    cells = {header: column for header, column in cells.items() if any(column)}
    return Table(
        caption,
        [name, *cells],
        [[key, *(column[i] or "–" for column in cells.values())] for i, (key, _) in enumerate(rows)],
    )


def _fleet_sections(fleet: Fleet) -> list[Section]:
    unit = units.plural(fleet.unit)
    rows = [("prior", fleet.prior_summary), *([("pooled", fleet.pooled_summary)] if fleet.assets else [])]
    gammas = [
        [
            name,
            *(
                number(x, 4)
                for rate in (row.failure, row.repair)
                for x in ((rate.shape, rate.rate) if rate else (None, None))
            ),
        ]
        for name, row in rows
    ]
    shape = [
        [
            name,
            *map(show.chance, (k.mean, k.median, k.mode, k.plug_in)),
            number(k.sd, 2),
            number(k.mean_abs_dev, 2),
        ]
        for name, row in rows
        if (k := row.availability)
    ]
    items: list[Item] = (
        [
            Plot(
                "The density of availability."
                + ("" if fleet.prior.has_availability else " Jeffreys' prior has no density to draw."),
                partial(draw_density, fleet=fleet),
            )
        ]
        if shape
        else []
    )
    items += [
        _table(
            fleet,
            rows,
            "Estimate",
            f"The prior is for a new asset; pooled takes all assets as one. Times are in {unit}. The prior "
            f"is {_ESTIMATORS[fleet.posteriors.estimator]}.",
        ),
        Table(
            "The distribution of availability."
            + (
                " The prior's first four figures take it as fitted; its spreads and all limits also allow "
                "for its own error."
                if fleet.prior.failure.doubt
                else ""
            ),
            ["Estimate", "Mean", "Median", "Mode", "Plug-in", "Sd", "Mean abs. dev."],
            shape,
        ),
        Table(
            "The failure rate is Gamma(a, γ) and the repair rate Gamma(b, δ).",
            ["Estimate", "a", "γ", "b", "δ"],
            gammas,
        ),
    ]
    name, belief = next(((n, b) for n, b in beliefs(fleet)[1:2] if b.failure.proper), beliefs(fleet)[0])
    at: list[tuple[str, float, Estimate]] = [
        (key, entry.time, entry.reliability) for key, row in (*rows, *fleet.ranked) for entry in row.at
    ]
    life: list[Item] = [
        Table(
            "",
            ["Estimate", f"Time ({unit})", "Chance of no failure"],
            [[key, plain(time), show.reliability(value)] for key, time, value in at],
        )
    ]
    if belief.failure.proper:
        caption = (
            f"Reliability under the {name}. The Bayesian curve allows for the doubt about the rate; the "
            "classical one takes its mean as known."
        )
        life.insert(0, Plot(caption, partial(draw_predictive, belief=belief, unit=unit), 3.2))
    return [
        Section("The fleet", items),
        *_asset_section(fleet),
        *([Section("Reliability", life)] if belief.failure.proper else []),
    ]


def _asset_section(fleet: Fleet) -> list[Section]:
    ranked = fleet.ranked
    if len(ranked) < 2:
        return []
    rates = None if any(row.availability for _, row in ranked) else f"Failures {per_unit(fleet)}"
    shown = ranked[:_IN_PLOT]
    caption = (
        f"{'The ' + str(len(shown)) + ' worst assets' if len(shown) < len(ranked) else 'The assets'}, worst "
        "first" + (f", with {percent(fleet.asked.level)} intervals." if fleet.assets else ".")
    )
    plot = Plot(
        caption,
        partial(draw_assets, ranked=shown, rates=rates, target=fleet.asked.target),
        1.2 + 0.23 * len(shown),
    )
    return [Section("The assets", [plot, _table(fleet, ranked, "Asset", "Worst first.")])]


@document_of.register
def fleet_document(fleet: Fleet) -> Document:
    tests = [
        [
            _TESTS[name],
            show.verdict(test),
            test.remark,
            number(test.statistic),
            show.p_of(test),
        ]
        for name, test in fleet.tests.items()
    ]
    courses = _course_plot(fleet)
    lead = courses.pop() if fleet.current and fleet.current.changes else None
    sections = [
        *_group_sections(fleet),
        *_cause_sections(fleet),
        *_fleet_sections(fleet),
        *[Section("The rates over time", courses)] * len(courses),
    ]
    sections += [imports_section(fleet.imports)] if fleet.imports else []
    sections += (
        [Section("Assumptions", [Table("", ["Assumption", "Verdict", "Remark", "Statistic", "p"], tests, 3)])]
        if tests
        else []
    )
    key, records = (
        f"Figures in brackets are {percent(fleet.asked.level)} credible intervals.",
        fleet.records,
    )
    if records is None:
        return Document(
            "Availability from a prior",
            f"No records were given. {key}",
            fleet_findings(fleet),
            fleet.notes,
            None,
            sections,
        )
    about, amounts = records.account, (records.failures, records.exposure)
    return Document(
        f"Availability: {account.title(about)}",
        f"{account.summary(about, *amounts)} {key}",
        fleet_findings(fleet),
        fleet.notes,
        account.account_section(about, *amounts),
        sections,
        account.hashes(about),
        lead,
    )
