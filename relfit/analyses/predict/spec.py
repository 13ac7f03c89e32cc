"""`relfit predict` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import (
    AT,
    DISCOUNT,
    FAILURE_COST,
    GIVEN,
    LEVEL,
    PLANNED_COST,
    RISK,
    parameters,
)
from relfit.support.options import REQUIRED, Option

_ARGUMENTS = {
    "source": Option(
        str, "MODEL", "A model's name, or a file saved from relfit fit ⟦json⟧.", default=REQUIRED
    ),
    "parameters": Option(list[str], "[NAME=VALUE]...", "The model's parameters.", parse=parameters),
}
_OPTIONS = {
    "age": Option(
        float,
        "A",
        "Give the further life of a unit that has survived to this age.",
        default=0.0,
        label="Age now",
        measure="time",
    ),
    "given": GIVEN,
    "at": AT,
    "risk": RISK,
    "level": LEVEL,
    "unit": Option(str, "UNIT", "The name of the unit of time."),
    "group": Option(str, "NAME", "The group to take from a saved file.", label="Which group"),
    "model": Option(str, "M", "The model to take from a saved file. Default: its best."),
    "method": Option(str, "ls|wls|mle|bayes", "The method to take from a saved file."),
    "planned_cost": replace(
        PLANNED_COST,
        type=float,
        help="The cost of a planned replacement; gives the best age for it.",
        pick=(),
    ),
    "failure_cost": replace(
        FAILURE_COST, type=float, help="The cost of a failure, with the replacement after it.", pick=()
    ),
    "discount": replace(DISCOUNT, help="The yearly rate at which those costs are discounted. Default: none."),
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
        question="When should we replace a unit?",
        needs="From ages at failure, and two costs.",
        first=("planned_cost", "failure_cost", "age"),
        fitted=("model", "by", "covariate", "renewed", "prior", "worth"),
    )
]
