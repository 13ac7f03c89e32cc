"""The report of one result for each value of a column."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relfit.analyses.fit.document import interval_key, rate_plot, table_sections
from relfit.analyses.fit.findings import (
    at_findings,
    backtest_sentence,
    findings,
    forecast_sentence,
    rate_sentence,
)
from relfit.analyses.fit.plots import draw_rates, draw_totals
from relfit.analyses.fit.prior import prior_findings
from relfit.analyses.fit.tables import forecast_section
from relfit.analyses.histogram.view import histogram_plot, histogram_sentence, histogram_table
from relfit.analyses.shared import account, phrases
from relfit.analyses.shared.phrases import Per
from relfit.estimates import Estimate, Note
from relfit.fitting.analysis import FEW_FAILURES
from relfit.fitting.compare import Comparison
from relfit.fitting.modes import Modes
from relfit.records.groups import Groups
from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.document import Document, Facts, Item, KeyFigure, Plot, Section
from relfit.report.table import Column, Table
from relfit.support.words import counted, listed, plain
from relfit.wording import worded

_IN_FINDINGS = 5
_IN_DETAIL = 6
_IN_FULL = 12
_IN_PLOT = 14


def _histogram(part: Histogram | Comparison) -> Histogram:
    return part if isinstance(part, Histogram) else part.histogram


def _overview(groups: Groups[Any], parts: list[tuple[str, Any]], per: Per) -> Table:
    rows = []
    for name, part in parts:
        histogram = _histogram(part)
        row = {"group": name, "failures": histogram.records.failures, "rate": histogram.overall()}
        if isinstance(part, Comparison) and part.fits:
            lead, trend = part.recommended, part.recommended.rate_change.direction
            row |= {"model": lead.model.name, "trend": "–" if trend == "constant" else trend}
            row |= {"verdict": show.verdict(lead.verdict), "outlook": lead.outlook}
        elif isinstance(part, Comparison):
            row["model"] = "not fitted"
        rows.append(row)
    columns = [
        Column("group", groups.by),
        Column("model", "Model"),
        Column("trend", "Trend"),
        Column("verdict", "Fit"),
        Column("failures", "Failures", plain),
        Column("rate", "Overall rate", per.figure),
        Column("outlook.forecast_total.failures", "Forecast", show.count),
        Column(
            "outlook.backtest_total",
            "Back-test; seen",
            lambda p: f"{show.count(p.failures)}; {plain(p.observed)}",
        ),
    ]
    return Table(rows, columns, f"Most failures first. Rates are {per.words}.")


def _left_out(groups: Groups[Any]) -> str:
    about = groups.records.account
    lost = sum(item.file == about.sources[0].name for item in about.set_aside)
    if lost < 0.05 * groups.records.failures:
        return ""
    return (
        f" Besides the {plain(groups.records.failures)} failures used, {lost:,} rows of the log were set "
        "aside; the forecast does not cover failures like those."
    )


def _total_findings(groups: Groups[Any], parts: list[tuple[str, Comparison]]) -> list[tuple[str, str]]:
    leads = {name: part.recommended for name, part in parts if part.fits}
    totals = [total for fit in leads.values() if (total := fit.outlook.forecast_total)]
    found, about = [], groups.records.account
    if groups.forecast_total:
        when = phrases.ahead(about, totals[0].start, totals[0].end)
        text = f"Expect {show.count(groups.forecast_total)} failures {when} among the assets now in service."
        if unfitted := [name for name, part in parts if not part.fits]:
            text += f" This leaves out {listed(unfitted, 5)}, which could not be fitted."
        found.append(("What to expect", text))
    tested = {name: total for name, fit in leads.items() if (total := fit.outlook.backtest_total)}
    if tested:
        some = next(iter(tested.values()))
        figures = [(t.failures.value, t.observed or 0, t.constant_rate or 0) for t in tested.values()]
        forecast, seen, steady = np.sum(figures, axis=0).tolist()
        missed = [name for name, total in tested.items() if not total.held]
        verdict = (
            f"The outcome fell outside the interval for {listed(missed, 6)}: treat those forecasts as rough."
            if missed
            else "Every group's outcome fell inside its interval."
        )
        text = (
            f"Fitted without {phrases.period(about, some.start, some.end)}, the same models forecast "
            f"{show.expected(forecast)} failures and {plain(seen)} came; constant rates forecast "
            f"{show.expected(steady)}."
        )
        if seen and abs(forecast / seen - 1) > 0.05:
            text += (
                f" The forecast was {abs(forecast / seen - 1):.0%} too "
                f"{'high' if forecast > seen else 'low'}."
            )
        found.append(("How far to trust it", f"{text} {verdict}{_left_out(groups)}"))
    elif totals:
        why = worded("⟦backtest⟧ was not given, or the earlier records gave no fit")
        found.append(
            ("How far to trust it", f"It has not been tried on the past ({why}).{_left_out(groups)}")
        )
    return found


def _group_sentence(part: Histogram | Comparison) -> str:
    if isinstance(part, Histogram) or not part.fits:
        return histogram_sentence(_histogram(part))
    lead = part.recommended
    if lead.regression:
        return " ".join(text for _, text in findings(part)[: 2 + len(lead.at[:1])])
    sentences = [forecast_sentence(lead, total)] if (total := lead.outlook.forecast_total) else []
    sentences += [
        *(text.partition(" The reliability")[0] for _, text in at_findings(lead)[:2]),
        rate_sentence(lead, len(part.fits) > 1),
        f"The {lead.model.name} model is {show.verdict(lead.verdict)}.",
    ]
    sentences += [text for _, text in prior_findings(lead)[1:]]
    return " ".join([*sentences, *([backtest_sentence(lead)] if lead.backtest else [])])


def _group_notes(part: Histogram | Comparison) -> list[Note]:
    return list(
        part.notes_with(part.recommended) if isinstance(part, Comparison) and part.fits else part.notes
    )


def _detail(name: str, part: Histogram | Comparison, groups: Groups[Any], full: bool) -> list[Section]:
    title = f"{groups.by} = {name}" + ", as if it were the only cause" * isinstance(groups, Modes)
    if isinstance(part, Histogram) or not part.fits:
        return [Section(title, [histogram_plot(_histogram(part)), histogram_table(_histogram(part))])]
    notes = [("Doubt", note.text) for note in _group_notes(part)] if full else []
    under = [*forecast_section(part.recommended), *table_sections(part, full)]
    return [
        Section(title, [rate_plot(part), Facts([*findings(part), *notes])]),
        *(replace(section, nested=True) for section in under),
    ]


def _sections(
    groups: Groups[Any], parts: list[tuple[str, Any]], large: int, table: Table, full: bool
) -> list[Section]:
    unfitted = [
        {"group": name, "reason": part.unfitted[0].reason}
        for name, part in parts
        if isinstance(part, Comparison) and not part.fits
    ]
    detailed = parts[: min(len(parts) if len(parts) <= 4 else large, _IN_FULL if full else _IN_DETAIL)]
    rest = worded(
        f"{counted(len(parts) - len(detailed), 'group')} have no section below. But ⟦csv⟧ gives every "
        "figure, and ⟦where⟧ gives one group a report of its own."
    )
    items: list[Item] = [
        table,
        Table(unfitted, [Column("group", groups.by), Column("reason", "Reason")], "Not fitted."),
        *[rest] * (len(detailed) < len(parts)),
    ]
    return [
        Section("The groups", items, unfolded=len(parts) <= 30),
        *(section for name, part in detailed for section in _detail(name, part, groups, full)),
    ]


def _merged_notes(groups: Groups[Any], parts: list[tuple[str, Any]]) -> list[Note]:
    """Each doubt once, with the groups that it concerns and its words for the largest of them."""
    shared, found = set(groups.notes), dict[str, dict[str, str]]()
    for name, part in parts:
        for note in _group_notes(part):
            if note not in shared and note.code not in ("extrapolated", "on-bound", "backtest-missed"):
                found.setdefault(note.code, {}).setdefault(name, note.text)
    merged = []
    for code, texts in found.items():
        first, text = next(iter(texts.items()))
        alike, everyone = len(set(texts.values())) == 1, len(texts) == len(parts) > 1
        opening = (
            ""
            if alike and everyone
            else f"{listed(texts, 8)}: "
            if alike
            else f"For {listed(texts, 8)}. In {first}, for one: "
        )
        merged.append(Note(code, opening + (text if alike else text[0].lower() + text[1:])))
    return [*groups.notes, *merged]


def _extremes(parts: list[tuple[str, Any]], large: list[tuple[str, Any]]) -> list[tuple[str, Estimate]]:
    """The highest and the lowest rate over all ages. A small group must be so beyond doubt."""
    rates = {name: _histogram(part).overall() for name, part in parts}
    sure = sorted(
        (rates[name] for name, _ in (large if len(large) > 1 else parts)), key=lambda rate: rate.value
    )
    low, high = sure[0], sure[-1]
    apart = [
        item
        for item in rates.items()
        if item[1] in sure or item[1].lower > high.upper or item[1].upper < low.lower
    ]
    ranked = sorted(apart, key=lambda item: item[1].value)
    return list(dict([ranked[-1], ranked[0]]).items())


def _contrast(extremes: list[tuple[str, Estimate]], per: Per) -> str:
    (worst, high), (best, low) = extremes[0], extremes[-1]
    if worst == best:
        return f"Over all ages, the rate of {worst} is {per.figure(high)} {per.words}."
    overlap = " Their intervals overlap, so the order is not certain." if high.lower < low.upper else ""
    return (
        f"Over all ages, {worst} fails most often: {per.figure(high)} {per.words}, against {per.figure(low)} "
        f"for {best}.{overlap}"
    )


def groups_document(groups: Groups[Any]) -> Document:
    records, about = groups.records, groups.records.account
    parts = sorted(
        groups.groups.items(), key=lambda item: -np.nan_to_num(_histogram(item[1]).records.failures)
    )
    large = [(name, part) for name, part in parts if not _histogram(part).records.failures < FEW_FAILURES]
    extremes = _extremes(parts, large)
    large = large or parts[:1]
    per = phrases.Per.of(about, extremes[0][1].value)
    found = _total_findings(groups, parts) if isinstance(parts[0][1], Comparison) else []
    found.insert(len(found) if groups.forecast_total else 0, ("Rates", _contrast(extremes, per)))
    leads = [part.recommended for _, part in parts if isinstance(part, Comparison) and part.fits]
    found += prior_findings(leads[0])[:1] if leads else []
    found += [(name, _group_sentence(part)) for name, part in large[:_IN_FINDINGS]]
    if few := [name for name, _ in parts[len(large) :]]:
        found.append(
            (
                "Other groups",
                f"With under {FEW_FAILURES} failures, no trend can be judged for {listed(few, 8)}.",
            )
        )
    figures = (
        [show.key_figure("Failures to expect", show.count(groups.forecast_total))]
        if groups.forecast_total
        else []
    )
    figures += [
        show.key_figure(f"{word}: {name}", per.figure(rate), per.words)
        for word, (name, rate) in zip(("Highest", "Lowest"), extremes, strict=False)
    ]
    figures.append(KeyFigure("Groups", f"{len(parts):,}", f"by {groups.by}"))
    histograms = [(name, _histogram(part)) for name, part in parts]
    ends = [item for item in histograms if item[0] in dict(extremes)]
    shown = list(dict([*histograms[: _IN_PLOT - 2], *ends, *histograms]).items())[:_IN_PLOT]
    caption = (
        "Each group's rate"
        if len(parts) <= _IN_PLOT
        else "The rates of the largest groups, the highest and the lowest,"
    )
    height, table = 1.2 + 0.19 * len(shown), _overview(groups, parts, per)
    rates = Plot(
        f"{caption} over all ages, with exact limits.", partial(draw_rates, parts=shown, per=per), height
    )
    totals = [(name, part.recommended) for name, part in parts if groups.forecast_total and part.fits][
        :_IN_PLOT
    ]
    coming = Plot(
        "The failures to expect in each group, with prediction intervals.",
        partial(draw_totals, fits=totals),
        1.2 + 0.19 * len(totals),
    )
    document = Document(
        f"Failure rates by {groups.by}",
        interval_key(histograms[0][1].level),
        found,
        _merged_notes(groups, parts if leads and leads[0].prior else large[:_IN_DETAIL]),
        partial(_sections, groups, parts, len(large), table),
        lead=coming if totals else rates,
        figures=figures,
        table=table,
        main=Plot(
            "", partial(draw_rates, parts=histograms[:30], per=Per(1, phrases.rate_unit(about))), height
        ),
    )
    return account.of_records(document, records)
