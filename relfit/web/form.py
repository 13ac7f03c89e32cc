"""The page's form: its fields, and the options that they stand for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from relfit.analyses import Spec, specs
from relfit.errors import InputError
from relfit.ingest.options import DECLARED, INVENTORY, ROLE_OPTIONS
from relfit.support import checks
from relfit.support.options import Option
from relfit.support.words import quoted
from relfit.wording import as_flag


def offered() -> dict[str, Spec]:
    """The analyses on the page, by command."""
    return {name: spec for name, spec in specs().items() if spec.question}


def fields_of(spec: Spec) -> dict[str, Option]:
    """Its options that have a label. None may take a path, since the page follows none."""
    return {name: option for name, option in spec.options.items() if option.label}


def as_label(option: str, value: str = "") -> str:
    """An option as the page words it. One that has no field can be given only on the command line."""
    if option == "csv":
        return "the workbook"
    sets: list[Mapping[str, Option]] = [
        {"inventory": INVENTORY, **DECLARED},
        *map(fields_of, offered().values()),
    ]
    if labels := [fields[option].label for fields in sets if option in fields]:
        return f"“{labels[0]}”" + f" as {value}" * bool(value)
    return as_flag(option, value)


def _value(name: str, option: Option, text: str) -> Any:
    def converted(line: str) -> Any:
        try:
            return option.item_type(line)
        except ValueError:
            wanted = "a whole number" if option.item_type is int else "a number, with a decimal point"
            raise InputError(f"⟦{name}⟧ must be {wanted}, not {quoted(line)}.") from None

    if option.repeatable:
        return list(dict.fromkeys(map(converted, filter(None, map(str.strip, text.splitlines())))))
    return converted(text.strip())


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

    def _values(self, fields: Mapping[str, Option], prefix: str = "") -> dict[str, Any]:
        texts = ((name, own, self.typed.get(prefix + name, "")) for name, own in fields.items())
        return {name: _value(name, own, text) for name, own, text in texts if text.strip()}

    def reading(self) -> dict[str, Any]:
        return self._values(DECLARED)

    def analysis(self) -> tuple[str, dict[str, Any]]:
        name = checks.choice("analysis", self.typed.get("analysis"), offered())
        return name, self._values(fields_of(offered()[name]), f"{name}.")
