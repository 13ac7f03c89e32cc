"""Numbers that carry a unit or a mark, as 16 ft, DN-150 and $1,200 do."""

import re
from collections import Counter

import numpy as np

from relfit.ingest.formats.sheet import Column, Sheet, factorise
from relfit.ingest.values.numbers import parse_numbers
from relfit.support import units
from relfit.support.arrays import Array

_METRES = {"mm": 1e-3, "cm": 1e-2, "in": 0.0254, **{name: 1000 * km for name, km in units.KILOMETRES.items()}}
_SPELLINGS = {
    '"': "in",
    "”": "in",
    "″": "in",
    "inch": "in",
    "inches": "in",
    "'": "ft",
    "dn": "mm",
    "nps": "in",
}
_OTHERS = r"%|°[cf]?|k?v|[km]?w|kva|mva|hp|bar|psi|[km]pa|kg|t|lbs?|rpm|m[23²³]|[$€£]|eur|usd|pln|zł"
# A letter and a number may as well be a name, so only these count as marks.
_MEASURE = re.compile(
    r"(?i)(dn|nps|pn|od|[ø⌀φ$€£])?[ -]?([-+]?\d[\d.,' ]*?) ?"
    rf"({'|'.join([*units.UNIT_OF_WORD, *_METRES, *_SPELLINGS])}|{_OTHERS})?\.?"
)
_LEAST_WHOLE = 10  # among whole numbers of this size, 1,200 is no 1.2


def parse_measures(sheet: Sheet, column: Column, decimal: str | None) -> Array:
    """The values in the column's commonest unit; NaN where a cell is no number, or cannot be put in it."""
    if column.typed or (column.native is not None and column.native[~column.missing].all()):
        return parse_numbers(sheet, column, decimal)
    codes, texts = factorise(column.text)
    found = [_MEASURE.fullmatch(" ".join(text.split())) for text in texts]
    marks = [(own[3] or own[1] or "").lower() if own else "" for own in found]
    names = [_SPELLINGS.get(mark, units.standard(mark)) for mark in marks]
    digits = [own[2] if own and mark else text for own, mark, text in zip(found, marks, texts, strict=True)]
    grouped = [bool(re.fullmatch(r"[1-9][.,]\d{3}", text)) for text in digits]
    rest = [text for text, odd in zip(digits, grouped, strict=True) if not odd and re.search(r"\d", text)]
    if any(grouped) and rest and all(text.isdecimal() and int(text) >= _LEAST_WHOLE for text in rest):
        digits = [
            re.sub("[.,]", "", text) if odd else text for text, odd in zip(digits, grouped, strict=True)
        ]
    elif not any(marks):
        return parse_numbers(sheet, column, decimal)
    usual = next((name for name, _ in Counter(filter(None, names)).most_common()), "")
    sizes = next((own for own in (_METRES, units.SECONDS) if usual in own), {usual: 1.0})
    factors = np.array([sizes.get(name or usual, np.nan) / sizes[usual] for name in names])
    return np.asarray(
        parse_numbers(sheet, Column.of_text(column.name, digits).take(codes), decimal) * factors[codes]
    )
