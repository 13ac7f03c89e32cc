"""The base of every result, and its three views: a document, JSON content, and tables."""

import importlib
import typing
from collections.abc import Callable
from functools import singledispatch
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from relfit.estimates import Json, strict
from relfit.report import output
from relfit.report.document import Document
from relfit.report.table import Tables
from relfit.support import checks
from relfit.support.files import PathLike, write_whole
from relfit.support.frozen import ReadOnly
from relfit.version import SCHEMA, __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Shown = TypeVar("Shown")


class Result(ReadOnly):
    """A frozen dataclass whose fields and cached figures are read-only all the way down.

    It names the analysis whose `view` module shows it: `class Fleet(Result, shown_by="availability")`.
    """

    shown_by: ClassVar[str]

    def __init_subclass__(cls, shown_by: str = "", **others: Any) -> None:
        super().__init_subclass__(**others)
        cls.shown_by = shown_by or cls.shown_by

    @property
    def stored(self) -> bool:
        """Whether getting the result changed a file, which a later error does not take back."""
        return False

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that this result was read from, which no output may overwrite."""
        return ()

    def to_dict(self) -> Json:
        """The result as strict JSON data, as the command prints it."""
        data: Json = strict(versioned_content(self))
        return data

    def to_frame(self, table: str | None = None) -> "pd.DataFrame":
        """The main table as a DataFrame, or another of those that `to_csv` writes."""
        import pandas as pd

        tables = tables_of(self)
        return pd.DataFrame(tables[checks.choice("table", table or next(iter(tables)), tables)].records())

    def to_csv(self, folder: PathLike) -> list[Path]:
        """Write each table to a CSV file in `folder`."""
        return write(self, csv_folder=folder)

    def to_xlsx(self, path: PathLike) -> Path:
        """Write the findings and the tables as one workbook."""
        return write(self, workbook=path)[0]

    def report(self, path: PathLike, *, full: bool = False) -> Path:
        """Write one self-contained HTML page. With `full`, every model's figures have intervals."""
        return write(self, page=path, full=full)[0]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main figure, on `ax` or on new axes."""
        return output.plot(document_of(self), ax)

    def _repr_html_(self) -> str:
        return output.notebook_html(document_of(self))


class View(Generic[Shown]):
    """A function of results, which each analysis registers for its own. Those load when first needed."""

    def __init__(self) -> None:
        self._by_type = singledispatch(self._unknown)

    @staticmethod
    def _unknown(result: Result) -> Shown:
        raise TypeError(f"A {type(result).__name__} is no result that relfit can show.")

    def register(self, function: Callable[[Any], Shown]) -> Callable[[Any], Shown]:
        """Use the function for the type that its argument is declared to have, and for its subclasses."""
        kind = next(iter(typing.get_type_hints(function).values()))
        return self._by_type.register(typing.get_origin(kind) or kind, function)

    def __call__(self, result: Result) -> Shown:
        importlib.import_module(f"relfit.analyses.{result.shown_by}.view")
        return self._by_type(result)


document_of = View[Document]()
# What may hold Tables, Estimates, Notes and arrays, and becomes strict JSON.
content_of = View[Json]()
# The main table comes first.
tables_of = View[Tables]()


def versioned_content(result: Result) -> Json:
    return {"schema": SCHEMA, "version": __version__, **content_of(result)}


def write(
    result: Result,
    page: PathLike | None = None,
    csv_folder: PathLike | None = None,
    workbook: PathLike | None = None,
    command: str | None = None,
    full: bool = False,
) -> list[Path]:
    """Write all of the outputs, or none."""
    contents: dict[Path, str | bytes] = {}
    output.refuse_same(page, workbook)
    if workbook is not None:
        contents[Path(workbook)] = output.workbook(document_of(result), tables_of(result))
    if page is not None:
        contents[Path(page)] = output.page(document_of(result), command, full)
    if csv_folder is not None:
        contents.update(output.csv_files(Path(csv_folder), tables_of(result)))
    write_whole(contents, result.inputs)
    return list(contents)
