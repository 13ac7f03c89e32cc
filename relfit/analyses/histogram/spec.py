"""`relfit histogram` and its options."""

from relfit.analyses import Spec
from relfit.analyses.shared.options import BIN, BY, FILES, LEVEL

SPECS = [
    Spec(
        "histogram",
        "The failure-rate histogram, with exact limits.",
        "histogram",
        arguments={"files": FILES},
        options={"bin": BIN, "by": BY, "level": LEVEL},
        public=("histogram",),
    )
]
