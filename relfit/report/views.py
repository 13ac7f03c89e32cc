"""The three views of a result, each chosen by its type: a document, JSON content, and tables."""

import importlib
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import singledispatch
from typing import Any, Generic, TypeAlias, TypeVar

from relfit.report.document import Document
from relfit.results import Json, Result

Tables: TypeAlias = dict[str, Sequence[Mapping[str, Any]]]
Shown = TypeVar("Shown")
# For each module that defines results, the name of the two under `pages` and `exports` that show them. They
# are loaded on demand, so that a command imports only its own.
_SHOWN_BY = {
    "relfit.records.histogram": "histogram",
    "relfit.records.groups": "groups",
    "relfit.ingest.inspection": "inspection",
    "relfit.fitting.fit": "fits",
    "relfit.fitting.compare": "fits",
    "relfit.fitting.modes": "modes",
    "relfit.fitting.predict": "prediction",
    "relfit.forecasting.forecast": "forecast",
    "relfit.loads.risk": "load",
    "relfit.bayes.fleet": "fleet",
    "relfit.study.changes": "study",
    "relfit.systems.system": "system",
}


class View(Generic[Shown]):
    def __init__(self, package: str) -> None:
        self._package = package
        self._by_type = singledispatch(self._unknown)

    @staticmethod
    def _unknown(result: Result) -> Shown:
        raise TypeError(f"A {type(result).__name__} is no result that relfit can show.")

    def register(self, function: Callable[[Any], Shown]) -> Callable[[Any], Shown]:
        """Use the function for the type that its argument is declared to have, and for its subclasses."""
        kind = next(iter(typing.get_type_hints(function).values()))
        return self._by_type.register(typing.get_origin(kind) or kind, function)

    def __call__(self, result: Result) -> Shown:
        for kind in type(result).__mro__:
            if module := _SHOWN_BY.get(kind.__module__):
                importlib.import_module(f"relfit.report.{self._package}.{module}")
        return self._by_type(result)


document_of = View[Document]("pages")
# What may hold Estimates, Notes and arrays, and becomes strict JSON.
content_of = View[Json]("exports")
# The main table comes first.
tables_of = View[Tables]("exports")
