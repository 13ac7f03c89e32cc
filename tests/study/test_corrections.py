import io
import shutil
import sqlite3
from contextlib import closing

import pytest
from pytest import approx

import relfit
from relfit import Study
from tests.helpers import ROOT, codes

JANUARY = {"since": "2026-01-01", "until": "2026-01-31"}
RIGHT = (
    "asset,start,end,cause|007,2026-01-05 08:00,2026-01-05 09:30,belt|007,2026-01-20 22:00,2026-01-21 "
    "01:00,motor|012,2026-01-13 06:15,2026-01-13 06:30,belt|012,2026-01-28 06:15,2026-01-28 07:15,belt"
)


def text(rows):
    return io.StringIO(rows.replace("|", "\n"))


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "s.relfit")


def figures(records):
    fleet = relfit.availability(records)
    return {name: (own.failures, own.downtime) for name, own in fleet.assets.items()}, fleet.causes


@pytest.mark.parametrize(
    ("wrong", "note", "counts"),
    [
        (RIGHT.replace("01-13", "01-14"), "rows-missing", (1, 0, 1)),
        (RIGHT.replace("012,2026-01-13", "021,2026-01-13"), "rows-missing", (1, 0, 1)),
        (RIGHT + "|007,2026-01-15 10:00,2026-01-15 11:00,belt", "rows-missing", (0, 0, 1)),
        (RIGHT.replace("2026-01-05 08:00", "2026-01-02 08:00"), "rows-missing", (1, 0, 1)),
        (RIGHT.replace("|007", "|7"), "similar-names", (2, 0, 2)),
        (RIGHT.replace("01-21 01:00", "01-22 01:00"), "rows-conflict", (0, 1, 0)),
    ],
)
def test_a_corrected_export_is_noticed_and_can_replace_the_wrong_one(study, wrong, note, counts):
    study.update(text(wrong), **JANUARY)
    before = figures(study)
    assert note in codes(study.update(text(RIGHT), dry_run=True))
    update = study.update(text(RIGHT), replace=True, **JANUARY)
    assert (update.added, update.changed, update.removed) == counts
    assert len(update.rows) == sum(counts)
    assert figures(study) == figures(relfit.read(text(RIGHT), **JANUARY))
    assert study.undo().removed == counts[2] and figures(study) == before


def test_another_line_s_export_and_the_next_month_raise_no_note(study):
    study.update(
        text(RIGHT + "|007,2026-01-30 08:00,2026-01-30 09:00,belt|012,2026-01-29 08:00,,belt"), **JANUARY
    )
    other = (
        "asset,start,end,cause|B9,2026-01-02 08:00,2026-01-02 09:00,belt|B9,2026-01-30 09:00,2026-01-30 "
        "10:00,belt"
    )
    assert "rows-missing" not in codes(study.update(text(other)))
    # February carries over a stop of January, which must not make January its window.
    carried = (
        "asset,start,end,cause|012,2026-01-29 08:00,2026-02-02 08:00,belt|007,2026-02-09 08:00,2026-02-09 "
        "09:00,belt"
    )
    update = study.update(text(carried), replace=True)
    assert (update.added, update.changed, update.removed) == (1, 1, 0)


def test_a_replacement_says_when_it_removes_whole_assets(study):
    study.update(text(RIGHT), **JANUARY)
    assert "assets-removed" in codes(study.update(text(RIGHT.partition("|012")[0]), replace=True, **JANUARY))


def test_a_corrected_far_date_no_longer_stretches_the_window(study):
    study.update(text(RIGHT.replace("2026-01-28 07:15", "2026-11-28 07:15")))
    study.update(text(RIGHT), replace=True)
    assert study.records().exposure == approx(relfit.read(text(RIGHT)).exposure)


