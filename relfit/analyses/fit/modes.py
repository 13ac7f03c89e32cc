"""The report of failure modes: the groups' own, opening with what follows from them together."""

from dataclasses import replace
from functools import partial

from relfit.analyses.fit.findings import rate_sentence
from relfit.analyses.fit.groups import groups_document
from relfit.analyses.fit.plots import draw_causes, draw_incidence
from relfit.analyses.fit.regression import unit_text
from relfit.analyses.shared import phrases
from relfit.fitting.life import Life
from relfit.fitting.modes import Cause, Modes
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section
from relfit.report.table import Column, Table
from relfit.support import units
from relfit.support.words import counted, listed, number, plain

_IN_FINDINGS = 6


def _life_alone(modes: Modes, name: str) -> Life | None:
    if not (part := modes.groups[name]).fits:
        return None
    given = part.recommended.given
    return given.life if given and modes.given else part.recommended.life


def _alone_sentence(modes: Modes, cause: Cause, unit: str) -> str:
    text = f"{counted(cause.failures, 'failure')}."
    if (life := _life_alone(modes, cause.name)) is None:
        return f"{text} It has no fit of its own."
    lead, oldest = modes.groups[cause.name].recommended, modes.analysis.oldest
    if life.b10.value > show.BEYOND * oldest:
        text += f" By itself it would not fail a tenth of the units within {number(oldest)} {unit}."
    else:
        half = f" and half by {show.life(life.median, oldest)}" * (life.median.value <= show.BEYOND * oldest)
        text += (
            f" If it were the only cause, a tenth would fail by {show.life(life.b10, oldest)}{half} {unit}."
        )
    if lead.regression:
        return text
    return f"{text} {rate_sentence(lead, True)} The {lead.model.name} model is {show.verdict(lead.verdict)}."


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
        every = show.failed(modes.at[place].reliability)
        found.append((f"By {plain(time)}", f"By then {every} have failed{first}: {shares}."))
    found += [(cause.name, _alone_sentence(modes, cause, unit)) for cause in modes.causes[:_IN_FINDINGS]]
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
    only = (
        {**cause, **(_life_alone(modes, cause.name) or {}), "name": f"{cause.name} alone"}
        for cause in modes.causes
    )
    without = ({**cause.life_without, "name": f"Without {cause.name}"} for cause in modes.causes)
    columns = [
        Column("name", ""),
        *(
            Column(name, name.capitalize(), partial(show.life, oldest=oldest))
            for name in ("b10", "median", "mean")
        ),
        Column("failures", "Its failures", plain),
        Column("share", "Its share", show.share),
    ]
    caption = (
        f"Life in {unit}, from each cause's recommended fit. A cause alone is as if no other made a unit "
        "fail; a real unit lives as under all causes."
    )
    tables = [
        Table([{"name": "All causes", **life}, *only, *without], columns, caption),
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
            *(
                finding
                for finding in groups.findings
                if finding[0] not in ("Rates", "Other groups", *modes.groups)
            ),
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
