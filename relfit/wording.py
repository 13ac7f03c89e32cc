"""Options in messages, worded for whoever reads them.

A message names an option as ⟦until⟧, or with a value as ⟦kind events⟧. Each front sets its `spelling`, so
that the reader meets a flag, a keyword or the label of a field. Errors and notes are worded when made.
"""

import os
import re
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

WINDOWS = os.name == "nt"
Spelling = Callable[[str, str], str]
_OPTION = re.compile(r"⟦([a-z_]+) ?([^⟧]*)⟧")
# In Python the outputs are a result's methods.
_METHODS = {"json": "to_dict()", "csv": "to_csv()", "xlsx": "to_xlsx()", "report": "report()"}


def as_keyword(option: str, value: str = "") -> str:
    literal = re.fullmatch(r"|-?[\d.]+(e[+-]?\d+)?|['\"].*", value)
    return f"`{_METHODS.get(option) or f'{option}={value if literal else repr(value)}'}`"


def command_text(words: Iterable[str], windows: bool = WINDOWS) -> str:
    """As it can be pasted into the user's shell. cmd knows no single quotes; both it and PowerShell take
    double ones, inside which a quote is doubled, and so are the backslashes before one.
    """
    if not windows:
        return shlex.join(words)
    return " ".join(
        word
        if re.fullmatch(r"[\w./:\\+=-]+", word)
        else '"{}"'.format(re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word))
        for word in words
    )


def as_flag(option: str, value: str = "", windows: bool = WINDOWS) -> str:
    if windows and value.startswith("'"):
        with suppress(ValueError):
            value = command_text(shlex.split(value), windows)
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
