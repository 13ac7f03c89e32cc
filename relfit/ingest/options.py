"""The options of reading, each declared once: commands, recipes, the page and studies go by this."""

import codecs
import dataclasses
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal
from zoneinfo import ZoneInfo

from relfit.errors import InputError
from relfit.support import checks, units
from relfit.support.options import Option
from relfit.support.words import quoted

KINDS = ("lifetimes", "table", "events", "outages", "totals")
ROLE_OPTIONS = ("column", "inventory_column")
_TIMED = ("lifetimes", "events", "outages")

_AGED = ("lifetimes", "table", "events")


@dataclass(frozen=True)
class Condition:
    """A column, a sign and a text. After =, !=, ~ and !~, a comma lists several values."""

    column: str
    text: str
    sign: str

    @classmethod
    def parse(cls, condition: str) -> "Condition":
        # A header may hold < or >, as in age>50=yes.
        signs = (r"(?<![<>!])(?:!?~|!=|==?)", "[<>]=?")
        found = (re.fullmatch(rf"(.+?)({sign})(.*)", condition, re.DOTALL) for sign in signs)
        if not (match := next(filter(None, found), None)) or not (
            match[3].strip() or match[2] in ("=", "==", "!=")
        ):
            raise InputError(
                "⟦where⟧ takes COL=VALUE, COL!=VALUE, COL~TEXT or a bound such as COL<5; not "
                f"{quoted(condition)}."
            )
        return cls(match[1].strip(), match[3].strip(), match[2].replace("==", "="))

    def __str__(self) -> str:
        return f"{self.column}{self.sign}{self.text}"


