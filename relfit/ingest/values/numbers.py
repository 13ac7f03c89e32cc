"""Numbers and durations. The decimal mark is judged over a whole column, never cell by cell."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relfit.estimates import Note
from relfit.ingest.errors import ReadingError
from relfit.ingest.formats.sheet import Column, Sheet, as_arrow, factorise, if_else, matches, to_array
from relfit.support import units
from relfit.support.arrays import Array


def _grammar(mark: str, grouping: str) -> str:
    # Ungrouped, in thousands, in the Indian way (12,34,567), or grouped by spaces or apostrophes.
    whole = (
        rf"\d+|[1-9]\d{{0,2}}({grouping}\d{{3}})+|[1-9]\d?({grouping}\d\d)+{grouping}\d{{3}}|"
        rf"[1-9]\d{{0,2}}([ '’]\d{{3}})+"
    )
    return rf"^[-+]?(({whole})({mark}\d*)?|{mark}\d+)([eE][-+]?\d{{1,3}})?$"


_GRAMMAR = {".": _grammar(r"\.", ","), ",": _grammar(",", r"\.")}
_OTHER = {".": ",", ",": "."}
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"


def cleaned(column: Column) -> pa.ChunkedArray:
    """The text with odd spaces, wide digits, typographic minus signs and Excel's text guards made plain."""
    text = column.text
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # A raised digit is a footnote's mark, which would become one of the number's. After 10 it may be a
        # power.
        text = pc.replace_substring_regex(text, r"(^|[^\d.,])10([⁰¹²³⁴-⁹⁻])", r"\110^\2")
        text = pc.replace_substring_regex(text, r"(\d) ?[⁰¹²³⁴-⁹†‡ᵃᵇᶜ⁽⁾]+$", r"\1")
        text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[−–‐]", "-")
    text = pc.replace_substring_regex(text, r"(\d)( ?\[\w{1,2}\])+$", r"\1")
    text = pc.replace_substring_regex(text, r"""^(?:="(.*)"|'(.*?)'?)$""", r"\1\2")
    # Accounting systems write a negative number as (3.25) or 3.25-.
    return pc.replace_substring_regex(text, r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", r"-\1\2")


class _Reading:
    """Which cells of a column are numbers under each decimal mark."""

    def __init__(self, column: Column) -> None:
        self.text = cleaned(column)
        self.native = np.full(len(self.text), column.typed) if column.native is None else column.native
        self.valid = {mark: matches(self.text, grammar) & ~self.native for mark, grammar in _GRAMMAR.items()}
        self.only = {mark: self.valid[mark] & ~self.valid[_OTHER[mark]] for mark in _GRAMMAR}
        self.doubtful = matches(self.text, _EITHER) & ~self.native

    def proven(self) -> list[str]:
        return [mark for mark, cells in self.only.items() if cells.any()]

    def values(self, mark: str) -> Array:
        text = pc.replace_substring_regex(self.text, f"[{_OTHER[mark]} '’]|^\\+", "")
        text = if_else(self.native, self.text, pc.replace_substring(text, mark, "."))
        readable = self.valid[mark] | (self.native & matches(self.text, _GRAMMAR["."]))
        values = to_array(pc.cast(if_else(readable, text, "nan"), pa.float64()))
        return np.where(matches(self.text, r"(?i)^\+?(inf|infinity|∞)$"), np.inf, values)


def parse_numbers(sheet: Sheet, column: Column, decimal: str | None, whole: bool = False) -> Array:
    """The values, NaN where a cell is missing or unreadable. `whole` says that they are counts."""
    if column.floats is not None and (
        column.typed or decimal == "." or (not decimal and _surely_points(column))
    ):
        return column.floats
    reading = _Reading(column)
    return reading.values(decimal or _decimal_mark(sheet, column, reading, whole))


def _surely_points(column: Column) -> bool:
    dotted = any(pc.any(pc.match_substring(chunk, ".")).as_py() for chunk in column.cells.chunks)
    return not dotted or "." in _Reading(column.head()).proven()


def _decimal_mark(sheet: Sheet, column: Column, reading: _Reading, whole: bool) -> str:
    proven = reading.proven()
    if len(proven) == 2:
        common = max(proven, key=lambda mark: int(reading.only[mark].sum()))
        # A stray cell or two are set aside as unreadable, but only if no other cell hangs on the choice.
        if (
            not reading.doubtful.any()
            and reading.only[common].sum() >= 3 * reading.only[_OTHER[common]].sum()
        ):
            return common
        point, comma = (sheet.place(column, int(reading.only[mark].argmax())) for mark in ".,")
        raise ReadingError(
            "decimal-mixed",
            f"Decimal points and commas are mixed: {point} and {comma}.",
            "Mend the cells, or give {option}.",
            option="decimal",
            candidates=("point", "comma"),
        )
    if proven or not reading.doubtful.any():
        return proven[0] if proven else "."
    doubtful = reading.text.filter(as_arrow(reading.doubtful))
    seen = [mark for mark in ".," if pc.any(pc.match_substring(doubtful, mark)).as_py()]
    example = sheet.place(column, int(reading.doubtful.argmax()))
    if len(seen) == 1:
        if whole:
            return (
                _OTHER[seen[0]]
                if not matches(doubtful, "000$").all()
                else _mark_elsewhere(sheet, column) or _ask(example)
            )
        bare = (reading.valid["."] & ~reading.doubtful).any()
        # "1.200" beside "800" is neither fixed to three decimals nor trimmed of zeros: it looks grouped.
        grouped = bare and matches(doubtful, "0$").any()
        if sheet.delimiter == "," and seen == ["."] and not grouped:
            return "."
        # Among semicolons, a point in another column is as likely a month or a version as a decimal.
        elsewhere = _mark_elsewhere(sheet, column)
        if elsewhere and not (elsewhere == seen[0] == "." and sheet.delimiter == ";" and bare):
            return _assumed(sheet, example, elsewhere, seen[0])
        if (sheet.delimiter == "," and (seen == ["."] or grouped)) or (
            seen == ["."] and sheet.delimiter != ";" and not grouped
        ):
            return _assumed(sheet, example, ".", seen[0])
    return _ask(example)


def _assumed(sheet: Sheet, example: str, decimal: str, seen: str) -> str:
    meaning, other = (
        "a decimal mark" if seen == decimal else "a thousands separator",
        "comma" if decimal == "." else "point",
    )
    sheet.notes.append(
        Note(
            "decimal-assumed",
            f"The mark in {example} was read as {meaning}. If that is wrong, give ⟦decimal {other}⟧.",
        )
    )
    return decimal


def _ask(example: str) -> str:
    raise ReadingError(
        "decimal-unclear",
        f"{example} may have a decimal mark or a thousands separator, and nothing in the file tells which.",
        "Name the decimal mark: {choices}.",
        option="decimal",
        candidates=("point", "comma"),
    )


def _mark_elsewhere(sheet: Sheet, column: Column) -> str | None:
    """The mark that the sheet's other numeric columns prove, if they agree."""
    marks = set()
    for other in sheet.columns[:100]:
        if other is not column and not other.typed:
            head = other.head()
            reading = _Reading(head)
            if (reading.valid["."] | reading.valid[","] | head.missing).all():
                marks.update(reading.proven())
    return marks.pop() if len(marks) == 1 else None


_CLOCK = re.compile(r"(?:(\d+) ?d(?:ays?)?,? ?)?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?")
_AMOUNT = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.?,? ?")


def _seconds(text: str, minutes_first: bool, brief: bool) -> float:
    """1:30, 2 days 01:30:00, 90 min, 1h30, 1h 30m or PT1H30M in seconds; otherwise NaN."""
    text = re.sub(r"^(\d+) ?h ?([0-5]\d)$", r"\1:\2:00", text.lower())
    if len(text) > 60:
        return math.nan
    # A spreadsheet's 26:00, formatted as a time of day, is 02:00 a day into its calendar of 1900 or 1904.
    if early := re.fullmatch(r"(190[04])-(0[1-9]|1[0-2])-(\d\d)(?: (.*))?", text):
        day = (np.datetime64(f"{early[1]}-{early[2]}-01") - np.datetime64(early[1], "D")).astype(int) + int(
            early[3]
        )
        # The first has a 29 February that never was.
        text = f"{day + (early[2] > '02' if early[1] == '1900' else -1)}d {early[4] or '0:00'}"
    if clock := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in clock.groups())
        total = days * units.DAY + hours * 3600 + minutes * 60 + seconds
        return total / 60 if minutes_first and clock[4] is None and clock[1] is None else total
    if iso := re.fullmatch(r"p(\d+d)?t?(.*)", text):
        text = (iso[1] or "") + iso[2].replace("m", "min") if "t" in text else text[1:]
    parts = _AMOUNT.findall(text)
    if (
        not parts
        or _AMOUNT.sub("", text)
        or any(re.match(_EITHER, amount) and "," in amount for amount, _ in parts)
    ):
        return math.nan
    # A lone m may be minutes, months or metres. After hours, or for a stop, it is minutes.
    names = [
        "minute" if word == "m" and (brief or len(parts) > 1) else units.standard(word) for _, word in parts
    ]
    sizes = [units.SECONDS.get(name, math.nan) for name in names]
    return sum(float(amount.replace(",", ".")) * size for (amount, _), size in zip(parts, sizes, strict=True))


