"""Formats whose cells have types, as their specifications define them."""

import datetime
import gzip
import io
import json
import tracemalloc
import uuid
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from hypothesis import given, strategies as st
from odf import opendocument, table, text
from pytest import approx

import relfit
from relfit.ingest.formats.sheet import Column, Sheet
from relfit.ingest.values.measures import parse_measures
from relfit.ingest.values.numbers import parse_spans
from relfit.records.account import Source
from relfit.support import limits
from tests.helpers import read


def test_esri_codes_and_dates_are_read_by_their_fields(write):
    domain = {
        "type": "codedValue",
        "codedValues": [{"name": "Failed", "code": 0}, {"name": "In service", "code": 1}],
    }
    fields = [{"name": name, "type": "esriFieldTypeDate"} for name in ("installed", "failed")]
    rows = [(-86_400_000, 864_000_000, 0), (86_400_000, 950_400_000, 1), (-864_000_000, 432_000_000, 0)]
    features = [
        {"attributes": dict(zip(("installed", "failed", "status"), row, strict=True))} for row in rows
    ]
    path = write(
        json.dumps({"fields": [*fields, {"name": "status", "domain": domain}], "features": features})
    )
    for options in ({}, {"failed": 0}, {"where": "status=0,In service"}):
        records = relfit.read(path, unit="day", **options)
        assert (list(records.lower), list(records.failed)) == (approx([11, 10, 15]), [True, False, True])


def test_a_features_id_names_its_asset(write):
    features = [{"id": name, "properties": {"installed": 1990}, "geometry": None} for name in "abc"]
    log = pd.DataFrame({"asset": ["b", "b"], "date": ["2020-01-01", "2021-01-01"]})
    assert list(
        relfit.read(log, inventory=write(json.dumps({"features": features}))).by_asset().failures
    ) == [0, 2, 0]


def test_footnote_marks_and_sort_keys_are_no_part_of_a_number(write):
    cells = [
        "120<sup>1</sup>",
        '<span style="display: none"><span>0</span>7</span>380',
        '10<sup class="reference"><a>[2]</a></sup>',
        "1.5×10<sup>3</sup>",
        "<span hidden>9</span>45[a]",
        "60²",
    ]
    rows = "".join(f'<tr style="display:none"><td>{cell}</td></tr>' for cell in cells)
    assert list(relfit.read(write(f"<table><tr><th>hours<sup>a</sup></th></tr>{rows}</table>")).lower) == [
        120,
        380,
        10,
        1500,
        45,
        60,
    ]


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("shown", ["h:mm", "[h]:mm"])
def test_a_duration_in_a_clock_cell_may_be_over_a_day(tmp_path, date_1904, shown):
    hours = [0.5, 2, 3, 24, 26.5, 800, 1500]
    with xlsxwriter.Workbook(path := tmp_path / "stops.xlsx", {"date_1904": date_1904}) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["machine", "start", "duration"])
        for row, lasts in enumerate(hours, 1):
            page.write(row, 0, f"M{row}")
            page.write_datetime(
                row, 1, datetime.datetime(2025, 3, 1, 8), book.add_format({"num_format": "yyyy-mm-dd hh:mm"})
            )
            page.write_number(row, 2, lasts / 24, book.add_format({"num_format": shown}))
    records = relfit.read(path)
    assert (list(records.totals.downtime), records.account.window[0]) == (
        approx(hours),
        "2025-03-01 08:00:00",
    )


def test_excel_2003_xml_is_read_with_its_types_gaps_and_merges(write):
    def cell(kind, value, more=""):
        return f'<Cell{more}><Data ss:Type="{kind}">{value}</Data><Comment><Data>7</Data></Comment></Cell>'

    rows = [
        "".join(cell("String", name) for name in ("machine", "remark", "start", "duration")),
        cell("String", "Taśma", ' ss:MergeDown="1"')
        + cell("DateTime", "2025-03-01T08:00:00.000", ' ss:Index="3"')
        + cell("DateTime", "1899-12-31T01:30:00.000"),
        cell("DateTime", "2025-03-04T08:00:00.000", ' ss:Index="3"') + cell("Number", "1.125"),
    ]
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    xml = f'<?xml version="1.0" encoding="UTF-16"?><Workbook xmlns="{space}" xmlns:ss="{space}">'
    xml += '<Worksheet ss:Name="a"><Table>'
    xml += "".join(f"<Row>{row}</Row>" for row in rows) + "</Table></Worksheet></Workbook>"
    totals = relfit.read(write(xml.encode("utf-16"), "stops.xls")).totals
    assert (list(totals.assets), list(totals.downtime)) == (["Taśma"], approx([2.625]))
    with pytest.raises(relfit.InputError, match="not a readable Excel 2003"):
        relfit.read(write(xml[:-20]))


