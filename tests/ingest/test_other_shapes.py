"""Tables of other shapes: each is read rightly, or gets a note that names the way out."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from tests.helpers import codes, network, read


def text_of(result, code):
    return " ".join(note.text for note in result.notes if note.code == code)


def test_a_row_for_each_day_down_is_noted_but_a_busy_log_is_not():
    days = [np.datetime64("2025-01-01") + first + day for first in (3, 50, 120) for day in range(4)]
    log = pd.DataFrame({"asset": ["A"] * 12 + ["B"] * 12, "date": days * 2}).sort_values("date")
    assert "duration='1d'" in text_of(relfit.read(log), "runs-of-days")
    assert relfit.read(log, duration="1d").failures == 6
    for seed, count in enumerate([8, 30, 150, 600] * 5):
        busy = np.datetime64("2025-01-01") + np.random.default_rng(seed).integers(0, 365, count)
        assert "runs-of-days" not in codes(relfit.read(pd.DataFrame({"asset": "A", "date": busy})))


@pytest.mark.parametrize(
    ("up", "down", "options"),
    [("run", "alarm", {}), ("7", "3", {"failed": "3"}), ("OK", "E12", {"failed": "E12"})],
)
@pytest.mark.parametrize("day", ["2025-03-03", "3/13/2025", "13.03.2025"])
def test_states_that_are_sampled_become_stops(up, down, options, day):
    states = {"A": "ddurrdrrrrr", "B": "rrrrrrrrrrr", "C": "ddddrrrrrrd"}
    rows = [
        f"{day} {8 + hour:02}:00,{name},{down if state == 'd' else up}"
        for hour in range(11)
        for name, state in ((name, own[hour]) for name, own in states.items())
    ]
    records = read("|".join(["time,machine,status", *rows]), **options)
    totals = records.totals
    assert [list(own) for own in (totals.assets, totals.counts, totals.downtime)] == [
        [*"ABC"],
        [2, 0, 2],
        approx([3, 0, 4]),
    ]
    assert (records.exposure, records.account.set_aside) == (approx(23), ())


def test_rows_that_stop_and_start_a_machine_are_its_stops():
    rows = "|".join(
        f"2025-03-0{day} {hour}:00,M,{word}"
        for day in (1, 4, 9)
        for hour, word in ((10, "Stop"), (12, "Start"))
    )
    assert list(read(f"time,machine,event|{rows}").totals.downtime) == approx([6])


def test_a_blank_count_is_none_only_in_a_column_that_never_says_so():
    blank, zero = (read(f"asset,uptime_days,failures|A,10,4|B,10,|C,10,{last}") for last in (2, 0))
    assert (blank.exposure, "blanks-assumed" in codes(blank)) == (30, True)
    assert (zero.exposure, len(zero.account.set_aside)) == (20, 1)


@pytest.mark.parametrize("time", ["exposure_hours", "operating_hours", "hours"])
def test_an_age_beside_totals_describes_the_assets(time):
    records = read(f"asset,age_years,failures,{time}|A,3,4,100|B,5,0,200|C,9,2,300")
    assert (records.kind, records.failures, records.exposure) == ("totals", 6, 600)


@pytest.mark.parametrize("row", ["L1,2025,{},{}", "L1,2025.0,{}.0,{}.0"])
def test_a_start_may_stand_in_three_columns(row):
    rows = (row.format(*day) for day in ((3, 3), (3, 4), (5, 19)))
    text = "|".join(["asset,outageYear,outageMonth,outageDay", *rows])
    assert list(read(text, duration="1d", unit="day", until="2025").totals.downtime) == approx([3])


def test_recording_that_starts_late_is_told_from_wear():
    def noted(seed, built, since):
        random = np.random.default_rng(seed)
        built = random.integers(*built, 300)
        failed = np.floor(built + 90 * random.weibull(3, 300))
        failed[(failed > 2020) | ((failed < since) & (np.arange(300) % 100 > 0))] = np.nan
        return "window-doubtful" in codes(
            relfit.read(pd.DataFrame({"installed": built, "failed": failed}), until="2020")
        )

    assert noted(0, (1880, 1990), 2000)
    assert not any(noted(seed, built, 0) for seed in range(8) for built in ((1880, 1990), (1950, 1952)))


def test_a_last_year_that_is_partial_is_noted_where_only_years_are_given():
    def noted(seed, until):
        log, mains, _ = network(seed)
        log = log[log.date < until].assign(date=lambda own: own.date.dt.year)
        return text_of(relfit.read(log, inventory=mains), "window-doubtful")

    assert "until=2018" in noted(0, "2019-05") and not any(noted(seed, "2020") for seed in range(8))


def test_a_gap_near_the_end_is_left_out_whole_and_said_once():
    log, mains, truth = network()
    records = relfit.read(
        log[~log.date.dt.year.isin([2017, 2018])], inventory=mains, since="2005", until="2019"
    )
    result = relfit.forecast(records, horizon=2)
    assert result.total.value == approx(2 * truth.sum(), rel=0.15)
    assert (
        "2017-01-01 to 2018-12-31" in (text := text_of(result, "records-gap"))
        and "free of failures" not in text
    )
    assert "backtest-missed" not in codes(result)


@pytest.mark.parametrize("end", ["2011-12-02", "2011-03-14", "2011-07-01", "2010-01-03"])
@pytest.mark.parametrize("start", ["2003-01-01", "2009-09-01"])
def test_the_window_that_a_note_suggests_is_not_doubted_again(start, end):
    days = pd.date_range(start, end, periods=900).floor("D").append(pd.DatetimeIndex(["2012-12-13"]))
    log = pd.DataFrame({"date": days})
    found = relfit.inspect(log)
    assert f"until={found.likely['until']}" in text_of(found, "window-doubtful").replace("'", "")
    result = relfit.forecast(relfit.read(log, until=found.likely["until"]))
    assert not codes(result) & {"window-doubtful", "records-gap"}


DAMS = "dam_name,regid,year_completed,length_of_locks|"
DAMS += "Mill,X1,1990,0|Alder,X2,1955,0|Mill,X3,1921,|Ferry,X4,1962,400|Otter,X5,1933,0"
FAILED = "Dam Name,Registry Number,Failure Date|Mill,X3,2012-05-04|Alder,X2,2015-09-20|Otter,X5,2018-02-11"


def test_a_registry_number_joins_before_a_name_and_a_locks_length_is_no_size():
    records = read(FAILED, DAMS, kind="lifetimes")
    assert records.account.inventory_columns == {"asset": "regid", "installed": "year_completed"}
    assert sorted(records.lower[records.failed]) == [60, 85, 91]


def test_an_id_that_is_listed_twice_is_set_aside_with_its_failures():
    records = read(FAILED, DAMS + "|Alder,X2,1971,0", kind="lifetimes")
    assert (
        records.failures,
        [item.why.code for item in records.account.set_aside].count("listed-twice"),
    ) == (2, 2)


def test_an_id_of_0_is_an_asset_unless_it_gathers_the_unknown():
    log, mains, _ = network(size=100, rate=2)
    plain = relfit.read(log, inventory=mains)
    assert plain.by_asset().failures[0] == (log.asset == 0).sum() > 0 and "join-doubtful" not in codes(plain)
    unknown = log.assign(asset=log.asset.where(log.index % 3 > 0, 0))
    assert "asset!=0" in text_of(relfit.read(unknown, inventory=mains), "join-doubtful")


@pytest.mark.parametrize(
    ("rows", "guess"), [("900,0|900,0|210,1", "1"), ("210,0|900,1|900,1", "0"), ("5,0|7,1|9,0", "1")]
)
def test_the_sense_of_a_flag_is_not_guessed_from_the_first_row(rows, guess):
    with pytest.raises(relfit.InputError) as caught:
        read(f"time,cens|{rows}")
    assert caught.value.candidates[0] == guess


@pytest.mark.parametrize("columns", ["date", "installed,failed"])
def test_rows_that_say_they_are_no_failures_are_noted(columns):
    rows = "|".join(
        f"{'1950,' * (',' in columns)}2020-01-0{n},{word}"
        for n, word in enumerate(["Failure", "Non-Failure"] * 2, 1)
    )
    assert "sort!=Non-Failure" in text_of(read(f"{columns},sort|{rows}"), "status-doubtful")
    assert "status-doubtful" not in codes(read(f"{columns},sort|{rows}", where="sort!=Non-Failure"))


@pytest.mark.parametrize(
    ("header", "is_mode"),
    [
        ("FAILURECATEGORY", True),
        ("FAILMODE", True),
        ("FAILURE_MO", True),
        ("FAIL_MECH", True),
        ("FAILURE_CO", False),
        ("class", False),
    ],
)
def test_where_every_unit_failed_a_column_is_said_to_be_a_mode_or_a_kind(header, is_mode):
    result = relfit.compare(read(f"time,{header}|10,x|20,y|30,x|40,y"), "constant", "mle", by=header)
    assert result["x"].best.model.rate == approx(2 / 100 if is_mode else 2 / 40)
    assert ("cause=" + header * (not is_mode) + "'") in text_of(result, "groups-assumed")


def test_files_that_are_swapped_and_a_command_that_does_not_fit_are_named():
    log, mains, _ = network(size=50)
    with pytest.raises(relfit.InputError, match="swapped"):
        relfit.read(mains, inventory=log.rename(columns={"date": "break date"}))
    with pytest.raises(relfit.InputError, match="swapped"):
        relfit.read(mains, inventory=log)
    assert "`relfit fit`" in text_of(relfit.availability(read("time,event|5,1|7,0")), "other-command")


def test_rows_that_are_rightly_alike_are_not_called_copies():
    log, mains, _ = network(rate=1)
    years = log.assign(date=log.date.dt.year)
    orders = "asset,date,text|A,2020-01-01,hose|A,2020-01-01,lamp|A,2020-06-01,hose|A,2020-07-01,lamp"
    for records in (relfit.read(years, inventory=mains), relfit.read(log[["date"]]), read(orders)):
        assert "repeated-rows" not in codes(records)
    assert "repeated-rows" not in codes(
        relfit.inspect(pd.DataFrame({"time": [9, 9, 3], "event": [0, 0, 1], "site": "a"}))
    )
    assert "repeated-rows" in codes(relfit.read(pd.concat([log, log[:20]]), inventory=mains))


def test_a_filter_on_assets_keeps_the_window_and_one_on_dates_narrows_it():
    log = "asset,date|A,2020-01-01|B,2021-01-01|B,2022-01-01|A,2023-01-01|A,2024-01-01"
    assert read(log, where="asset=B").account.window == ("2020-01-01", "2024-01-01")
    assert read(log, where="date>=2022").account.window == ("2022-01-01", "2024-01-01")
    lives = (
        "installed,failed,make|2000-01-01,2004-01-01,x|2000-01-01,,x|2000-01-01,2020-01-01,y|2000-01-01,,y"
    )
    assert read(lives, where="make=x").exposure == approx(24)


ORDERS = (
    "machine,start,duration_h,text,size|M,2025-03-02 08:00,1,Replace HOSE,16 ft|M,2025-03-05 "
    "08:00,600,Alarm,20 ft|"
    "N,2025-03-11 08:00,2,hose burst,6 m|N,2025-04-21 08:00,3,,"
)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("text~hose", [2, 4]),
        ("text!~hose,alarm", [5]),
        ("duration_h<168", [2, 4, 5]),
        ("duration_h>=2 days", [3]),
        (["duration_h>1", "duration_h<=3"], [4, 5]),
        ("start<=2025-03-05", [2, 3]),
        ("start>2025-03-05", [4, 5]),
        ("size>19", [3, 4]),
    ],
)
def test_filters_take_words_and_bounds(where, rows):
    assert list(read(ORDERS, where=where).numbers) == rows


def test_a_bound_says_what_it_cannot_compare():
    assert "1 row" in text_of(read(ORDERS, where="size>19"), "filter-unmatched")
    for where in ("text<5", "duration_h<", "size<3 hours"):
        with pytest.raises(relfit.InputError, match=r"where|plain number"):
            read(ORDERS, where=where)
