"""Options that several commands share, declared once."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

Texts = list[str] | None
At = Annotated[list[float] | None, Option(metavar="T", help="Give the figures at this time. Repeatable.")]
Level = Annotated[float, Option(metavar="P", help="The level of every interval.")]
Bin = Annotated[float | None, Option(metavar="W", help="The width of the histogram's bins.")]
By = Annotated[str | None, Option(metavar="COL", help="One result for each value of this column.")]
Jobs = Annotated[int, Option(metavar="N", help="Processes to share group fits and bootstraps.")]
Risk = Annotated[float, Option(metavar="P", help="The risk at which to give the service life.")]
Prior = Annotated[
    str | None,
    Option(metavar="FILE|a,γ,b,δ", help="Another fleet's records, or the gammas' shapes and rates."),
]
Estimator = Annotated[str | None, Option(metavar="mle|moments|marginal", help="How to fit the prior.")]


def _option(name: str, kind: Any, metavar: str | None, help: str) -> inspect.Parameter:
    flag = "--" + name.replace("_", "-")
    annotation: Any = Annotated[
        kind if kind is bool else kind | None, Option(flag, metavar=metavar, help=help)
    ]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=False if kind is bool else None, annotation=annotation
    )


READING = [
    _option(
        "kind", str, "KIND", "lifetimes, table, events, outages or totals. Default: told from the columns."
    ),
    _option("column", list[str], "ROLE=NAME", "The column that plays a role. Repeatable."),
    _option(
        "where",
        list[str],
        "COL=VALUE",
        "Keep matching rows; != leaves them out; a comma lists values. Repeatable.",
    ),
    _option("since", str, "DATE", "The start of the window."),
    _option("until", str, "DATE", "The end of the window. A bare date includes that day."),
    _option("population", int, "N", "How many units there are, failed or not."),
    _option("inventory", str, "FILE", "All the assets, with asset, installed, retired and length."),
    _option("inventory_column", list[str], "ROLE=NAME", "The inventory's column for a role. Repeatable."),
    _option("length", float, "L", "The network's length, when there is no inventory."),
    _option("length_unit", str, "km|m|mi|ft", "The unit of the lengths given."),
    _option("unit", str, "UNIT", "The unit of the results, and of numbers whose header names none."),
    _option("resolution", float, "STEP", "The step to which ages were rounded down, or a table's bin."),
    _option("failed", list[str], "VALUE", "The status that means a failure. Repeatable."),
    _option(
        "date_order", str, "dmy|mdy|ymd", "The order of day, month and year, where the file leaves it open."
    ),
    _option("decimal", str, "point|comma", "The decimal mark, where the file leaves it open."),
    _option("encoding", str, "NAME", "The encoding of text, such as cp1250."),
    _option("timezone", str, "ZONE", "The zone of times that name none, such as Europe/Warsaw."),
    _option("sheet", str, "NAME", "The workbook's sheet, by name or number."),
    _option("inventory_sheet", str, "NAME", "The inventory's sheet."),
    _option("dedupe", bool, None, "Drop rows that repeat an earlier one."),
    _option("strict", bool, None, "Stop at a row that cannot be used, instead of setting it aside."),
]
SERIES = [
    o
    for o in READING
    if o.name in ("column", "unit", "date_order", "decimal", "encoding", "timezone", "sheet", "strict")
]
OUTPUT = [
    _option("json", bool, None, "Print JSON instead of text."),
    _option("report", str, "OUT.html", "Also write a self-contained page."),
    _option("csv", str, "FOLDER", "Also write the result tables."),
]


def command_options(reading: list[inspect.Parameter]) -> Callable[[Callable[..., Any]], Callable[..., None]]:
    """Give a command these reading options, as its **keywords, and the output options for what it returns."""

    def decorate(command: Callable[..., Any]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(json: bool, report: str | None, csv: str | None, **given: Any) -> None:
            from relfit.cli.output import run_and_show

            run_and_show(functools.partial(command, **given), given, json, report, csv)

        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        signature = inspect.Signature([*own, *reading, *OUTPUT])
        run.__signature__ = signature  # type: ignore[attr-defined]
        run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        return run

    return decorate