def test_an_ods_cell_that_is_merged_down_holds_for_its_rows(tmp_path):
    book, page = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a")
    for cells in (["asset", "date"], ["A", "2020-01-01"], [None, "2020-02-01"], ["B", "2020-03-01"]):
        page.addElement(row := table.TableRow())
        for value in cells:
            own = (
                table.TableCell(valuetype="string", numberrowsspanned=1 + (value == "A"))
                if value
                else table.CoveredTableCell()
            )
            if value:
                own.addElement(text.P(text=value))
            row.addElement(own)
    book.spreadsheet.addElement(page)
    book.save(path := tmp_path / "log.ods")
    assert list(relfit.read(path).by_asset().failures) == [2, 1]


def test_parquet_has_far_dates_binary_ids_and_decimals(tmp_path):
    name = uuid.UUID(int=2**127 + 5)
    columns = {
        "asset": pa.array([b"P-1", name.bytes]),
        "installed": pa.array([datetime.datetime(2000, 1, 1)] * 2),
        "failed": pa.array([datetime.datetime(2004, 1, 1), datetime.datetime(9999, 12, 31)]),
        "zone": pa.array([Decimal(7), Decimal(1200)], pa.decimal128(18, 8)),
    }
    pq.write_table(pa.table(columns), path := tmp_path / "a.parquet", use_deprecated_int96_timestamps=True)
    records = relfit.read(path, until="2007")
    assert (list(records.assets), list(records.lower), list(records.failed)) == (
        ["P-1", name.hex],
        approx([4, 8]),
        [True, False],
    )
    assert records.attributes.labels("zone").names == ["7", "1200"]


def test_a_dataframes_categories_are_their_values():
    frame = pd.DataFrame({"time": pd.Categorical([5.5, 7, 9]), "status": pd.Categorical(["F", "S", None])})
    records = relfit.read(frame.assign(size=pd.cut([1, 5, 9], 2), mixed=pd.Categorical([1, "a", 2.5])))
    assert (list(records.lower), len(records.attributes.labels("size").names)) == ([5.5, 7], 1)


def test_a_zip_keeps_data_whose_name_begins_as_a_licences_does(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        for name in ("LICENSE.txt", "README_first.txt", "Licensed_assets.csv"):
            archive.writestr(name, "time\n1\n2\n")
    assert relfit.read(path).failures == 2


def test_the_row_limit_is_exact(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 50)
    assert read("time" + "|1" * 50).failures == 50
    with pytest.raises(relfit.InputError, match="more than 50 rows"):
        read("time" + "|1" * 51)


@pytest.mark.parametrize("members", [1, 10])
def test_an_oversized_gzip_is_refused_without_being_held(monkeypatch, members):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 80_000_000)
    packed = gzip.compress(b"1\n" * (50_000_000 // members), 1) * members
    tracemalloc.start()
    with pytest.raises(relfit.InputError, match="unpacks to more"):
        relfit.read(io.BytesIO(packed))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000_000


def measures(cells):
    column = Column.of_text("size", cells)
    return list(parse_measures(Sheet(Source("a", ""), [column], np.arange(len(cells)), ";"), column, None))


@given(
    st.lists(st.integers(10, 9999), min_size=1),
    st.sampled_from(
        ["DN-{}", "DN {}", "Ø{}", "{} ft", "{}\u00a0ft", "{}mm", '{}"', "${}", "{:,}", "{:,} kV"]
    ),
)
def test_a_number_is_read_through_its_unit_or_mark(numbers, spelling):
    numbers = [150, *numbers]
    assert measures([spelling.format(number) for number in numbers]) == numbers


def test_units_are_converted_and_names_stay_names():
    assert measures(["DN150", "200 mm", '8"', "1.2 m"]) == approx([150, 200, 203.2, 1200])
    assert np.isnan(measures(["Type 1", "M2", "3A", "4 kV", "5 kV", "6 bar"])).tolist() == [True] * 3 + [
        False,
        False,
        True,
    ]


@given(st.integers(24 * 60, 300 * 24 * 60), st.booleans())
def test_minutes_come_back_from_either_of_excels_calendars(minutes, of_1904):
    days, rest = divmod(minutes, 1440)
    # Day 60 of 1900 is a 29 February that never was.
    days += days == 60
    first = datetime.datetime(1904, 1, 1) if of_1904 else datetime.datetime(1899, 12, 31 - (days > 60))
    column = Column.of_text("", [str(first + datetime.timedelta(days=days, minutes=rest))])
    assert parse_spans(column, np.ones(1, bool), None)[0] == 60 * (1440 * days + rest)


@given(
    st.lists(st.sampled_from(["0", "1", "1", "0", "2", "", "10", "1.0", "é"]), min_size=1), st.integers(0, 3)
)
def test_a_column_of_bits_is_told_in_any_part_of_it(cells, skipped):
    whole, part = Column.of_text("flag", cells), cells[skipped:]
    bits = Column("flag", whole.cells[skipped:]).bits
    if part:
        expected = [int(float(cell)) for cell in part] if set(part) <= {"0", "1", "1.0"} else None
        assert (bits if bits is None else bits.tolist()) == expected
