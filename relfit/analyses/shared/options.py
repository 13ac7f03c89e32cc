"""Options that several analyses take."""

from functools import partial

from relfit.errors import InputError
from relfit.models.registry import FAMILIES
from relfit.support.options import REQUIRED, Option

FILES = Option(list[str], "FILE...", "Records, a recipe, a study, or - for standard input.", default=REQUIRED)
AT = Option(list[float], "T", "Give the figures at this time.", label="At an age or time", measure="time")
LEVEL = Option(float, "P", "The level of every interval.", default=0.95, label="Level", measure="share")
BIN = Option(float, "W", "The width of the histogram's bins.", label="Width of a bin", measure="time")
BY = Option(
    str, "COL", "One result for each value of this column.", label="Group or failure mode", pick="group"
)
JOBS = Option(int, "N", "Processes to share group fits, back-tests and bootstraps.", default=1)
RISK = Option(
    float, "P", "The risk at which to give the service life.", default=0.05, label="Risk", measure="share"
)
COVARIATE = Option(
    list[str],
    "COL",
    "Another column that may change the rate.",
    label="Covariates",
    pick="covariate",
    free=True,
)
MODEL = Option(list[str], "M", "", label="Model", pick=tuple(FAMILIES), free=True)
PER = Option(str, "PERIOD", "", label="Count by", pick=("week", "month", "quarter", "year"))
FAILURE_COST = Option(str, "F", "", label="Cost of a failure", measure="money", pick="numbers", free=True)
PLANNED_COST = Option(str, "P", "", label="Cost of a renewal", measure="money", pick="numbers", free=True)
DISCOUNT = Option(float, "R", "", label="Discount rate", measure="share")
LIFE_PRIOR = "A parameter's 95% range, as in shape=1.5..3; or a saved fit."
RATE_PRIOR = "mtbf=T,mttr=D, with units or without; another fleet's records; or the gammas' a,γ,b,δ."
PRIOR = Option(
    list[str],
    "PRIOR",
    f"For lives: {LIFE_PRIOR} For availability: {RATE_PRIOR}",
    label="Prior",
    pick="file",
    free=True,
)
WORTH = Option(
    float,
    "N",
    "The number of failures that a saved fit, or mtbf and mttr, count for as a prior.",
    label="Worth of the prior",
)
ESTIMATOR = Option(
    str,
    "mle|moments|marginal",
    "How to fit the prior.",
    label="Estimator",
    pick=("mle", "moments", "marginal"),
)


def _pairs(pairs: list[str], example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if name in values:
            raise InputError(f"{name!r} is given twice. Keep one.")
        if not equals:
            raise InputError(f"Give NAME=VALUE, such as {example}; not {pair!r}.")
        values[name] = text
    return values


def parameters(pairs: list[str]) -> dict[str, float]:
    """A model's, from NAME=VALUE."""
    values: dict[str, float] = {}
    for name, text in _pairs(pairs, "shape=1.5").items():
        try:
            values[name] = float(text)
        except ValueError:
            raise InputError(
                "A parameter is NAME=VALUE with a decimal point, such as shape=1.5; not "
                f"{f'{name}={text}'!r}."
            ) from None
    return values


GIVEN = Option(
    list[str],
    "COL=VALUE",
    "Give the life of a unit with this value of a covariate.",
    parse=partial(_pairs, example="duty=heavy"),
    label="A given unit",
)
RENEWED = Option(
    bool,
    None,
    "Each failure leaves its asset as good as new.",
    default=False,
    label="Renewed at each failure",
)
PLANNED = Option(
    list[str],
    "VALUE",
    "A cause that is neither a failure nor running time.",
    label="Planned stops",
    pick="cause",
)
