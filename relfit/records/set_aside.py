"""Rows that could not be used, and why."""

from dataclasses import dataclass

from relfit.estimates import Json
from relfit.wording import worded

# Each code, with its sentence. {subject} is a column or a role, and {option} the way out.
_SENTENCES = {
    "misaligned": "its cells do not line up with the header",
    "status-missing": "the status is missing",
    "bounds-missing": "both bounds are missing",
    "bounds-reversed": "the lower bound is above the upper",
    "interval-without-columns": "an interval needs lower and upper columns",
    "running-with-bounds": "still running, yet has two bounds",
    "interval-open": "an interval without an upper bound",
    "before-entry": "the age is below the age at entry",
    "failure-undated": "failed, but on no known date",
    "more-than-at-risk": "more failures than units at risk",
    "no-exposure": "failures without exposure",
    "year-only": "a year alone does not place an outage",
    "ends-before-start": "the outage ends before it starts",
    "up-without-down": "the asset comes up, but no row shows it going down",
    "lasts-centuries": "the outage lasts for centuries",
    "no-uptime": "failures without uptime",
    "repairs-missing": "the number of repairs is missing",
    "downtime-missing": "the downtime is missing",
    "listed-twice": "the asset is listed twice, with different dates or lengths",
    "asset-missing": "no asset is named",
    "no-point": "it names no asset, and has no usable point",
    "far-from-mains": "it names no asset, and lies over {subject} m from every main",
    "event-before-installation": "the event is before the asset's installation",
    "event-after-watch": "the event is after the asset's watch ended",
    "not-at-risk": "the asset was not at risk inside the window",
    "repeated-event": "it repeats an earlier event",
    "not-in-inventory": "the asset is not in the inventory",
    "inventory-row-unusable": "the asset's row in the inventory cannot be used",
    "no-installation": "the asset has no date of installation",
    "no-length": "the asset has no usable length",
    "asset-retired-early": "the asset is retired before it is installed",
    "repeated-asset": "the asset is already in the inventory",
    "repeated-row": "it repeats an earlier row",
    "range-crosses-window": "the failure's range crosses an edge of the window",
    "failed-before-installation": "it failed before it was installed",
    "retired-before-installation": "it was retired before it was installed",
    "failed-after-retirement": "it failed after it was retired",
    "not-in-service": "the asset was not in service",
    "already-failed": "the asset had already failed (for repeated failures use {option})",
    "missing": "{subject} is missing",
    "unknown": "{subject} is unknown",
    "not-a-number": "{subject} is not a number",
    "not-a-date": "{subject} is not a date",
    "not-a-count": "{subject} is not a count",
    "negative": "{subject} is negative",
    "out-of-range": "{subject} is out of range",
    "stored": "{subject}, unless a later import mended it",
}


@dataclass(frozen=True)
class Reason:
    """`option` is the reading option that would let the row in, with one of the `candidates`."""

    code: str
    subject: str = ""
    option: str = ""
    candidates: tuple[str, ...] = ()

    def __str__(self) -> str:
        option = worded(f"⟦{self.option} {' or '.join(self.candidates)}⟧")
        return _SENTENCES[self.code].format(subject=self.subject, option=option)


@dataclass(frozen=True)
class SetAside:
    """`row` is its number as a spreadsheet shows it."""

    file: str
    row: int
    why: Reason
    value: str = ""

    @property
    def reason(self) -> str:
        return str(self.why)

    def to_dict(self) -> Json:
        return {"file": self.file, "row": self.row, "reason": self.reason, "value": self.value}

    def __str__(self) -> str:
        return f"row {self.row} of {self.file}: {self.reason}" + (f" ({self.value!r})" if self.value else "")
