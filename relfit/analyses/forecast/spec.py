"""`relfit forecast` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import (
    BY,
    COVARIATE,
    DISCOUNT,
    FAILURE_COST,
    FILES,
    JOBS,
    LEVEL,
    MODEL,
    PER,
    PLANNED,
    PLANNED_COST,
    RENEWED,
)
from relfit.support.options import Option

# Those that `plan` takes too.
SHARED = {
    "horizon": Option(
        int, "N", "The periods to forecast. Default: from the record.", label="Horizon", measure="periods"
    ),
    "per": replace(PER, help="The period: year, quarter, month or week. Default: from the record."),
    "by": replace(BY, help="Also give the figures for each value of this column."),
    "covariate": COVARIATE,
    "model": replace(MODEL, help="For lifetimes, the model. Default: the one that `relfit fit` recommends."),
    "renewed": RENEWED,
    "consequence": Option(
        str,
        "COL",
        "Rank and renew by risk: failures times this column of the inventory.",
        label="Consequence",
        pick="numbers",
    ),
    "failure_cost": replace(
        FAILURE_COST, help="The cost of a failure, or a column of them; lists the renewals that pay."
    ),
    "planned_cost": replace(
        PLANNED_COST, help="The cost of renewing one km or one asset, or a column of them."
    ),
    "discount": replace(DISCOUNT, help="The yearly discount rate. Default: 0.05."),
    "gis": Option(str, "OUT", "Write the inventory with its results, as .gpkg, .geojson, .shp or .zip."),
    "level": LEVEL,
    "jobs": JOBS,
}
_OPTIONS = {
    **SHARED,
    "renew": Option(
        list[str],
        "SIZE",
        "List the km, assets or % whose renewal now avoids most failures.",
        label="Renew",
        measure="size",
    ),
    "spares": Option(
        float,
        "P",
        "Give the spares that cover the failures with this chance, such as 0.95.",
        label="Chance of enough spares",
        measure="share",
    ),
    "planned": PLANNED,
    "against": Option(
        str,
        "OLD.json",
        "Set a saved forecast beside what then happened.",
        label="Earlier forecast",
        pick="file",
    ),
}
SPECS = [
    Spec(
        "forecast",
        "How many failures will come, on which assets, with a back-test.",
        "forecast",
        arguments={"files": FILES},
        options=_OPTIONS,
        public=("forecast",),
        question="How many failures will come?",
        needs="From dated failures, or the units' ages.",
        first=("horizon", "by", "renew", "spares"),
    )
]
