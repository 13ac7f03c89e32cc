"""Containers that cannot be changed. They are still a dict and a list, and compare and print as those do."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import numpy as np

Key = TypeVar("Key")
Value = TypeVar("Value")


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError("A result cannot be changed. Change a copy of it, such as list(...) or dict(...) makes.")


class FrozenDict(dict[Key, Value]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class FrozenList(list[Value]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)


def frozen(value: Any) -> Any:
    """The value with every list, dict and array in it made read-only."""
    kind = type(value)
    if kind is list or kind is tuple:
        return (FrozenList if kind is list else tuple)(map(frozen, value))
    if isinstance(value, tuple) and any(type(item) is np.ndarray for item in value):
        return kind(*map(frozen, value))
    if kind is dict:
        return FrozenDict({key: frozen(item) for key, item in value.items()})
    if kind is np.ndarray:
        value = value.view()
        value.flags.writeable = False
    return value


def _freezing(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda owner: frozen(function(owner))


class ReadOnly:
    """For a frozen dataclass: its fields and its cached properties are `frozen` too."""

    def __init_subclass__(cls, **others: Any) -> None:
        super().__init_subclass__(**others)
        for member in vars(cls).values():
            if isinstance(member, cached_property):
                member.func = _freezing(member.func)

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An array that comes from another process is writeable again."""
        vars(self).update(frozen(state))
