"""The report of failure modes: the groups' own, opening with what follows from them together."""

from dataclasses import replace
from functools import partial

from relfit.analyses.fit.groups import groups_document
from relfit.analyses.fit.plots import draw_causes, draw_incidence
from relfit.analyses.fit.regression import unit_text
from relfit.analyses.shared import phrases
from relfit.fitting.modes import Modes
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section
from relfit.report.table import Column, Table
from relfit.support import units
from relfit.support.words import listed, number, plain


def _findings(modes: Modes, unit: str) -> list[tuple[str, str]]:
    life, first = modes.combined.life, " for the first time" * modes.analysis.seen.repeats
    shares = listed((f"{cause.name} {show.share(cause.share)}" for cause in modes.causes), 6)
    half = (
        f" and half by {show.estimate(life.median)}" if life.median.value <= 2 * modes.analysis.oldest else ""
    )
    failed = f"A tenth fail{first} by {show.estimate(life.b10)}{half} {unit}."
    if life.b10.value > show.BEYOND * modes.analysis.oldest:
        oldest = modes.analysis.oldest
        failed = (
            f"By age {number(oldest)} {unit}, {show.share(modes.combined.model.risk(oldest))} fail{first}."
        )
    whose = f"For a unit with {unit_text(modes.given)}. " * bool(modes.given)
    found = [("All causes", f"{whose}{failed} The failures{' of all units' * bool(whose)}: {shares}.")]
    for place, time in enumerate(modes.analysis.questions.at[:2]):
        shares = listed(
            (f"{show.shares(cause.at[place].failed)} from {cause.name}" for cause in modes.causes), 4
        )
        found.append((f"By {plain(time)}", f"Failed{first} by then: {shares}."))
    if len(modes.causes) > 1:
        lives = (
            f"without {cause.name}, by {show.life(cause.life_without.b10, modes.analysis.oldest)}".replace(
                "by beyond", "beyond"
            )
            for cause in modes.causes[:3]
        )
        text = (
            f"In {unit}, a tenth would fail: {'; '.join(lives)}. That takes the causes to act independently."
        )
        found.append(("If one were removed", text))
    return found


def combined_at(modes: Modes) -> Table:
    about = modes.records.account
    return Table(
        modes.at, phrases.at_columns(phrases.time_axis(about), phrases.rate_unit(about)), "Under all causes."
    )


def shares_table(modes: Modes) -> Table:
    columns = [
        Column("cause", "Cause"),
        Column("time", phrases.time_axis(modes.records.account), plain),
        Column("failed", "Failed from it", show.shares),
    ]
    rows = [{"cause": cause.name, **row} for cause in modes.causes for row in cause.at]
    return Table(rows, columns, "The share failed from each cause, with the others competing.")


def modes_document(modes: Modes) -> Document:
    groups, unit = groups_document(modes), units.plural(modes.records.unit)
    oldest, life = modes.analysis.oldest, modes.combined.life
    without = ({**cause, **cause.life_without, "name": f"Without {cause.name}"} for cause in modes.causes)
    columns = [
        Column("name", ""),
        *(
            Column(name, name.capitalize(), partial(show.life, oldest=oldest))
            for name in ("b10", "median", "mean")
        ),
        Column("failures", "Its failures", plain),
        Column("share", "Its share", show.share),
    ]
    caption = f"Life in {unit}, from each cause's recommended fit, with intervals by the delta method."
    tables = [
        Table([{"name": "All causes", **life}, *without], columns, caption),
        combined_at(modes),
        shares_table(modes),
    ]
    alone = Plot(
        "Failure from any cause, and from each if it were the only one.", partial(draw_causes, modes=modes)
    )
    return replace(
        groups,
        findings=[
            *_findings(modes, unit),
            *(finding for finding in groups.findings if finding[0] != "Rates"),
        ],
        lead=Plot(
            "The share that has failed from each cause, stacked.", partial(draw_incidence, modes=modes)
        ),
        sections=lambda full: [
            Section("The causes together", [*tables, alone], unfolded=True),
            *groups.details(full),
        ],
        figures=[
            show.key_figure("A tenth fail by", show.life(life.b10, oldest), unit),
            show.key_figure("Half fail by", show.life(life.median, oldest), unit),
            KeyFigure("Commonest cause", show.share(modes.causes[0].share), modes.causes[0].name),
        ],
        table=tables[0],
    )
