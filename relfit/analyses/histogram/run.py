"""The histogram of records."""

from relfit.records.base import Records, by_age
from relfit.records.groups import Groups
from relfit.records.histogram import Histogram, make_histogram
from relfit.support import checks


def histogram(
    records: Records, *, bin: float | None = None, by: str | None = None, level: float = 0.95
) -> Histogram | Groups[Histogram]:
    """The failure-rate histogram in bins of width `bin`, or one for each value of the column `by`."""
    aged = by_age(records)
    width = None if bin is None else checks.positive("⟦bin⟧", bin)
    level = checks.probability("⟦level⟧", level)
    if by is None:
        return make_histogram(aged, width, level)
    parts = {name: make_histogram(part, width, level) for name, part in aged.groups(by) if part.exposure != 0}
    return Groups(aged.to_split(by), by, parts)
