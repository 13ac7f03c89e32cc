"""`relfit system` and its options."""

from relfit.analyses import Spec
from relfit.analyses.shared.options import AT
from relfit.support.options import REQUIRED, Option

_OPTIONS = {
    "top": Option(str, "BLOCK", "The block to take as the whole system."),
    "at": AT,
    "risk": Option(float, "P", "The permitted risk, in place of the file's."),
    "critical_state": Option(int, "U", "The critical state, in place of the file's."),
}
SPECS = [
    Spec(
        "system",
        "Exact and limiting reliability of a system.",
        "system",
        arguments={"file": Option(str, "FILE.toml", "The system file.", default=REQUIRED)},
        options=_OPTIONS,
        reads="nothing",
        public=("k_out_of_n", "mixture", "multistate", "parallel", "series", "system"),
    )
]
