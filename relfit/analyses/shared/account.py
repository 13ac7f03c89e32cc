"""The account of what was read."""

import math
from collections.abc import Sequence
from dataclasses import replace

from relfit.estimates import Json
from relfit.records.account import Account
from relfit.records.base import Records, whole_if_so
from relfit.records.set_aside import SetAside
from relfit.report.document import Document, Facts, Section
from relfit.report.table import Column, Table, Tables
from relfit.support import units
from relfit.support.words import counted, listed, number, plain
from relfit.wording import worded


def source_names(account: Account) -> str:
    return listed((source.name for source in account.sources), 4)


def exposure_text(account: Account, exposure: float) -> str:
    return f"{number(exposure, 4)} {units.plural(account.exposure_unit)}"


def window_text(account: Account) -> str:
    assert account.window is not None
    return " to ".join(bound if isinstance(bound, str) else plain(bound) for bound in account.window)


def data_of(records: Records) -> Json:
    return records.account.to_dict() | {
        "failures": whole_if_so(records.failures),
        "exposure": records.exposure,
    }


def set_aside_table(records: Records | None) -> Tables:
    return {"set_aside": Table([item.to_dict() for item in records.account.set_aside])} if records else {}


def with_account(
    document: Document, account: Account, failures: float = math.nan, exposure: float = math.nan
) -> Document:
    """With the section on what was read, and the files' hashes."""
    hashes = [(source.name, source.sha256) for source in account.sources]
    return replace(document, account=_section(account, failures, exposure), hashes=hashes)


def title(account: Account) -> str:
    several = len(account.sources) > 1 + bool(account.inventory_columns)
    return account.group or account.sources[0].name + " and others" * several


def of_records(document: Document, records: Records, exposure: float | None = None) -> Document:
    """With the account, and with a title and a summary that say what was read."""
    account, failures = records.account, records.failures
    exposure = records.exposure if exposure is None else exposure
    amounts = (
        ""
        if math.isnan(failures)
        else f": {counted(failures, 'failure')} in {exposure_text(account, exposure)}"
    )
    window = f", {window_text(account)}" if account.window else ""
    summary = f"{account.kind.capitalize()} from {source_names(account)}{amounts}{window}. {document.summary}"
    named = replace(document, title=f"{document.title}: {title(account)}", summary=summary.rstrip())
    return with_account(named, account, failures, exposure)


def _first_rows(items: Sequence[SetAside]) -> str:
    """Their numbers, and the first two's values."""
    numbers = [
        f"{item.row}" + f" ({item.value})" * bool(item.value and index < 2)
        for index, item in enumerate(items[:6])
    ]
    return ", ".join(numbers) + ", …" * (len(items) > 6)


def _rows_text(read: int, used: int | None, filtered: int, outside: int, set_aside: int) -> str:
    left = {"filtered out": filtered, "outside the window": outside, "set aside": set_aside}
    parts = [f"{used:,} used"] * (used not in (None, read)) if used is not None else []
    return ", ".join(
        [f"{read:,} read", *parts, *(f"{count:,} {why}" for why, count in left.items() if count)]
    )


def _section(account: Account, failures: float, exposure: float) -> Section:
    files = account.files
    counts = [f"{own.file}: " * (len(files) > 1) + _rows_text(*list(own.values())[1:]) for own in files] or [
        _rows_text(account.rows, None, account.filtered, account.outside, len(account.set_aside))
    ]
    facts = {
        "Read": f"{account.kind} from {source_names(account)}",
        "Columns": "; ".join(f"{role} = {name}" for role, name in account.columns.items()),
        "Inventory": "; ".join(f"{role} = {name}" for role, name in account.inventory_columns.items()),
        "Filters": "; ".join(account.where),
        "Window": window_text(account) if account.window else "",
        "Unit": worded("not named in the file (⟦unit⟧ names it)")
        if account.unit == units.UNKNOWN
        else account.unit,
        "Rows": "; ".join(counts),
        "Failures": "" if math.isnan(failures) else plain(failures),
        "Exposure": "" if math.isnan(exposure) else exposure_text(account, exposure),
        "Understood": " ".join(account.remarks),
    }
    rows = [
        {"reason": reason, "file": file, "rows": _first_rows(items), "count": len(items)}
        for (file, reason), items in account.set_aside_by_reason().items()
    ]
    columns = [
        Column("reason", "Reason"),
        Column("file", "File"),
        Column("rows", "Rows"),
        Column("count", "Count", plain),
    ]
    set_aside = Table(rows, columns, worded("Rows set aside; ⟦csv⟧ lists every one."))
    return Section("The data", [Facts([(name, text) for name, text in facts.items() if text]), set_aside])