def _conditions(option: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        value = [f"{key}={','.join(map(str, checks.several(item)))}" for key, item in value.items()]
    return tuple(str(Condition.parse(str(text))) for text in checks.several(value))


def _values(option: str, value: Any) -> tuple[str, ...]:
    return tuple(part.strip() for text in checks.several(value) for part in str(text).split(","))


def _sheets(option: str, value: Any) -> str | tuple[str, ...]:
    names = tuple(map(str, checks.several(value)))
    return names if len(names) > 1 else names[0]


def _mark(option: str, value: Any) -> str:
    return checks.choice(option, {"comma": ",", "dot": ".", "point": "."}.get(value, value), (".", ","))


def _pairs(option: str, value: Any) -> dict[str, str]:
    texts = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else checks.several(value)
    pairs: dict[str, str] = {}
    for text in texts:
        role, equals, name = str(text).partition("=")
        role = role.strip().lower().replace("-", "_")
        role = "event" if role == "status" else role
        if not equals:
            raise InputError(f"{option} takes ROLE=NAME, such as asset=PipeID, not {quoted(text)}.")
        name = name if name.strip() else ""
        if pairs.setdefault(role, name) != name:
            raise InputError(f"{option} gives the role {quoted(role)} two columns. Keep one.")
    return pairs


def barred(roles: Mapping[str, str]) -> set[str]:
    """The roles that were given to no column."""
    return {role for role, name in roles.items() if not name}


def overlaid(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of normalised options. The later wins, for columns role by role."""
    roles = {name: {**earlier.get(name, {}), **later[name]} for name in ROLE_OPTIONS if name in later}
    return {**earlier, **later, **roles}


def _encoding(option: str, name: Any) -> str:
    try:
        "a".encode(str(name))
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        raise InputError(f"Unknown ⟦encoding⟧ {quoted(name)}. Try utf-8, utf-16, cp1250 or cp1252.") from None


def _timezone(option: str, name: Any) -> str:
    try:
        return ZoneInfo(str(name)).key
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"Unknown ⟦timezone⟧ {quoted(name)}. Give a name such as Europe/Warsaw or UTC."
        ) from None


@dataclass(frozen=True)
class Declared(Option):
    """An option of reading, and where it may be used."""

    # From the option and what was given to its one spelling. By default, the type itself.
    check: Callable[[str, Any], Any] | None = None
    # The kinds of records that it can act on. Elsewhere it is refused, not ignored.
    kinds: tuple[str, ...] = KINDS
    # Whether a measured load takes it, and whether a capacity table then follows suit.
    series: Literal["no", "load", "load and capacity"] = "no"
    # A study keeps most options until they are given again. How a file is spelt may change from one export
    # to the next, but what the records mean is fixed.
    study: Literal["kept", "fixed", "once"] = "kept"


def _option(*declared: Any, empty: Callable[[], Any] = lambda: None, **uses: Any) -> Any:
    return field(default_factory=empty, metadata={"declared": Declared(*declared, **uses)})


@dataclass(frozen=True)
class Options:
    """Every field is plain JSON data, so that a study can keep them."""

    kind: str | None = _option(
        str,
        "KIND",
        "lifetimes, table, events, outages or totals. Default: told from the columns.",
        lambda option, value: checks.choice(option, value, KINDS),
        study="fixed",
        pick=KINDS,
    )
    column: Mapping[str, str] = _option(
        list[str],
        "ROLE=NAME",
        "The column that plays a role; without a NAME, none does.",
        _pairs,
        empty=dict,
        series="load",
        label="Column roles",
    )
    where: tuple[str, ...] = _option(
        list[str],
        "COL=VALUE",
        "Keep matching rows; a comma lists values. Also COL!=VALUE, COL~TEXT, COL!~TEXT, and <, <=, > or >=.",
        _conditions,
        empty=tuple,
        label="Filters",
        study="fixed",
    )
    since: str | None = _option(str, "DATE", "The start of the window.", kinds=_TIMED, study="once")
    until: str | None = _option(
        str, "DATE", "The end of the window. A bare date includes that day.", kinds=_TIMED, study="once"
    )
    population: int | None = _option(
        int, "N", "How many units there are, failed or not.", partial(checks.whole, most=1e15), kinds=_AGED
    )
    inventory_column: Mapping[str, str] = _option(
        list[str],
        "ROLE=NAME",
        "The inventory's column for a role.",
        _pairs,
        empty=dict,
        label="Inventory column roles",
    )
    snap: float | None = _option(
        float,
        "METRES",
        "Give a failure without an id to the nearest main within this distance.",
        checks.positive,
        kinds=("events",),
        measure="metres",
    )
    length: float | None = _option(
        float,
        "L",
        "The network's length, when there is no inventory.",
        checks.positive,
        kinds=("table", "events"),
        measure="length",
    )
    length_unit: str | None = _option(
        str,
        "km|m|mi|ft",
        "The unit of the lengths given.",
        lambda option, value: checks.choice(option, units.standard(str(value)), units.KILOMETRES),
        pick=tuple(units.KILOMETRES),
        study="fixed",
    )
    unit: str | None = _option(
        str,
        "UNIT",
        "The unit of the results, and of numbers whose header names none.",
        lambda _, value: units.standard(str(value)) or None,
        series="load and capacity",
        study="fixed",
    )
    resolution: float | None = _option(
        float,
        "STEP",
        "The step to which ages were rounded, or a table's bin.",
        checks.positive,
        kinds=_AGED,
        study="fixed",
    )
    rounded: str | None = _option(
        str,
        "down|nearest|up",
        "How ages were rounded to ⟦resolution⟧. Default: down.",
        lambda option, value: checks.choice(option, value, ("down", "nearest", "up")),
        pick=("down", "nearest", "up"),
        kinds=("lifetimes",),
        study="fixed",
    )
    duration: str | None = _option(
        str, "D", "How long each row of a stop log lasts, such as 30min.", kinds=("outages",)
    )
    failed: tuple[str, ...] = _option(
        list[str],
        "VALUE",
        "The status that means a failure.",
        _values,
        empty=tuple,
        kinds=_TIMED,
        study="fixed",
    )
    date_order: str | None = _option(
        str,
        "dmy|mdy|ymd",
        "The order of day, month and year, where the file leaves it open.",
        lambda option, value: checks.choice(option, str(value).lower(), ("dmy", "mdy", "ymd")),
        pick=("dmy", "mdy", "ymd"),
        series="load",
    )
    decimal: str | None = _option(
        str,
        "point|comma",
        "The decimal mark, where the file leaves it open.",
        _mark,
        pick=("point", "comma"),
        series="load and capacity",
    )
    encoding: str | None = _option(
        str, "NAME", "The encoding of text, such as cp1250.", _encoding, series="load and capacity"
    )
    timezone: str | None = _option(
        str,
        "ZONE",
        "The zone of times that name none, such as Europe/Warsaw.",
        _timezone,
        series="load",
        study="fixed",
    )
    sheet: str | tuple[str, ...] | None = _option(
        list[str],
        "NAME",
        "A workbook's sheet or a zip's file, by name or number; * is any text.",
        _sheets,
        series="load",
    )
    inventory_sheet: str | None = _option(str, "NAME", "The inventory's sheet.")
    dedupe: bool = _option(bool, None, "Drop rows that repeat an earlier one.", empty=bool, kinds=_TIMED)
    strict: bool = _option(
        bool,
        None,
        "Stop at a row that cannot be used, instead of setting it aside.",
        empty=bool,
        series="load and capacity",
        study="once",
    )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        return cls(**normalised(given))

    @property
    def conditions(self) -> list[Condition]:
        return [Condition.parse(text) for text in self.where]

    def typed_text(self) -> list[str]:
        """What the user typed and expects to find in the file."""
        values = [value for c in self.conditions for value in (c.column, *c.text.split(","))]
        return [
            *filter(None, (*self.column.values(), *self.inventory_column.values())),
            *values,
            *self.failed,
        ]


DECLARED: dict[str, Declared] = {
    own.name: dataclasses.replace(
        own.metadata["declared"],
        label=own.metadata["declared"].label or own.name.replace("_", " ").capitalize(),
    )
    for own in dataclasses.fields(Options)
}
SERIES_OPTIONS = tuple(name for name, declared in DECLARED.items() if declared.series != "no")
# A source, and so not among the options that a study keeps.
INVENTORY = Declared(
    str,
    "FILE",
    "All the assets, with asset, installed, retired, length, material and diameter; or a GIS layer.",
    label="Inventory",
    kinds=_TIMED,
)


def normalised(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were really given, checked and in their one spelling."""
    result = {}
    for name, value in given.items():
        declared = DECLARED[checks.choice("reading option", name, DECLARED)]
        if (
            value is not None
            and value is not False
            and not (isinstance(value, list | tuple | dict) and not value)
        ):
            result[name] = declared.check(f"⟦{name}⟧", value) if declared.check else declared.type(value)
    return result
