"""The list of assets, and joining a log to it."""

import shlex
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from relfit.estimates import Note
from relfit.ingest.assembly.logs import loosely
from relfit.ingest.columns.attributes import SheetAttributes
from relfit.ingest.columns.filters import meeting
from relfit.ingest.columns.matching import counts_rows
from relfit.ingest.columns.profiles import type_of
from relfit.ingest.columns.rows import Rows, Screen, merged_accounts, some_of
from relfit.ingest.errors import ReadingError
from relfit.ingest.options import Condition, Options
from relfit.ingest.values.dates import end_of_year
from relfit.records.account import Account
from relfit.records.listing import Listing
from relfit.records.set_aside import Reason
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, quoted


def positions(wanted: Array, names: Array) -> Array:
    """Where each wanted name stands among `names`, or −1. Case matters only if it tells two names apart."""
    index = dict(zip(names.tolist(), range(len(names)), strict=True))
    found = np.array([index.get(name, -1) for name in wanted.tolist()], np.intp)
    if (found < 0).any():
        spellings = Counter(name.casefold() for name in index)
        loose = {name.casefold(): place for name, place in index.items() if spellings[name.casefold()] == 1}
        found[found < 0] = [loose.get(name.casefold(), -1) for name in wanted[found < 0].tolist()]
    if (found < 0).any() and (_lost_zeros(wanted, names) or _lost_zeros(names, wanted)):
        bare = {name.lstrip("0"): place for name, place in index.items()}
        found[found < 0] = [bare.get(name.lstrip("0"), -1) for name in wanted[found < 0].tolist()]
    return found


def _lost_zeros(bare: Array, padded: Array) -> bool:
    """Whether a spreadsheet has taken one file's ids for numbers: the other's are padded to one width."""
    if any(name.startswith("0") and name != "0" for name in bare.tolist()):
        return False
    numbers = [name for name in padded.tolist() if name.isdecimal()]
    return len(set(map(len, numbers))) == 1 and len(numbers) > 3 and any(name[0] == "0" for name in numbers)


def _join_notes(log: Rows, unlisted: Array, known: Array) -> list[Note]:
    names, column, doubts = log.values["asset"], log.account.columns.get("asset", ""), []
    if (
        log.account.kind != "lifetimes"
        and len(names) > 10
        and counts_rows(names[:2000].tolist())
        and counts_rows(known[:2000].tolist())
    ):
        doubts.append(
            f"{quoted(column)} and the inventory's ids both look like row numbers, which match by accident."
        )
    counts = Counter(names[~unlisted].tolist())
    for name in ("0", "-1"):
        others = (
            max((count for own, count in counts.items() if own != name), default=0)
            if counts[name] >= 5
            else 0
        )
        if counts[name] > 3 * others > 0 and len(counts) > 5:
            doubts.append(
                f"The asset {name} has {counts[name]:,} rows, and no other over {others:,}. If that id means "
                f"unknown, give ⟦where {shlex.quote(f'{column}!={name}')}⟧."
            )
    if 2 * unlisted.sum() > len(names) > 10:
        doubts.append(f"Only {1 - unlisted.mean():.0%} of the rows match an asset: check both asset columns.")
    spellings = {loosely(name): name for name in known.tolist()} if unlisted.any() else {}
    if near := [name for name in names[unlisted].tolist() if loosely(name) in spellings]:
        doubts.append(
            f"{counted(len(near), 'row')} would match but for leading zeros or spaces, as {quoted(near[0])} "
            f"and {quoted(spellings[loosely(near[0])])}. If they are the same, export both ids as text."
        )
    return [Note("join-doubtful", " ".join(doubts))] if doubts else []


