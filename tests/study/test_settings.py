import shutil

import pytest
from pytest import approx

import relfit
from relfit import Study
from relfit.results import document_of
from tests.helpers import ROOT, codes

STOPS = (
    "machine,start,end,cause\nA,2025-03-03 06:00,2025-03-03 09:00,Splice\n"
    "A,2025-03-08 06:00,2025-03-08 18:00,Service\nB,2025-04-14 08:00,2025-04-14 09:00,Idler\n"
)
MARCH = "machine,time,state\nA,2025-03-03 06:00,down\nA,2025-03-03 08:00,up\nA,2025-03-31 22:00,down\n"
APRIL = "machine,time,state\nA,2025-04-01 03:00,up\nA,2025-04-05 06:00,down\nA,2025-04-05 07:00,up\n"


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "s.relfit")


def counted(records, **options):
    pooled = relfit.availability(records, **options).pooled
    return pooled.failures, approx(pooled.downtime)


def test_a_study_keeps_its_planned_causes_until_they_are_changed(study, write):
    update = study.update(write(STOPS), since="2025-03", until="2025-04", planned="Service")
    assert update.after.pooled.failures == 2 and counted(study) == (2, 4)
    assert (counted(study, planned="Idler"), counted(study, planned="none")) == ((2, 15), (3, 16))
    assert study.update(planned="none").after.pooled.failures == 3
    assert study.undo().after.pooled.failures == 2


def test_a_window_narrows_a_study_and_never_widens_it(study, write):
    study.update(write(STOPS), since="2025-03", until="2025-04", planned="Service")
    assert counted(relfit.read(study.path, since="2025-03-05")) == (1, 1)
    longer = relfit.read(study.path, since="2025-04", until="2026")
    assert (longer.exposure, "option-unused" in codes(longer)) == (approx(2 * 720 - 1), True)
    assert [own.pooled.failures for own in relfit.availability(study, per="month").periods] == [1, 1]


def test_a_format_3_study_opens_whole(tmp_path):
    study = Study(shutil.copy(ROOT / "tests/files/format_3_outages.relfit", tmp_path))
    # Its prior of 500 hours is worth 3 failures, and a stop of 5 hours spans its two imports.
    fleet = relfit.availability(study)
    assert (counted(study), fleet.prior.failure.rate) == ((2, 6), 1500)


@pytest.mark.parametrize("order", [1, -1])
def test_a_stop_that_spans_two_exports_is_one_stop(study, write, order):
    files, window = (
        [write(MARCH, "march.csv"), write(APRIL, "april.csv")][::order],
        {"since": "2025-03", "until": "2025-04"},
    )
    for file in files:
        study.update(file, **window)
    for records in (study.records(), relfit.read(files, **window)):
        assert (counted(records), records.account.set_aside) == ((3, 8), ())
    assert study.undo().after.pooled.failures == (2 if order > 0 else 1)


def test_a_later_export_may_hold_only_the_row_that_ends_a_stop(study, write):
    study.update(write(MARCH, "march.csv"), since="2025-03", until="2025-03")
    update = study.update(write("machine,time,state\nA,2025-04-01 03:00,up\n"), until="2025-04")
    assert (update.added, counted(study)) == (1, (2, 7))


def test_a_replacement_whose_last_date_is_bare_covers_that_day(study, write):
    study.update(
        write("start,duration_h\n2025-03-03 06:00,1\n2025-03-31 08:00,2\n", "old.csv"), until="2025-03"
    )
    study.update(write("start,duration_h\n2025-03-03 06:00,1\n2025-03-31,2\n", "new.csv"), replace=True)
    assert counted(study) == (2, 3)


def test_an_update_of_the_inventory_alone_counts_its_rows(study, write):
    listing = "machine,installed,make\nA,2020,{}\nB,2020,x\n"
    study.update(write(STOPS), inventory=write(listing.format("x"), "old.csv"))
    update = study.update(inventory=write(listing.format("y") + "C,2021,x\n", "new.csv"))
    assert (update.added, update.changed, update.unchanged) == (1, 1, 1)
    assert "1 changed" in document_of(update).findings[0][1]
