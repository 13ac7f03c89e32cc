"""The account of what was read."""

import math

from relfit.records.account import Account
from relfit.report.document import Facts, Section, Table
from relfit.support import units
from relfit.support.words import counted, listed, number, plain


def source_names(account: Account) -> str:
    return listed((source.name for source in account.sources), 4)


def title(account: Account) -> str:
    return account.group or account.sources[0].name + (
        " and others" if len(account.sources) > 1 + bool(account.inventory_columns) else ""
    )


def hashes(account: Account) -> list[tuple[str, str]]:
    return [(source.name, source.sha256) for source in account.sources]


def exposure_text(account: Account, exposure: float) -> str:
    return f"{number(exposure, 4)} {units.plural(account.exposure_unit)}"


def window_text(account: Account) -> str:
    assert account.window is not None
    return " to ".join(bound if isinstance(bound, str) else plain(bound) for bound in account.window)


def summary(account: Account, failures: float, exposure: float) -> str:
    amounts = (
        ""
        if math.isnan(failures)
        else f": {counted(failures, 'failure')} in {exposure_text(account, exposure)}"
    )
    window = f", {window_text(account)}" if account.window else ""
    return f"{account.kind.capitalize()} from {source_names(account)}{amounts}{window}."


def account_section(account: Account, failures: float = math.nan, exposure: float = math.nan) -> Section:
    counts = [f"{account.rows:,} read"]
    counts += [
        f"{count:,} {what}"
        for count, what in (
            (account.filtered, "filtered out"),
            (account.outside, "outside the window"),
            (len(account.set_aside), "set aside"),
        )
        if count
    ]
    facts = {
        "Read": f"{account.kind} from {source_names(account)}",
        "Columns": "; ".join(f"{role} = {name}" for role, name in account.columns.items()),
        "Inventory": "; ".join(f"{role} = {name}" for role, name in account.inventory_columns.items()),
        "Filters": "; ".join(account.where),
        "Window": window_text(account) if account.window else "",
        "Unit": "not named in the file (--unit names it)" if account.unit == units.UNKNOWN else account.unit,
        "Rows": ", ".join(counts),
        "Failures": "" if math.isnan(failures) else plain(failures),
        "Exposure": "" if math.isnan(exposure) else exposure_text(account, exposure),
        "Understood": " ".join(account.remarks),
    }
    rows = [
        [
            reason,
            file,
            listed(
                (
                    f"{item.row}" + (f" ({item.value})" if item.value and index < 2 else "")
                    for index, item in enumerate(items[:7])
                ),
                6,
            ).replace(" and 1 more", ", …"),
            f"{len(items):,}",
        ]
        for (file, reason), items in account.set_aside_by_reason().items()
    ]
    set_aside = Table(
        "Rows set aside; --csv and --json list every one.", ["Reason", "File", "Rows", "Count"], rows, 3
    )
    return Section("The data", [Facts([(name, text) for name, text in facts.items() if text]), set_aside])
