"""`relfit availability` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import AT, BY, ESTIMATOR, JOBS, LEVEL, PRIOR, RATE_PRIOR, WORTH
from relfit.support.options import Option

_OPTIONS = {
    "prior": replace(PRIOR, help=RATE_PRIOR),
    "worth": WORTH,
    "estimator": ESTIMATOR,
    "target": Option(
        float, "K", "Give the chance that availability is at least this, such as 0.995.", label="Target"
    ),
    "period": Option(float, "T", "Give the failures to expect in so much time.", label="Period"),
    "by": BY,
    "planned": Option(
        list[str], "VALUE", "A cause that is neither a failure nor running time.", label="Planned"
    ),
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
        question="How much of the time the assets are up, and what stops them",
    )
]
