"""A study's methods, as functions of its file."""

from typing import Any

from relfit.study.changes import History, Update
from relfit.study.study import Study

__all__ = ["Study"]


def update(study: str, files: list[str] | None, **options: Any) -> Update:
    return Study(study).update(files, **options)


def history(study: str) -> History:
    return Study(study).history()


def undo(study: str, **options: Any) -> Update:
    return Study(study).undo(**options)
