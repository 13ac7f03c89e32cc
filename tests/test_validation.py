"""The published figures. The expected values are those in docs/validation.md, computed apart from relfit."""

import re
from decimal import Decimal
from functools import cache

import pandas as pd
import pytest
from pytest import approx

import relfit
from tests.helpers import ROOT


@cache
def dams(method="ls"):
    return relfit.fit(relfit.datasets.load("dam_failures"), "exponential", method, bin_time="start")


def conveyors(estimator):
    return relfit.availability(relfit.datasets.load("conveyor_rates"), estimator=estimator).prior


def printed():
    return relfit.availability(prior=(4.13, 1168, 7.38, 7.54)).prior.availability


@cache
def system(name, top=None, at=None):
    return relfit.system(relfit.datasets.path(name), top=top, at=at)


FIGURES = {
    "Asbestos cement, mean": lambda: relfit.LinearRate(0.3915, 0.9168).mean(),
    "Steel, mean": lambda: relfit.LinearRate(-0.1328, 1.6883).mean(),
    "Dams, a": lambda: dams().model.a,
    "Dams, b": lambda: dams().model.b,
    "Dams, c": lambda: dams().model.c,
    "Dams, error of c": lambda: dams().parameters["c"].stderr,
    "Dams, mean": lambda: dams().model.mean(),
    "Dams, mean from the printed a, b, c": lambda: relfit.ExponentialRate(1.86e-5, 1.67e-3, 0.6004).mean(),
    "Dams, worst-case error of the mean": lambda: dams().to_dict()["life"]["mean"]["worst_case_error"],
    "Dams, sd": lambda: dams().model.sd(),
    "Dams, median": lambda: dams().model.median(),
    "Dams, propagated-error χ²": lambda: dams().tests["propagated_error"].statistic,
    "Dams, Pearson χ²": lambda: dams().tests["pearson"].statistic,
    "Dams, mean by likelihood": lambda: dams("mle").model.mean(),
    "Conveyors, a by moments": lambda: conveyors("moments").failure.shape,
    "Conveyors, b by moments": lambda: conveyors("moments").repair.shape,
    "Conveyors, a by likelihood": lambda: conveyors("mle").failure.shape,
    "Conveyors, mean availability": lambda: printed().mean(),
    "Conveyors, mode": lambda: printed().mode(),
    "Conveyors, mean absolute deviation": lambda: printed().mean_abs_dev(),
    "Conveyors, plug-in": lambda: printed().plug_in(),
    "Grain, M(1)": lambda: system("grain_terminal").exact["mean"][0],
    "Grain, risk time": lambda: system("grain_terminal").exact["risk_time"],
    "Fuel on shared lines, M(1)": lambda: system("fuel_pipeline").exact["mean"][0],
    "Fuel on shared lines, risk time": lambda: system("fuel_pipeline").exact["risk_time"],
    "Fuel on dedicated lines, M(1)": lambda: system("fuel_pipeline", "dedicated_lines").exact["mean"][0],
    "Fuel on dedicated lines, risk time": lambda: system("fuel_pipeline", "dedicated_lines").exact[
        "risk_time"
    ],
    "Bulk, M(1)": lambda: system("bulk_terminal").exact["mean"][0],
    "Rope lift, M(1)": lambda: system("rope_lift").exact["mean"][0],
    "Rope lift, M(3)": lambda: system("rope_lift").exact["mean"][2],
    "Rope lift, risk time": lambda: system("rope_lift").exact["risk_time"],
}
PAGE = (ROOT / "docs/validation.md").read_text(encoding="utf-8").split("## Field data")[0]
DOCUMENTED = dict(re.findall(r"(?m)^\| ([^|]+) \|[^|]*\| (\d[\d,.e-]*) \|[^|]*\|$", PAGE))


@pytest.mark.parametrize("figure", sorted({*FIGURES, *DOCUMENTED}))
def test_each_documented_figure_holds_to_its_last_digit(figure):
    expected = Decimal(DOCUMENTED[figure].replace(",", ""))
    assert FIGURES[figure]() == approx(float(expected), abs=0.5 * 10.0 ** expected.as_tuple().exponent)


TABLES = pd.read_csv(
    ROOT / "tests/files/kolowrocki_tables.csv", comment="#", dtype={"table": str, "state": str}
)
SYSTEM_OF = {"7.1": "grain_terminal", "7.2": "fuel_pipeline", "7.3": "bulk_terminal"}


def misprinted(row):
    in_one_cell = (row.table, row.state, row.time) in (("7.1", "risk", 0.2), ("7.3", "3", 0.2))
    return in_one_cell or (row.table, row.method, row.state) == ("7.2", "exact", "2")


@pytest.mark.parametrize("table", TABLES.table.unique())
def test_the_books_tables_hold_but_for_their_misprints(table):
    rows = TABLES[TABLES.table == table]
    result = system(SYSTEM_OF.get(table, "rope_lift"), at=tuple(rows.time.unique()))
    for row in rows.itertuples():
        at = next(
            at for at in {"exact": result.exact, **result.limits}[row.method]["at"] if at["time"] == row.time
        )
        ours = at["risk"] if row.state == "risk" else at["reliability"][int(row.state) - 1]
        assert misprinted(row) or ours == approx(row.printed, abs=4e-4 if "blocks" in row.method else 1e-5), (
            row
        )


def test_the_misprints_are_what_the_docs_say_they_are():
    assert system("grain_terminal", at=0.2).exact["at"][0]["risk"] == approx(0.57789, abs=1e-5)
    assert system("bulk_terminal", at=0.2).limits["weibull"]["at"][0]["reliability"][2] == approx(
        0.68688, abs=1e-5
    )

    def part(coefficient, shape=4):
        return relfit.Weibull(shape, coefficient ** (-1 / shape))

    rows = TABLES.query("table == '7.2' and method == 'exact' and state == '2'")
    wide = relfit.series((part(3e-7, 3), 360), part(1.294e-6))
    lines = [relfit.parallel(part(pipes * 4e-9 + 2.14e-7), count=2) for pipes in (176, 717)]
    as_printed = relfit.series(*lines, relfit.parallel((part(360 * 2e-9 + 2.14e-7), 2), wide))
    assert as_printed.reliability(rows.time) == approx(rows.printed.to_numpy(), abs=1e-5)
