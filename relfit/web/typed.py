"""Numbers as people type them: 17,390, 99.5%, 20 km, $1.2 million."""

import re
from collections.abc import Collection

from relfit.errors import InputError
from relfit.support import units
from relfit.support.options import Option
from relfit.support.words import quoted

_CURRENCY = r"[$€£]|zł|(?<![a-z])(usd|cad|aud|eur|gbp|pln|chf)(?![a-z])"
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mln": 1e6, "million": 1e6, "bn": 1e9, "billion": 1e9}
_MONTHS = {"week": 12 * 7 / 365.25, "month": 1.0, "quarter": 3.0, "year": 12.0}
_EXAMPLES = {
    "": "a number, such as 17,390 or 2.5",
    "share": "a share, such as 99.5% or 0.995",
    "money": "an amount, such as 250,000 or 1.2 million",
    "size": "a size, such as 20 km, 2% or 15 assets",
    "time": "a number, with a unit of time or without, such as 5 years",
    "periods": "a number of weeks, months, quarters or years, such as 10 years",
    "length": "a length, such as 120 km",
    "metres": "a distance, such as 30 m",
}
PLACEHOLDERS = {
    "share": "with %, or as a fraction",
    "money": "an amount",
    "size": "km, % or assets",
    "time": "a number, or with a unit",
    "periods": "years, months or periods",
}


def _refused(name: str, option: Option, text: str) -> InputError:
    return InputError(f"⟦{name}⟧ must be {_EXAMPLES[option.measure]}; not {quoted(text)}.")


def split(name: str, option: Option, text: str) -> tuple[float, str]:
    """The number, and the word after it.

    A comma before three digits groups thousands. So does a point in a count, money or metres, which have no
    thousandths. Any other comma is a decimal mark, except where it might have been meant to list values.
    """
    bare = re.sub(_CURRENCY, "", text.lower()) if option.measure == "money" else text.lower()
    if not (match := re.fullmatch(r"\s*([-+]?[\d.,][\d.,'’\s]*?(?:e[-+]?\d+)?)\s*(%|[^\W\d]*)\s*", bare)):
        raise _refused(name, option, text)
    digits, word = match.groups()
    whole = units.standard(word) in ("m", "ft") and option.measure in ("size", "length")
    whole |= not word and (option.measure == "money" or option.item_type is int)
    marks = r",'’\s" + "." * whole
    if grouped := re.fullmatch(rf"([1-9]\d{{0,2}}([{marks}])\d{{3}}(?:\2\d{{3}})*)(?!\2)([.,]\d+)?", digits):
        digits = re.sub(r"\D", "", grouped[1]) + (grouped[3] or "").replace(",", ".")
    elif not option.repeatable or word or digits.startswith("0,"):
        digits = digits.replace(",", ".")
    try:
        return float(digits), word.removesuffix("s") if word == "quarters" else units.standard(word)
    except ValueError:
        raise _refused(name, option, text) from None


def number_of(name: str, option: Option, text: str, unit: str = "") -> float | str:
    """As the option takes it. `unit` is the one that a time, a horizon or a length is wanted in."""
    (value, word), measure = split(name, option, text), option.measure
    if measure == "size":
        return f"{value:.15g}{' ' * (word not in ('', '%'))}{word}"
    if measure == "share" and word in ("", "%"):
        return float(f"{value / 100:.15g}") if word or value > 1 else value
    if measure == "money" and word in _MULTIPLES:
        value *= _MULTIPLES[word]
    elif measure == "periods" and word in _MONTHS and unit in _MONTHS:
        value *= _MONTHS[word] / _MONTHS[unit]
    elif measure in ("time", "periods", "length", "metres") and word:
        if (factor := units.factor(word, "m" if measure == "metres" else unit)) is None:
            if measure != "time" or word not in units.UNIT_OF_WORD:
                raise _refused(name, option, text)
            raise InputError(
                f"⟦{name}⟧ is in {units.plural(word)}, and the records are in {units.plural(unit)}. Give a "
                "plain number, or name the records' unit in ⟦unit⟧."
            )
        value *= factor
    elif word:
        raise _refused(name, option, text)
    value = float(f"{value:.12g}")
    if option.item_type is int and not value.is_integer():
        of = f" of {unit}s" * (measure == "periods" and bool(unit))
        raise InputError(f"⟦{name}⟧ must be a whole number{of}, not {quoted(text)}.")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def period_of(option: Option, text: str) -> str:
    """The period that a horizon names, if any."""
    word = split("horizon", option, text)[1]
    return word if word in _MONTHS else ""


def without_per(text: str, known: Collection[str]) -> tuple[str, str]:
    """The 2 km and the year of "2 km/year" or "2 km a year", if what it is for is among the `known`."""
    match = re.fullmatch(r"(?i)(.*?)\s*(?:/|\s(?:per|a|each)\s)\s*(\w+)", text)
    unit = units.standard(match[2].lower()) if match else ""
    return (match[1], unit) if match and unit in known else (text, "")


def pair_of(name: str, line: str) -> str:
    """NAME=VALUE, with a number or a range of them spelt as the command line takes it."""
    key, equals, value = line.rpartition("=")
    ends = (
        re.split(r"(?<=\w)(?<!\de)\s*(?:\.\.| to |–|-)\s*(?=-?[\d.])", value) if name == "prior" else [value]
    )
    try:
        numbers = [split(name, Option(float, None, ""), end) for end in ends]
    except InputError:
        return line
    return key + equals + "..".join(f"{number:.15g}{unit}" for number, unit in numbers) if equals else line


def as_typed(value: object) -> str:
    """A stored value, as it will be read back: a fourth decimal tells 1.2340 from 1,234."""
    if not isinstance(value, float):
        return str(value)
    return re.sub(r"^[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", f"{value:.15g}")
