"""What a plant asks of its availability: the target, the next period, the line, and whether a change
worked.
"""

import math
from functools import partial

import numpy as np

from relfit.analyses.availability.plots import draw_change, draw_gains
from relfit.analyses.shared.phrases import TimeUnit, availability_text, exact_share
from relfit.analyses.system.diagram import Diagram
from relfit.estimates import Estimate
from relfit.records.outages import Outages
from relfit.repairable.change import Ratio
from relfit.repairable.fleet import Fleet
from relfit.repairable.period import NextPeriod
from relfit.report import show
from relfit.report.document import KeyFigure, Plot, Section
from relfit.report.table import Column, Table, keyed
from relfit.support import units
from relfit.support.words import counted, listed, number, percent, plain, quoted

Finding = tuple[str, str]
_VERDICTS = {0.9: "will very likely meet", 0.7: "will probably meet", 0.3: "may or may not meet"}
_VERDICTS |= {0.1: "will probably miss", 0.0: "will very likely miss"}
_IN_PLOT = 12


def next_span(fleet: Fleet) -> str:
    length = fleet.asked.ahead or math.nan
    days = length * units.SECONDS.get(fleet.unit, math.nan) / units.DAY
    return "next " + (units.amount(length, fleet.unit) if fleet.asked.period else units.amount(days, "day"))


def _subject(fleet: Fleet) -> tuple[str, NextPeriod | None, float]:
    """Whose target it is, its next period, and its chance in the long run."""
    if line := fleet.line:
        return "The line", line.next_period, line.chance_of_target
    main = fleet.pooled_summary if fleet.assets else fleet.prior_summary
    whose = (
        "An asset of this sort"
        if not fleet.assets
        else "An average asset"
        if len(fleet.assets) > 1
        else "The asset"
    )
    return whose, main.next_period, main.availability.chance_of_target if main.availability else math.nan


def target_findings(fleet: Fleet) -> list[Finding]:
    whose, coming, long_run = _subject(fleet)
    if not fleet.asked.target or (math.isnan(long_run) and not coming):
        return []
    chance = coming.chance_of_target if coming else long_run
    verdict = next(words for least, words in _VERDICTS.items() if chance >= least)
    text = (
        f"{whose} {verdict} the target of {percent(fleet.asked.target)} in the "
        f"{next_span(fleet) if coming else 'long run'}: the chance of meeting it is {show.odds(chance)}."
    )
    if coming and not math.isnan(long_run):
        text += f" The chance that its long-run availability meets it is {show.odds(long_run)}"
        now = None if fleet.line else fleet.chance_now
        text += "." if now is None else f" over the whole window, and {show.odds(now)} at the current rate."
    if fleet.line and fleet.line_log and fleet.line_log.notes:
        text = (
            f"As counted, the line was up {exact_share(fleet.line.counted)}, against a target of "
            f"{percent(fleet.asked.target)}. Its assets do not stop independently, so the model's chance of "
            f"{show.odds(chance)} for the {next_span(fleet) if coming else 'long run'} cannot be relied on."
        )
    short = [name for name, own in fleet.ranked if own.next_period and own.next_period.chance_of_target < 0.5]
    if short and len(fleet.ranked) > 1 and not fleet.line:
        text += f" More likely to miss than to meet it: {listed(map(quoted, short), 4)}."
    return [("Target", text)]


def next_findings(fleet: Fleet) -> list[Finding]:
    whose, coming, _ = _subject(fleet)
    if coming is None:
        return []
    ahead, log = fleet.ahead, fleet.records
    used = [
        *["the present failure rates, which have not been steady"] * bool(ahead.present),
        *["the log's own repair times, which are not exponential"] * (ahead.lengths is not None),
    ]
    text = (
        f"{whose} should be up {availability_text(coming.availability, 1)} of the {next_span(fleet)}, with "
        "prediction limits."
    )
    text += f" That uses {', and '.join(used)}." * bool(used)
    down = (
        log.assets[log.failed.asset[log.failed.end > log.window[1]]].tolist()
        if isinstance(log, Outages)
        else []
    )
    if down := [name for name in down if not fleet.line or name in fleet.line.assets]:
        text += f" It takes {listed(map(quoted, down), 4)}, down at the log's end, as running again."
    return [("Next period", text)]


def line_findings(fleet: Fleet) -> list[Finding]:
    if not (line := fleet.line):
        return []
    text = (
        f"In the long run the line of {counted(len(line.assets), 'asset')} is up "
        f"{availability_text(line.availability)} of the time, if they stop independently."
    )
    text += f" As counted in the log, it was up {exact_share(line.counted)}." * show.known(line.counted)
    first = line.importance[0]
    unit = TimeUnit.of(first.gain, fleet.unit)
    gain = (
        f", or {number(unit.factor * first.gain, 2)} {unit.words} in the {next_span(fleet)}"
        if show.known(first.gain)
        else ""
    )
    fix = (
        f"{quoted(first.asset)}. If it never stopped, the line would lose {show.share(first.share)} less "
        f"time{gain}."
    )
    if close := [quoted(own.asset) for own in line.importance[1:] if own.share > 0.95 * first.share]:
        fix += f" About as much would come of {listed(close, 3)}."
    return [("Line", text), *[("Fix first", fix)] * (len(line.assets) > 1)]


