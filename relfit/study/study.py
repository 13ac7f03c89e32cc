"""A study: one file that holds the records, the reading options, the prior and each import."""

import dataclasses
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relfit.errors import InputError
from relfit.estimates import strict
from relfit.fitting.priors.stated import declined, is_life_prior, life_prior
from relfit.ingest.formats.sheet import Sheet
from relfit.ingest.formats.sources import load
from relfit.ingest.questions import asking
from relfit.ingest.reader import read_records
from relfit.ingest.recipes import Recipe
from relfit.records.account import KeptPrior, Stored
from relfit.records.base import Records
from relfit.study import contents, database, importing, outage_store, row_store
from relfit.study.changes import History, Update
from relfit.study.entries import Entry, Import
from relfit.study.priors import prior_as_data, rate_prior
from relfit.study.state import State
from relfit.support import checks
from relfit.support.files import PathLike


class Study:
    """Nothing is opened or created until a method is called, and each call is one transaction."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)

    def update(
        self,
        source: Any = None,
        *,
        inventory: Any = None,
        recipe: PathLike | None = None,
        prior: Any = None,
        estimator: str | None = None,
        level: float = 0.95,
        replace: bool = False,
        dry_run: bool = False,
        worth: float | None = None,
        planned: str | Sequence[str] | None = None,
        **options: Any,
    ) -> Update:
        """Import one source or a list of them, with the options of `relfit.read`, which later updates reuse.

        `until` alone records a period without failures. With `replace` the source is the truth for its
        window, and stored rows that it lacks are removed. `dry_run` gives the same result and writes nothing.
        The study keeps a `prior` of `relfit.fit` and one of `relfit.availability`; "none" removes both.
        It keeps the `planned` causes likewise.
        """
        base = self._state() if self.path.exists() else State()
        wanted = Recipe.of(source, inventory, options, recipe)
        if prior is None and wanted.prior:
            prior, worth = list(wanted.prior), wanted.worth if worth is None else worth
        elif prior is None and worth is not None:
            prior = base.stored_life_prior() if "worth" in (base.life_prior or ()) else base.stored_prior()
        sources = [load(given) for given in wanted.files]
        request = importing.Request(
            sources,
            None if wanted.inventory is None else load(wanted.inventory),
            wanted.options,
            either_prior(prior, worth) | _planned(planned),
            estimator,
            checks.probability("⟦level⟧", level),
            replace,
            dry_run,
        )
        paths = (
            str(self.path),
            *(
                loaded.source.path
                for loaded in (*sources, request.inventory)
                if loaded and loaded.source.path
            ),
        )
        prepared = asking(
            lambda given: importing.prepare(dataclasses.replace(request, given=given), base), request.given
        )

        def imported(db: sqlite3.Connection) -> Update:
            number, state = contents.current_state(db)
            # If another update got in between, its options and window are the ones to build on.
            latest = prepared if state == base else importing.prepare(request, state)
            return importing.apply(db, number + 1, latest, request, paths)

        new = not self.path.exists() and not database.is_database(self.path)
        if new or dry_run:
            # Made in memory, so that a bad first import leaves no file behind.
            with database.in_memory(None if new else self.path) as db:
                update = imported(db)
                if dry_run or database.save_as_new(db, self.path):
                    return update
        with database.transaction(self.path, write=True, create=True) as db:
            return imported(db)

    def undo(self, level: float = 0.95) -> Update:
        """Take back the last import, with its window, options and prior."""
        level = checks.probability("⟦level⟧", level)
        with database.transaction(self.path, write=True) as db:
            number, state = contents.current_state(db)
            if not number:
                raise InputError(f"The study {self.path} has no import to take back.")
            entry, before = contents.entries(db)[-1], importing.snapshot_now(db, state, level)
            outage_store.undo(db, number)
            row_store.undo(db, number)
            db.execute("DELETE FROM imports WHERE number = ?", (number,))
            after = importing.snapshot_now(db, contents.current_state(db)[1], level)
            return Update(entry, before, after, (), (), (str(self.path),), True)

    def history(self) -> History:
        with database.transaction(self.path) as db:
            return self._history(contents.entries(db))

    def records(self, *, since: object = None, until: object = None) -> Records:
        """What the study holds, as `relfit.read` would give it from one file; within any narrower window."""
        with database.transaction(self.path) as db:
            state, history = contents.current_state(db)[1], contents.entries(db)
            if not history:
                raise InputError(f"The study {self.path} holds no records. Add some with `relfit update`.")
            window, notes = state.narrowed({"since": since, "until": until})
            records = contents.with_provenance(
                contents.records_of(db, state, window), history, self.path.name, str(self.path.absolute())
            )
        stored = Stored(state.stored_prior(), state.estimator, self._history(history).imports)
        life = state.stored_life_prior()
        account = dataclasses.replace(
            records.account.warned(*notes), study=stored, prior=KeptPrior(life) if life else None
        )
        return dataclasses.replace(records, account=account)

    def _history(self, entries: list[Entry]) -> History:
        return History(tuple(map(Import.from_json, entries)), (str(self.path),))

    def _state(self) -> State:
        with database.transaction(self.path) as db:
            return contents.current_state(db)[1]

    def __repr__(self) -> str:
        return f"Study({str(self.path)!r})"


def stored_tables(path: PathLike) -> tuple[State, list[Sheet]]:
    """What a study keeps of its options, and of the columns of its files."""
    with database.transaction(Path(path)) as db:
        number, state = contents.current_state(db)
        return state, contents.stored_sheets(db, state) if number else []


def read_prior(source: Any) -> Records:
    """Another fleet's file, recipe or study."""
    if database.is_database(source):
        return Study(source).records()
    wanted = Recipe.of(source, None, {})
    return read_records(wanted.files, wanted.inventory, wanted.options)


def _planned(given: str | Sequence[str] | None) -> dict[str, Any]:
    causes = tuple(map(str, checks.several(given)))
    return {"planned": () if declined(list(causes)) else causes} if causes else {}


def either_prior(prior: Any, worth: object) -> dict[str, Any]:
    """As changes to a study's state."""
    if declined(prior):
        return {"prior": None, "life_prior": None, "estimator": None}
    if is_life_prior(prior):
        return {"life_prior": strict(life_prior(prior, worth))}
    found = rate_prior(prior, worth, read_prior)
    return {} if found is None else {"prior": prior_as_data(found), "estimator": None}
