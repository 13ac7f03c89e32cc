"""Options in messages, worded for whoever reads them.

A message names an option as ⟦until⟧, or with a value as ⟦kind events⟧. Each front sets its `spelling`, so
that the reader meets a flag, a keyword or the label of a field. Errors and notes are worded when made.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Spelling = Callable[[str, str], str]
_OPTION = re.compile(r"⟦([a-z_]+) ?([^⟧]*)⟧")
# In Python the outputs are a result's methods.
_METHODS = {"json": "to_dict()", "csv": "to_csv()", "xlsx": "to_xlsx()", "report": "report()"}


def as_keyword(option: str, value: str = "") -> str:
    literal = re.fullmatch(r"|-?[\d.]+(e[+-]?\d+)?|['\"].*", value)
    return f"`{_METHODS.get(option) or f'{option}={value if literal else repr(value)}'}`"


def as_flag(option: str, value: str = "") -> str:
    return f"--{option.replace('_', '-')} {value}".rstrip()


spelling: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


@contextmanager
def spelt(how: Spelling) -> Iterator[None]:
    token = spelling.set(how)
    try:
        yield
    finally:
        spelling.reset(token)


def set_spelling(how: Spelling) -> None:
    """For the whole of a process: a command's, or a worker's."""
    spelling.set(how)


def worded(text: str) -> str:
    return _OPTION.sub(lambda match: spelling.get()(match[1], match[2]), text)
