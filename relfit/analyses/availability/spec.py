"""`relfit availability` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import (
    AT,
    BY,
    ESTIMATOR,
    JOBS,
    LEVEL,
    PER,
    PLANNED,
    PRIOR,
    RATE_PRIOR,
    WORTH,
)
from relfit.support.options import Option

_OPTIONS = {
    "prior": replace(
        PRIOR, help=RATE_PRIOR, parts={"mtbf": "Time between failures", "mttr": "Time to repair"}
    ),
    "worth": WORTH,
    "estimator": ESTIMATOR,
    "target": Option(
        float,
        "K",
        "Give the chance that availability is at least this, such as 0.995.",
        label="Target",
        measure="share",
    ),
    "period": Option(
        float,
        "T",
        "The next period's length. Default, with a target or a line: 30 days.",
        label="Next period",
        measure="time",
    ),
    "series": Option(
        list[str],
        "A,B,C",
        "These assets are a line, which stops when any of them does.",
        label="Assets in the line",
        pick="asset",
    ),
    "system": Option(
        str,
        "FILE.toml",
        "A line from the series, parallel and k-of blocks of a system file.",
        label="System file",
        pick="file",
    ),
    "per": replace(PER, help="Count each week, month, quarter or year, and make the report its pack."),
    "change": Option(
        str, "DATE", "Compare the failure rate before and after this date.", label="Date of a change"
    ),
    "changed": Option(
        list[str], "A,B", "The assets that were changed. Default: all.", label="Assets changed", pick="asset"
    ),
    "by": BY,
    "planned": PLANNED,
    "at": AT,
    "level": LEVEL,
    "jobs": JOBS,
}
SPECS = [
    Spec(
        "availability",
        "Failure and repair rates, and availability.",
        "availability",
        arguments={"files": Option(list[str], "[FILE]...", "A stop log, totals, rates or a study.")},
        options=_OPTIONS,
        public=("availability",),
        question="Will we meet the target?",
        needs="From a log of stops, or totals of time up and down.",
        first=("target", "series", "planned", "per"),
    )
]
