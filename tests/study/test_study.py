import datetime
import io
import os
import shutil
import sqlite3
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import relfit
from relfit import InputError, Study
from relfit.study import importing
from tests.helpers import ROOT, codes, leaves

JANUARY = "asset,start,end\nC1,2026-01-05 08:00,2026-01-05 09:30\nC1,2026-01-31 23:00,\n"
FEBRUARY = "asset,start,end\nC1,2026-01-31 23:00,2026-02-01 02:00\nC1,2026-02-14 10:00,2026-02-14 10:30\n"
NEW_YEAR = datetime.datetime(2026, 1, 1)


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "it's a #study?.relfit")


def counts(update):
    return update.added, update.changed, update.unchanged


def totals(study):
    pooled = relfit.availability(study).pooled
    return pooled.failures, pooled.repairs, approx(pooled.uptime), approx(pooled.downtime)


def test_an_open_outage_gets_its_end_and_nothing_counts_twice(study, write):
    assert counts(study.update(write(JANUARY), since="2026-01-01", until="2026-01-31")) == (2, 0, 0)
    assert totals(study) == (2, 1, 744 - 2.5, 2.5)
    assert counts(study.update(write(FEBRUARY), until="2026-02-28")) == (1, 1, 0)
    assert counts(study.update(write(JANUARY))) == (0, 0, 2)
    assert totals(study) == (3, 3, 1416 - 5, 5)


def test_undo_takes_back_rows_window_and_prior(study, write):
    first = study.update(write(JANUARY), since="2026-01-01", until="2026-01-31")
    study.update(write(FEBRUARY), until="2026-02-28", prior=(4, 1000, 7, 7))
    assert study.undo().to_dict()["after"] == first.to_dict()["after"]
    assert totals(study) == (2, 1, 744 - 2.5, 2.5)
    study.undo()
    assert not study.history().imports
    with pytest.raises(InputError, match="no import to take back"):
        study.undo()


def test_until_alone_records_a_quiet_month_and_the_window_only_grows(study, write):
    study.update(write(FEBRUARY), since="2026-01-01", until="2026-02-28")
    study.update(until="2026-03-31")
    assert "window-doubtful" in codes(study.update(since="2026-02-01", until="2026-02-15"))
    assert totals(study) == (2, 2, 90 * 24 - 3.5, 3.5)


def test_later_updates_reuse_the_options_and_may_not_change_their_meaning(study, write):
    study.update(
        write("Nr,Od,Ile,Typ\nA,2026-01-05 08:00,2,x\nA,2026-01-06 08:00,9,y\n"),
        column=["asset=Nr", "start=Od", "duration=Ile"],
        where="Typ=x",
    )
    assert counts(study.update(write("Nr,Od,Ile,Typ\nA,2026-02-05 08:00,1,x\nA,2026-02-06 08:00,9,y\n"))) == (
        1,
        0,
        0,
    )
    with pytest.raises(InputError, match="new study"):
        study.update(write(JANUARY), where="Typ=y")
    with pytest.raises(InputError, match="keeps its own reading options"):
        relfit.read(study.path, where="Typ=y")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("older", "newer", "failures", "exposure"),
    [
        (
            "asset,time,event\n007,400,1\n008,900,0\n009,900,0\n",
            "asset,time,event\n008,1100,1\n009,1500,0\n7,300,0\n",
            2,
            3300,
        ),
        ("asset,failures,uptime\nA,1,100\nB,2,50\n", "asset,failures,uptime\nA,3,250\n", 5, 300),
        ("asset,time,event\nA,5,x\nA,5,x\nA,6,End\n", "asset,time,event\nA,5,x\nA,8,x\nA,9,End\n", 3, 9),
        ("time\n1\n2\n", "time\n1\n2\n3\n", 5, 9),
    ],
    ids=["lifetimes", "totals", "events", "no identity"],
)
def test_newer_knowledge_wins_in_either_order(study, write, older, newer, failures, exposure, order):
    for text in [older, newer][::order] * 2:
        study.update(write(text))
    assert (study.records().failures, study.records().exposure) == (failures, exposure)


def test_a_study_keeps_its_inventory_and_the_columns_to_group_by(study):
    path, window = relfit.datasets.path, {"since": "2015-01-01", "until": "2022-12-31"}
    breaks = pd.read_csv(path("simulated_pipe_breaks"), comment="#")
    study.update(breaks[:400], inventory=path("simulated_pipe_inventory"), since=window["since"])
    study.update(breaks[300:], until=window["until"])
    stored, direct = (
        relfit.histogram(r, by="material").to_frame()
        for r in (relfit.read(study.path), relfit.datasets.load("simulated_pipe_breaks"))
    )
    pd.testing.assert_frame_equal(stored, direct)


