"""`relfit fit` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import (
    AT,
    BIN,
    BY,
    FILES,
    GIVEN,
    JOBS,
    LEVEL,
    LIFE_PRIOR,
    PRIOR,
    RENEWED,
    WORTH,
    parameters,
)
from relfit.models.registry import DEFAULT, FAMILIES, PUBLISHED
from relfit.support.options import Option

_DEFAULT_MODELS = "every family" if set(DEFAULT) == set(FAMILIES) else ", ".join(DEFAULT)
_MODELS = (
    f"{', '.join(FAMILIES)}; or of any, limited-X, mixed-X, shifted-X or X+Y. Default: {_DEFAULT_MODELS}, "
    "and Weibull composites if none of those fits."
)
_BIN_TIME = "Compare a bin with the whole bin's prediction, or with the rate at its start."
_OPTIONS = {
    "model": Option(list[str], "M", _MODELS, label="Model"),
    "fix": Option(list[str], "NAME=VALUE", "Hold a parameter at a known value.", parse=parameters),
    "prior": replace(PRIOR, help=f"{LIFE_PRIOR} none puts aside a study's or a recipe's."),
    "worth": WORTH,
    "method": Option(
        list[str],
        "ls|wls|mle|bayes",
        f"Default: mle, and ls for {' and '.join(PUBLISHED)}; with a prior, bayes.",
    ),
    "bin": BIN,
    "bin_time": Option(str, "whole|start", _BIN_TIME, default="whole"),
    "by": BY,
    "covariate": Option(
        list[str], "COL", "Fit this column's effect too; COL:category takes numbers as levels."
    ),
    "given": GIVEN,
    "renewed": RENEWED,
    "forecast": Option(int, "N", "Forecast failures for the next N time units."),
    "backtest": Option(int, "N", "Forecast the last N time units from those before."),
    "at": replace(AT, label="At"),
    "risk": Option(float, "P", "Give the service life at this risk."),
    "level": LEVEL,
    "jobs": JOBS,
}
SPECS = [
    Spec(
        "fit",
        "Fit rate models, test and rank them, and predict.",
        "compare",
        arguments={"files": FILES},
        options=_OPTIONS,
        public=("compare", "fit"),
        question="How the failure rate changes with age, and how long units last",
    )
]
