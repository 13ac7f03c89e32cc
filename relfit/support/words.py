"""Numbers and lists as they appear in sentences."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable

_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
PADDING = " \t\r\n\v\f\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


def visible(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot drive a terminal or break a figure."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def number(value: float | None, digits: int = 3) -> str:
    """A number to `digits` significant digits, with an exponent only when it is very large or small."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if -7 < power < 10:
        return f"{float(f'{mantissa}e{power}'):,.{max(digits - 1 - power, 0)}f}"
    return f"{mantissa}e{power}"


def plain(value: float) -> str:
    """A count, or a number that the user gave: no digits are added and none that matter dropped."""
    return f"{value:,.0f}" if float(value).is_integer() and abs(value) < 1e15 else f"{value:,.6g}"


def percent(share: float) -> str:
    return f"{100 * share:.12g}%"


def counted(count: float, noun: str) -> str:
    return f"{plain(count)} {noun}{'' if count == 1 else 's'}"


def p_value(p: float | None) -> str:
    if p is None or math.isnan(p):
        return "no test"
    return "p < 0.001" if p < 0.001 else f"p = {number(p, 2)}"


def quoted(text: object) -> str:
    """A user's value in a message, cut short if it is long."""
    text = str(text)
    # The bracket that opens an option is spelt out, so that no value passes for one.
    return repr(text if len(text) <= 60 else text[:57] + "...").replace("⟦", "\\u27e6")


def listed(items: Iterable[object], most: int = 12) -> str:
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def suggestion(name: object, known: Iterable[str]) -> str:
    """The nearest known name if there is one, and the choices."""
    names = list(known)
    by_lower = {known_name.lower(): known_name for known_name in names}
    near = difflib.get_close_matches(str(name).lower()[:200], by_lower, n=1)
    hint = f"Did you mean {quoted(by_lower[near[0]])}? " if near else ""
    return f"{hint}Choose from: {listed(map(quoted, names), 25) or '(none)'}."


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip(PADDING))


def squeezed(name: str) -> str:
    """A name as it is compared: without case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", tidy(name).casefold())
