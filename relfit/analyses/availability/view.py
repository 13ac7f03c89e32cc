"""A fleet's availability as a report, JSON and tables."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from relfit.analyses.availability import decisions
from relfit.analyses.availability.findings import (
    between_text,
    failure_causes,
    fleet_findings,
    mean_times,
    per_unit,
    repair_text,
    running_unit,
)
from relfit.analyses.availability.pack import Pack
from relfit.analyses.availability.plots import (
    beliefs,
    draw_assets,
    draw_density,
    draw_histories,
    draw_pareto,
    draw_predictive,
    draw_prior,
)
from relfit.analyses.availability.tables import (
    at_table,
    belief_table,
    cause_tables,
    distribution_tables,
    test_table,
)
from relfit.analyses.shared import account
from relfit.analyses.shared.phrases import availability_text, rate_text
from relfit.analyses.shared.priors import CAPTION
from relfit.analyses.study.view import imports_plot, imports_table
from relfit.estimates import Json
from relfit.repairable.fleet import Fleet
from relfit.repairable.summaries import mean_time
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section
from relfit.report.table import Table, Tables, keyed
from relfit.results import content_of, document_of, tables_of
from relfit.support import units
from relfit.support.words import counted, percent, plain
from relfit.wording import worded

_IN_PLOT = 14
_IN_TABLE = 200
_IN_PARETO = 10
_IN_HISTORIES = 12
_ESTIMATORS = {
    "mle": "fitted to a set of rates by likelihood",
    "moments": "fitted to a set of rates by moments",
    "marginal": "fitted by marginal likelihood",
    "jeffreys": "Jeffreys'",
    "given": "as given",
}


@content_of.register
def _content(fleet: Fleet) -> Json:
    return {
        "data": fleet.records and account.data_of(fleet.records),
        "unit": fleet.unit,
        "level": fleet.asked.level,
        "target": fleet.asked.target,
        "estimator": fleet.posteriors.estimator,
        "prior": fleet.prior_summary,
        "prior_check": fleet.posteriors.checks or None,
        "pooled": fleet.pooled_summary,
        "assets": fleet.asset_summaries,
        "causes": fleet.causes,
        "changes": fleet.current.changes if fleet.current else [],
        **{name: getattr(fleet, name) for name in ("line", "per", "periods", "change")},
        **(
            {"by": fleet.by, "groups": {name: _content(part) for name, part in fleet.groups.items()}}
            if fleet.by
            else {}
        ),
        "tests": fleet.tests,
        "imports": fleet.imports,
        "notes": fleet.notes,
    }


@tables_of.register
def _tables(fleet: Fleet) -> Tables:
    whole = {"prior": fleet.prior_summary, "pooled": fleet.pooled_summary}
    groups = fleet.groups.items()
    return {
        **({"assets": belief_table(fleet, "asset", "Asset", dict(fleet.ranked))} if fleet.ranked else {}),
        "fleet": belief_table(fleet, "estimate", "Estimate", whole),
        "at": at_table(fleet, [*whole.items(), *fleet.ranked]),
        "tests": test_table(fleet),
        "causes": Table(fleet.causes),
        "changes": Table(fleet.current.changes if fleet.current else []),
        "groups": Table(keyed("group", {name: part.pooled_summary for name, part in groups})),
        "group_assets": Table(
            [{"group": name, **row} for name, part in groups for row in keyed("asset", dict(part.ranked))]
        ),
        "line": Table([line] if (line := fleet.line) else []),
        "importance": Table(line.importance if line else []),
        "change": decisions.change_table(fleet),
        **(pack.tables() if (pack := Pack.of(fleet)) else {}),
        **account.set_aside_table(fleet.records),
    }


def _cause_sections(fleet: Fleet) -> list[Section]:
    if len(fleet.causes) < 2:
        return []
    shown = (causes := failure_causes(fleet))[:_IN_PARETO]
    draw = partial(draw_pareto, causes=shown, stops=sum(cause.stops for cause in causes))
    plot = Plot("Downtime and stops by cause.", draw, 1.1 + 0.3 * len(shown))
    return [Section("Causes", [*[plot] * (len(causes) > 1), *cause_tables(fleet)], unfolded=True)]


def _group_sections(fleet: Fleet) -> list[Section]:
    if not fleet.by:
        return []
    rows = [
        (name, part.pooled_summary if part.assets else part.prior_summary)
        for name, part in fleet.groups.items()
    ]
    rows.sort(key=lambda row: (-row[1].downtime, -row[1].failures))
    caption = worded(
        "Each group's assets taken as one, most downtime first; ⟦csv⟧ gives each group's assets."
    )
    return [
        Section(
            f"By {fleet.by}", [belief_table(fleet, "group", fleet.by, dict(rows), caption)], unfolded=True
        )
    ]


def _history_plot(fleet: Fleet) -> list[Plot]:
    """Of the assets whose rate changed, and then the worst."""
    if not (present := fleet.current):
        return []
    names = dict.fromkeys([*(step.asset for step in present.changes), *(name for name, _ in fleet.ranked)])
    shown = [name for name in names if name in present.assets and name is not None][:_IN_HISTORIES]
    which = (
        f"The rates of {len(shown)} assets, those that changed and the worst,"
        if len(shown) < len(present.assets)
        else "Each asset's rate"
    )
    caption = (
        f"{which} as believed at each time, with {percent(fleet.asked.level)} bands. Dashes mark the "
        "long-run rate, and the dot the rate now."
    )
    draw = partial(draw_histories, fleet=fleet, names=shown, per=per_unit(fleet))
    return [Plot(caption, draw, 1.7 + 0.8 * math.ceil(len(shown) / 4))]


def _prior_sections(fleet: Fleet) -> list[Section]:
    names = {
        "failure": ("the time between failures", f"MTBF ({running_unit(fleet)})"),
        "repair": ("the time to repair", f"MTTR ({units.plural(fleet.unit)})"),
    }
    plots = [
        Plot(
            CAPTION.format(names[what][0]),
            partial(draw_prior, prior=getattr(fleet.prior, what), check=check, label=names[what][1]),
            2.6,
        )
        for what, check in (fleet.posteriors.checks or {}).items()
    ]
    return [Section("The prior and the records", plots, unfolded=True)] * bool(plots)


def _density_plot(fleet: Fleet) -> list[Plot]:
    caption = "The density of availability." + " Jeffreys' prior has no density to draw." * (
        not fleet.prior.has_availability
    )
    return [Plot(caption, partial(draw_density, fleet=fleet))] * (
        fleet.prior.has_availability or fleet.pooled.has_availability
    )


def _key_figures(fleet: Fleet) -> list[KeyFigure]:
    main = fleet.pooled_summary if fleet.assets else fleet.prior_summary
    (mtbf, mttr), figures = mean_times(main, bool(fleet.posteriors.checks)), []
    if fleet.current and fleet.current.changes:
        now, whose = fleet.current.pooled, ", fleet" * (len(fleet.assets) > 1)
        figures += [show.key_figure(f"Availability now{whose}", availability_text(now.availability))] * bool(
            now.availability
        )
        figures.append(
            show.key_figure(f"Between failures now{whose}", *between_text(fleet, mean_time(now.rate)))
        )
    long_run = ", long run" * bool(figures or fleet.asked.ahead)
    figures += [show.key_figure(f"Availability{long_run}", availability_text(main.availability))] * bool(
        main.availability
    )
    figures.append(show.key_figure(f"Between failures (MTBF){long_run}", *between_text(fleet, mtbf)))
    if main.availability and mttr:
        figures.append(show.key_figure("To repair (MTTR)", *repair_text(fleet, mttr)))
    counts = KeyFigure("Failures", plain(main.failures), f"on {counted(len(fleet.assets), 'asset')}")
    return [
        *figures,
        counts if fleet.assets else show.key_figure("Failure rate", rate_text(main.failure), per_unit(fleet)),
    ]


def _fleet_sections(fleet: Fleet) -> list[Section]:
    unit = units.plural(fleet.unit)
    rows = {"prior": fleet.prior_summary} | ({"pooled": fleet.pooled_summary} if fleet.assets else {})
    caption = (
        f"The prior is for a new asset; pooled takes all assets as one. The prior is "
        f"{_ESTIMATORS[fleet.posteriors.estimator]}."
    )
    estimates = belief_table(fleet, "estimate", "Estimate", rows, caption)
    sections = [Section("The fleet", [*_density_plot(fleet), estimates, *distribution_tables(fleet, rows)])]
    name, belief = next(((n, b) for n, b in beliefs(fleet)[1:2] if b.failure.proper), beliefs(fleet)[0])
    if belief.failure.proper:
        caption = (
            f"Reliability under the {name}. The Bayesian curve allows for the doubt about the rate; the "
            "classical one takes its mean as known."
        )
        plot = Plot(caption, partial(draw_predictive, belief=belief, unit=unit), 3.2)
        sections.append(Section("Reliability", [plot, at_table(fleet, [*rows.items(), *fleet.ranked])]))
    return sections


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
    caption = "Worst first."
    if len(ranked) > _IN_TABLE:
        caption = worded(f"The worst {_IN_TABLE} of {len(ranked):,}; ⟦csv⟧ gives all.")
    caption += (
        " In this table MTBF and MTTR are as counted; the other figures also lean on the prior."
        * bool(fleet.assets)
    )
    table = belief_table(fleet, "asset", "Asset", dict(ranked[:_IN_TABLE]), caption)
    return [Section("The assets", [plot, table], unfolded=len(ranked) <= _IN_PLOT)]


def _first_plot(sections: Sequence[Section]) -> Plot | None:
    return next((item for section in sections for item in section.items if isinstance(item, Plot)), None)


def _findings(fleet: Fleet, pack: Pack | None) -> list[tuple[str, str]]:
    """What was asked for comes first."""
    target, change = decisions.target_findings(fleet), decisions.change_findings(fleet)
    ahead, usual = [*decisions.line_findings(fleet), *decisions.next_findings(fleet)], fleet_findings(fleet)
    if pack:
        now = [finding for finding in usual if finding[0] == "Now"]
        return [("As counted", pack.answer()), *target, *pack.findings(), *change, *ahead, *now[:2]]
    return (
        [*target, *change, *ahead, *usual]
        if target or fleet.line
        else [*change, usual[0], *ahead, *usual[1:]]
    )


@document_of.register
def _document(fleet: Fleet) -> Document:
    over_time = [Section("The rates over time", [plot]) for plot in _history_plot(fleet)]
    causes, assets, whole = _cause_sections(fleet), _asset_section(fleet), _fleet_sections(fleet)
    pack, asked = Pack.of(fleet), [*decisions.change_sections(fleet), *decisions.line_sections(fleet)]
    changed = over_time * bool(fleet.current and fleet.current.changes)
    # The chart that shows the answer leaves its section for the top of the page.
    lead = pack.trend() if pack else _first_plot([*asked, *changed, *causes, *assets, *whole])
    sections = [
        replace(section, items=items)
        for section in (*asked, *_group_sections(fleet), *causes, *assets, *over_time, *whole)
        if (items := [item for item in section.items if item is not lead])
    ]
    table = next(item for part in sections for item in part.items if isinstance(item, Table) and item.rows)
    sections += _prior_sections(fleet)
    if fleet.imports:
        sections.append(
            Section("The study's imports", [imports_plot(fleet.imports), imports_table(fleet.imports)])
        )
    if fleet.tests:
        sections.append(Section("Assumptions", [test_table(fleet)]))
    if pack:
        table = pack.table()
        sections = [pack.section(), *(replace(own, unfolded=False) for own in sections)]
    document = Document(
        f"Availability by {fleet.per}" if pack else "Availability",
        f"Figures in brackets are {percent(fleet.asked.level)} credible intervals.",
        _findings(fleet, pack),
        fleet.notes,
        sections,
        lead=lead,
        figures=[*(pack.key_figures() if pack else ()), *decisions.key_figures(fleet), *_key_figures(fleet)][
            :4
        ],
        table=table,
        main=_first_plot(whole),
        brief=pack is not None,
    )
    if fleet.records is None:
        return replace(
            document, title="Availability from a prior", summary=f"No records were given. {document.summary}"
        )
    return account.of_records(document, fleet.records)
