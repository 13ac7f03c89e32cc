"""`relfit fit` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import (
    AT,
    BIN,
    BY,
    COVARIATE,
    FILES,
    GIVEN,
    JOBS,
    LEVEL,
    LIFE_PRIOR,
    MODEL,
    PRIOR,
    RENEWED,
    RISK,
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
    "model": replace(MODEL, help=_MODELS),
    "fix": Option(
        list[str],
        "NAME=VALUE",
        "Hold a parameter at a known value.",
        parse=parameters,
        label="Known parameters",
    ),
    "prior": replace(
        PRIOR,
        help=f"{LIFE_PRIOR} none puts aside a study's or a recipe's.",
        parts={"shape": "Range of the shape", "scale": "Range of the scale"},
    ),
    "worth": WORTH,
    "method": Option(
        list[str],
        "ls|wls|mle|bayes",
        f"Default: mle, and ls for {' and '.join(PUBLISHED)}; with a prior, bayes.",
        label="Method",
        pick=("ls", "wls", "mle", "bayes"),
    ),
    "bin": BIN,
    "bin_time": Option(
        str, "whole|start", _BIN_TIME, default="whole", label="Time of a bin", pick=("whole", "start")
    ),
    "by": BY,
    "covariate": replace(
        COVARIATE, help="Fit this column's effect too; COL:category takes numbers as levels."
    ),
    "given": GIVEN,
    "renewed": RENEWED,
    "forecast": Option(
        int, "N", "Forecast failures for the next N time units.", label="Forecast", measure="time"
    ),
    "backtest": Option(
        int, "N", "Forecast the last N time units from those before.", label="Back-test", measure="time"
    ),
    "at": replace(AT, help="Give the share that has failed by this age, and the rate then."),
    "risk": replace(RISK, help="Give the service life at this risk.", default=None),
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
        question="How long will they last?",
        needs="From ages at failure, or dates with an inventory.",
        first=("at", "by", "covariate", "given"),
    )
]
