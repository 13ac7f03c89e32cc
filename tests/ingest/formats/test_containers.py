import datetime
import io
import json
import re
import zipfile

import openpyxl
import pytest
import shapefile
from pytest import approx

import relfit
from relfit import InputError
from relfit.support import limits
from tests.helpers import codes

HEADER = ["Machine", "Start", "End"]
STOPS = [
    ["Belt 1", "2026-01-05 08:00", "2026-01-05 09:30"],
    ["Belt 1", "2026-02-20 22:00", "2026-02-21 01:00"],
]


def outcome(path, **options):
    """Failures, and hours down."""
    pooled = relfit.availability(relfit.read(path, since="2026", until="2026", **options)).to_dict()["pooled"]
    return pooled["failures"], approx(pooled["downtime"])


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def as_csv(rows):
    return "\n".join(map(",".join, [HEADER, *rows]))


@pytest.mark.parametrize("sheet", [["Jan", "Feb"], "*", ["2", "F*", "Jan"]])
def test_several_sheets_are_read_as_one(write, sheet):
    path = write(workbook({"Cover": [["Stops"]], "Jan": [HEADER, STOPS[0]], "Feb": [HEADER, STOPS[1]]}))
    assert outcome(path, sheet=sheet) == (2, 4.5)
    assert [source.name for source in relfit.read(path, sheet=sheet).account.sources] == [
        "data.csv [Jan]",
        "data.csv [Feb]",
    ]


def test_merged_cells_hold_for_their_rows_and_columns(write):
    rows = [
        ["Machine", "Start", None, "End", None],
        [None, "Date", "Time", "Date", "Time"],
        [
            "Belt 1",
            datetime.date(2026, 1, 5),
            datetime.time(8),
            datetime.date(2026, 1, 5),
            datetime.time(9, 30),
        ],
        [None, datetime.date(2026, 2, 20), datetime.time(22), datetime.date(2026, 2, 21), datetime.time(1)],
    ]
    assert outcome(write(workbook({"Log": rows}, ["A1:A2", "B1:C1", "D1:E1", "A3:A4"])), strict=True) == (
        2,
        4.5,
    )


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize(
    "cell",
    [
        '<c r="C3" t="e"><v>#N/A</v></c>',
        '<c r="C3" s="0"><f t="shared" si="0"/></c>',
        '<c r="A3" t="e"><v>#REF!</v></c>',
    ],
)
def test_a_cell_without_a_value_is_neither_an_open_end_nor_an_asset(write, cell, prefix):
    with zipfile.ZipFile(io.BytesIO(workbook({"Log": [HEADER, *STOPS]}))) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    xml = re.sub(f"{cell[:9]}.*?</c>", cell, files["xl/worksheets/sheet1.xml"])
    if prefix:
        xml = re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")
    path = write(zipped(files | {"xl/worksheets/sheet1.xml": xml}))
    assert outcome(path) == (1, 1.5)
    assert [row.row for row in relfit.read(path).account.set_aside] == [3]


def test_a_web_page_is_read_by_its_table(write):
    page = (
        "<html><style>td {}</style><table><tr><td>Report</table><table><tr><th>Machine<th>Start<th>End"
        "<tr><td rowspan=2><b>Belt</b>&nbsp;1<td>2026-01-05<br>08:00<td>2026-01-05 09:30"
        "<tr><td>2026-02-20 22:00</td><td>2026-02-21 01:00</td></tr></table>"
    )
    assert outcome(write(page, "stops.xls"), strict=True) == (2, 4.5)
    assert list(relfit.read(write(page)).assets) == ["Belt 1"]


def test_a_framed_list_keeps_its_row_numbers(write):
    head, first, second = ("|" + " |".join(row) + "|" for row in (HEADER, *STOPS))
    rule = "-" * 40
    path = write(
        "\n".join(
            ["21.03.2026  List  1", rule, head, rule, first, "21.03.2026  List  2", head, second, "|B|x|y|"]
        )
    )
    assert outcome(path) == (2, 4.5)
    assert [row.row for row in relfit.read(path).account.set_aside] == [9]


def test_the_files_of_a_zip_are_chosen_as_sheets_are(write):
    assert outcome(write(zipped({"readme.txt": "Stops", "a/stops.csv": as_csv(STOPS)}))) == (2, 4.5)
    path = write(zipped({"jan.csv": as_csv(STOPS[:1]), "feb.csv": as_csv(STOPS[1:])}))
    assert (outcome(path, sheet="*"), outcome(path, sheet="feb.csv")) == ((2, 4.5), (1, 3))
    with pytest.raises(InputError, match="sheet="):
        relfit.read(path)


def test_a_zip_and_a_web_page_have_the_limits_of_a_workbook(write, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 50)
    with pytest.raises(InputError, match="unpacks to more"):
        relfit.read(write(zipped({"stops.csv": as_csv(STOPS)})))
    with pytest.raises(InputError, match="limit"):
        relfit.read(write("<table><tr><td colspan=1990><td>1" + "<tr>" * 20_000))


@pytest.mark.parametrize("key", ["properties", "attributes"])
def test_a_layer_in_json_is_read_without_its_shapes(write, key):
    features = [{key: dict(zip(HEADER, row, strict=True)), "geometry": {"x": 1}} for row in STOPS]
    layer = {"fields": [{"name": "Start"}], "features": features}
    assert outcome(write(json.dumps(layer))) == (2, 4.5)
    assert "export-cut-short" in codes(
        relfit.read(write(json.dumps(layer | {"exceededTransferLimit": True})))
    )


def test_a_shapefile_is_read_by_any_of_its_names(tmp_path, write):
    with shapefile.Writer(str(tmp_path / "breaks"), encoding="cp1250") as layer:
        layer.field("ASSETID", "C")
        layer.field("BREAKDATE", "D")
        for day in (datetime.date(2020, 3, 4), datetime.date(2021, 5, 6)):
            layer.point(1, 2)
            layer.record("Łódź 7", day)
    write("1250", "breaks.cpg")
    packed = write(zipped({path.name: path.read_bytes() for path in tmp_path.glob("breaks.*")}))
    for path in (tmp_path / "breaks.shp", tmp_path / "breaks.dbf", packed):
        records = relfit.read(path, since="2020", until="2020")
        assert (records.failures, list(records.watched.names)) == (1, ["Łódź 7"])
        assert "encoding-assumed" not in codes(records)
    with pytest.raises(InputError, match="cut short"):
        relfit.read(write((tmp_path / "breaks.dbf").read_bytes()[:-30]))
    with pytest.raises(InputError, match="only shapes"):
        relfit.read(write((tmp_path / "breaks.shp").read_bytes(), "alone.shp"))
