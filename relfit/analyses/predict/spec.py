"""`relfit predict` and its options."""

from relfit.analyses import Spec
from relfit.analyses.shared.options import AT, GIVEN, LEVEL, RISK, parameters
from relfit.support.options import REQUIRED, Option

_ARGUMENTS = {
    "source": Option(
        str, "MODEL", "A model's name, or a file saved from relfit fit ⟦json⟧.", default=REQUIRED
    ),
    "parameters": Option(list[str], "[NAME=VALUE]...", "The model's parameters.", parse=parameters),
}
_OPTIONS = {
    "age": Option(float, "A", "Give the further life of a unit that has survived to this age.", default=0.0),
    "given": GIVEN,
    "at": AT,
    "risk": RISK,
    "level": LEVEL,
    "unit": Option(str, "UNIT", "The name of the unit of time."),
    "group": Option(str, "NAME", "The group to take from a saved file."),
    "model": Option(str, "M", "The model to take from a saved file. Default: its best."),
    "method": Option(str, "ls|wls|mle|bayes", "The method to take from a saved file."),
    "planned_cost": Option(float, "P", "The cost of a planned replacement; gives the best age for it."),
    "failure_cost": Option(float, "F", "The cost of a failure, with the replacement after it."),
    "discount": Option(float, "R", "The yearly rate at which those costs are discounted. Default: none."),
}
SPECS = [
    Spec(
        "predict",
        "Predict from a model's parameters or a saved fit.",
        "predict",
        arguments=_ARGUMENTS,
        options=_OPTIONS,
        reads="nothing",
        public=("predict",),
    )
]
