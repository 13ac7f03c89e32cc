"""`relfit forecast` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import BY, FILES, JOBS, LEVEL, PLANNED, RENEWED
from relfit.support.options import Option

# Those that `plan` takes too.
SHARED = {
    "horizon": Option(
        int, "N", "The periods to forecast. Default: from the record.", label="Horizon", unit="periods"
    ),
    "per": Option(str, "PERIOD", "year, quarter, month or week. Default: from the record.", label="Per"),
    "by": replace(BY, help="Also give the figures for each value of this column."),
    "covariate": Option(list[str], "COL", "Another column that may change the rate."),
    "model": Option(
        list[str], "M", "For lifetimes, the model. Default: the one that `relfit fit` recommends."
    ),
    "renewed": RENEWED,
    "consequence": Option(str, "COL", "Rank and renew by risk: failures times this column of the inventory."),
    "failure_cost": Option(
        str, "F", "The cost of a failure, or a column of them; lists the renewals that pay."
    ),
    "planned_cost": Option(str, "P", "The cost of renewing one km or one asset, or a column of them."),
    "discount": Option(float, "R", "The yearly discount rate. Default: 0.05."),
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
        unit="km, assets or %",
    ),
    "spares": Option(
        float,
        "P",
        "Give the spares that cover the failures with this chance, such as 0.95.",
        label="Spares",
        unit="chance of enough",
    ),
    "planned": PLANNED,
    "against": Option(str, "OLD.json", "Set a saved forecast beside what then happened."),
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
