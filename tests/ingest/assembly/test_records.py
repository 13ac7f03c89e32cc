import math

import pytest
from pytest import approx

import relfit
from relfit import InputError
from tests.helpers import codes, read

MAINS = "asset,material,installed,length_m|A,CI,1990-01-01,2000|B,PVC,2000-01-01,500|C,PVC,,100"
DECADE = {"since": "2010-01-01", "until": "2019-12-31"}


def test_whole_ages_are_completed_units_only_if_one_is_zero_or_the_user_says_so():
    assert read("age|0|2").upper.tolist() == [1, 3]
    assert read("age|1|2").upper.tolist() == [1, 2]
    assert read("age|0|1.5", resolution=0.5).upper.tolist() == [0.5, 2]


def test_years_of_installation_give_completed_years_and_year_zero_is_missing():
    records = read("installed,failed|1990,1995-07-01|0,1999-01-01|2000,|1980,1979-01-01", until="2009-12-31")
    assert (records.lower.tolist(), records.upper.tolist()) == ([5, 10], [6, math.inf])
    assert [item.row for item in records.account.set_aside] == [3, 5]


def test_a_window_on_dated_lifetimes_truncates_and_censors():
    records = read(
        "installed,failed|2000-01-01,2005-01-01|2000-01-01,2015-01-01|2000-01-01,2021-01-01", **DECADE
    )
    assert (records.account.outside, records.failures, records.exposure) == (1, 1, approx(5 + 10, rel=1e-3))


def test_an_inventory_supplies_the_survivors_of_lifetimes():
    records = read(
        "asset,failed|A,2000-01-01", "asset,installed|A,1990-01-01|B,2000-01-01", until="2019-12-31"
    )
    assert (records.kind, records.failures, records.exposure) == ("lifetimes", 1, approx(10 + 20, rel=1e-3))


def test_events_that_cannot_be_placed_are_set_aside_and_those_outside_only_counted():
    records = read(
        "asset,date|A,2012-01-01|X,2012-01-01|C,2012-01-01|A,2005-01-01|A,2019-12-31 23:00|A,2020-01-01",
        MAINS,
        **DECADE,
    )
    assert (records.failures, records.account.outside, records.exposure) == (2, 2, approx(25, rel=1e-3))
    assert sorted(item.reason for item in records.account.set_aside) == [
        "the asset has no date of installation",
        "the asset is not in the inventory",
        "the asset's row in the inventory cannot be used",
    ]


@pytest.mark.parametrize(
    "log", ["asset,date|A,2012-01-01|B,2013-01-01", "asset,date,material|A,2012-01-01,CI|B,2013-01-01,PVC"]
)
def test_a_filter_on_the_assets_takes_their_exposure_too(log):
    records = read(log, MAINS, where="material=ci", **DECADE)
    assert (records.failures, records.exposure, records.account.set_aside) == (1, approx(20, rel=1e-3), ())


def test_groups_of_an_inventory_cannot_come_from_the_log():
    with pytest.raises(InputError, match="column of the failure log"):
        relfit.histogram(read("asset,date,soil|A,2012-01-01,clay", MAINS, **DECADE), by="soil")


def test_a_filter_on_the_cause_keeps_every_asset_under_watch():
    log = (
        "asset,start,duration,cause|A,2026-01-01 05:00,1,belt|A,2026-01-01 09:00,1,motor|B,2026-01-01 "
        "07:00,1,motor"
    )
    assert read(
        log, where="cause=belt", since="2026-01-01", until="2026-01-01"
    ).totals.uptime.tolist() == approx([23, 24])
    assert read(log, where="asset!=A", since="2026-01-01", until="2026-01-01").assets.tolist() == ["B"]


def test_repeated_events_are_kept_and_noted_unless_deduplicated():
    log = "asset,date|A,2020-01-01|A,2020-01-01|A,2021-01-01"
    assert (read(log).failures, read(log, dedupe=True).failures) == (3, 2)
    assert "repeated-rows" in codes(read(log))


def test_a_length_turns_calendar_time_into_km_years():
    assert read("date|2012-01-01", length=3000, length_unit="m", **DECADE).exposure == approx(30, rel=1e-3)


def test_outages_are_merged_and_cut_to_the_window():
    log = "asset,start,end|A,5,12|A,20,22|A,22,23|A,21,21.5|A,30,30|A,38,|B,50,60"
    totals = read(log, "asset|A|B|C", since=10, until=40).totals
    assert (totals.counts.tolist(), totals.repairs.tolist()) == ([3, 0, 0], [3, 0, 0])
    assert (totals.downtime.tolist(), totals.uptime.tolist()) == (
        approx([2 + 3 + 0 + 2, 0, 0]),
        approx([23, 30, 30]),
    )


def test_an_outage_that_was_never_closed_is_pointed_out():
    assert "open-outage" in codes(read("start,end|1,|5,6"))


def test_totals_are_brought_to_one_unit():
    totals = read("# source|asset,failures,uptime_days,downtime_hours|A,2,10,12")
    assert (totals.unit, totals.downtime[0], totals.repairs[0]) == ("day", 0.5, 2)
