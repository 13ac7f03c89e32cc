import csv
import io
import json
import math

import numpy as np
import pytest

from relfit import Estimate
from relfit.estimates import strict
from relfit.report.render.data import csv_text, json_text
from relfit.report.table import Column, Columnar, Table, stacked

ROWS = [
    {"asset": "A", "rate": Estimate(2.0, 0.5, 1.0, 3.5), "cost": None, "share": math.nan},
    {"asset": "B", "rate": Estimate(4.0), "cost": None, "share": 0.25},
]
TABLE = Table(
    ROWS,
    [
        Column("asset", "Asset"),
        Column("rate.value", "Rate", "{:.1f}".format, "a year"),
        Column("cost", "Cost", "{:.0f}".format),
        Column("share", "Share", "{:.0%}".format),
    ],
)


def test_people_read_the_columns_that_have_values():
    assert TABLE.written() == (
        ["Asset", "Rate (a year)", "Share"],
        [True, False, False],
        [["A", "2.0", "–"], ["B", "4.0", "25%"]],
    )


def test_programs_get_every_field():
    first = TABLE.records()[0]
    assert list(first) == ["asset", "rate", "rate_stderr", "rate_lower", "rate_upper", "cost", "share"]
    assert (first["rate"], first["rate_upper"]) == (2, 3.5)


def test_a_capped_table_says_where_the_rest_is():
    assert TABLE.capped(2) is TABLE
    assert (TABLE.capped(1).rows, TABLE.capped(1).caption) == (
        ROWS[:1],
        "The first 1 of 2 rows; `to_csv()` gives all.",
    )


def test_stacked_rows_open_with_their_part():
    both = stacked(({"site": site}, {"rates": TABLE}) for site in "NS")["rates"]
    assert [list(row.values())[:2] for row in both.records()] == [
        ["N", "A"],
        ["N", "B"],
        ["S", "A"],
        ["S", "B"],
    ]


AWKWARD = [
    0.0,
    -0.0,
    44.0,
    0.1,
    1e-4,
    9.5e-5,
    -1e-7,
    123456789.5,
    1e9 + 0.5,
    1e22,
    5e-324,
    math.inf,
    math.nan,
]


def many_rows(count):
    random = np.random.default_rng(1)
    values = np.append(AWKWARD, random.normal(size=count) * 10.0 ** random.integers(-7, 18, count))[:count]
    names = np.resize(np.array(["=1+1", 'a "b", c', "Łódź\n5%s", " -x", "", None], object), count)
    counts = np.resize(np.array([1, 2.5, 1.0, math.inf], object), count)
    estimate = Estimate(values, -values, np.arange(count), counts)
    rows = [
        {"asset": name, "50%": value, "rate": Estimate(value, -value, place, upper)}
        for place, (name, value, upper) in enumerate(zip(names, values.tolist(), counts, strict=True))
    ]
    return Columnar({"asset": names, "50%": values, "rate": estimate}), rows


@pytest.mark.parametrize("count", [20, 21_000])
def test_columns_are_written_as_the_standard_library_writes_their_rows(count):
    columns, rows = many_rows(count)
    assert json_text({"assets": columns, "level": 0.9}) == json_text({"assets": rows, "level": 0.9})
    assert (
        json.loads(json_text({"assets": columns})) == strict({"assets": rows}) == strict({"assets": columns})
    )

    guarded = {"=1+1": "'=1+1", " -x": "' -x"}
    records = [
        strict(row) | {"asset": guarded.get(row["asset"], row["asset"])} for row in Table(rows).records()
    ]
    writer = csv.DictWriter(file := io.StringIO(), list(records[0]))
    writer.writeheader()
    writer.writerows(records)
    assert csv_text(Table(columns)) == csv_text(Table(rows)) == "\ufeff" + file.getvalue()


def test_columns_give_their_rows_by_place_and_by_slice():
    columns, rows = many_rows(20)
    assert strict([columns[-1], Table(columns).capped(3).rows]) == strict([rows[-1], rows[:3]])
