"""The options of reading, checked once."""

import codecs
import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from relfit.errors import InputError
from relfit.support import checks, units
from relfit.support.words import quoted

KINDS = ("lifetimes", "table", "events", "outages", "totals")


@dataclass(frozen=True)
class Condition:
    """COL=VALUE or COL!=VALUE. A comma lists several values."""

    column: str
    text: str
    negated: bool

    @classmethod
    def parse(cls, condition: str) -> "Condition":
        match = re.fullmatch(r"(.+?)(!=|==?)(.*)", condition, re.DOTALL)
        if not match or match[1][-1] in "<>":
            raise InputError(f"--where takes COL=VALUE or COL!=VALUE, not {quoted(condition)}.")
        return cls(match[1].strip(), match[3].strip(), match[2] == "!=")

    def __str__(self) -> str:
        return f"{self.column}{'!=' if self.negated else '='}{self.text}"


@dataclass(frozen=True)
class Options:
    """Every field is plain JSON data, so that a study can keep them."""

    kind: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    where: tuple[str, ...] = ()
    since: str | None = None
    until: str | None = None
    population: int | None = None
    inventory_column: Mapping[str, str] = field(default_factory=dict)
    length: float | None = None
    length_unit: str | None = None
    unit: str | None = None
    resolution: float | None = None
    failed: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    inventory_sheet: str | None = None
    dedupe: bool = False
    strict: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        return cls(**normalised(given))

    @property
    def conditions(self) -> list[Condition]:
        return [Condition.parse(text) for text in self.where]

    def typed_text(self) -> list[str]:
        """What the user typed and expects to find in the file."""
        values = [value for c in self.conditions for value in (c.column, *c.text.split(","))]
        return [*self.column.values(), *self.inventory_column.values(), *values, *self.failed]


def normalised(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were really given, checked and in their one spelling."""
    known = [option.name for option in dataclasses.fields(Options)]
    result = {}
    for name, value in given.items():
        checks.choice("reading option", name, known)
        if (
            value is not None
            and value is not False
            and not (isinstance(value, list | tuple | dict) and not value)
        ):
            result[name] = _checked(name, value)
    return result


def _checked(name: str, value: Any) -> Any:
    flag = "--" + name.replace("_", "-")
    match name:
        case "kind":
            return checks.choice(flag, value, KINDS)
        case "column" | "inventory_column":
            return _pairs(flag, value)
        case "where":
            if isinstance(value, Mapping):
                value = [f"{key}={','.join(map(str, checks.several(item)))}" for key, item in value.items()]
            return tuple(str(Condition.parse(str(text))) for text in checks.several(value))
        case "population":
            return checks.whole(flag, value, 1e15)
        case "length" | "resolution":
            return checks.positive(flag, value)
        case "length_unit":
            return checks.choice(flag, units.standard(str(value)), units.KILOMETRES)
        case "unit":
            return units.standard(str(value)) or None
        case "failed":
            return tuple(part.strip() for text in checks.several(value) for part in str(text).split(","))
        case "date_order":
            return checks.choice(flag, str(value).lower(), ("dmy", "mdy", "ymd"))
        case "decimal":
            return checks.choice(flag, {"comma": ",", "dot": ".", "point": "."}.get(value, value), (".", ","))
        case "encoding":
            return _encoding(str(value))
        case "timezone":
            return _timezone(str(value))
        case "dedupe" | "strict":
            return bool(value)
    return str(value)


def _pairs(flag: str, value: Any) -> dict[str, str]:
    texts = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else checks.several(value)
    pairs: dict[str, str] = {}
    for text in texts:
        role, equals, name = str(text).partition("=")
        role = role.strip().lower().replace("-", "_")
        role = "event" if role == "status" else role
        if not equals or not name.strip():
            raise InputError(f"{flag} takes ROLE=NAME, such as asset=PipeID, not {quoted(text)}.")
        if pairs.setdefault(role, name) != name:
            raise InputError(f"{flag} gives the role {quoted(role)} two columns. Keep one.")
    return pairs


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(f"Unknown --encoding {quoted(name)}. Try utf-8, utf-16, cp1250 or cp1252.") from None


def _timezone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"Unknown --timezone {quoted(name)}. Give a name such as Europe/Warsaw or UTC."
        ) from None
