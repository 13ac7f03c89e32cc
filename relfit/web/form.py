"""The page's form: its fields, and the options that they stand for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relfit.errors import InputError
from relfit.ingest.options import DECLARED, ROLE_OPTIONS
from relfit.support import checks
from relfit.support.words import flag_of, quoted


class Field(NamedTuple):
    type: Any
    help: str

    @property
    def switch(self) -> bool:
        return self.type is bool

    @property
    def lines(self) -> bool:
        return bool(self.type == list[str])


ANALYSES = {
    "forecast": "How many failures will come, and on which assets",
    "fit": "How the failure rate changes with age, and how long units last",
    "availability": "How much of the time the assets are up, and what stops them",
}
# The options that each analysis has besides the reading's. None of either sort takes a path.
_BY = Field(str, "A column to split the result by.")
ASKED = {
    "forecast": {
        "by": _BY,
        "horizon": Field(int, "How many periods to forecast."),
        "per": Field(str, "The period: year, quarter, month or week."),
        "renew": Field(float, "List so many km, or assets, to renew."),
    },
    "fit": {
        "by": _BY,
        "model": Field(list[str], "Only these models, such as weibull."),
        "at": Field(float, "Give the figures at this age."),
    },
    "availability": {
        "by": _BY,
        "planned": Field(list[str], "Causes that are no failures."),
        "target": Field(float, "Give the chance of this availability, such as 0.995."),
        "period": Field(float, "Give the failures to expect in so much time."),
    },
}
READING = {
    name: Field(declared.type, declared.help.replace("Repeatable.", "One on each line."))
    for name, declared in DECLARED.items()
}


def _value(name: str, own: Field, text: str) -> Any:
    if own.lines:
        return list(dict.fromkeys(filter(None, map(str.strip, text.splitlines()))))
    try:
        return own.type(text.strip())
    except ValueError:
        wanted = "a whole number" if own.type is int else "a number, with a decimal point"
        raise InputError(f"{flag_of(name)} must be {wanted}, not {quoted(text)}.") from None


def _with_choices(typed: str, menus: str) -> str:
    """A choice in a menu is newer than a line with the same role or the same column.

    One menu may give up a role that another takes.
    """
    chosen = [line.partition("=") for line in menus.splitlines()]
    taken = {role for role, _, name in chosen if name}
    chosen = [parts for parts in chosen if parts[2] or parts[0] not in taken]
    roles, names = {role for role, _, _ in chosen}, {name for _, _, name in chosen if name}
    older = (line.partition("=") for line in typed.splitlines())
    kept = [parts for parts in older if parts[0].strip() not in roles and parts[2].strip() not in names]
    return "\n".join(map("".join, [*kept, *chosen]))


@dataclass
class Form:
    """What was typed, field by field, so that it can always be shown again."""

    typed: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, items: Iterable[tuple[str, Any]]) -> "Form":
        """Several controls may feed one option, such as a filter's boxes. Their values become its lines."""
        lines: dict[str, list[str]] = {}
        for name, text in items:
            if isinstance(text, str) and text.strip():
                lines.setdefault(name, []).append(text)
        typed = {name: "\n".join(texts) for name, texts in lines.items()}
        for option in ROLE_OPTIONS:
            typed[option] = _with_choices(typed.get(option, ""), typed.pop(f"new.{option}", ""))
        return cls(typed)

    def adopt(self, options: Mapping[str, Any]) -> None:
        """Fill the empty fields from a recipe or an example."""
        for name, value in options.items():
            items = (
                [f"{role}={column}" for role, column in value.items()]
                if isinstance(value, Mapping)
                else checks.several(value)
            )
            self.typed[name] = self.typed.get(name) or "\n".join(map(str, items))

    def _values(self, fields: Mapping[str, Field], prefix: str = "") -> dict[str, Any]:
        texts = ((name, own, self.typed.get(prefix + name, "")) for name, own in fields.items())
        return {name: _value(name, own, text) for name, own, text in texts if text.strip()}

    def reading(self) -> dict[str, Any]:
        return self._values(READING)

    def analysis(self) -> tuple[str, dict[str, Any]]:
        name = checks.choice("analysis", self.typed.get("analysis"), ANALYSES)
        return name, self._values(ASKED[name], f"{name}.")
