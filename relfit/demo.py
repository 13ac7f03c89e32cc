"""The example reports, from the bundled data."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter
from pathlib import Path

import relfit
from relfit import datasets
from relfit.fitting.intervals.methods import worst_case_error
from relfit.report import show
from relfit.report.document import Document, Section
from relfit.report.render.html import render_page, templates
from relfit.report.table import Column, Table
from relfit.results import document_of
from relfit.support import parallel
from relfit.support.files import write_whole
from relfit.support.words import number

Page = tuple[Document, str]
_SYSTEMS = {
    "grain": ("grain_terminal", None, 0.2),
    "fuel_shared": ("fuel_pipeline", "shared_lines", 20),
    "fuel_dedicated": ("fuel_pipeline", "dedicated_lines", 10),
    "bulk": ("bulk_terminal", None, 0.3),
    "rope_lift": ("rope_lift", None, 6),
}
# As printed by Opyrchał & Bąk (2016).
_PRINTED = [
    "1.86e-5 ± 4.7e-6",
    "0.00167 ± 6.6e-5",
    "0.6004 ± 0.022",
    "54,231 ± 13,700",
    "37,130",
    "207.4 / 234",
    "–",
]


def _dams() -> Page:
    dams = datasets.load("dam_failures")
    default, published = relfit.compare(dams), relfit.fit(dams, "exponential", "ls", bin_time="start")
    both = replace(default, fits=tuple(sorted([*default.fits, published], key=lambda fit: fit.aicc)))
    fits = [
        published,
        *(
            next(f for f in default.fits if (f.model.name, f.method) == ("exponential", m))
            for m in ("ls", "mle")
        ),
    ]
    columns = [
        [
            *(f"{number(e.value, 4)} ± {number(e.stderr, 2)}" for e in fit.parameters.values()),
            f"{number(fit.mean().value)} ± {number(worst_case_error(fit.solution), 2)}",
            number(fit.median().value),
            *(
                f"{number(fit.tests[name].statistic)} / {fit.tests[name].dof}"
                for name in ("propagated_error", "pearson")
            ),
        ]
        for fit in fits
    ]
    names = ["a", "b", "c", "Mean, years", "Median, years", "Propagated χ² / dof", "Pearson χ² / dof"]
    labels = ["Figure", "Printed", "Published procedure", "Default least squares", "Default likelihood"]
    table = Table(
        list(zip(names, _PRINTED, *columns, strict=True)),
        [Column(itemgetter(place), label, show.worked_out) for place, label in enumerate(labels)],
        "λ(t) = a + b·c^t. Parameters have standard errors; the mean has the paper's worst-case error.",
    )
    text = (
        "Opyrchał & Bąk (2016) fit the rate at each bin's start by least squares (--model exponential "
        "--method ls --bin-time start). relfit's default compares each bin with the whole bin's "
        "prediction, and ranks by likelihood. The printed b and c are not quite the optimum of the printed "
        "table."
    )
    contrast = (
        f"The published procedure gives a mean life of {show.estimate(published.mean())} years, and "
        f"the same model by likelihood {number(default.best.mean().value / published.mean().value, 2)} times "
        "that. Neither can be relied on: the mean lies over "
        f"{number(published.mean().value / default.histogram.edges[-1], 1)} times beyond the data, and "
        f"every dam is treated as watched for {default.histogram.edges[-1]:g} years."
    )
    document, command = document_of(both), "relfit fit datasets/dam_failures.csv --population 17390"
    sections = [
        Section("The published procedure beside the default", [text, table], unfolded=True),
        *document.details(),
    ]
    document = replace(
        document,
        title="Failures of large dams",
        findings=[*document.findings, ("Published result", contrast)],
        sections=sections,
    )
    return document, f"{command}; and {command} --model exponential --method ls --bin-time start"


def _pipes() -> Page:
    result = relfit.plan(
        datasets.load("simulated_town_breaks"),
        horizon=20,
        budget=[400_000, 1_000_000],
        planned_cost=400_000,
        failure_cost=25_000,
    )
    command = (
        "relfit plan datasets/simulated_town_breaks.csv --inventory datasets/simulated_town_mains.geojson "
        "--since 2005 --until 2024 --horizon 20 --budget 400000 --budget 1000000 --planned-cost 400000 "
        "--failure-cost 25000"
    )
    return replace(document_of(result), title="A renewal plan for a town's water mains (simulated)"), command


def _line() -> Page:
    line = "Feeder,Belt1,Belt2,Stacker"
    stops = datasets.load("simulated_plant_stops")
    result = relfit.availability(stops, planned="Service", series=line, target=0.97, per="month")
    command = (
        "relfit availability datasets/simulated_plant_stops.csv --since 2025-01 --until 2026-06 --planned "
        f"Service --series {line} --target 0.97 --per month"
    )
    return replace(document_of(result), title="The monthly pack of a conveyor line (simulated)"), command


def _conveyors() -> Page:
    result = relfit.availability(datasets.load("conveyor_rates"), at=100, target=0.995)
    command = "relfit availability datasets/conveyor_rates.csv --unit hour --at 100 --target 0.995"
    return replace(document_of(result), title="Availability of ten mine conveyors"), command


def _study() -> Page:
    with tempfile.TemporaryDirectory() as folder:
        study = relfit.Study(Path(folder) / "conveyors.relfit")
        for index, (month, until) in enumerate(datasets.LOG_WINDOWS.items()):
            opening = {} if index else {"since": "2026-01-01", "prior": datasets.load("conveyor_rates")}
            study.update(datasets.path(f"simulated_stops_{month}"), until=until, **opening)
        document = document_of(relfit.availability(study, target=0.995, period=720))
    document = replace(
        document,
        title="A stop log updated month by month (simulated)",
    )
    return document, "relfit availability conveyors.relfit --target 0.995 --period 720"


def _system(name: str, top: str | None, time: float) -> Page:
    document = document_of(relfit.system(datasets.path(name), top=top, at=time))
    command = f"relfit system datasets/systems/{name}.toml{f' --top {top}' if top else ''} --at {time:g}"
    return replace(document, title=document.title + (f" ({top.replace('_', ' ')})" if top else "")), command


def _load() -> Page:
    result = relfit.load_risk(
        datasets.path("simulated_load"), capacity=190, capacity_slope=-0.5, at=[25, 50], risk=0.01
    )
    command = (
        "relfit load datasets/simulated_load.csv --capacity 190 --capacity-slope=-0.5 --at 25 --at 50 "
        "--risk 0.01"
    )
    return replace(
        document_of(result), title="A corroding structure under a random load (simulated)"
    ), command


def write_demo(folder: Path) -> list[Path]:
    makers: dict[str, Callable[[], Page]] = {
        "dams": _dams,
        "pipes": _pipes,
        "line": _line,
        "conveyors": _conveyors,
        "conveyor_study": _study,
    }
    makers |= {name: partial(_system, *about) for name, about in _SYSTEMS.items()}
    makers["load"] = _load
    contents, pages = {}, []
    for name, make in parallel.tracked(makers.items(), len(makers), "Reports"):
        document, command = make()
        contents[folder / f"{name}.html"] = render_page(document, f"relfit demo, which runs: {command}")
        pages.append((f"{name}.html", document))
    contents = {folder / "index.html": templates().get_template("index.html").render(pages=pages), **contents}
    write_whole(contents)
    return list(contents)
