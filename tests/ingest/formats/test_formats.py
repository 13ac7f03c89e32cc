import datetime
import gc
import gzip
import io
import sys
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pytest
import xlwt
from pytest import approx

import relfit
from relfit import InputError
from relfit.support import limits
from tests.helpers import codes, read

FRAME = pd.DataFrame({"asset": ["007", "NA", "7"], "hours": [1.234, 2.125, 800.0], "status": ["F", "S", "F"]})
CSV = FRAME.to_csv(index=False)


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate([list(FRAME), *FRAME.values.tolist()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


WRITERS = {
    "a.tsv": lambda path: FRAME.to_csv(path, sep="\t", index=False),
    "a.txt": lambda path: path.write_text(FRAME.to_string(index=False)),
    "a.xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "a.ods": lambda path: FRAME.to_excel(path, index=False),
    "a.xls": xls,
    "a.parquet": lambda path: FRAME.to_parquet(path),
    "a.json": lambda path: FRAME.to_json(path, orient="records"),
    "a.jsonl": lambda path: FRAME.to_json(path, orient="records", lines=True),
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(CSV.encode())),
    "really_text.xls": lambda path: path.write_text(CSV),
    "sep.csv": lambda path: path.write_text("sep=:\n" + CSV.replace(",", ":")),
    "utf16.csv": lambda path: path.write_bytes(CSV.encode("utf-16-le")),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_records(name, tmp_path):
    WRITERS[name](tmp_path / name)
    records = relfit.read(tmp_path / name)
    assert (records.assets.tolist(), records.failures, records.exposure, records.unit) == (
        ["007", "NA", "7"],
        2,
        approx(803.359),
        "hour",
    )


def test_a_dataframe_may_hold_zoned_dates_durations_and_a_named_index():
    start = pd.to_datetime(["2026-03-29 01:30", "2026-03-30 08:00"]).tz_localize("Europe/Warsaw")
    frame = pd.DataFrame(
        {"start": start, "duration": pd.to_timedelta([90, 30], "min")}, pd.Index(["A", "A"], name="asset")
    )
    totals = relfit.read(frame, since="2026-03-29", until="2026-03-30").totals
    assert (totals.downtime[0], totals.uptime[0]) == approx((2, 47 - 2))


def test_date_and_duration_cells_of_a_workbook_keep_their_meaning(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Log")
    for row in (
        ["start", "duration"],
        [datetime.datetime(2026, 1, 2, 8), datetime.time(1, 30)],
        [datetime.date(2026, 1, 5), datetime.timedelta(hours=26)],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    assert relfit.read(tmp_path / "a.xlsx").totals.downtime[0] == approx(27.5)


def test_two_sheets_of_data_need_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        FRAME.to_excel(book, sheet_name="North", index=False)
        FRAME[:1].to_excel(book, sheet_name="South", index=False)
    with pytest.raises(InputError, match="sheet="):
        relfit.read(tmp_path / "a.xlsx")
    assert relfit.read(tmp_path / "a.xlsx", sheet="south").failures == 1


def test_several_files_are_one_though_each_has_its_own_dialect(write):
    files = [write("hours,status\n1.5,F\n", "a.csv"), write("STATUS;Hours\nS;2,5\nF;x\nF;1\n", "b.csv")]
    records = relfit.read(files)
    assert (records.failures, records.exposure) == (2, 5)
    assert [(item.file, item.row) for item in records.account.set_aside] == [("b.csv", 3)]
    with pytest.raises(InputError, match="same sort"):
        relfit.read([files[0], write("days,status\n1,F\n", "c.csv")])
    with pytest.raises(InputError, match="Give it once"):
        relfit.read([files[0], files[0]])


@pytest.mark.parametrize(
    ("name", "page"),
    [("Taśma", "cp1250"), ("Łódź", "cp1250"), ("Förderband Süd", "cp1252"), ("Cœur d'été", "cp1252")],
)
def test_a_code_page_is_told_from_its_letters_and_the_guess_is_noted(name, page, write):
    records = relfit.read(write(f"asset,failures,uptime\n{name},1,5\n".encode(page)))
    assert records.assets.tolist() == [name]
    assert "encoding-assumed" in codes(records)


def test_a_typed_column_name_settles_the_code_page(write):
    records = relfit.read(
        write("asset,čas\nè,5\n".replace("è", "č").encode("cp1250")), column={"time": "čas"}
    )
    assert records.assets.tolist() == ["č"]
    assert "encoding-assumed" not in codes(records)


def test_titles_comments_totals_and_repeated_headers_are_skipped_and_rows_keep_their_numbers():
    records = read(
        "Pump report,,|# exported, by "
        "hand||asset,hours,status|A,10,F||asset,hours,status|B,2O,F|C,30,S|Total,40,"
    )
    assert (records.failures, records.exposure) == (1, 40)
    assert [(item.row, item.value) for item in records.account.set_aside] == [(8, "2O")]


def test_a_row_of_units_belongs_to_the_header():
    assert read("start,duration|,(min)|2026-01-01 08:00,90|2026-01-02 08:00,30").totals.downtime[0] == approx(
        2
    )


def test_a_single_column_with_decimal_commas_is_not_split():
    assert read("age|1,5|2,25|3").exposure == 6.75


def test_a_row_with_too_many_cells_is_set_aside():
    assert [item.row for item in read("time,event|1,1|2,1,0|3,0").account.set_aside] == [3]


def test_a_cell_may_span_lines_but_a_stray_quote_may_not_swallow_rows():
    assert read('time,remark|1,"two|lines"|2,ok').failures == 2
    with pytest.raises(InputError, match="quotation mark"):
        read('time,remark|1,"6 inch|2,ok|3,ok')


def test_repeated_header_names_need_a_choice_by_number():
    with pytest.raises(InputError, match="time=#1"):
        read("age,age|1,10|2,20")
    assert read("age,age|1,10|2,20", column="time=#2").exposure == 30


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (b"", "empty"),
        (b"time,event\n", "no data rows"),
        (b"1,1\n2,0\n", "no header"),
        (b"\x00\x01\x02\x03\xff\xfe" * 9, "neither text"),
        (b"PK\x03\x04junk", "not a readable"),
        (b"\x1f\x8bjunk", "not a readable gzip"),
        (b'[{"time": 1', "not a readable JSON"),
        (b"<html><table>", "web page"),
        (b"a," * 3000 + b"time\n" + b"1," * 3000 + b"1\n", "limit is 2,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_files_get_a_cause(content, says, write):
    with pytest.raises(InputError, match=says):
        relfit.read(write(content))


def test_packed_files_and_long_files_are_refused_at_their_limits(write, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    monkeypatch.setattr(limits, "ROWS", 1_000)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * 20_000)
    for content in (gzip.compress(b"1\n" * 10_000), archive.getvalue()):
        with pytest.raises(InputError, match="unpacks to more"):
            relfit.read(write(content))
    with pytest.raises(InputError, match="more than 1,000 rows"):
        relfit.read(write("time\n" + "1\n" * 2_000))


def test_one_stray_cell_far_out_is_refused_before_the_grid_is_made(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        relfit.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("cell", ["#REF!", "=A2+1"])
def test_a_cell_in_error_or_never_calculated_is_not_taken_for_an_empty_one(cell, tmp_path):
    book = openpyxl.Workbook()
    for row in (["start", "end"], [1, 2], [5, cell], [7, 8]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    records = relfit.read(tmp_path / "a.xlsx")
    assert (records.totals.downtime[0], [item.row for item in records.account.set_aside]) == (2, [3])


def test_an_ods_cell_repeated_millions_of_times_is_refused_before_the_grid_is_made(write):
    row = '<table:table-row table:number-rows-repeated="90000">'
    cell = (
        '<table:table-cell table:number-columns-repeated="1000" office:value-type="float" office:value="1"/>'
    )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as book:
        book.writestr(
            "content.xml", f'<table:table table:name="a">{row}{cell}</table:table-row></table:table>'
        )
    with pytest.raises(InputError, match="row 90,000 and column 1,000"):
        relfit.read(write(archive.getvalue()))


@pytest.mark.parametrize("through_parquet", [False, True])
def test_long_numeric_ids_still_join_when_a_blank_makes_floats_of_them(through_parquet, tmp_path):
    log = pd.DataFrame({"asset": [12345678901, 12345678902, None, 12345678901, 7], "date": "2012-01-01"})
    mains = pd.DataFrame({"asset": [12345678901, 12345678902, 7], "installed": "1990-01-01"})
    log.to_parquet(tmp_path / "log.parquet")
    source = tmp_path / "log.parquet" if through_parquet else log
    assert relfit.read(source, inventory=mains, since="2010", until="2019").failures == 4


@pytest.mark.parametrize("zone", ["Europe/Warsaw", "America/St_Johns", "UTC"])
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_a_zoned_column_is_read_whole_and_not_cell_by_cell(zone, unit, monkeypatch):
    for slow in ("formats.typed.mixed_column", "values.dates._from_text"):
        monkeypatch.setattr(f"relfit.ingest.{slow}", lambda *_: pytest.fail("read cell by cell"))
    start = pd.Series(
        pd.date_range("2025-01-01", periods=365, freq="24h", tz="UTC", unit=unit)
    ).dt.tz_convert(zone)
    totals = relfit.read(pd.DataFrame({"start": start, "end": start + pd.Timedelta(hours=2)})).totals
    assert (totals.downtime[0], totals.uptime[0]) == approx((365 * 2, 364 * 22))


def test_arrows_threads_are_handed_no_memory_of_pythons(monkeypatch):
    """They may free their input while the interpreter shuts down, which aborts the process."""
    held, read_csv = [], pa.csv.read_csv
    monkeypatch.setattr(
        pa.csv, "read_csv", lambda source, *rest: held.append(source) or read_csv(source, *rest)
    )
    content = b"time\n" + b"5\n" * 1000
    before = sys.getrefcount(content)
    assert relfit.read(io.BytesIO(content)).failures == 1000
    gc.collect()
    assert (len(held), sys.getrefcount(content)) == (1, before)
