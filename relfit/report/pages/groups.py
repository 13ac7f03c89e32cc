"""The report of one result for each value of a column."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relfit.fitting.analysis import FEW_FAILURES
from relfit.fitting.compare import ALL_REJECTED, Comparison
from relfit.records.groups import Groups
from relfit.records.histogram import Histogram
from relfit.report import show
from relfit.report.document import Document, Facts, Plot, Section, Table
from relfit.report.pages import account
from relfit.report.pages.fit_findings import backtest_sentence, findings, forecast_sentence, rate_sentence
from relfit.report.pages.fits import comparison_sections, interval_key
from relfit.report.pages.histogram import histogram_section, histogram_sentence
from relfit.report.plots.groups import draw_rates
from relfit.report.show import fit_name
from relfit.report.views import document_of
from relfit.results import Note, distinct
from relfit.support.words import counted, listed, number, plain

_IN_FINDINGS = 5
_IN_DETAIL = 12
_IN_PLOT = 30


def _histogram(part: Histogram | Comparison) -> Histogram:
    return part if isinstance(part, Histogram) else part.histogram


def _overview(groups: Groups[Any], parts: list[tuple[str, Any]]) -> Section:
    about, first = groups.records.account, parts[0][1]
    questions = first.analysis.questions if isinstance(first, Comparison) else None
    headers = [
        groups.by,
        *(["Model", "Trend", "Fit"] if questions else []),
        "Failures",
        "Exposure",
        "Overall rate",
    ]
    headers += (
        [
            name
            for name, count in (("Forecast", questions.forecast), ("Back-test; seen", questions.backtest))
            if count
        ]
        if questions
        else []
    )
    rows = []
    for name, part in parts:
        histogram, lead = _histogram(part), part.recommended if questions and part.fits else None
        rate = histogram.overall()
        row = [
            plain(histogram.records.failures),
            number(histogram.exposure.sum()),
            "{} ({} to {})".format(*show.limits(*rate)) if show.known(rate[1]) else number(rate[0]),
        ]
        if lead is None:
            rows.append(
                [name, *(["not fitted", "–", "–"] if questions else []), *row, *["–"] * len(headers)][
                    : len(headers)
                ]
            )
            continue
        verdict, trend = show.verdict(lead.verdict), lead.rate_change.direction
        row += [show.count(total.failures)] if (total := lead.outlook.forecast_total) else []
        if lead.analysis.questions.backtest:
            tried = lead.outlook.backtest_total
            row.append(f"{show.count(tried.failures)}; {plain(tried.observed or 0)}" if tried else "–")
        rows.append([name, fit_name(lead), "–" if trend == "constant" else trend, verdict, *row])
    caption = (
        f"Most failures first. Exposure is in {about.exposure_unit}s and rates are {show.rate_unit(about)}."
    )
    plot = Plot(
        "Each group's rate over all ages, with exact limits.",
        partial(
            draw_rates,
            parts=[(name, _histogram(part)) for name, part in parts[:_IN_PLOT]],
            unit=show.rate_unit(about),
        ),
        1.1 + 0.24 * min(len(parts), _IN_PLOT),
    )
    unfitted = [[name, part.unfitted[0].reason] for name, part in parts if questions and not part.fits]
    return Section(
        "The groups",
        [
            plot,
            Table(caption, headers, rows, 4 if questions else 1),
            Table("Not fitted.", [groups.by, "Reason"], unfitted, 2),
        ],
    )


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
        when = (
            f"in {show.period(about, totals[0].start, totals[0].end)}"
            if about.opened is not None
            else f"in the next {counted(round(totals[0].end - totals[0].start), about.unit)}"
        )
        missing = (
            f" This leaves out {listed((name for name, part in parts if not part.fits), 5)}, which could "
            "not be fitted."
            if len(leads) < len(parts)
            else ""
        )
        found.append(
            (
                "What to expect",
                f"Expect {show.count(groups.forecast_total)} failures {when} among the assets now in service."
                f"{missing}",
            )
        )
    tested = {name: total for name, fit in leads.items() if (total := fit.outlook.backtest_total)}
    if tested:
        some = next(iter(tested.values()))
        forecast, seen, steady = (
            sum(values)
            for values in zip(
                *((t.failures.value, t.observed or 0, t.constant_rate or 0) for t in tested.values()),
                strict=True,
            )
        )
        missed = [name for name, total in tested.items() if not total.held]
        verdict = (
            f"The outcome fell outside the interval for {listed(missed, 6)}: treat those forecasts as rough."
            if missed
            else "Every group's outcome fell inside its interval."
        )
        text = (
            f"Fitted without {show.period(about, some.start, some.end)}, the same models forecast "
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
        found.append(
            (
                "How far to trust it",
                "It has not been tried on the past (--backtest was not given, or the earlier records gave "
                f"no fit).{_left_out(groups)}",
            )
        )
    return found


def _group_sentence(part: Histogram | Comparison) -> str:
    if isinstance(part, Histogram) or not part.fits:
        return histogram_sentence(_histogram(part))
    lead = part.recommended

    sentences = [forecast_sentence(lead, total)] if (total := lead.outlook.forecast_total) else []
    sentences += [
        rate_sentence(lead, len(part.fits) > 1),
        f"The {lead.model.name} model is {show.verdict(lead.verdict)}.",
    ]
    return " ".join([*sentences, *([backtest_sentence(lead)] if lead.backtest else [])])


def _group_notes(part: Histogram | Comparison) -> list[Note]:
    return list(
        part.notes_with(part.recommended) if isinstance(part, Comparison) and part.fits else part.notes
    )


def _detail(name: str, part: Histogram | Comparison, by: str) -> list[Section]:
    title = f"{by} = {name}"
    if isinstance(part, Histogram) or not part.fits:
        return [histogram_section(_histogram(part), title)]
    facts = Facts([*findings(part), *(("Doubt", note.text) for note in _group_notes(part))])
    return [
        Section(title, [facts]),
        *(replace(section, nested=True) for section in comparison_sections(part)),
    ]


@document_of.register
def groups_document(groups: Groups[Any]) -> Document:
    records, about = groups.records, groups.records.account
    parts = sorted(
        groups.groups.items(), key=lambda item: -np.nan_to_num(_histogram(item[1]).records.failures)
    )
    large = [
        (name, part) for name, part in parts if not _histogram(part).records.failures < FEW_FAILURES
    ] or parts[:1]
    found = _total_findings(groups, parts) if isinstance(parts[0][1], Comparison) else []
    found += [(name, _group_sentence(part)) for name, part in large[:_IN_FINDINGS]]
    if rest := [name for name, _ in parts[len(large[:_IN_FINDINGS]) :]]:
        few = (
            f"With under {FEW_FAILURES} failures each, "
            f"{listed((name for name, _ in parts[len(large) :]), 8)} have too few to judge a trend. "
            if len(large) < len(parts)
            else ""
        )
        found.append(
            ("Other groups", f"{few}The table of groups gives the rates of the other {len(rest):,}.")
        )
    shared = set(groups.notes)
    notes = distinct(
        note if note.code in ("age-only", "swings-unknown") else Note(note.code, f"{name}: {note.text}")
        for name, part in large[:_IN_FINDINGS]
        for note in _group_notes(part)
        if note not in shared
        and note.code not in ("extrapolated", "on-bound", "backtest-missed")
        and note != ALL_REJECTED
    )
    detailed = (parts if len(parts) <= 4 else large)[:_IN_DETAIL]
    sections = [
        _overview(groups, parts),
        *(section for name, part in detailed for section in _detail(name, part, groups.by)),
    ]
    if len(detailed) < len(parts):
        sections.append(
            Section(
                "Groups not shown in detail",
                [
                    Facts(
                        [
                            (
                                counted(len(parts) - len(detailed), "group"),
                                "--json and --csv give every figure; --where gives one group a report of "
                                "its own.",
                            )
                        ]
                    )
                ],
            )
        )
    level = _histogram(parts[0][1]).level
    return Document(
        f"Failure rates by {groups.by}: {account.title(about)}",
        f"{account.summary(about, records.failures, records.exposure)} {interval_key(level)}",
        found,
        [*groups.notes, *notes],
        account.account_section(about, records.failures, records.exposure),
        sections,
        account.hashes(about),
    )
