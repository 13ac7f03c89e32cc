"""Units of time and length."""

import math
import re

from relfit.errors import InputError
from relfit.support import checks
from relfit.support.words import plain, quoted, suggestion

DAY = 86_400.0
YEAR = 365.25 * DAY
UNKNOWN = "time unit"

SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3600.0,
    "day": DAY,
    "week": 7 * DAY,
    "month": YEAR / 12,
    "year": YEAR,
}
KILOMETRES = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}

_SPELLINGS = {
    "second": "s sec secs second seconds sek",
    "minute": "min mins minute minutes minuty minut minutach minuten minutos minuti mn",
    "hour": "h hr hrs hour hours godz godziny godzinach std stunden horas heures",
    "day": "d day days dni tage",
    "week": "wk week weeks",
    "month": "month months miesiace monate",
    "year": "y yr yrs year years lat lata jahre",
    "cycle": "cycle cycles",
    "km": "km kilometre kilometres kilometer kilometers",
    "m": "m metre metres meter meters",
    "mi": "mi mile miles",
    "ft": "ft foot feet",
}
UNIT_OF_WORD = {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
_QUANTITY = re.compile(
    r"([-+]?(?:[1-9]\d{0,2}(?:,\d{3})+|\d+|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d+)?)\s*([^\W\d]*)"
)


def standard(unit: str) -> str:
    """The one spelling of a known unit; any other unit as it was given."""
    return UNIT_OF_WORD.get(unit.strip().lower(), unit.strip())


def factor(source: str, target: str) -> float | None:
    """How many `target` make one `source`, or None if they cannot be converted."""
    if source == target:
        return 1.0
    for word, size in (("thousand ", 1e3), ("million ", 1e6)):
        if source.startswith(word) or target.startswith(word):
            rest = factor(source.removeprefix(word), target.removeprefix(word))
            return rest and rest * size ** (source.startswith(word) - target.startswith(word))
    for sizes in (SECONDS, KILOMETRES):
        if source in sizes and target in sizes:
            return sizes[source] / sizes[target]
    return None


def plural(unit: str) -> str:
    return f"{unit}s" if unit.endswith((*SECONDS, "cycle", UNKNOWN)) else unit


def amount(time: float, unit: str) -> str:
    return f"{plain(float(f'{time:.6g}'))} {unit if math.isclose(time, 1) else plural(unit)}"


def quantity(name: str, given: object) -> tuple[float, str]:
    """A number, or a text such as "3 weeks" or "17,390"; with its unit, or "" if it names none."""
    if not isinstance(given, str):
        return checks.finite(name, given), ""
    if not (match := _QUANTITY.fullmatch(given.strip())):
        raise InputError(
            f"{name} must be a number with a decimal point, and may have a unit; not {quoted(given)}."
        )
    if (word := match[2].lower()) and word not in UNIT_OF_WORD:
        raise InputError(f"{name} has the unknown unit {quoted(match[2])}. {suggestion(word, _SPELLINGS)}")
    return checks.finite(name, float(match[1].replace(",", ""))), UNIT_OF_WORD.get(word, "")
