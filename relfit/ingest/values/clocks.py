"""Times of day."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from relfit.ingest.formats.sheet import Column, if_else

_PLAIN = r"[012]?\d(:\d\d(:[\d.,]+)?( ?([AaPp][Mm]|Uhr|h))?| ?[hH] ?[0-5]\d)"
_HOUR = r"([01]?\d|2[0-4])"
_DOTTED = rf"^{_HOUR}[.,]([0-5]\d)(?:\.([0-5]\d))?$"
_DIGITS = {4: rf"^{_HOUR}([0-5]\d)()$", 6: rf"^{_HOUR}([0-5]\d)([0-5]\d)$"}


def is_time_of_day(column: Column) -> bool:
    """Written so that it can be no plain number. A few cells may be mistyped."""
    cells = column.sample()[:50]
    return bool(cells) and sum(bool(re.fullmatch(_PLAIN, cell)) for cell in cells) >= 0.8 * len(cells)


def fits_clock(column: Column) -> bool:
    """Also 08.00 and 0800, which are clocks only if a header or the user says so."""
    return is_time_of_day(column) or _numeric_form(column) is not None


def may_be_clock(column: Column) -> bool:
    """Whole numbers are told from an hour meter by never having 60 minutes or more, which takes several."""
    if not _numeric_form(column) or surely_clock(column):
        return fits_clock(column)
    cells = set(column.sample())
    return max(map(len, cells)) > 3 and (len(cells) >= 8 or all(cell[-1] in "05" for cell in cells))


def surely_clock(column: Column) -> bool:
    """No amount is written with a zero in front."""
    padded = any(re.match(r"0\d", cell) for cell in column.sample())
    return is_time_of_day(column) or (padded and _numeric_form(column) is not None)


def _numeric_form(column: Column) -> int | None:
    """0 for 08.00, else the number of digits in 0800 or 080000. One cell in twenty may be mistyped."""
    cells = column.sample()
    width = 6 if 2 * sum(len(cell) > 4 for cell in cells) > len(cells) else 4
    for form, pattern in ((0, _DOTTED), (width, _DIGITS[width])):
        if cells and sum(bool(re.match(pattern, cell.zfill(form))) for cell in cells) >= 0.95 * len(cells):
            return form
    return None


def clock_text(column: Column) -> pa.ChunkedArray:
    """The cells as 08:00 or 08:00:00."""
    form = _numeric_form(column)
    if form is None:
        text = pc.replace_substring_regex(column.text, r" ?(Uhr|h)$", "")
        return pc.replace_substring_regex(text, r"^(\d\d?) ?[hH.] ?(\d\d)$", r"\1:\2")
    text = if_else(column.missing, column.text, pc.utf8_lpad(column.text, form, "0"))
    text = pc.replace_substring_regex(text, _DIGITS.get(form, _DOTTED), r"\1:\2:\3")
    return pc.replace_substring_regex(text, ":$", "")
