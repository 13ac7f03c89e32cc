"""`relfit plan` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.forecast.spec import SHARED
from relfit.analyses.shared.options import FILES
from relfit.support.options import Option

_AGEING = "How the record's trend goes on. Default: it levels off over as long again as the record."
_OPTIONS = {
    "renew": Option(
        list[str],
        "SIZE",
        "A scenario: the km, assets or % to renew each period.",
        label="Renew",
        measure="size",
    ),
    "budget": Option(
        list[str], "MONEY", "A scenario: the money to spend each period.", label="Budget", measure="money"
    ),
    "ageing": Option(
        str, "levels-off|continues|stops", _AGEING, label="Ageing", pick=("levels-off", "continues", "stops")
    ),
    **SHARED,
    "failure_cost": replace(
        SHARED["failure_cost"], help="The cost of a failure, or a column of them; gives the saving."
    ),
}
SPECS = [
    Spec(
        "plan",
        "What to renew in which year within a budget, and the failures that then come.",
        "plan",
        arguments={"files": FILES},
        options=_OPTIONS,
        public=("plan",),
        question="What should we renew?",
        needs="From failures, with an inventory or the units' ages.",
        first=("budget", "renew", "planned_cost", "failure_cost", "horizon", "per"),
    )
]
