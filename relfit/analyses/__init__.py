"""A folder for each analysis, with all that is particular to it.

Its `spec` declares its commands, `run` has the functions behind them, and `view` shows their results.
Python's names, the command line and the page's form are made from the specs, which import nothing heavy.
"""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import Any, Literal

from relfit.support.options import Option

# The order in the help and on the page. Any others follow.
_FIRST = ("inspect", "forecast", "plan", "fit", "availability", "histogram", "predict", "study")


@dataclass(frozen=True)
class Spec:
    """One command. Its `function` in `run` takes the `arguments` in order, and the `options` as keywords."""

    command: str
    summary: str
    function: str
    _: KW_ONLY
    arguments: Mapping[str, Option]
    options: Mapping[str, Option] = field(default_factory=dict)
    # With "records", a front reads the files and passes the records in their place. With "files" or "series",
    # the function takes the reading options of that sort of file itself.
    reads: Literal["records", "files", "series", "nothing"] = "records"
    public: tuple[str, ...] = ()  # the names in `run` that become relfit's
    question: str = ""  # what it answers, on the page; a command without one is not offered there
    home: str = ""  # its `run` module

    def run(self, *arguments: Any, **keywords: Any) -> Any:
        """From values as a front has them."""
        declared = {**self.arguments, **self.options}
        given = dict(zip(self.arguments, arguments, strict=True)) | keywords
        for name, option in declared.items():
            if option.parse and given.get(name) is not None:
                given[name] = option.parse(given[name])
        function = getattr(importlib.import_module(self.home), self.function)
        return function(*[given.pop(name) for name in self.arguments], **given)


@cache
def specs() -> dict[str, Spec]:
    """By command."""
    folders = {module.name for module in pkgutil.iter_modules(__path__)} - {"shared"}
    return {
        spec.command: replace(spec, home=f"{__name__}.{folder}.run")
        for folder in [*_FIRST, *sorted(folders.difference(_FIRST))]
        for spec in importlib.import_module(f"{__name__}.{folder}.spec").SPECS
    }
