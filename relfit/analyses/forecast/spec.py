"""`relfit forecast` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import BY, FILES, JOBS, LEVEL, RENEWED
from relfit.support.options import Option

_OPTIONS = {
    "horizon": Option(
        int, "N", "The periods to forecast. Default: from the record.", label="Horizon", unit="periods"
    ),
    "per": Option(str, "PERIOD", "year, quarter, month or week. Default: from the record.", label="Per"),
    "by": replace(BY, help="Also give the forecast for each value of this column."),
    "covariate": Option(list[str], "COL", "Another column that may change the rate."),
    "model": Option(
        list[str], "M", "For lifetimes, the model. Default: the one that `relfit fit` recommends."
    ),
    "renewed": RENEWED,
    "renew": Option(
        float,
        "SIZE",
        "List the km, or assets, whose renewal avoids most failures.",
        label="Renew",
        unit="km, or assets",
    ),
    "failure_cost": Option(float, "F", "The cost of a failure; lists the renewals that pay."),
    "planned_cost": Option(float, "P", "The cost of renewing one km, or one asset."),
    "discount": Option(float, "R", "The yearly discount rate. Default: 0.05."),
    "level": LEVEL,
    "jobs": JOBS,
}
SPECS = [
    Spec(
        "forecast",
        "How many failures will come, on which assets, with a back-test.",
        "forecast",
        arguments={"files": FILES},
        options=_OPTIONS,
        public=("forecast",),
        question="How many failures will come, and on which assets",
    )
]
