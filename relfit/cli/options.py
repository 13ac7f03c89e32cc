"""Options that several commands share, declared once."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from relfit.ingest.options import DECLARED, INVENTORY, SERIES_OPTIONS
from relfit.support.words import flag_of

Texts = list[str] | None
At = Annotated[list[float] | None, Option(metavar="T", help="Give the figures at this time. Repeatable.")]
Level = Annotated[float, Option(metavar="P", help="The level of every interval.")]
Bin = Annotated[float | None, Option(metavar="W", help="The width of the histogram's bins.")]
By = Annotated[str | None, Option(metavar="COL", help="One result for each value of this column.")]
Jobs = Annotated[int, Option(metavar="N", help="Processes to share group fits, back-tests and bootstraps.")]
Risk = Annotated[float, Option(metavar="P", help="The risk at which to give the service life.")]
Prior = Annotated[
    str | None,
    Option(metavar="FILE|a,γ,b,δ", help="Another fleet's records, or the gammas' shapes and rates."),
]
Estimator = Annotated[str | None, Option(metavar="mle|moments|marginal", help="How to fit the prior.")]


def _option(name: str, kind: Any, metavar: str | None, help: str) -> inspect.Parameter:
    annotation: Any = Annotated[
        kind if kind is bool else kind | None, Option(flag_of(name), metavar=metavar, help=help)
    ]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=False if kind is bool else None, annotation=annotation
    )


READING = [
    _option(name, o.type, o.metavar, o.help) for name, o in ({"inventory": INVENTORY} | DECLARED).items()
]
READING.append(
    _option("recipe", str, "RECIPE.toml", "Take the reading options from this recipe. Those given here win.")
)
SERIES = [option for option in READING if option.name in (*SERIES_OPTIONS, "recipe")]
OUTPUT = [
    _option("json", bool, None, "Print JSON instead of text."),
    _option("full", bool, None, "Print everything, not the summary; and give every model's intervals."),
    _option("report", str, "OUT.html", "Also write a self-contained page."),
    _option("csv", str, "FOLDER", "Also write the result tables."),
    _option("xlsx", str, "OUT.xlsx", "Also write them as one workbook."),
]


def command_options(reading: list[inspect.Parameter]) -> Callable[[Callable[..., Any]], Callable[..., None]]:
    """Give a command these reading options, as its **keywords, and the output options for what it returns."""

    def decorate(command: Callable[..., Any]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**given: Any) -> None:
            from relfit.cli.output import Output, run_and_show

            output = Output(**{option.name: given.pop(option.name) for option in OUTPUT})
            # A switch that was left out must not turn off a recipe's.
            given |= {option.name: None for option in reading if given[option.name] is False}
            run_and_show(functools.partial(command, **given), given, output)

        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        signature = inspect.Signature([*own, *reading, *OUTPUT])
        run.__signature__ = signature  # type: ignore[attr-defined]
        run.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        return run

    return decorate
