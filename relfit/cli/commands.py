"""The commands. Each returns a result, which `command_options` shows."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import relfit
from relfit.cli.options import (
    READING,
    SERIES,
    At,
    Bin,
    By,
    Estimator,
    Jobs,
    Level,
    Prior,
    Risk,
    Texts,
    command_options,
)
from relfit.errors import InputError
from relfit.models.registry import DEFAULT, FAMILIES, PUBLISHED
from relfit.support.words import flag_of

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

_DEFAULT_MODELS = "every family" if set(DEFAULT) == set(FAMILIES) else ", ".join(DEFAULT)
Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Records, a recipe, a study, or - for standard input.")
]
StudyFile = Annotated[str, Argument(metavar="STUDY", help="The study's file, such as conveyors.relfit.")]


def _version(asked: bool) -> None:
    if asked:
        print(f"relfit {relfit.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Failure rates, availability and risk from raw failure records. To see it work: relfit demo"""


@app.command()
@command_options(READING)
def inspect(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Records, or a recipe.")],
    save: Annotated[
        str | None, Option(metavar="RECIPE.toml", help="Write the files and the options as a recipe.")
    ] = None,
    **reading: Any,
) -> Any:
    """What relfit sees in your files, and what to run next."""
    return relfit.inspect(files, save=save, **reading)


