"""What programs may rely on: JSON keys, table columns, signatures and flags.

A name in `files/interface.json` is never removed. To record new ones: python -m tests.test_interface
"""

import inspect
import json
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer.main

import relfit
from relfit import datasets
from relfit.cli.commands import app
from tests.helpers import ROOT, network, read, weibull_sample

SNAPSHOT = ROOT / "tests/files/interface.json"
# The keys under these are the user's own names.
NAMED = ("assets", "groups", "subsystems")


def mains(until="2019"):
    log, inventory, _ = network(size=300)
    return relfit.read(log, inventory=inventory, since="2005", until=until)


def lives():
    frame = weibull_sample(120)
    return relfit.read(frame.assign(cause=np.where(frame.event, ["seal", "wear"] * 60, "")))


def stops():
    random = np.random.default_rng(1)
    hours = np.append(random.uniform(0, 8700, 200), random.uniform(7000, 8700, 200))
    log = {"asset": ["A", "B"] * 200, "start": pd.Timestamp("2025") + pd.to_timedelta(hours.round(1), "h")}
    log |= {"duration_hours": 0.05, "cause": random.choice(["belt", "motor"], 400)}
    return relfit.read(pd.DataFrame(log), since="2025", until="2025")


def study(step):
    with tempfile.TemporaryDirectory() as folder:
        own = relfit.Study(Path(folder) / "s.relfit")
        for month, until in list(datasets.LOG_WINDOWS.items())[:2]:
            update = own.update(datasets.path(f"simulated_stops_{month}"), until=until)
        return update if step == "update" else getattr(own, step)()


def checked():
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "old.json")
        old.write_text(json.dumps(relfit.forecast(mains("2015")).to_dict()), encoding="utf-8")
        return relfit.forecast(mains(), against=old, consequence="diameter")


COSTS = {"planned_cost": 1, "failure_cost": 10}
ASKED = {"at": 20, "risk": 0.1, "forecast": 2}
RESULTS = {
    "inspection": lambda: relfit.inspect(
        datasets.path("simulated_pipe_breaks"), inventory=datasets.path("simulated_pipe_inventory")
    ),
    "questions": lambda: relfit.inspect(pd.DataFrame({"asset": "A", "date": ["01/02/2020", "03/04/2020"]})),
    "histogram": lambda: relfit.histogram(read("time,event|1,1|2,1|3,0|x,1|4,1|5,1|6,1|7,1|8,1|9,1|9,0")),
    "histograms": lambda: relfit.histogram(mains(), by="material"),
    "fit": lambda: relfit.fit(mains(), "weibull", backtest=2, covariate="material", **ASKED),
    "regression": lambda: relfit.fit(
        mains(), "weibull", covariate="material", given={"material": "iron"}, at=20, risk=0.1
    ),
    "posterior": lambda: relfit.compare(lives(), prior="shape=1..3,scale=50..200"),
    "posterior of a fit": lambda: relfit.fit(lives(), prior=relfit.fit(lives(), "weibull"), worth=2),
    "availability of mean times": lambda: relfit.availability(stops(), prior="mtbf=40,mttr=0.05", worth=2),
    "forecast of renewals": lambda: relfit.forecast(lives(), horizon=10, renewed=True, model="weibull"),
    "comparison": lambda: relfit.compare(lives(), ["weibull", "linear"], ["mle", "ls"], **ASKED),
    "composites": lambda: relfit.compare(relfit.read(ROOT / "tests/files/few_can_fail.csv")),
    "comparisons": lambda: relfit.compare(mains(), "constant", by="material", forecast=1),
    "modes": lambda: relfit.compare(lives(), "weibull", by="cause", at=20),
    "prediction": lambda: relfit.predict(relfit.fit(lives(), "weibull"), at=20, **COSTS),
    "forecast": lambda: relfit.forecast(mains(), by="material", renew=5, **COSTS),
    "forecast of risk": checked,
    "plan": lambda: relfit.plan(mains(), horizon=3, renew=5, budget=5, **COSTS),
    "forecast of stops": lambda: relfit.forecast(stops(), by="asset"),
    "forecast of lives": lambda: relfit.forecast(lives(), horizon=10, renew=5),
    "availability": lambda: relfit.availability(stops(), target=0.99, at=5, period=720, by="cause"),
    "line": lambda: relfit.availability(
        stops(), series="A,B", per="quarter", change="2025-07", changed="A", target=0.9
    ),
    "spares": lambda: relfit.forecast(stops(), by="cause", spares=0.9),
    "availability of rates": lambda: relfit.availability(datasets.load("conveyor_rates")),
    "update": lambda: study("update"),
    "undo": lambda: study("undo"),
    "history": lambda: study("history"),
    "system": lambda: relfit.system(datasets.path("grain_terminal"), at=0.2),
    "load": lambda: relfit.load_risk(datasets.path("simulated_load"), capacity=150, at=25),
}


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")} or {path}
    if not isinstance(value, dict):
        return {path}
    names = ["*"] * len(value) if path.endswith(NAMED) else value
    found = (keys(item, f"{path}.{name}") for name, item in zip(names, value.values(), strict=True))
    return set().union(*found) or {path}


def shape_of(result):
    with tempfile.TemporaryDirectory() as folder:
        tables = {path.stem: " ".join(pd.read_csv(path).columns) for path in result.to_csv(folder)}
    return {
        "keys": sorted(keys(result.to_dict())),
        "tables": tables,
        "main": " ".join(result.to_frame().columns),
    }


def signature(function):
    """Names, order, kinds and defaults. The annotations name private modules, which may move."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([own.replace(annotation=own.empty) for own in parameters]))


def signatures():
    found = {}
    for name in sorted(relfit.__all__):
        public = getattr(relfit, name)
        if inspect.isfunction(public):
            found[name] = signature(public)
        elif inspect.isclass(public) or inspect.ismodule(public):
            for part, member in inspect.getmembers_static(public):
                if inspect.isfunction(member) and (part == "__init__" or not part.startswith("_")):
                    found[f"{name}.{part}"] = signature(member)
    return {name: text for name, text in found.items() if name != "Fit.__init__"}


def flags():
    return {
        name: " ".join(sorted(own.opts[0] for own in command.params if own.opts[0].startswith("--")))
        for name, command in sorted(typer.main.get_command(app).commands.items())
    }


@cache
def recorded():
    return json.loads(SNAPSHOT.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_has_its_recorded_keys_and_columns(name):
    assert shape_of(RESULTS[name]()) == recorded()["results"][name]


def test_the_public_functions_have_their_recorded_signatures():
    assert signatures() == recorded()["signatures"]


def test_the_commands_have_their_recorded_flags():
    assert flags() == recorded()["flags"]


if __name__ == "__main__":
    results = {name: shape_of(make()) for name, make in RESULTS.items()}
    snapshot = {"results": results, "signatures": signatures(), "flags": flags()}
    SNAPSHOT.write_text(json.dumps(snapshot, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
