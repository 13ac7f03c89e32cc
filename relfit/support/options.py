"""An option, declared once for Python, the command line, recipes and the page."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, get_args

REQUIRED: Any = ...


@dataclass(frozen=True)
class Option:
    """Its name is its key among its fellows. One whose type is a list may be given several times."""

    type: Any
    metavar: str | None
    help: str
    _: KW_ONLY
    default: Any = None
    label: str = ""  # of its field on the page; an option without one has no field
    unit: str = ""
    parse: Callable[[Any], Any] | None = None  # from what was typed to what Python takes

    @property
    def repeatable(self) -> bool:
        return bool(get_args(self.type))

    @property
    def item_type(self) -> Any:
        return get_args(self.type)[0] if self.repeatable else self.type