def test_an_asset_whose_new_failures_are_unlikely_is_flagged(study, write):
    study.update(write("asset,failures,uptime\nA,5,1000\nB,5,1000\n"))
    (surprise,) = study.update(write("asset,failures,uptime\nA,6,1200\nB,12,1200\n")).surprises
    assert (surprise["asset"], surprise["expected"]) == ("B", approx(1.1))


def hour(number):
    return None if number is None else NEW_YEAR + datetime.timedelta(hours=number)


ASSETS = st.sampled_from("ABC")
KINDS = {
    "outages": st.lists(
        st.tuples(ASSETS, st.integers(0, 90), st.none() | st.integers(0, 25)),
        min_size=1,
        max_size=14,
        unique_by=lambda row: row[:2],
    ).map(
        lambda rows: pd.DataFrame(
            [(a, hour(s), hour(None if d is None else s + d)) for a, s, d in rows],
            columns=["asset", "start", "end"],
        )
    ),
    "events": st.lists(
        st.tuples(ASSETS, st.integers(0, 90).map(hour)), min_size=1, max_size=14, unique=True
    ).map(lambda rows: pd.DataFrame(rows, columns=["asset", "date"])),
    "lifetimes": st.lists(
        st.tuples(st.integers(0, 50), st.integers(1, 99), st.booleans()),
        min_size=1,
        max_size=14,
        unique_by=lambda row: row[0],
    ).map(lambda rows: pd.DataFrame(rows, columns=["asset", "time", "event"])),
    "totals": st.lists(
        st.tuples(st.integers(0, 50), st.integers(0, 9), st.integers(1, 99)),
        min_size=1,
        max_size=6,
        unique_by=lambda row: row[0],
    ).map(lambda rows: pd.DataFrame(rows, columns=["asset", "failures", "uptime"])),
}


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_any_order_or_split_gives_the_estimates_of_one_file(kind, data):
    frame = data.draw(KINDS[kind])
    rows = data.draw(st.permutations(range(len(frame))))
    cut, overlap = data.draw(st.integers(0, len(rows))), data.draw(st.integers(0, 3))
    window = {"since": "2026-01-01 10:00", "until": "2026-01-03"} if kind in ("outages", "events") else {}
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder) / "s.relfit")
        updates = [
            study.update(frame.iloc[part], prior=(2, 50, 2, 9), **window)
            for part in (rows[: cut + overlap], rows[cut:])
            if part
        ]
        whole = relfit.availability(relfit.read(frame, **window), prior=(2, 50, 2, 9)).to_dict()
        stored = relfit.availability(study).to_dict()
        assert leaves([stored["pooled"], stored["assets"]]) == approx(
            leaves([whole["pooled"], whole["assets"]])
        )
        # What an update prints comes from running sums, not from the rows.
        assert updates[-1].to_dict()["after"]["pooled"]["availability"] == approx(
            whole["pooled"]["availability"]
        )
        before = relfit.availability(study).to_dict()["pooled"]
        # Whatever came before, a replacement leaves the estimates of its own file, and undo those before it.
        other = data.draw(KINDS[kind])
        study.update(other, replace=True, **window)
        alone = relfit.availability(relfit.read(other, **window), prior=(2, 50, 2, 9)).pooled
        # A stop that began before the window is not the replacement's to remove.
        if kind != "outages" or (frame.start >= window["since"]).all():
            assert relfit.availability(study).pooled.failures == alone.failures
        study.undo()
        assert relfit.availability(study).to_dict()["pooled"] == before
        assert study.undo().to_dict()["after"] == (
            updates[0].to_dict()["after"] if len(updates) > 1 else None
        )


@pytest.mark.parametrize("bad", ["asset,start,end\nC1,soon,later\n", "asset,time\nC1,5\n", ""])
def test_a_bad_file_changes_nothing(study, write, bad):
    study.update(write(JANUARY))
    before = study.path.read_bytes()
    with pytest.raises(InputError):
        study.update([write(FEBRUARY, "good.csv"), write(bad)])
    assert study.path.read_bytes() == before


def test_a_bad_first_update_leaves_no_file(study, write):
    with pytest.raises(InputError, match="no length"):
        study.update(write(JANUARY), since="2027-01-01")
    assert not study.path.exists()


@pytest.mark.parametrize(
    ("prepare", "says"),
    [
        (None, "not a relfit study"),
        ("PRAGMA application_id = 7", "not a relfit study"),
        ("PRAGMA user_version = 4", "upgrade relfit"),
    ],
)
def test_a_foreign_or_newer_file_is_refused_untouched(study, write, prepare, says):
    study.update(write(JANUARY))
    if prepare:
        connection = sqlite3.connect(study.path)
        connection.execute(prepare)
        connection.close()
    else:
        study.path.write_text(JANUARY)
    before = study.path.read_bytes()
    for act in (lambda: study.update(write(FEBRUARY)), study.undo, study.history):
        with pytest.raises(InputError, match=says):
            act()
    assert study.path.read_bytes() == before


