"""`relfit inspect` and its options."""

from dataclasses import replace

from relfit.analyses import Spec
from relfit.analyses.shared.options import FILES, PRIOR, WORTH
from relfit.support.options import Option

SPECS = [
    Spec(
        "inspect",
        "What relfit sees in your files, and what to run next.",
        "inspect",
        arguments={"files": replace(FILES, help="Records, or a recipe.")},
        options={
            "save": Option(str, "RECIPE.toml", "Write the files and the options as a recipe."),
            "prior": replace(PRIOR, help="A prior for the recipe to keep."),
            "worth": WORTH,
        },
        reads="files",
        public=("inspect", "read"),
    )
]