def _ratio_text(own: Ratio) -> str:
    return f"{show.estimate(own.ratio)} times what it was"


def change_findings(fleet: Fleet) -> list[Finding]:
    if not (change := fleet.change):
        return []
    verdict = {"unclear": "The records cannot show that the failure rate changed"}.get(
        change.verdict, f"The failure rate {change.verdict}"
    )
    sides = (
        f"{counted(own.failures, 'failure')} in {number(own.uptime)} {units.plural(fleet.unit)} of running"
        for own in (change.before, change.after)
    )
    text = (
        f"{verdict} after {change.date}: it is {_ratio_text(change)}. The count is "
        f"{' before, and '.join(sides)} after."
    )
    doubts = [
        *[f"That of the other assets is {_ratio_text(change.others)}." if change.others else ""]
        * bool(change.others),
        *[f"Left out, since they ran on only one side of it: {listed(map(quoted, change.left_out), 5)}."]
        * bool(change.left_out),
        *["Every asset is taken as in service, also after its records end."]
        * any(note.code == "records-end-early" for note in fleet.notes),
        *["The limits allow for counts that swing beyond chance."] * (change.overdispersion > 1),
        *[
            "If a bad spell prompted the change, some fall would have come anyway; start the window well "
            "before that spell."
        ]
        * (change.ratio.value < 1),
    ]
    return [("Change", text), *[("Bear in mind", " ".join(doubts))] * bool(doubts)]


def key_figures(fleet: Fleet) -> list[KeyFigure]:
    (whose, coming, _), figures = _subject(fleet), []
    if coming and fleet.asked.target:
        label = f"Chance of {percent(fleet.asked.target)}, {next_span(fleet)}"
        figures.append(KeyFigure(label, show.odds(coming.chance_of_target), whose.lower()))
    if change := fleet.change:
        figures.append(show.key_figure("Failure rate, after ÷ before", show.estimate(change.ratio)))
    if coming:
        figures.append(
            show.key_figure(f"Availability, {next_span(fleet)}", availability_text(coming.availability, 1))
        )
    if line := fleet.line:
        figures.append(show.key_figure("The line, long run", availability_text(line.availability)))
        first = line.importance[0]
        figures.append(
            KeyFigure("Fix first", first.asset[:20], f"{show.share(first.share)} of the line's downtime")
        )
    return figures


def line_sections(fleet: Fleet) -> list[Section]:
    if not (line := fleet.line) or fleet.structure is None:
        return []
    diagram, unit = Diagram(fleet.structure.top), TimeUnit.of(line.importance[0].gain, fleet.unit)
    caption = "The line's blocks." + " A shaded box is a block itself." * (len(diagram.panels) > 1)
    shown = line.importance[:_IN_PLOT]
    gains = Plot(
        "The share of the line's downtime that would go if one asset never stopped.",
        partial(draw_gains, rows=shown),
        1.0 + 0.25 * len(shown),
    )
    columns = [
        Column("asset", "Asset"),
        Column("share", "Downtime gone", show.share),
        Column("gain", f"Gain, {next_span(fleet)}", lambda gain: number(unit.factor * gain, 2), unit.words)
        if fleet.asked.ahead
        else Column(lambda _: None, ""),
        Column("availability", "The line then", exact_share),
    ]
    table = Table(line.importance, columns, "If one asset never stopped; the one to fix first is on top.")
    return [Section("The line", [gains, table, Plot(caption, diagram.draw, diagram.height)], unfolded=True)]


def change_table(fleet: Fleet) -> Table:
    if not (change := fleet.change):
        return Table([])
    whole = (
        {"(all changed)": Ratio(*(change[key] for key in Ratio.__annotations__))}
        if len(change.assets) > 1
        else {}
    )
    rows = {**whole, **change.assets, **({"(the others)": change.others} if change.others else {})}
    unit = TimeUnit.of(float(np.fmin(change.before.mtbf, change.after.mtbf)), fleet.unit)
    columns = [
        Column("asset", "Asset"),
        *(Column(f"{side}.failures", f"Failures {side}", plain) for side in ("before", "after")),
        *(Column(f"{side}.mtbf", f"MTBF {side}", unit.text, unit.words) for side in ("before", "after")),
        Column("ratio", "Rate, after ÷ before", show.estimate),
        Column("verdict", "Verdict"),
    ]
    caption = (
        f"Before and after {change.date}."
        + " Among many assets, one in twenty seems to change by chance." * (len(change.assets) > 5)
    )
    return Table(keyed("asset", rows), columns, caption)


def change_sections(fleet: Fleet) -> list[Section]:
    if not (rows := (table := change_table(fleet)).rows):
        return []
    ratios: dict[str, Estimate] = {row["asset"]: row["ratio"] for row in rows[:_IN_PLOT]}
    plot = Plot(
        "The failure rate after the change over that before.",
        partial(draw_change, ratios=ratios),
        1.1 + 0.25 * len(ratios),
    )
    return [Section("Before and after", [plot, table], unfolded=True)]
