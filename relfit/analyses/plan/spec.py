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
        unit="km, assets or % a period",
    ),
    "budget": Option(
        list[str], "MONEY", "A scenario: the money to spend each period.", label="Budget", unit="a period"
    ),
    "ageing": Option(str, "levels-off|continues|stops", _AGEING, label="Ageing"),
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
        question="What should we renew, and when?",
    )
]
