"""`relfit update`, `history` and `undo`, and their options."""

from relfit.analyses import Spec
from relfit.analyses.shared.options import ESTIMATOR, LEVEL, PLANNED, PRIOR, WORTH
from relfit.support.options import REQUIRED, Option

_STUDY = {"study": Option(str, "STUDY", "The study's file, such as conveyors.relfit.", default=REQUIRED)}
_EXPORTS = Option(list[str], "[FILE]...", "New exports. Leave out to record a quiet period with ⟦until⟧.")
_REPLACE = "Make the files the truth for their window, removing what they lack."
_OPTIONS = {
    "prior": PRIOR,
    "worth": WORTH,
    "estimator": ESTIMATOR,
    "planned": PLANNED,
    "replace": Option(bool, None, _REPLACE, default=False, label="Replace the window"),
    "dry_run": Option(bool, None, "Show what would change, and write nothing.", default=False),
    "level": LEVEL,
}
SPECS = [
    Spec(
        "update",
        "Add records to a study, counting nothing twice.",
        "update",
        arguments=_STUDY | {"files": _EXPORTS},
        options=_OPTIONS,
        reads="files",
        public=("Study",),
        question="What does a new export change?",
        needs="Keeps exports in a study, and counts nothing twice.",
        first=("replace",),
    ),
    Spec(
        "history", "List a study's imports and their estimates.", "history", arguments=_STUDY, reads="nothing"
    ),
    Spec(
        "undo",
        "Take back a study's last import.",
        "undo",
        arguments=_STUDY,
        options={"level": LEVEL},
        reads="nothing",
    ),
]