def test_format_1_studies_open_whole_and_can_be_undone_and_updated(tmp_path, write):
    """The stored files must never be rewritten: they stand for what users already have."""
    stops, pipes = (
        Study(shutil.copy(ROOT / "tests/files" / f"format_1_{name}.relfit", tmp_path))
        for name in ("outages", "events")
    )
    assert totals(stops) == (3, 3, 1416 - 5, 5)
    assert relfit.availability(stops).pooled.failure.shape == 4 + 3
    stops.undo()
    assert totals(stops) == (2, 1, 744 - 2.5, 2.5)
    assert counts(stops.update(write(FEBRUARY))) == (1, 1, 0)
    groups = relfit.histogram(pipes.records(), by="material").groups
    assert {name: (part.failures.sum(), part.exposure.sum()) for name, part in groups.items()} == {
        "CI": (2, approx(20, rel=1e-3)),
        "PVC": (0, approx(5, rel=1e-3)),
    }
    assert counts(pipes.update(write("asset,date\nA,2012-01-01\nB,2013-01-01\n"))) == (1, 0, 1)


def test_a_schema_1_saved_fit_still_predicts():
    """Four failures in 100 hours, fitted by the constant model and, for its stored observations,
    by Weibull.
    """
    path = ROOT / "tests/files/schema_1_fit.json"
    mean = relfit.predict(path, model="constant").life["mean"]
    assert (mean.value, mean.lower, mean.upper) == approx((25, 200 / 20.4832, 200 / 2.17973), rel=1e-5)
    assert relfit.predict(path, model="weibull").to_dict()["intervals"] == "likelihood ratio"


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("older", "more", "failures", "exposure"),
    [
        ("asset,time,event\nA,900,F\n", "A,100,S\n", 1, 1000),
        ("asset,failures,uptime\nA,3,740\nA,1,670\n", "A,0,744\n", 4, 2154),
    ],
)
def test_an_export_that_gains_a_row_for_the_same_asset_counts_nothing_twice(
    study, write, older, more, failures, exposure, order
):
    for text in [older, older + more][::order]:
        study.update(write(text))
    assert (study.records().failures, study.records().exposure) == (failures, exposure)


def test_a_later_export_is_read_as_the_first_was(study, write):
    study.update(
        write("ID,Date,Status\nA,2020-01-05,Fault\nA,2020-01-15,Planned\nB,2020-01-20,Fault\n"),
        failed="Fault",
    )
    assert study.update(write("ID,Date,Status\nA,2020-02-15,Planned\n")).added == 0
    assert counts(study.update(write("ID,Date,Status\na,2020-01-05,Fault\nB,2020-03-15,Fault\n"))) == (
        1,
        0,
        1,
    )


def test_lifetimes_without_a_status_cannot_join_those_with_one(study, write):
    study.update(write("asset,time,event\nA,5,F\nB,5,S\n"))
    with pytest.raises(InputError, match="only one has event"):
        study.update(write("asset,time\nB,6\n"))


def test_a_later_inventory_corrects_descriptions_but_cannot_dodge_a_filter(study, write, tmp_path):
    log, listing = (
        write("asset,date,material\nA,2020-01-05,CI\nA,2020-05-05,CI\n"),
        "asset,installed,material\nA,1990,{}\n",
    )
    study.update(log, inventory=write(listing.format("Unknown"), "old.csv"))
    study.update(inventory=write(listing.format("CI"), "new.csv"))
    assert list(relfit.histogram(study.records(), by="material").groups) == ["CI"]
    filtered = Study(tmp_path / "filtered.relfit")
    filtered.update(log, where="material=CI")
    with pytest.raises(InputError, match="first update"):
        filtered.update(inventory=tmp_path / "new.csv")


@pytest.mark.parametrize("can_link", [True, False])
def test_a_first_import_is_done_once_where_the_disk_can_link_files(tmp_path, monkeypatch, can_link):
    def refuse(*_):
        raise PermissionError

    calls, apply = [], importing.apply
    monkeypatch.setattr(importing, "apply", lambda *given: calls.append(1) or apply(*given))
    monkeypatch.setattr(os, "link", os.link if can_link else refuse)
    study = Study(tmp_path / "s.relfit")
    study.update(io.StringIO("time\n5\n7\n"))
    assert (study.records().failures, list(tmp_path.iterdir())) == (2, [study.path])
    assert len(calls) == 1 or not can_link


def test_an_outage_without_an_end_is_doubted_once_the_window_has_made_it_long(write, tmp_path):
    log = "asset,start,end\nA,2026-01-05 00:00,2026-01-05 10:00\nB,2026-01-31 23:00,\n"
    study = relfit.Study(tmp_path / "open.relfit")
    assert "open-outage" not in codes(study.update(write(log), since="2026-01-01", until="2026-01-31"))
    (note,) = (note for note in study.update(until="2026-02-02").notes if note.code == "open-outage")
    assert "of 'B'" in note.text and "last 49.0 hours" in note.text and "83%" in note.text
