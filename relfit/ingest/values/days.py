"""Calendar days as people write them. Day and month are never guessed."""

import datetime
import math
import re
from dataclasses import dataclass
from functools import lru_cache

from relfit.ingest.formats.headers import folded
from relfit.support import units

# The first letters of the months in English, Polish, German, French, Spanish, Italian and Dutch.
_MONTH_STEMS = (
    "jan sty ene gen",
    "feb lut fev",
    "mar mrz maer mrt maa",
    "apr kwi avr abr",
    "may maj mai mag mei",
    "jun cze juin giu",
    "jul lip juil lug",
    "aug sie aou ago",
    "sep wrz set",
    "oct paz okt ott",
    "nov lis",
    "dec gru dez dic",
)
_MONTH_OF_STEM = {stem: month for month, stems in enumerate(_MONTH_STEMS, 1) for stem in stems.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/.年]) ?(\d{1,2}) ?[-/.月] ?(\d{1,4})(?:\.|日| ?r\.?)?")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Day:
    """What a text may mean, in seconds from 1970: one `fixed` day, or a day for each order that is valid."""

    fixed: float = math.nan
    by_order: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    short_year: bool = False

    @property
    def orders(self) -> frozenset[str]:
        return frozenset(
            order for order, day in zip(ORDERS, self.by_order, strict=True) if not math.isnan(day)
        )

    def under(self, order: str) -> float:
        return self.by_order[ORDERS.index(order)] if math.isnan(self.fixed) else self.fixed


def latest_short_year() -> int:
    """Failure records lie in the past, so a two-digit year is the latest such year up to next year."""
    return datetime.date.today().year + 1


def _seconds(year: str, month: str | int, day: str) -> float:
    number = int(year)
    if len(year) == 2:
        number = latest_short_year() - (latest_short_year() - number) % 100
    try:
        ordinal = datetime.date(number, int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return math.nan
    return (ordinal - _EPOCH) * units.DAY if len(year) in (2, 4) and len(day) <= 2 else math.nan


@lru_cache(maxsize=65_536)
def read_day(text: str) -> Day:
    if len(text) > 50:
        return Day()
    text = _WEEKDAY.sub("", folded(text))
    if compact := re.fullmatch(r"([12]\d{3})(\d\d)(\d\d)", text):
        return Day(_seconds(*compact.groups()))
    if month_only := re.fullmatch(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})", text):
        return Day(_seconds(month_only[1] or month_only[4], month_only[2] or month_only[3], "1"))
    if numeric := _NUMERIC.fullmatch(text):
        first, _, second, third = numeric.groups()
        if len(first) == 4:
            return Day(_seconds(first, second, third))
        day_first, month_first = _seconds(third, second, first), _seconds(third, first, second)
        year_first = _seconds(first, second, third) if len(third) == 2 else math.nan
        return Day(by_order=(day_first, month_first, year_first), short_year=len(third) == 2)
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of|r)\b", " ", text))
    words, digits = [part for part in parts if part.isalpha()], [part for part in parts if part.isdecimal()]
    month = len(words) == 1 and (_MONTH_OF_STEM.get(words[0][:4]) or _MONTH_OF_STEM.get(words[0][:3]))
    # "Jun 19" and "19-Jun" may be days without a year.
    if month and len(digits) == 1 and (len(digits[0]) == 4 or re.fullmatch(r"[a-z.]+ ?[-/'] ?\d\d", text)):
        return Day(_seconds(digits[0], month, "1"), short_year=len(digits[0]) == 2)
    if not month or len(digits) != 2:
        return Day()
    day, year = digits[::-1] if len(digits[0]) == 4 else digits
    return Day(_seconds(year, month, day), short_year=len(year) == 2)