@dataclass(frozen=True)
class Inventory:
    rows: Rows
    where: tuple[str, ...] = ()

    def join(self, log: Screen, options: Options) -> "Joined":
        """The usable assets, and each log row's place among them. Rows without one leave `log`."""
        rows, columns, kind = self.rows, self.rows.account.columns, log.rows.account.kind
        if "asset" not in log.rows.values:
            raise ReadingError(
                "asset-needed",
                "To join the inventory, the records need an asset column.",
                "Give ⟦{name} asset=NAME⟧"
                + "; or, if the failures are points, ⟦snap 20⟧" * bool(rows.attributes.shapes)
                + ".",
                option="column",
            )
        if kind != "outages" and "installed" not in rows.values:
            raise ReadingError(
                "installed-needed",
                "The inventory needs each asset's date or year of installation.",
                "Name that column with ⟦{name} installed=NAME⟧.",
                option="inventory_column",
                candidates=[
                    f"installed={c.name}"
                    for c in rows.attributes.sheet.columns
                    if type_of(c) in ("date", "year")
                ],
            )
        screen, sheet = Screen(rows), replace(rows.attributes.picked(), notes=[])
        for text in self.where:
            condition = Condition.parse(text)
            screen.filter_out(~meeting(sheet, sheet.column(condition.column), condition, options))
        selected = screen.keep.copy()
        if not selected.any():
            hints = " ".join(note.text for note in sheet.notes) or "Loosen the filter."
            raise ReadingError(
                "nothing-selected",
                f"No assets are left after ⟦where {listed(self.where)}⟧. {hints}",
                option="where",
            )
        self._screen(screen, kind)
        if 2 * screen.keep.sum() < selected.sum():
            raise ReadingError(
                "inventory-unusable",
                f"Most rows of the inventory cannot be used: {some_of(screen.items)}.",
                "Check {option}.",
                option="inventory_column",
            )
        names = log.rows.values["asset"]
        place = positions(names, rows.values["asset"][screen.keep])
        lost = np.flatnonzero(place < 0)
        listed_at = np.zeros(len(names), np.intp)
        listed_at[lost] = positions(names[lost], rows.values["asset"])
        unlisted = listed_at < 0
        if unlisted.all() and len(names) > 3:
            raise ReadingError(
                "nothing-joined",
                "No asset in the records is in the inventory. The records have "
                f"{listed(map(quoted, names[:3]))}; the inventory's {quoted(columns['asset'])} has "
                f"{listed(map(quoted, rows.values['asset'][:3]))}.",
                "Check both asset columns, and whether a spreadsheet has dropped leading zeros.",
                option="column",
            )
        shown = log.rows.account.columns.get("asset")
        log.set_aside(unlisted, Reason("not-in-inventory"), shown)
        log.filter_out((place < 0) & ~selected[listed_at])
        log.set_aside(place < 0, Reason("inventory-row-unusable"), shown)
        assets = screen.passed()
        account = assets.account.warned(*sheet.notes, *_join_notes(log.rows, unlisted, rows.values["asset"]))
        if _lost_zeros(names, rows.values["asset"]) or _lost_zeros(rows.values["asset"], names):
            account = account.remarked(
                "One file's ids have lost their leading zeros, and were matched without them."
            )
        return Joined(replace(assets, account=account), place, tuple(log.rows.attributes.sheet.headers))

    def _screen(self, screen: Screen, kind: str) -> None:
        rows, columns = self.rows, self.rows.account.columns
        if kind != "outages":
            screen.set_aside(
                np.isnan(rows.values["installed"]), Reason("no-installation"), columns["installed"]
            )
        if kind == "events" and "length" in rows.values:
            screen.set_aside(np.isnan(rows.values["length"]), Reason("no-length"), columns["length"])
        early = retirement(rows) < rows.get("installed", np.nan)
        screen.set_aside(early, Reason("asset-retired-early"), columns.get("retired"))
        kept = np.flatnonzero(screen.keep)
        names = rows.values["asset"][kept]
        if len(set(names.tolist())) == len(names):
            return
        facts = np.nan_to_num([rows.get(role, np.nan)[kept] for role in ("installed", "retired", "length")]).T
        first: dict[str, int] = {}
        earlier = np.array([first.setdefault(name, index) for index, name in enumerate(names.tolist())])
        differs = (facts != facts[earlier]).any(axis=1)
        # Nothing tells which of its rows is right, or which its failures belong to.
        torn, repeat = np.zeros((2, len(rows)), bool)
        torn[kept], repeat[kept] = np.isin(earlier, earlier[differs]), earlier != np.arange(len(kept))
        if 2 * torn.sum() > len(kept):
            index = int(differs.argmax())
            raise ReadingError(
                "asset-listed-twice",
                f"The inventory lists {quoted(names[index])} twice with different dates or lengths, in rows "
                f"{rows.number[kept[earlier[index]]]} and {rows.number[kept[index]]}.",
                "Keep one row for each asset, or name a column that tells them apart with ⟦{name} "
                "asset=NAME⟧.",
                option="inventory_column",
            )
        screen.set_aside(torn, Reason("listed-twice"), columns["asset"])
        screen.set_aside(repeat, Reason("repeated-asset"), columns["asset"])


def retirement(rows: Rows) -> Array:
    """When each asset left service, or infinity. A year alone stands for its end."""
    retired = rows.get("retired", np.nan)
    if (by_year := rows.get("retired_year", 0) > 0).any():
        retired = np.where(by_year, end_of_year(retired) - 0.001, retired)
    return np.where(np.isnan(retired), np.inf, retired)


@dataclass(frozen=True)
class Joined:
    assets: Rows
    place: Array
    log_headers: tuple[str, ...]

    def attributes(self) -> SheetAttributes:
        return replace(self.assets.attributes, log_headers=self.log_headers)

    def account(self, log: Account) -> Account:
        own, whole = self.assets.account, replace(self.assets.attributes, rows=None)
        listing = Listing(whole.sheet.source.name, whole, own.columns["asset"])
        return replace(merged_accounts(log, own), inventory_columns=own.columns, listing=listing)


def with_unwatched(account: Account, names: Array, late: Array, gone: Array) -> Account:
    """With the inventory's assets that were installed after the window, or retired before it."""
    if account.listing is None:
        return account
    unwatched = {
        "it was installed after the window": names[late],
        "it was retired before the window": names[gone],
    }
    account = replace(account, listing=replace(account.listing, unwatched=unwatched))
    text = (
        f"{counted(late.sum(), 'asset')} of the inventory came into service after the window's end "
        f"({listed(map(quoted, names[late]), 3)}). They are in no rate and no forecast; a later ⟦until⟧ "
        "takes them in."
    )
    return account.warned(*[Note("installed-after-window", text)] * bool(late.any()))