@pytest.mark.parametrize(
    ("wrong", "right", "counts"),
    [
        (
            "asset,date|A,2020-01-01|A,2020-03-01|B,2020-06-01",
            "asset,date|A,2020-01-01|B,2020-06-01",
            (0, 0, 1),
        ),
        ("asset,hours,status|A,10,F|B,20,F|C,5,S", "asset,hours,status|A,10,F|B,25,S", (0, 1, 1)),
        ("hours,status|10,F|20,F|5,S", "hours,status|10,F|20,F|6,S", (1, 0, 1)),
        ("asset,failures,uptime|A,3,900|B,1,50", "asset,failures,uptime|A,3,90|B,1,50", (0, 1, 0)),
        ("time,failures,exposure|0,3,10|1,4,10", "time,failures,exposure|0,3,10|1,2,10", (1, 0, 1)),
    ],
)
def test_every_kind_of_records_can_be_replaced(study, wrong, right, counts):
    study.update(text(wrong))
    update, alone = study.update(text(right), replace=True), relfit.read(text(right))
    assert (update.added, update.changed, update.removed) == counts
    assert (study.records().failures, study.records().exposure) == approx((alone.failures, alone.exposure))


def test_a_study_keeps_every_cause_of_stops_that_begin_together(study):
    rows = RIGHT + "|007,2026-01-05 08:00,2026-01-05 08:10,chute"
    study.update(text(rows), **JANUARY)
    assert figures(study) == figures(relfit.read(text(rows), **JANUARY))
    assert relfit.availability(study, by="cause")["chute"].pooled.failures == 1


def test_reading_and_a_dry_run_leave_format_1_as_it_is_and_a_write_upgrades_it(tmp_path):
    study = Study(shutil.copy(ROOT / "tests/files/format_1_outages.relfit", tmp_path))
    before, rows = study.path.read_bytes(), RIGHT.replace("007", "C1").partition("|012")[0]
    study.path.chmod(0o444)
    assert relfit.availability(study).pooled.failures == 3 and study.history().imports[0].removed == 0
    dry = study.update(text(rows), dry_run=True)
    assert study.path.read_bytes() == before
    study.path.chmod(0o644)
    assert study.update(text(rows)).after == dry.after
    with closing(sqlite3.connect(study.path)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)
    assert {cause.name: cause.stops for cause in relfit.availability(study).causes} == {
        "(blank)": 2,
        "belt": 1,
        "motor": 1,
    }


def test_a_dry_run_makes_no_study(study):
    assert study.update(text(RIGHT), dry_run=True).added == 4 and not study.path.exists()


def test_a_format_2_study_opens_whole():
    """The stored file must never be rewritten."""
    fleet = relfit.availability(Study(ROOT / "tests/files/format_2_outages.relfit"))
    assert [(cause.name, cause.downtime) for cause in fleet.causes] == [
        ("motor", approx(3)),
        ("belt", approx(2.75)),
    ]
    assert fleet.imports[-1].removed == 1


def month(asset="007", year=2026):
    """Ten stops in January. The first one's asset and the last one's year may be mistyped."""
    days = [(asset if day == 2 else "007", year if day == 11 else 2026, day) for day in range(2, 12)]
    return "asset,start,end" + "".join(f"|{a},{y}-01-{d:02} 08:00,{y}-01-{d:02} 09:00" for a, y, d in days)


def test_a_replacement_corrects_the_asset_of_the_very_first_stop(tmp_path):
    study = Study(tmp_path / "s.relfit")
    study.update(text(month(asset="070")), **JANUARY)
    assert study.update(text(month()), replace=True).removed == 1
    assert study.records().failures == 10


def test_a_replacement_lists_what_stays_of_a_file_outside_its_window(tmp_path):
    study = Study(tmp_path / "s.relfit")
    study.update(text(month(year=2025)), **JANUARY)
    update = study.update(text(month()), replace=True, **JANUARY)
    assert "rows-missing" in codes(update)
    assert [row.before[:16] for row in update.rows if row.change == "missing"] == ["start 2025-01-11"]


def test_a_corrected_cause_counts_as_a_change(tmp_path):
    study = Study(tmp_path / "s.relfit")
    study.update(text(RIGHT), **JANUARY)
    assert [study.update(text(RIGHT.replace("motor", "drive"))).changed for _ in range(2)] == [1, 0]
