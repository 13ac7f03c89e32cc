"""Life tables, exposure tables and tables of rates."""

from dataclasses import replace

import numpy as np

from relfit.ingest.assembly.inventory import Inventory
from relfit.ingest.columns.rows import Rows
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats import headers
from relfit.ingest.options import Options
from relfit.ingest.values.window import Window
from relfit.records.account import Account
from relfit.records.binning import regular_edges
from relfit.records.table import Table
from relfit.support import limits, units
from relfit.support.arrays import Array
from relfit.support.words import counted, plain


def build_table(rows: Rows, inventory: Inventory | None, options: Options, window: Window) -> Table:
    """Each row's `time` is the start of its bin."""
    account, values, start = rows.account, rows.values, rows.values["time"]
    if account.unit == "year" and start.min() >= 1800 and start.max() < 2200:
        remark = (
            f"The times are calendar years; time 0 is the start of {plain(start.min()).replace(',', '')}."
        )
        account, start = replace(account.remarked(remark), axis="calendar"), start - start.min()
    distinct = np.unique(start)
    if len(distinct) > limits.BINS:
        raise ReadingError(
            "too-large",
            f"The table has {len(distinct):,} bins, and the limit is {limits.BINS:,}.",
            "Join some rows.",
        )
    if len(distinct) == 1 and options.resolution is None:
        raise ReadingError(
            "bin-unclear",
            "A table with one time does not show how wide its bin is.",
            "Give {option}.",
            option="resolution",
        )
    sized = [
        option
        for option, value in (("⟦population⟧", options.population), ("⟦length⟧", options.length))
        if value
    ]
    if sized and set(values) != {"time", "failures"}:
        raise ReadingError(
            "options-conflict", f"The table already says what was at risk, so leave out {sized[0]}."
        )
    if "at_risk" in values or options.population:
        return _life_table(rows, account, start, options)
    widths = np.diff(distinct)
    widths = (
        np.append(widths, widths[-1:])
        if options.resolution is None
        else np.full(len(distinct), options.resolution)
    )
    if (distinct[:-1] + widths[:-1] > distinct[1:] * (1 + 1e-9)).any():
        raise ReadingError(
            "bin-unclear",
            "⟦resolution⟧ is wider than the step between two rows.",
            "Give the width of one row.",
            option="resolution",
        )
    # Rounding must not leave slivers between bins that touch.
    ends = distinct + widths
    ends[:-1] = np.where(np.isclose(ends[:-1], distinct[1:], rtol=1e-9, atol=0), distinct[1:], ends[:-1])
    end = ends[np.searchsorted(distinct, start)]
    account = account.remarked("Each row's time is the start of its bin.")
    measured = account.columns.get("exposure") or account.columns.get("rate") or ""
    per = headers.length_unit(measured) or ""
    account = replace(account, per="km" if options.length else per * (per != account.unit))
    if "rate" in values:
        return Table(account, rows.attributes, start, end, rates=values["rate"])
    if options.length:
        exposures = options.length * units.KILOMETRES[options.length_unit or "km"] * (end - start)
    elif "exposure" in values:
        exposures = values["exposure"]
    else:
        raise ReadingError(
            "exposure-needed",
            "The table gives failures but not what was at risk. Add an at_risk or exposure column, or give "
            "⟦population⟧ or ⟦length⟧.",
            "If each row is so many units that failed, give ⟦column count=NAME⟧.",
            option="population",
        )
    return Table(account, rows.attributes, start, end, values["failures"], exposures=exposures)


def _step(distinct: Array, given: float | None) -> float:
    """The width of a row: the largest step that all the times are multiples of, counted from the first."""
    offsets = distinct - distinct[0]
    for step in [given] if given else np.diff(distinct).min() / np.arange(1, 101):
        if np.allclose(offsets / step, np.round(offsets / step), rtol=0, atol=1e-6):
            return float(step)
    raise ReadingError(
        "bin-unclear",
        "The table's times are not multiples of one bin width.",
        "Give {option}, the width of a row.",
        option="resolution",
    )


def _life_table(rows: Rows, account: Account, start: Array, options: Options) -> Table:
    """Bins that the table leaves out had no failures; those who survived the row before were at
    risk in them.
    """
    failures, step = rows.values["failures"], _step(np.unique(start), options.resolution)
    first = (
        0.0
        if options.population and abs(start.min() / step - round(start.min() / step)) < 1e-6
        else float(start.min())
    )
    edges = regular_edges(step, float(start.max()) + step, first)
    bins = np.round((start - first) / step).astype(np.intp)
    size = len(edges) - 1
    counts, listed = np.bincount(bins, failures, size), np.bincount(bins, minlength=size) > 0
    if options.population:
        if options.population < counts.sum():
            raise ReadingError(
                "population-too-small",
                f"⟦population⟧ is below the table's {counted(counts.sum(), 'failure')}.",
                "It counts every unit.",
                option="population",
            )
        at_risk = options.population - np.cumsum(counts) + counts
    else:
        at_risk = np.bincount(bins, rows.values["at_risk"], size)
    account = replace(
        account.remarked(f"Each row's time is the start of a bin {plain(step)} wide."), per="unit"
    )
    # Tables set under each other may end at different ages, but one that skips a bin goes unseen in it.
    rows_in_bin = np.bincount(bins, minlength=size)
    if rows_in_bin.max() > 1 and not options.population and (np.diff(rows_in_bin) > 0).any():
        raise ReadingError(
            "tables-stacked",
            "The table has several rows for one time and also leaves out bins, so those at risk in them "
            "are unknown.",
            "Pick one table with {option}, or list every bin.",
            option="where",
        )
    if listed.all() and not options.population:
        return Table(account, rows.attributes, edges[bins], edges[bins + 1], failures, rows.values["at_risk"])
    if not options.population:
        before = np.maximum.accumulate(np.where(listed, np.arange(size), 0))
        at_risk = np.where(listed, at_risk, (at_risk - counts)[before])
    if not listed.all():
        account = account.remarked(
            f"{counted((~listed).sum(), 'bin')} that the table leaves out had no failures."
        )
    return Table(account, None, edges[:-1], edges[1:], counts, at_risk)