def parse_spans(column: Column, wanted: Array, unit: str | None, brief: bool = False) -> Array:
    """Seconds for those of the `wanted` cells that spell out a duration, and NaN for the rest. `brief` says
    that they are the lengths of stops.
    """
    seconds = np.full(len(wanted), np.nan)
    if wanted.any():
        codes, texts = factorise(cleaned(column.take(np.flatnonzero(wanted))))
        seconds[wanted] = np.array([_seconds(text, unit == "minute", brief) for text in texts])[codes]
    return seconds


def without_units(column: Column, sizes: Mapping[str, float]) -> tuple[Column, Array]:
    """The column with 1250.5 for "1250.5 m", and the size of each cell's unit: NaN if it names none of
    `sizes`.
    """
    if column.floats is not None:
        return column, np.full(len(column.cells), np.nan)
    parts = pc.extract_regex(column.text, r"^(?P<number>.*\d)[ \x{a0}]?(?P<unit>[A-Za-z]+)\.?$")
    codes, words = factorise(pc.fill_null(pc.struct_field(parts, "unit"), as_arrow("")))
    size = np.array([sizes.get(units.standard(word), np.nan) for word in words])[codes]
    return replace(column, cells=if_else(np.isnan(size), column.text, pc.struct_field(parts, "number"))), size


def sexagesimal(values: Array) -> Array:
    """Hours from 1.30 for an hour and a half."""
    minutes = np.round(np.modf(values)[0] * 100, 6)
    return np.where(minutes < 60, np.floor(values) + minutes / 60, np.nan)
