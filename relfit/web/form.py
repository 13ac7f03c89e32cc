"""The page's form: its fields, and the options that they stand for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from relfit.analyses import Spec, specs
from relfit.analyses.shared.options import PER
from relfit.errors import InputError
from relfit.ingest.options import DECLARED, INVENTORY, ROLE_OPTIONS
from relfit.ingest.recipes import Recipe
from relfit.support import checks, units
from relfit.support.options import Option
from relfit.support.words import listed
from relfit.web.typed import as_typed, number_of, pair_of, period_of, without_per

_EACH_PERIOD = ("budget", "renew")  # in a plan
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
    questions["undo"] = "“Undo the last import”"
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


def _as_lines(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={own}" for name, own in value.items()]
    items = () if value is False else checks.several(value)
    return [{".": "point", ",": "comma"}.get(own, own) for own in map(as_typed, items)]


class Context(NamedTuple):
    """What the records say of how a typed value is to be taken."""

    unit: str = ""
    dated: bool = True
    by_length: bool = False
    lists: Mapping[str, Any] = {}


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
        return cls(
            {key: lines for key, lines in typed.items() if lines and (key == "analysis" or _option_of(key))}
        )

    @classmethod
    def of_recipe(cls, recipe: Recipe) -> "Form":
        """Files go by their bare names: no path is followed."""
        recipe = recipe.with_paths(lambda text: text if "=" in text else re.split(r"[/\\]", text)[-1])
        values, for_lives = dict(recipe.options), any(re.search(r"=.*\.\.|\.json$", t) for t in recipe.prior)
        for command in ("update", *(("fit", "predict") if for_lives else ("availability",))):
            values |= {f"{command}.prior": recipe.prior, f"{command}.worth": recipe.worth}
        for command, table in recipe.asked.items():
            spec = offered()[checks.choice("table of the recipe", command, offered())]
            own = {f"{command}.{name}": value for name, value in spec.kept(table).items()}
            values |= own | {"analysis": command}
        return cls({key: lines for key, value in values.items() if (lines := _as_lines(value))})

    def text(self, key: str) -> str:
        return "; ".join(self.typed.get(key, ()))

    def described(self, keys: Iterable[str]) -> list[str]:
        """The fields among these that are filled, each with its value."""
        options = ((key, _option_of(key)) for key in keys if key in self.typed)
        return [
            f"“{own.label}”" + f" {self.text(key)}" * (own.type is not bool) for key, own in options if own
        ]

    def _lines(self, key: str, option: Option) -> list[str]:
        lines = self.typed.get(key, [])
        if option.repeatable and is_numeric(option):
            return [part for line in lines for part in re.split(r"\s*;\s*|,\s+", line) if part]
        return lines

    def _values(
        self, fields: Mapping[str, Option], prefix: str, wanted: Mapping[str, str], context: Context
    ) -> dict[str, Any]:
        """`wanted` has the unit of each measure."""
        values: dict[str, Any] = {}
        for name, own in fields.items():
            if lines := [
                _value(name, own, line, wanted, context) for line in self._lines(prefix + name, own)
            ]:
                values[name] = True if own.type is bool else lines if own.repeatable else lines[-1]
        return values

    def reading(self) -> dict[str, Any]:
        return self._values(
            DECLARED, "", {"length": units.standard(self.text("length_unit") or "km")}, Context()
        )

    def spec(self) -> Spec:
        if not self.text("analysis"):
            raise InputError("Choose a question first.")
        return offered()[checks.choice("question", self.text("analysis"), offered())]

    def _period(self, spec: Spec) -> str:
        """The one that is chosen, or that the horizon or a plan's amounts name."""
        key, fields = f"{spec.command}.{{}}".format, spec.fields
        chosen = self.text(key("per")) and checks.choice("⟦per⟧", self.text(key("per")), PER.pick)
        amounts = [
            t for name in _EACH_PERIOD if "budget" in fields for t in self._lines(key(name), fields[name])
        ]
        named = {chosen, *(without_per(text, PER.pick)[1] for text in amounts)} - {""}
        if len(named) > 1:
            raise InputError(
                f"⟦budget⟧, ⟦renew⟧ and ⟦per⟧ must go by one period, not by {listed(sorted(named))}."
            )
        if named or not (horizon := self.text(key("horizon"))):
            return next(iter(named), "")
        if (per := period_of(fields["horizon"], horizon)) not in ("", "year") and amounts:
            raise InputError(f"Are ⟦budget⟧ and ⟦renew⟧ for a {per} or for a year? Choose that in ⟦per⟧.")
        return per

    def asked(self, context: Context) -> dict[str, Any]:
        """The options of the chosen analysis."""
        spec = self.spec()
        per = self._period(spec)
        # Without dates or a period, a horizon counts the records' own unit.
        wanted = {"time": context.unit, "periods": per or context.unit * (not context.dated)}
        wanted["each"] = per * ("budget" in spec.fields)
        return self._values(spec.fields, f"{spec.command}.", wanted, context) | ({"per": per} if per else {})


def _value(name: str, option: Option, text: str, wanted: Mapping[str, str], context: Context) -> Any:
    if name == "prior" or (
        name == "given" and not context.lists.get("given", {}).get(text.partition("=")[0], [""])
    ):
        return pair_of(name, text)
    if not is_numeric(option) or (option.pick == "numbers" and text in context.lists.get("numbers", ())):
        return text
    if name in _EACH_PERIOD:
        text = without_per(text, [wanted["each"]])[0]
    if name == "planned_cost" and context.by_length:
        text, length = without_per(text, units.KILOMETRES)
        return float(f"{float(number_of(name, option, text)) / units.KILOMETRES[length or 'km']:.12g}")
    return number_of(name, option, text, wanted.get(option.measure, ""))


def _option_of(key: str) -> Option | None:
    command, _, name = key.rpartition(".")
    return (offered()[command].fields if command in offered() else {} if command else DECLARED).get(name)
