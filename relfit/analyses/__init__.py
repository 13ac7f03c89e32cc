"""A folder for each analysis, with all that is particular to it.

Its `spec` declares its commands, `run` has the functions behind them, and `view` shows their results.
Python's names, the command line and the page's form are made from the specs, which import nothing heavy.
"""

import datetime
import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from typing import Any, Literal

from relfit.errors import InputError
from relfit.support import checks
from relfit.support.options import Option
from relfit.support.words import quoted

# The order in the help and on the page. Any others follow.
_FIRST = ("inspect", "plan", "availability", "fit", "predict", "forecast", "histogram", "study")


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
    needs: str = ""  # the records that can answer it
    first: tuple[str, ...] = ()  # the options that the page shows at once; the rest are folded away
    fitted: tuple[str, ...] = ()  # if it starts from a fit, the options of `fit` that the page offers with it
    home: str = ""  # its `run` module

    @property
    def fields(self) -> dict[str, Option]:
        """The options that the page offers and a recipe keeps."""
        own = {name: option for name, option in self.options.items() if option.label}
        return own | {name: specs()["fit"].options[name] for name in self.fitted}

    def kept(self, table: Mapping[str, Any]) -> dict[str, Any]:
        """A recipe's table for this command, as a front would have its values."""
        values = {}
        for name, value in table.items():
            option = self.fields[checks.choice(f"key under [{self.command}]", name, self.fields)]
            items, kind = checks.several(value), option.item_type
            allowed = {str: (str, int, float, datetime.date), float: (int, float)}.get(kind, (kind,))
            if any(type(item) not in allowed for item in items) or not (
                option.repeatable or items == (value,)
            ):
                wanted = {bool: "true or false", int: "a whole number", float: "a number"}.get(kind, "a text")
                raise InputError(f"Under [{self.command}], {name} must be {wanted}, not {quoted(value)}.")
            values[name] = list(map(kind, items)) if option.repeatable else kind(value)
        return values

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
