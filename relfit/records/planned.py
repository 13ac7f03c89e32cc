"""Stops that were planned: taking them out, and telling which causes look so."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.records.base import Records
from relfit.records.outages import Outages
from relfit.support.words import counted, listed, plain, quoted, suggestion

_PLANNED = re.compile(
    r"plann|planif|planowan|geplant|schedul|programad|programmé|prevent|prévent|prewenc|routine|\bpm\d*\b|"
    r"inspec|overhaul|wartung|przegl[aą]d|konserwac|stand.?by|\bidl(e|ing)\b|shift.?change|change.?over|"
    r"\b(meal|lunch|crib)|(tea|coffee|rest) break|refuel|fuel+ing|cleaning|training|holiday|weekend|"
    r"no (operator|work|demand|orders?)\b|not (scheduled|required)",
    re.IGNORECASE,
)
_REMARK = "Neither failures nor running time"
_NOT = re.compile(
    r"\b(un|non|not?|nie|nicht|im|poza)[\s_-]*(ge)?(plan|program|routine)|\b(un|non)[\s_-]*schedul",
    re.IGNORECASE,
)


def without_planned(records: Records | None, planned: Sequence[str]) -> Outages:
    """The stop log with these causes as neither failures nor running time. A comma lists several, and
    "none" is none.
    """
    if not isinstance(records, Outages) or (labels := records.cause_labels) is None:
        raise InputError(
            "⟦planned⟧ needs a stop log with causes. If it has them, name their column: ⟦column cause=NAME⟧"
        )
    known = {name.casefold(): code for code, name in enumerate(labels.names)}
    values = [
        v.strip() for text in planned for v in ([text] if text.casefold() in known else text.split(","))
    ]
    codes = [known[value.casefold()] for value in values if value.casefold() in known]
    unmatched = (
        Note(
            "filter-unmatched",
            f"⟦planned⟧: no stop has the cause {quoted(value)}. {suggestion(value, labels.names)}",
        )
        for value in values
        if value.casefold() not in (*known, "none")
    )
    # A study's own choice gives way.
    remarks = tuple(remark for remark in records.account.remarks if not remark.startswith(_REMARK))
    rows, account = np.isin(labels.codes, codes), replace(records.account, remarks=remarks).warned(*unmatched)
    if codes:
        names = listed(quoted(labels.names[code]) for code in codes)
        account = account.remarked(f"{_REMARK}: {counted(rows.sum(), 'row')} of {names}.")
    return replace(
        replace(records, counted=None).counting(~rows, labels), account=account, planned=tuple(codes)
    )


def planned_notes(records: Outages) -> list[Note]:
    if (labels := records.cause_labels) is None:
        return []
    counts = np.bincount(labels.codes, records.counted, len(labels.names))
    found = [
        code
        for code in np.argsort(-counts, kind="stable").tolist()
        if counts[code]
        and _PLANNED.search(name := labels.names[code].replace("_", " "))
        and not _NOT.search(name)
    ]
    if not found:
        return []
    text = (
        f"{plain(counts[found].sum())} of {counted(counts.sum(), 'row')} have causes that look planned, and "
        f"count as failures: {listed((quoted(labels.names[code]) for code in found), 6)}. If they are none, "
        "the failure rate is too high; name each with ⟦planned⟧, as in "
        f"⟦planned {quoted(labels.names[found[0]])}⟧."
    )
    return [Note("planned-stops", text)]