@app.command()
def serve(
    port: Annotated[
        int, Option(metavar="N", help="The port on this computer. Default: any that is free.")
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Do the same work on a page in your browser."""
    relfit.serve(port=port, browser=not no_browser)


@app.command()
@command_options(READING)
def histogram(files: Files, bin: Bin = None, by: By = None, level: Level = 0.95, **reading: Any) -> Any:
    """The failure-rate histogram, with exact limits."""
    return relfit.histogram(relfit.read(files, **reading), bin=bin, by=by, level=level)


@app.command()
@command_options(READING)
def fit(
    files: Files,
    model: Annotated[
        Texts,
        Option(
            metavar="M",
            help=f"{', '.join(FAMILIES)}; or of any, limited-X, mixed-X, shifted-X or X+Y. Repeatable. "
            f"Default: {_DEFAULT_MODELS}, and Weibull composites if none of those fits.",
        ),
    ] = None,
    fix: Annotated[
        Texts, Option(metavar="NAME=VALUE", help="Hold a parameter at a known value. Repeatable.")
    ] = None,
    method: Annotated[
        Texts,
        Option(metavar="ls|wls|mle", help=f"Repeatable. Default: mle, and ls for {' and '.join(PUBLISHED)}."),
    ] = None,
    bin: Bin = None,
    bin_time: Annotated[
        str,
        Option(
            metavar="whole|start",
            help="Compare a bin with the whole bin's prediction, or with the rate at its start.",
        ),
    ] = "whole",
    by: By = None,
    covariate: Annotated[
        Texts,
        Option(
            metavar="COL",
            help="Give rate ratios for this column; COL:category takes numbers as levels. Repeatable.",
        ),
    ] = None,
    forecast: Annotated[
        int | None, Option(metavar="N", help="Forecast failures for the next N time units.")
    ] = None,
    backtest: Annotated[
        int | None, Option(metavar="N", help="Forecast the last N time units from those before.")
    ] = None,
    at: At = None,
    risk: Annotated[float | None, Option(metavar="P", help="Give the service life at this risk.")] = None,
    level: Level = 0.95,
    jobs: Jobs = 1,
    **reading: Any,
) -> Any:
    """Fit rate models, test and rank them, and predict."""
    return relfit.compare(
        relfit.read(files, **reading),
        model,
        method,
        by=by,
        bin=bin,
        bin_time=bin_time,
        level=level,
        at=at,
        risk=risk,
        forecast=forecast,
        backtest=backtest,
        covariate=covariate,
        fix=_parameters(fix or []),
        jobs=jobs,
    )


@app.command()
@command_options(READING)
def forecast(
    files: Files,
    horizon: Annotated[
        int | None, Option(metavar="N", help="The periods to forecast. Default: from the record.")
    ] = None,
    per: Annotated[
        str | None, Option(metavar="year|quarter|month|week", help="The period. Default: from the record.")
    ] = None,
    by: Annotated[
        str | None, Option(metavar="COL", help="Also give the forecast for each value of this column.")
    ] = None,
    covariate: Annotated[
        Texts, Option(metavar="COL", help="Another column that may change the rate. Repeatable.")
    ] = None,
    renew: Annotated[
        float | None,
        Option(metavar="SIZE", help="List the km, or assets, whose renewal avoids most failures."),
    ] = None,
    failure_cost: Annotated[
        float | None, Option(metavar="F", help="The cost of a failure; lists the renewals that pay.")
    ] = None,
    planned_cost: Annotated[
        float | None, Option(metavar="P", help="The cost of renewing one km, or one asset.")
    ] = None,
    discount: Annotated[
        float | None, Option(metavar="R", help="The yearly discount rate. Default: 0.05.")
    ] = None,
    level: Level = 0.95,
    jobs: Jobs = 1,
    **reading: Any,
) -> Any:
    """How many failures will come, on which assets, with a back-test."""
    return relfit.forecast(
        relfit.read(files, **reading),
        horizon=horizon,
        per=per,
        by=by,
        covariate=covariate,
        renew=renew,
        failure_cost=failure_cost,
        planned_cost=planned_cost,
        discount=discount,
        level=level,
        jobs=jobs,
    )


def _parameters(pairs: list[str]) -> dict[str, float]:
    values: dict[str, float] = {}
    for pair in pairs:
        name, _, text = pair.partition("=")
        if name in values:
            raise InputError(f"The parameter {name!r} is given twice. Keep one.")
        try:
            values[name] = float(text)
        except ValueError:
            raise InputError(
                f"A parameter is NAME=VALUE with a decimal point, such as shape=1.5; not {pair!r}."
            ) from None
    return values


@app.command()
@command_options([])
def predict(
    source: Annotated[
        str, Argument(metavar="MODEL", help="A model's name, or a file saved from relfit fit --json.")
    ],
    parameters: Annotated[Texts, Argument(metavar="[NAME=VALUE]...", help="The model's parameters.")] = None,
    age: Annotated[
        float, Option(metavar="A", help="Give the further life of a unit that has survived to this age.")
    ] = 0.0,
    at: At = None,
    risk: Risk = 0.05,
    level: Level = 0.95,
    unit: Annotated[
        str | None, Option("--unit", metavar="UNIT", help="The name of the unit of time.")
    ] = None,
    group: Annotated[str | None, Option(metavar="NAME", help="The group to take from a saved file.")] = None,
    model: Annotated[
        str | None, Option(metavar="M", help="The model to take from a saved file. Default: its best.")
    ] = None,
    method: Annotated[
        str | None, Option(metavar="ls|wls|mle", help="The method to take from a saved file.")
    ] = None,
    planned_cost: Annotated[
        float | None,
        Option(metavar="P", help="The cost of a planned replacement; gives the best age for it."),
    ] = None,
    failure_cost: Annotated[
        float | None, Option(metavar="F", help="The cost of a failure, with the replacement after it.")
    ] = None,
) -> Any:
    """Predict from a model's parameters or a saved fit."""
    given = _parameters(parameters or [])
    return relfit.predict(
        source,
        given,
        age=age,
        at=at,
        risk=risk,
        level=level,
        unit=unit,
        group=group,
        model=model,
        method=method,
        planned_cost=planned_cost,
        failure_cost=failure_cost,
    )


@app.command()
@command_options(READING)
def availability(
    files: Annotated[
        Texts, Argument(metavar="[FILE]...", help="A stop log, totals, rates or a study.")
    ] = None,
    prior: Prior = None,
    estimator: Estimator = None,
    target: Annotated[
        float | None, Option(metavar="K", help="Give the chance that availability is at least this.")
    ] = None,
    period: Annotated[
        float | None, Option(metavar="T", help="Give the failures to expect in so much time.")
    ] = None,
    by: By = None,
    planned: Annotated[
        Texts, Option(metavar="VALUE", help="A cause that is neither a failure nor running time. Repeatable.")
    ] = None,
    at: At = None,
    level: Level = 0.95,
    jobs: Jobs = 1,
    **reading: Any,
) -> Any:
    """Failure and repair rates, and availability."""
    if not files and (given := [name for name, value in reading.items() if value]):
        raise InputError(
            f"{flag_of(given[0])} is about reading a file, and none was given. "
            "Name the records, or a recipe in their place: relfit availability FILE"
        )
    records = relfit.read(files, **reading) if files else None
    return relfit.availability(
        records,
        prior=prior,
        estimator=estimator,
        target=target,
        at=at,
        period=period,
        by=by,
        planned=planned,
        level=level,
        jobs=jobs,
    )


@app.command()
@command_options(READING)
def update(
    study: StudyFile,
    files: Annotated[
        Texts,
        Argument(metavar="[FILE]...", help="New exports. Leave out to record a quiet period with --until."),
    ] = None,
    prior: Prior = None,
    estimator: Estimator = None,
    replace: Annotated[
        bool, Option("--replace", help="Make the files the truth for their window, removing what they lack.")
    ] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Show what would change, and write nothing.")] = False,
    level: Level = 0.95,
    **reading: Any,
) -> Any:
    """Add records to a study, counting nothing twice."""
    return relfit.Study(study).update(
        files, prior=prior, estimator=estimator, level=level, replace=replace, dry_run=dry_run, **reading
    )


@app.command()
@command_options([])
def history(study: StudyFile) -> Any:
    """List a study's imports and their estimates."""
    return relfit.Study(study).history()


@app.command()
@command_options([])
def undo(study: StudyFile, level: Level = 0.95) -> Any:
    """Take back a study's last import."""
    return relfit.Study(study).undo(level=level)


@app.command()
@command_options([])
def system(
    file: Annotated[str, Argument(metavar="FILE.toml", help="The system file.")],
    top: Annotated[str | None, Option(metavar="BLOCK", help="The block to take as the whole system.")] = None,
    at: At = None,
    risk: Annotated[
        float | None, Option(metavar="P", help="The permitted risk, in place of the file's.")
    ] = None,
    critical_state: Annotated[
        int | None, Option(metavar="U", help="The critical state, in place of the file's.")
    ] = None,
) -> Any:
    """Exact and limiting reliability of a system."""
    return relfit.system(file, top=top, at=at, risk=risk, critical_state=critical_state)


@app.command()
@command_options(SERIES)
def load(
    capacity: Annotated[str, Option(metavar="N|FILE", help="The capacity, or a table of time and capacity.")],
    series: Annotated[Texts, Argument(metavar="[SERIES]...", help="A measured load: time and value.")] = None,
    mean: Annotated[float | None, Option(metavar="M", help="The load's mean.")] = None,
    sd: Annotated[float | None, Option(metavar="S", help="The load's standard deviation.")] = None,
    frequency: Annotated[
        float | None, Option(metavar="F", help="Upcrossings of the mean per unit time.")
    ] = None,
    capacity_slope: Annotated[float, Option(metavar="S", help="The capacity's change per unit time.")] = 0.0,
    step: Annotated[
        float | None, Option(metavar="T", help="The time between rows of a series without times.")
    ] = None,
    at: At = None,
    risk: Risk = 0.05,
    **reading: Any,
) -> Any:
    """The risk that a random load exceeds a capacity."""
    try:
        strength: float | str = float(capacity)
    except ValueError:
        strength = capacity
    return relfit.load_risk(
        series or None,
        capacity=strength,
        capacity_slope=capacity_slope,
        mean=mean,
        sd=sd,
        frequency=frequency,
        step=step,
        at=at,
        risk=risk,
        **reading,
    )


@app.command()
def demo(
    folder: Annotated[Path, Argument(metavar="[FOLDER]", help="Where to write the reports.")] = Path("demo"),
    json: Annotated[bool, Option("--json", help="Print the list of pages as JSON.")] = False,
) -> None:
    """Write the example reports, with an index page."""
    from relfit.cli.output import progress_bars
    from relfit.demo import write_demo
    from relfit.results import SCHEMA

    with progress_bars():
        pages = [str(page) for page in write_demo(folder)]
    print(
        json_module.dumps({"schema": SCHEMA, "reports": pages})
        if json
        else f"Wrote {len(pages) - 1} reports. Open {pages[0]}"
    )
