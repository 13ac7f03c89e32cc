"""The commands: one for each spec, and the two that return no result."""

import glob
import inspect
import json as json_module
import os
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import relfit
from relfit.analyses import Spec, specs
from relfit.errors import InputError
from relfit.ingest.options import DECLARED, INVENTORY, SERIES_OPTIONS
from relfit.support import checks
from relfit.support.options import REQUIRED, Option
from relfit.support.words import visible
from relfit.version import SCHEMA
from relfit.wording import WINDOWS, as_flag, command_text, spelt, worded

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

_RECIPE = Option(str, "RECIPE.toml", "Take the options from this recipe. Those given here win.")
_OF_FILES = {"inventory": INVENTORY, **DECLARED, "recipe": _RECIPE}
_READING: dict[str, Mapping[str, Option]] = {
    "records": _OF_FILES,
    "files": _OF_FILES,
    "series": {name: _OF_FILES[name] for name in (*SERIES_OPTIONS, "recipe")},
    "nothing": {},
}
_OUTPUT = {
    "json": Option(bool, None, "Print JSON instead of text."),
    "full": Option(bool, None, "Print everything, not the summary; and give every model's intervals."),
    "report": Option(str, "OUT.html", "Also write a self-contained page."),
    "csv": Option(str, "FOLDER", "Also write the result tables."),
    "xlsx": Option(str, "OUT.xlsx", "Also write them as one workbook."),
}


def _parameter(name: str, option: Option, positional: bool) -> inspect.Parameter:
    """As typer reads it from a function's signature."""
    with spelt(as_flag):
        text = worded(option.help) + " Repeatable." * (option.repeatable and not positional)
    declare: Any = typer.Argument if positional else partial(typer.Option, as_flag(name))
    default = False if option.type is bool else option.default
    kind = option.type | None if default is None else option.type
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if default is REQUIRED else default,
        annotation=Annotated[kind, declare(metavar=option.metavar, help=text)],
    )


def _from_recipe(spec: Spec, given: Mapping[str, Any], context: typer.Context) -> dict[str, Any]:
    """The options that a recipe keeps for this command, and that were not typed."""
    if not (spec.question and (given.get("files") or (spec.reads == "files" and given["recipe"]))):
        return {}
    from relfit.ingest.inspection import as_flags
    from relfit.ingest.recipes import Recipe

    asked = Recipe.of(given["files"], None, {}, given["recipe"]).asked
    for command in asked:
        checks.choice("table of the recipe", command, specs())
    kept = {
        name: value
        for name, value in spec.kept(asked.get(spec.command, {})).items()
        if getattr(context.get_parameter_source(name), "name", "") == "DEFAULT"
    }
    if kept:
        print(f"From the recipe: {visible(command_text(as_flags(kept)))}", file=sys.stderr)
    return kept


def _result(spec: Spec, given: Mapping[str, Any]) -> Any:
    arguments, own = [given[name] for name in spec.arguments], {name: given[name] for name in spec.options}
    # A switch that was left out must not turn off a recipe's.
    reading = {name: None if given[name] is False else given[name] for name in _READING[spec.reads]}
    if spec.reads != "records":
        return spec.run(*arguments, **own, **reading)
    files, *others = arguments
    if not files and (unused := [name for name, value in reading.items() if value]):
        raise InputError(
            f"⟦{unused[0]}⟧ is about reading a file, and none was given. "
            f"Name the records, or a recipe in their place: relfit {spec.command} FILE"
        )
    return spec.run(relfit.read(files, **reading) if files else None, *others, **own)


def expanded(patterns: list[str]) -> list[str]:
    """As a POSIX shell would have passed them."""
    names = map(os.path.expanduser, patterns)
    return [
        file
        for name in names
        for file in ([name] if os.path.exists(name) else sorted(glob.glob(name)) or [name])
    ]


def _command(spec: Spec) -> Callable[..., None]:
    def run(context: typer.Context, **given: Any) -> None:
        from relfit.cli.output import Output, run_and_show

        if WINDOWS and given.get("files"):
            given["files"] = expanded(given["files"])
        given |= _from_recipe(spec, given, context)
        output = Output(**{name: given.pop(name) for name in _OUTPUT})
        run_and_show(partial(_result, spec, given), given, output)

    declared = {**spec.arguments, **spec.options, **_READING[spec.reads], **_OUTPUT}
    parameters = [_parameter(name, option, name in spec.arguments) for name, option in declared.items()]
    parameters.append(inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


for _spec in specs().values():
    app.command(_spec.command, help=_spec.summary)(_command(_spec))


def _version(asked: bool) -> None:
    if asked:
        print(f"relfit {relfit.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Failure rates, availability and risk from raw failure records. To see it work: relfit demo"""


@app.command()
def serve(
    studies: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STUDY]...", help="Studies that the page may open and change."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", help="The port on this computer. Default: any that is free.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Do the same work on a page in your browser."""
    relfit.serve(studies or (), port=port, browser=not no_browser)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write the reports.")] = Path(
        "demo"
    ),
    json: Annotated[bool, typer.Option("--json", help="Print the list of pages as JSON.")] = False,
) -> None:
    """Write the example reports, with an index page."""
    from relfit.cli.output import progress_bars
    from relfit.demo import write_demo

    with progress_bars():
        pages = [str(page) for page in write_demo(folder)]
    written = f"Wrote {len(pages) - 1} reports. Open {pages[0]}"
    print(json_module.dumps({"schema": SCHEMA, "reports": pages}) if json else written)
