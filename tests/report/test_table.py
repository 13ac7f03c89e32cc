import math

from relfit import Estimate
from relfit.report.table import Column, Table, stacked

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
