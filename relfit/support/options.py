"""An option, declared once for Python, the command line, recipes and the page."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, get_args

REQUIRED: Any = ...


@dataclass(frozen=True)
class Option:
    """Its name is its key among its fellows. One whose type is a list may be given several times."""

    type: Any
    metavar: str | None
    help: str
    _: KW_ONLY
    default: Any = None
    parse: Callable[[Any], Any] | None = None  # from what was typed to what Python takes
    # The rest is for the page. An option without a label has no field there, and no key in a recipe.
    label: str = ""
    measure: Literal["", "share", "money", "size", "time", "periods", "length", "metres"] = ""
    # What it is chosen from: fixed values, or a list that the user's files give.
    pick: tuple[str, ...] | Literal["group", "covariate", "numbers", "asset", "cause", "file"] = ()
    free: bool = False  # whether other values may be typed too
    parts: Mapping[str, str] = field(default_factory=dict)  # the usual NAMEs of NAME=VALUE, with labels

    @property
    def repeatable(self) -> bool:
        return bool(get_args(self.type))

    @property
    def item_type(self) -> Any:
        return get_args(self.type)[0] if self.repeatable else self.type
