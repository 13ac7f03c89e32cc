"""Columns that tell how units failed, as against what they are."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from relfit.ingest.columns.attributes import labels_of
from relfit.ingest.columns.joins import parts_of
from relfit.ingest.columns.rows import Rows
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.values import status
from relfit.support.arrays import Array
from relfit.support.words import counted


def lifetime_states(sheet: Sheet, columns: Mapping[str, Column], failed: tuple[str, ...]) -> Array | None:
    """From the status, or else from a cause that reads "Censored" for the survivors."""
    if "event" in columns or (failed and "cause" in columns):
        return status.lifetime_status(
            sheet, columns.get("event") or columns["cause"], failed, columns.get("time")
        )
    if "cause" in columns and (running := status.survivors_among(columns["cause"])).any():
        return np.where(running, status.RUNNING, status.FAILED)
    return None


def tells_cause(column: Column, sheet: Sheet, columns: Mapping[str, Column], failed: tuple[str, ...]) -> bool:
    """Whether a filter on this column of lifetimes picks failures, and leaves every unit at risk."""
    if column is columns.get("event") or any(column in parts_of(columns[r]) for r in columns if r != "cause"):
        return False
    try:
        states = lifetime_states(replace(sheet, remarks=[]), columns, failed)
    except ReadingError:
        return False
    ends = columns.get("failed") or columns.get("upper")
    failures = np.ones(len(sheet), bool) if ends is None else ~ends.missing
    if states is not None:
        failures = states != status.RUNNING
    return labels_of(column).are_causes(failures, named=column is columns.get("cause"))


def censored(rows: Rows, others: Array) -> Rows:
    """The units that failed of `others` causes ran until then without the failure that is asked about."""
    values = dict(rows.values)
    if rows.dated:
        others = others & ~np.isnan(values["failed"])
        values["retired"] = np.where(others, values["failed"], rows.get("retired", np.nan))
        values["retired_year"] = np.where(others, values["failed_year"], rows.get("retired_year", 0.0))
        values["failed"] = np.where(others, np.nan, values["failed"])
    else:
        others = others & (values["upper"] < np.inf)
        values["retired"] = np.where(others, values["lower"], np.nan)
        values["upper"] = np.where(others, np.inf, values["upper"])
    remark = (
        f"{counted(others.sum(), 'row')} with other causes of failure count as running until they failed."
    )
    return replace(rows, values=values, account=rows.account.remarked(remark))
