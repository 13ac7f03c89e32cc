import io
import math

import pytest
from pytest import approx

import relfit
from relfit import InputError
from tests.helpers import read

DECADE = {"since": "2010-01-01", "until": "2019-12-31"}


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("Operating Hours,STATUS|5,F", "lifetimes"),
        ("Years Lower,Years Upper|1,2", "lifetimes"),
        ("Year Built,Failure Date|1990,2000-01-31", "lifetimes"),
        ("age,failures,at_risk|0,1,9|1,1,8", "table"),
        ("age,breaks,km_years|0,1,9|1,1,8", "table"),
        ("time,rate|0,0.1|1,0.2", "table"),
        ("Break Date|2020-01-01|2021-01-01", "events"),
        ("Engine Number,Days,Event|E1,5,Replacement|E1,9,End", "events"),
        ("Start date,Start time,Duration|2026-01-01,08:00,1:30", "outages"),
        ("asset,failures,operating hours|A,1,5", "totals"),
        ("failure_rate,repair_rate|0.1,2", "totals"),
    ],
)
def test_the_kind_is_told_from_the_headers(text, kind):
    assert read(text).kind == kind


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("age,hours|1,2", {}, "'age' .* or 'hours'"),
        ("colour,size|red,2", {}, "best guess is `column='time=size'`"),
        (
            "sort,size,drive_days,failed,years_97|a,4,900,3,1.5|b,8,70,0,2.5",
            {},
            "failures=failed'` `column='upt",
        ),
        ("colour,make|red,VW", {}, "column='ROLE=NAME'"),
        ("age|1", {"column": "time=agee"}, "Did you mean 'age'"),
        ("age|0|1.5", {}, "Row 2 .*resolution="),
        ("age|1|2|3", {"population": 2}, "counts every unit"),
        ("age|1|x|y", {}, "2 of 3 rows"),
        ("age|1|2|-3", {"strict": True}, r"row 4 .*'-3'"),
        ("age,make|1,CI", {"where": "make=DI"}, "No rows are left"),
        ("age|1", {"since": "2020-01-01"}, "takes a number"),
        ("age|1", {"length": 5}, "does not apply"),
        ("age|1", {"populaton": 5}, "Did you mean 'population'"),
        ("age,failures,at_risk,make|0,1,9,a|1,1,8,a|2,1,7,a|0,1,9,b|2,1,8,b", {}, "leaves out bins"),
        ("age,failures|0,3|1,4", {}, "what was at risk"),
        ("date|2020-01-01", {"since": "2021-01-01", "until": "2020-01-01"}, "must end after"),
        ("asset,date|A,2015-01-01", {"inventory": "asset,installed,length|A,1990,250"}, "length_unit="),
        ("asset,date|A,2015-01-01", {"inventory": "asset,installed|A,1990|A,1995", **DECADE}, "twice"),
    ],
)
def test_what_cannot_be_settled_gets_the_way_out(text, options, says):
    with pytest.raises(InputError, match=says):
        read(text, **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Status (1=failed; 0=running)", "10"),
        ("Failed (0=failed)", "01"),
        ("Not failed", "01"),
        ("Survived", "01"),
        ("Result", "FS"),
    ],
)
def test_a_status_follows_what_its_header_or_its_words_say(header, cells):
    assert read(f"Hours,{header}|1,{cells[0]}|2,{cells[1]}").upper.tolist() == [1, math.inf]


@pytest.mark.parametrize(
    ("text", "role"),
    [
        ("Hours,Broken|1,1|2,0", "event"),
        ("Hours,Status,Number|1,F,1|2,S,40", "count"),
        ("Lower,Upper,Failures|0,5,3|5,9,7", "count"),
        ("Line,Start,End|A,1,2|B,1,3", "asset"),
        ("Date,Age|2020-01-01,5|2021-01-01,7", "time"),
    ],
)
def test_a_column_that_would_change_the_answer_is_not_passed_over_in_silence(text, role):
    assert any(note.code == "column-not-used" and f"'{role}=" in note.text for note in read(text).notes)


def test_a_log_of_daily_counts_counts_them():
    assert read("Date,Number of breaks|2026-01-05,3|2026-01-06,0|2026-01-16,5").failures == 8


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Start date,Time,Duration (h)|2026-01-05,08:00,2|2026-01-05,23:30,1", {}),
        ("Date,Start,End|2026-01-05,08:00,10:00|2026-01-05,23:30,00:30", {}),
        (
            "Start date,Start time,End date,End "
            "time|2026-01-05,08:00,2026-01-05,10:00|2026-01-05,23:30,2026-01-06,00:30",
            {"column": ["start=Start date", "end=End date"]},
        ),
        ("Start,Duration (h:min)|05.01.2026 08.00,2:00|15.01.2026 08.00,1:00", {}),
        ("Start,Duration (mm:ss)|202601050800,120:00|202601060800,60:00", {}),
        (
            "Start,End|2026-01-05 08:00,|2026-01-05 08:00,2026-01-05 10:00|2026-01-07 "
            "08:00,unknown|2026-01-09 08:00,2026-01-09 09:00",
            {},
        ),
    ],
)
def test_two_stops_of_three_hours_in_all_are_read_however_they_are_laid_out(text, options):
    totals = read(text, since="2026-01-01", until="2026-01-31", **options).totals
    assert (totals.counts[0], totals.downtime[0]) == (2, approx(3))


