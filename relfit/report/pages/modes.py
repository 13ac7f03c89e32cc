"""The report of failure modes: the groups' own, opening with what follows from them together."""

from dataclasses import replace
from functools import partial

from relfit.fitting.life import Life
from relfit.fitting.modes import Modes
from relfit.report import show
from relfit.report.document import Document, KeyFigure, Plot, Section, Table
from relfit.report.pages.groups import groups_document
from relfit.report.plots.groups import draw_causes
from relfit.report.views import document_of
from relfit.support import units
from relfit.support.words import listed, number, plain


def _row(name: str, life: Life, oldest: float) -> list[str]:
    return [name, *(show.life(figure, oldest) for figure in (life.b10, life.median, life.mean))]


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
    found = [("All causes", f"{failed} The failures: {shares}.")]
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


@document_of.register
def _document(modes: Modes) -> Document:
    about, groups = modes.records.account, groups_document(modes)
    unit, oldest, life = units.plural(about.unit), modes.analysis.oldest, modes.combined.life
    rows = [
        [*_row("All causes", modes.combined.life, oldest), "", ""],
        *(
            [
                *_row(f"Without {cause.name}", cause.life_without, oldest),
                plain(cause.failures),
                show.share(cause.share),
            ]
            for cause in modes.causes
        ),
    ]
    caption = f"Life in {unit}, from each cause's recommended fit, with intervals by the delta method."
    at = [[plain(row.time), show.estimate(row.rate), show.reliability(row.reliability)] for row in modes.at]
    tables = [
        Table(caption, ["", "B10", "Median", "Mean", "Its failures", "Its share"], rows),
        Table(
            "Under all causes.", [show.time_axis(about), f"Rate {show.rate_unit(about)}", "Reliability"], at
        ),
    ]
    return replace(
        groups,
        findings=[
            *_findings(modes, unit),
            *(finding for finding in groups.findings if finding[0] != "Rates"),
        ],
        lead=Plot(
            "Failure from any cause, and from each if it were the only one.",
            partial(draw_causes, modes=modes),
        ),
        sections=lambda full: [Section("The causes together", tables, unfolded=True), *groups.details(full)],
        figures=[
            show.key_figure("A tenth fail by", show.life(life.b10, oldest), unit),
            show.key_figure("Half fail by", show.life(life.median, oldest), unit),
            KeyFigure("Commonest cause", show.share(modes.causes[0].share), modes.causes[0].name),
        ],
        table=tables[0],
    )
