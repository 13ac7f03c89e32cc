"""The page's form: its fields, and the options that they stand for."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from relfit.analyses import Spec, specs
from relfit.errors import InputError
from relfit.ingest.options import DECLARED, INVENTORY, ROLE_OPTIONS
from relfit.ingest.recipes import Recipe
from relfit.support import checks, units
from relfit.support.options import Option
from relfit.web.typed import as_typed, number_of, period_of

# What stands on the page for the options that have no field.
_WITHOUT_FIELDS = {
    "csv": "the workbook",
    "xlsx": "the workbook",
    "json": "the saved result",
    "report": "the report",
    "full": "the workbook",
    "gis": "the GIS layer",
}


def offered() -> dict[str, Spec]:
    """The analyses on the page, by command."""
    return {name: spec for name, spec in specs().items() if spec.question}


def as_label(option: str, value: str = "") -> str:
    """An option as the page words it."""
    sets: list[Mapping[str, Option]] = [{"inventory": INVENTORY, **DECLARED}]
    labels = [own[option].label for own in (*sets, *(s.fields for s in offered().values())) if option in own]
    if not labels:
        return _WITHOUT_FIELDS.get(option) or f"the command line's {option.replace('_', ' ')} option"
    return f"“{labels[0]}”" + f" as {value}" * bool(value)


def with_questions(text: str) -> str:
    """A message names a command, which on the page is a question."""
    questions = {name: f"“{spec.question}”" for name, spec in offered().items()}
    text = text.replace(". the workbook", ". The workbook")
    return re.sub(r"`relfit (\w+)`", lambda command: questions.get(command[1], command[0]), text)


def is_numeric(option: Option) -> bool:
    return bool(option.measure) or option.item_type in (int, float)


def _with_choices(older: list[str], menus: list[str]) -> list[str]:
    """A choice in a menu is newer than a line with the same role or the same column.

    One menu may give up a role that another takes.
    """
    chosen = [line.partition("=") for line in menus]
    taken = {role for role, _, name in chosen if name}
    chosen = [parts for parts in chosen if parts[2] or parts[0] not in taken]
    roles, names = {role for role, _, _ in chosen}, {name for _, _, name in chosen if name}
    pairs = (line.partition("=") for line in older)
    kept = [parts for parts in pairs if parts[0].strip() not in roles and parts[2].strip() not in names]
    return list(map("".join, [*kept, *chosen]))


def _lines(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={own}" for name, own in value.items()]
    return [
        {".": "point", ",": "comma"}.get(own, own) for own in map(as_typed, checks.several(value or None))
    ]


@dataclass
class Form:
    """What was typed, as the lines of each field, so that it can always be shown again.

    An option of reading has its name as its key, and one of an analysis has the command before it: fit.at.
    """

    typed: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, items: Iterable[tuple[str, Any]]) -> "Form":
        """Several controls may feed one field. One named KEY:NAME gives the line NAME=VALUE."""
        typed: dict[str, list[str]] = {}
        for control, text in items:
            key, _, name = control.partition(":")
            for line in filter(None, map(str.strip, text.splitlines() if isinstance(text, str) else ())):
                line = f"{name}={line}" if name else line
                typed[key] = list(dict.fromkeys([*typed.get(key, ()), line]))
        for option in ROLE_OPTIONS:
            typed[option] = _with_choices(typed.get(option, []), typed.pop(f"new.{option}", []))
        return cls({key: lines for key, lines in typed.items() if lines and _option_of(key)})

    @classmethod
    def of_recipe(cls, recipe: Recipe) -> "Form":
        """Files go by their bare names: no path is followed."""
        recipe = recipe.with_paths(lambda text: text if "=" in text else re.split(r"[/\\]", text)[-1])
        values, for_lives = dict(recipe.options), any(re.search(r"=.*\.\.|\.json$", t) for t in recipe.prior)
        for command in ("update", *(("fit", "predict") if for_lives else ("availability",))):
            values |= {f"{command}.prior": recipe.prior, f"{command}.worth": recipe.worth}
        for command, table in recipe.asked.items():
            spec = offered()[checks.choice("table of the recipe", command, offered())]
            own = {
                f"{command}.{name}": "0" if v == 0 and v is not False else v
                for name, v in spec.kept(table).items()
            }
            values |= own | {"analysis": command}
        return cls({key: lines for key, value in values.items() if (lines := _lines(value))})

    def text(self, key: str) -> str:
        return "; ".join(self.typed.get(key, ()))

    def described(self, keys: Iterable[str]) -> list[str]:
        """The fields among these that are filled, each with its value."""
        options = ((key, _option_of(key)) for key in keys if key in self.typed and key != "analysis")
        return [
            f"“{own.label}”" + f" {self.text(key)}" * (own.type is not bool) for key, own in options if own
        ]

    def _values(
        self, fields: Mapping[str, Option], prefix: str, wanted: Mapping[str, str], columns: Collection[str]
    ) -> dict[str, Any]:
        """`wanted` has the unit of each measure."""
        values: dict[str, Any] = {}
        for name, own in fields.items():
            lines: list[Any] = self.typed.get(prefix + name, [])
            if own.repeatable and is_numeric(own):
                lines = [part for line in lines for part in re.split(r"\s*;\s*|,\s+", line) if part]
            if is_numeric(own):
                named = columns if own.pick == "numbers" else ()
                lines = [
                    t if t in named else number_of(name, own, t, wanted.get(own.measure, "")) for t in lines
                ]
            elif own.parts:
                lines = [re.sub(r"(?<=\w)\s*(?: to |–| - )\s*(?=[\d.])", "..", line) for line in lines]
            if lines:
                values[name] = True if own.type is bool else lines if own.repeatable else lines[-1]
        return values

    def reading(self) -> dict[str, Any]:
        return self._values(DECLARED, "", {"length": units.standard(self.text("length_unit") or "km")}, ())

    def spec(self) -> Spec:
        if not self.text("analysis"):
            raise InputError("Choose a question first.")
        return offered()[checks.choice("question", self.text("analysis"), offered())]

    def asked(self, unit: str, columns: Collection[str]) -> dict[str, Any]:
        """The options of the chosen analysis, for records in this unit and with these columns."""
        fields, prefix = self.spec().fields, f"{self.spec().command}."
        per, horizon = self.text(f"{prefix}per"), self.text(f"{prefix}horizon")
        if "horizon" in fields and horizon:
            per = (
                checks.choice("⟦per⟧", per, fields["per"].pick)
                if per
                else period_of(fields["horizon"], horizon)
            )
        values = self._values(fields, prefix, {"time": unit, "periods": per}, columns)
        return values | ({"per": per} if per else {})


def _option_of(key: str) -> Option | None:
    command, _, name = key.rpartition(".")
    if key == "analysis":
        return Option(str, None, "")
    return (offered()[command].fields if command in offered() else {} if command else DECLARED).get(name)
