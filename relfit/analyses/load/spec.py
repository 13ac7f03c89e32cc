"""`relfit load` and its options."""

from relfit.analyses import Spec
from relfit.analyses.shared.options import AT, RISK
from relfit.support.options import REQUIRED, Option


def _number_or_file(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


_CAPACITY = "The capacity, or a table of time and capacity."
_OPTIONS = {
    "capacity": Option(str, "N|FILE", _CAPACITY, default=REQUIRED, parse=_number_or_file),
    "mean": Option(float, "M", "The load's mean."),
    "sd": Option(float, "S", "The load's standard deviation."),
    "frequency": Option(float, "F", "Upcrossings of the mean per unit time."),
    "capacity_slope": Option(float, "S", "The capacity's change per unit time.", default=0.0),
    "step": Option(float, "T", "The time between rows of a series without times."),
    "at": AT,
    "risk": RISK,
}
SPECS = [
    Spec(
        "load",
        "The risk that a random load exceeds a capacity.",
        "load_risk",
        arguments={"series": Option(list[str], "[SERIES]...", "A measured load: time and value.")},
        options=_OPTIONS,
        reads="series",
        public=("crossing", "load_risk"),
    )
]
