"""The report of a fleet's availability."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from relfit.bayes.fleet import Fleet
from relfit.bayes.summaries import BeliefSummary, mean_time
from relfit.records.account import Account
from relfit.report import show
from relfit.report.document import Document, Item, KeyFigure, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.beliefs import availability_text, rate_text
from relfit.report.pages.fleet_findings import (
    current_of,
    fleet_findings,
    mean_times,
    normal_means_of,
    not_exponential,
    per_unit,
    running_unit,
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
from relfit.report.show import Estimated
from relfit.report.views import document_of
from relfit.results import Estimate
from relfit.support import units
from relfit.support.words import counted, number, percent, plain

_IN_PLOT = 14
_IN_TABLE = 200
_IN_PARETO = 10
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
        [cause.name, plain(cause.stops), number(cause.downtime, 4), *map(show.share, (cause.share, total))]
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
        1.1 + 0.3 * len(shown),
    )
    return [
        Section(
            "Causes",
            [plot, Table(caption, ["Cause", "Stops", f"Downtime ({unit})", "Share", "Running total"], rows)],
            unfolded=True,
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
    return (
        [Section(f"By {fleet.by}", [_table(fleet, rows, fleet.by, caption)], unfolded=True)]
        if fleet.by
        else []
    )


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
        "long-run rate, and the dot the rate now."
    )
    return [
        Plot(
            caption,
            partial(draw_courses, fleet=fleet, names=shown, per=per_unit(fleet)),
            1.7 + 0.8 * math.ceil(len(shown) / 4),
        )
    ]


def _table(fleet: Fleet, rows: Sequence[tuple[str, BeliefSummary]], name: str, caption: str) -> Table:
    def count(value: float) -> str:
        return plain(value) if value % 1 == 0 and value < 1e4 else number(value, 4)

    typical = (fleet.pooled if fleet.assets else fleet.prior).failure.mean()
    about = fleet.records.account if fleet.records else Account("totals", fleet.unit)
    per = show.Per.of(replace(about, per="km" * (about.per == "km")), typical)

    def scaled(rate: Estimated) -> str:
        return per.figure(Estimate(rate.value, math.nan, rate.lower, rate.upper))

    columns: dict[str, Callable[[BeliefSummary], Any]] = {
        "Failures": lambda row: count(row.failures) if fleet.assets else None,
        "Downtime": lambda row: count(row.downtime) if fleet.assets and row.repair else None,
        f"Failures {per.words}": lambda row: scaled(row.failure),
        "MTBF": lambda row: number(mean_times(row)[0].value),
        "MTTR": lambda row: row.availability and (mttr := mean_times(row)[1]) and number(mttr.value, 2),
        "Rate now": lambda row: (now := current_of(row)) and scaled(now.rate),
        "Availability": lambda row: row.availability and availability_text(row.availability),
        "By normal means": lambda row: (
            not_exponential(fleet) and (normal := normal_means_of(row)) and availability_text(normal)
        ),
        "Meets target": lambda row: (
            row.availability and show.known(p := row.availability.chance_of_target) and show.odds(p)
        ),
        "Failures to expect" + ", each asset" * (name != "Asset"): lambda row: (
            row.forecast
            and show.count(
                now.failures if name == "Asset" and (now := current_of(row)) else row.forecast.failures
            )
        ),
    }
    cells = {header: [cell(row) for _, row in rows] for header, cell in columns.items()}
    cells = {header: column for header, column in cells.items() if any(column)}
    if name == "Asset" and fleet.assets:
        caption += " MTBF and MTTR are as counted; the other figures also lean on the prior."
    return Table(
        caption,
        [name, *cells],
        [[key, *(column[i] or "–" for column in cells.values())] for i, (key, _) in enumerate(rows)],
    )


def _density_plot(fleet: Fleet) -> list[Plot]:
    caption = "The density of availability." + " Jeffreys' prior has no density to draw." * (
        not fleet.prior.has_availability
    )
    return [Plot(caption, partial(draw_density, fleet=fleet))] * (
        fleet.prior.has_availability or fleet.pooled.has_availability
    )


def _key_figures(fleet: Fleet) -> list[KeyFigure]:
    main, unit = fleet.pooled_summary if fleet.assets else fleet.prior_summary, units.plural(fleet.unit)
    (mtbf, mttr), figures = mean_times(main), []
    if fleet.current and fleet.current.changes:
        now, whose = fleet.current.pooled, ", fleet" * (len(fleet.assets) > 1)
        figures += [show.key_figure(f"Availability now{whose}", availability_text(now.availability))] * bool(
            now.availability
        )
        figures.append(
            show.key_figure(
                f"Between failures now{whose}", show.estimate(mean_time(now.rate)), running_unit(fleet)
            )
        )
    long_run = ", long run" * bool(figures)
    figures += [show.key_figure(f"Availability{long_run}", availability_text(main.availability))] * bool(
        main.availability
    )
    figures.append(
        show.key_figure(f"Between failures (MTBF){long_run}", show.estimate(mtbf), running_unit(fleet))
    )
    if main.availability and mttr:
        figures.append(show.key_figure("To repair (MTTR)", show.estimate(mttr), unit))
    counts = KeyFigure("Failures", plain(main.failures), f"on {counted(len(fleet.assets), 'asset')}")
    return [
        *figures,
        counts if fleet.assets else show.key_figure("Failure rate", rate_text(main.failure), per_unit(fleet)),
    ][:4]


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
    items: list[Item] = [
        *_density_plot(fleet),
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
        1.2 + 0.19 * len(shown),
    )
    table = _table(
        fleet,
        ranked[:_IN_TABLE],
        "Asset",
        "Worst first."
        if len(ranked) <= _IN_TABLE
        else f"The worst {_IN_TABLE} of {len(ranked):,}; --csv and --json give all.",
    )
    return [Section("The assets", [plot, table], unfolded=len(ranked) <= _IN_PLOT)]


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
    courses, causes, assets = (
        [Section("The rates over time", [plot]) for plot in _course_plot(fleet)],
        _cause_sections(fleet),
        _asset_section(fleet),
    )
    whole = _fleet_sections(fleet)
    sections = [*_group_sections(fleet), *causes, *assets, *courses, *whole]
    # The chart that shows the answer leaves its section for the top of the page.
    changed = courses if fleet.current and fleet.current.changes else []
    charts = [
        item
        for section in (*changed, *causes, *assets, *whole)
        for item in section.items
        if isinstance(item, Plot)
    ]
    lead, main = (
        next(iter(charts), None),
        next((item for section in whole for item in section.items if isinstance(item, Plot)), None),
    )
    sections = [
        replace(section, items=items)
        for section in sections
        if (items := [item for item in section.items if item is not lead])
    ]
    tables = [item for section in sections for item in section.items if isinstance(item, Table) and item.rows]
    front = lead, _key_figures(fleet), tables[0], main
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
            (),
            *front,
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
        *front,
    )
