"""What a study remembers besides its rows. Each import stores the whole of it, so undo need only
look back.
"""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.fitting.priors.stated import LifePrior, restored_prior
from relfit.ingest.options import DECLARED, Options, overlaid
from relfit.ingest.reader import check_options
from relfit.ingest.values.window import Window
from relfit.ingest.values.zones import Zone
from relfit.study.priors import RatePrior, prior_from_data
from relfit.support.words import quoted


@dataclass(frozen=True)
class State:
    options: dict[str, Any] = field(default_factory=dict)
    kind: str = ""
    unit: str = ""
    dated: bool = False
    roles: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    inventory_columns: dict[str, str] = field(default_factory=dict)
    inventory_where: tuple[str, ...] = ()
    zone_marks: tuple[tuple[float, float], ...] = ()
    # The period that the files cover, and the bounds that the user gave.
    span: tuple[float, float] | None = None
    since: float | None = None
    until: float | None = None
    open_end: bool = False
    prior: dict[str, Any] | None = None
    estimator: str | None = None
    life_prior: dict[str, Any] | None = None
    planned: tuple[str, ...] = ()

    @classmethod
    def loads(cls, text: str) -> "State":
        def frozen(value: Any) -> Any:
            return tuple(map(frozen, value)) if isinstance(value, list) else value

        stored = json.loads(text)
        if set(stored) - {own.name for own in dataclasses.fields(cls)}:
            raise InputError(
                "This study keeps a setting of a newer relfit. It was left as it is; upgrade relfit."
            )
        return cls(**{name: frozen(value) for name, value in stored.items()})

    def dumps(self) -> str:
        return json.dumps(vars(self))

    @property
    def zone(self) -> Zone:
        return Zone(self.options.get("timezone"), self.zone_marks)

    @property
    def window(self) -> Window:
        return Window(self.since, self.until, self.open_end)

    @property
    def paired(self) -> bool:
        """Whether a stop is one row for going down and another for coming up."""
        return self.kind == "outages" and "event" in self.columns

    @property
    def by_dates(self) -> bool:
        """With an inventory the window is in dates, even if the failures are given by age."""
        return self.dated or (self.kind == "lifetimes" and bool(self.inventory_columns))

    def narrowed(self, bounds: Mapping[str, Any]) -> tuple[Window, list[Note]]:
        """The part of its window between a `since` and an `until`. Beyond that, nothing was watched."""
        options = Options.of({"date_order": self.options.get("date_order"), **bounds})
        check_options(self.kind, options, False)
        given, own, (first, last) = (
            Window.given(options, self.by_dates, self.zone),
            self.window,
            self.span or (-np.inf, np.inf),
        )
        early = (
            given.since is not None
            and given.since < (first if own.since is None else own.since)
            and (self.dated or own.since is not None)
        )
        late = given.until is not None and given.until > (last if own.until is None else own.until)
        opening, closing = (
            own if early or given.since is None else given,
            own if late or given.until is None else given,
        )
        text = (
            "The study's own window is shorter than ⟦since⟧ to ⟦until⟧, and is kept to. `relfit update` "
            "moves it."
        )
        return Window(opening.since, closing.until, closing.open_end), [Note("option-unused", text)] * (
            early or late
        )

    def options_with(self, given: Mapping[str, Any]) -> Options:
        """The study's options, changed by those given where that cannot change what its records mean."""
        stored = Options.of(self.options)
        for name in (name for name in DECLARED if self.kind and DECLARED[name].study == "fixed"):
            current = getattr(stored, name) or {"kind": self.kind, "unit": self.unit}.get(name)
            if (
                name in given
                and given[name] != current
                and not (isinstance(current, tuple) and set(current) == set(given[name]))
            ):
                raise InputError(
                    f"This study was started with ⟦{name}⟧ {quoted(current or 'unset')}, "
                    "and its records would not be comparable under another. Leave the option out, or start "
                    "a new study."
                )
        return Options.of(overlaid(self.options, given) | ({"kind": self.kind} if self.kind else {}))

    def remembering(self, options: Options) -> "State":
        kept = {
            name: value
            for name, value in dataclasses.asdict(options).items()
            if value and DECLARED[name].study != "once"
        }
        return replace(self, options=json.loads(json.dumps(kept)))

    def grown(self, given: Window, span: tuple[float, float] | None) -> "State":
        """The window only grows: to the bounds given, and else to what the new files cover.

        A start that the user once gave stays until an earlier one is given, since exports often reach back
        into years that were left out on purpose.
        """
        first, last = self.span or (np.inf, -np.inf)
        since, until, open_end = self.since, self.until, self.open_end
        if given.since is not None:
            since = min(given.since, first if since is None else since)
        if given.until is not None and (given.until, not given.open_end) >= (
            last if until is None else until,
            until is not None and not open_end,
        ):
            until, open_end = given.until, given.open_end
        elif given.until is None and until is not None and span and span[1] >= until:
            until, open_end = None, False
        if span:
            first, last = (
                min(first, span[0]),
                max(last, span[1] if given.until is None else min(span[1], given.until)),
            )
        return replace(
            self, span=(first, last) if first < np.inf else None, since=since, until=until, open_end=open_end
        )

    def stored_prior(self) -> RatePrior | None:
        return None if self.prior is None else prior_from_data(self.prior)

    def stored_life_prior(self) -> LifePrior | None:
        return None if self.life_prior is None else restored_prior(self.life_prior)