@pytest.mark.parametrize(
    ("unit", "rate"),
    [
        ("per 10^6 h", 2e-6),
        ("1e-6/h", 2e-6),
        ("per 1,000 h", 2e-3),
        ("%/h", 0.02),
        ("1/h", 2),
        ("per thousand hours", 2e-3),
        ("1/day", 2 / 24),
    ],
)
def test_a_multiple_in_a_header_is_applied(unit, rate):
    assert read(f"asset;Failure rate ({unit})|A;2", unit="hour").failure_rate[0] == approx(rate)


def test_breaks_per_hundred_km_become_breaks_per_km():
    table = read("Age (years),Rate (breaks/100 km/year)|0,5|10,8")
    assert (table.rates.tolist(), table.account.exposure_unit) == (approx([0.05, 0.08]), "km·year")
    assert (read("Hours (thousands)|2").unit, read("Hours (thousands)|2", unit="hour").exposure) == (
        "thousand hour",
        2000,
    )


@pytest.mark.parametrize(
    "header", ["Frequency (Hz)", "Spare parts qty", "Entry No", "Previous failures", "Design life (years)"]
)
def test_an_unrelated_number_does_not_change_lifetimes(header):
    records = read(f"Serial,Hours,Status,{header}|a,10,F,5|b,20,F,2|c,30,S,3")
    assert (records.kind, records.failures, records.exposure) == ("lifetimes", 2, 60)


@pytest.mark.parametrize(
    ("text", "kind", "exposure"),
    [
        (
            "Hours,Status,Test start,Test end|10,F,2020-01-01,2020-02-01|30,S,2020-01-01,2020-03-01",
            "lifetimes",
            40,
        ),
        ("Hours,Status,Date,State|10,F,2020-01-01,CA|30,S,2020-03-01,TX", "lifetimes", 40),
        ("Life at 100 C (h)|1|2", "lifetimes", 3),
        ("Date,From,To|2020-01-01,100,120|2024-01-01,300,340", "events", 4),
        ("Date,From,To|2020-01-01,Elm St,Oak St|2024-01-01,Ash St,Elm St", "events", 4),
        ("Date,Start,Duration,Shift end|2026-01-15,08:00,1,14:00|2026-01-16,08:00,2,14:00", "outages", 23),
        ("asset,failures,Uptime (h) last 12 months,Downtime cost|a,2,700,1200", "totals", 700),
        ("Machine,Failures,Hours|a,2,700|b,3,300", "totals", 1000),
    ],
)
def test_a_loose_header_does_not_beat_a_plain_one(text, kind, exposure):
    records = read(text)
    assert (records.kind, records.exposure) == (kind, approx(exposure))
    assert "downtime" not in records.account.columns
    assert records.unit == ("year" if kind == "events" else "hour")


@pytest.mark.parametrize(
    "text",
    [
        "Start,Duration (m)|2026-01-15 08:00,3",
        "Start,Duration,Unit|2026-01-15 08:00,30,min|2026-01-16 08:00,2,h",
        "asset,failures,uptime (%)|a,2,98",
    ],
)
def test_an_amount_in_an_unknown_unit_is_not_taken_for_hours(text):
    with pytest.raises(InputError, match=r"unit=|percentage"):
        read(text)


def test_an_inventorys_material_and_diameter_are_found_by_their_whole_names_or_given():
    mains = "asset,installed,Lining material,Pipe Material,Diameter (mm),kind|A,1990,epoxy,CI,150,x"
    found, given = (
        read("asset,date|A,2012-01-01|A,2014-01-01", mains, inventory_column=named).account.inventory_columns
        for named in ({}, {"material": "kind"})
    )
    assert (found["material"], found["diameter"], given["material"]) == (
        "Pipe Material",
        "Diameter (mm)",
        "kind",
    )


def test_a_role_without_a_name_is_played_by_no_column():
    text = "hours,count,status|5,3,F|7,2,F|9,4,S"
    assert [read(text, column=barred).failures for barred in ((), "count=", "event=")] == [5, 2, 9]
    assert "column-not-used" in [note.code for note in read(text, column="event=").notes]


def test_a_study_keeps_a_role_unplayed(tmp_path):
    study = relfit.Study(tmp_path / "a.relfit")
    study.update(io.StringIO("asset,hours,count\nC,9,10\n"))
    study.update(io.StringIO("asset,hours,count\nA,5,3\n"), column="count=")
    study.update(io.StringIO("asset,hours,count\nB,7,4\n"))
    assert study.records().failures == 10 + 1 + 1


def test_cancelled_rows_that_count_as_failures_are_noted_with_the_filter_that_removes_them():
    text = "date,status|2011-01-01,Repaired|2012-01-01,Job cancelled|2013-01-01,Repaired"
    [note] = [note for note in read(text).notes if note.code == "status-doubtful"]
    assert "where='status!=Job cancelled'" in note.text
    kept = read(text, where="status!=Job cancelled")
    assert kept.failures == 2 and "status-doubtful" not in [note.code for note in kept.notes]
