import pytest
from pytest import approx

import relfit
from relfit import InputError
from tests.helpers import codes, read

MARCH = {"since": "2025-03-01", "until": "2025-03-31"}
MODES = "Unit,Hours,Failure Mode|A,100,Seal|B,300,Seal|C,600,Shaft|D,1000,{}"
BREAKS = "Pipe,Date|P1,2016-03-14|P2,2018-11-25"


def downtime(text, **options):
    return relfit.availability(read(text, **MARCH | options)).to_dict()["pooled"]["downtime"]


def said(records, code):
    return " ".join(note.text for note in records.notes if note.code == code)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Von;Um;Bis;Um|13.03.2025;22:00;14.03.2025;01:30", {"start": "Von", "end": "Bis"}),
        ("A;B;C;D|20250313;220000;20250314;013000", {"start": "A+B", "end": "C+D"}),
        ("Tag;Von;Bis|13.03.2025;2200;130", {"start": "Tag+Von", "end": "Tag+Bis"}),
        ("Date;Start;End|13.03.2025;22.00;01.30", {}),
        ("Start date;Time;End date;Time|45729;22:00;45730;01:30", {}),
        ("Line;Start;Duration|name of the line;yyyy-mm-dd hh:mm;min|L1;2025-03-13 22:00;210", {}),
        ("Line;Start;;End;|;Date;Time;Date;Time|L1;13.03.2025;22:00;14.03.2025;01:30", {}),
        ("Start;Duration|dd.mm.yyyy hh:mm;min|13.03.2025 22:00;210", {}),
        ("Start;Duration (h.mm)|13.03.2025 22:00;3.30", {}),
        ("Start;Downtime hours;Downtime minutes|13.03.2025 22:00;3;30", {}),
        ("Start;Duration|13.03.2025 22:00;3h30", {}),
        ("Start;Duration|13.03.2025 22:00;210m", {}),
        ("Start;End|2025-03-13-22;2025-03-14-01.30.00", {}),
        (
            "Rig,Planned,Safety,Halt began,Halt over|R7,N,N,2025-03-13 22:00,2025-03-14 01:30",
            {"start": "#4", "end": "#5"},
        ),
    ],
)
def test_a_stop_of_three_and_a_half_hours(text, column):
    assert downtime(text, column=column) == approx(3.5)


def test_zeros_for_an_end_mean_still_down():
    assert downtime("Start date;Start time;End date;End time|31.03.2025;20:00:00;;00:00:00") == approx(4)


def test_places_along_a_pipe_are_not_clocks():
    assert read("Date,From,To|2025-03-13,12.30,14.45|2025-03-20,10.15,11.00").kind == "events"


def test_a_stop_that_nearly_laps_the_clock_is_noted():
    assert "rows 2" in said(read("Date,Start,End|2025-03-13,10:30,10:20"), "long-outage")
    assert "long-outage" not in codes(read("Date,Start,End|2025-03-13,22:00,06:00"))


def test_a_duration_is_checked_against_start_and_end():
    log = "Start,End,Duration|2025-03-13 08:00,2025-03-13 09:30,90|2025-03-14 08:00,2025-03-14 10:00,{}"
    assert "columns-disagree" not in codes(read(log.format(120)))
    assert "(3)" in said(read(log.format(20)), "columns-disagree")
    assert downtime(log.format(20)) == approx(3.5)
    assert downtime(log.format(20), column={"duration": "Duration"}, unit="minute") == approx(110)
    assert "'End' played no part" in said(read(log.format(20), duration="1h"), "column-not-used")
    assert downtime("Start,End,Duration (h)|2025-03-13,2025-03-13,1.5|2025-03-14,2025-03-15,3") == approx(4.5)


def test_stops_without_a_clock_that_share_a_day_are_noted():
    assert "days-only" in codes(read("Start,Duration (h)|2025-03-13,1|2025-03-13,2", **MARCH))
    assert "days-only" not in codes(read("Start,Duration (h)|2025-03-13,1|2025-03-14,2", **MARCH))


def test_a_date_is_preferred_to_its_year_and_checked_against_it():
    records = read("Year,Date|2020,2020-01-20|2020,2020-11-20|2019,2021-02-20", since="2020", until="2020-06")
    assert records.failures == 1
    assert "(4)" in said(records, "columns-disagree")


def test_a_date_may_stand_in_three_columns():
    assert read("Year,Month,Day|2020,1,20|2020,11,20", since="2020", until="2020-06").failures == 1


@pytest.mark.parametrize(
    ("rows", "hours"),
    [
        ("A,10,Down|B,11,Down|A,12,Up|B,14,Up|A,90,Down", 2 + 3 + 10),
        (
            "A,10,fault_start|A,11,fault_start|A,12,fault_end|A,15,fault_end|A,20,fault_start|A,21,fault_end|A,30,fault_start|A,31,fault_end",
            5 + 1 + 1,
        ),
        ("A,10,Stop|A,12,Start|A,20,Stop|A,21,Stop|A,24,Start", 2 + 4),
    ],
)
def test_rows_for_going_down_and_coming_up_are_paired(rows, hours):
    assert downtime(f"Machine,Time,State|{rows}", since=None, until="100") == approx(hours)


def test_coming_up_without_having_gone_down_is_set_aside():
    (row,) = read("Machine,Time,State|A,5,Up|A,10,Down|A,12,Up").account.set_aside
    assert (row.row, row.why.code) == (2, "up-without-down")


def test_units_that_are_down_or_up_are_not_paired():
    assert (
        read("Unit,Hours,State|A,5,Down|B,10,Up|C,12,Down", failed="Down", column={"event": "State"}).kind
        == "lifetimes"
    )


def test_rows_of_one_length_join_into_outages():
    log = "Timestamp|2025-03-13 06:00|2025-03-13 06:30|2025-03-20 10:00"
    assert (read(log, duration="30min", **MARCH).failures, downtime(log, duration="30min")) == (
        2,
        approx(1.5),
    )
    with pytest.raises(InputError, match="30min"):
        read(log, duration="30")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (MODES.format("Censored"), "Failure Mode"),
        ("Hours,Status,Teil|100,F,Seal|300,F,Seal|600,F,Shaft|1000,S,", "Teil"),
        ("Hours,Befund|100,Seal|300,Seal|600,Shaft|1000,suspended", "Befund"),
    ],
)
def test_every_unit_is_at_risk_of_every_cause(text, column):
    groups = {name: (part.failures, part.exposure) for name, part in read(text).groups(column)}
    assert groups == {"Seal": (2, 2000), "Shaft": (1, 2000)}
    chosen = read(text, where={column: "Seal"})
    assert (chosen.failures, chosen.exposure, chosen.by_asset().serving.sum()) == (2, 2000, 1)


def test_a_unit_that_failed_of_another_cause_ran_until_that_date():
    text = "Installed,Failed,Cause|2020-01-01,2020-01-11,Seal|2020-01-01,2020-01-31,Shaft|2020-01-01,,"
    chosen = read(text, where="Cause=Seal", until="2020-02-09", unit="day")
    assert (chosen.failures, chosen.exposure) == (1, approx(10 + 30 + 40))


def test_a_mode_that_survivors_have_too_describes_the_units():
    text = "Hours,Status,Mode|100,F,Auto|200,S,Auto|300,F,Manual|400,S,Manual"
    assert read(text, where="Mode=Auto").exposure == dict(read(text).groups("Mode"))["Auto"].exposure == 300


def test_an_asset_with_one_cause_of_events_is_still_exposed_to_the_others():
    log, window = (
        "Pipe,Date,Cause|A,2020-02-01,Frost|B,2020-05-01,Rust",
        {"since": "2020", "until": "2020", "unit": "day"},
    )
    assert read(log, where="Cause=Frost", **window).exposure == approx(2 * 366)
    assert dict(read(log, **window).groups("Cause"))["Frost"].exposure == approx(2 * 366)


def test_a_study_keeps_its_causes(tmp_path, write):
    study = relfit.Study(tmp_path / "pumps.relfit")
    study.update(write(MODES.format("Censored").replace("|", "\n")))
    assert {name: part.exposure for name, part in study.records().groups("Failure Mode")} == {
        "Seal": 2000,
        "Shaft": 2000,
    }


def test_blank_causes_without_a_status_are_pointed_out():
    assert "write Censored" in said(read(MODES.format("")), "column-not-used")


def test_end_rows_count_nothing_and_name_the_assets():
    records = read(
        "Shift,Where,Days,Count,Event|a,S1,20,2,Repair|a,S1,100,0,End|b,S2,45,1,Repair|a,S2,300,,End"
    )
    assert (records.failures, records.exposure, records.account.columns["asset"]) == (3, 400, "Where")
    with pytest.raises(InputError, match="several End rows"):
        read("Days,Event|20,Repair|100,End|45,Repair|300,End")


@pytest.mark.parametrize(
    ("text", "failures", "exposure"),
    [
        ("years,alarms,dead|1,0,TRUE|2,1,FALSE", 1, 3),
        ("seals|120|340", 2, 460),
        ("120|340", 2, 460),
        ("Thousands of Cycles,Status|4,F|6,S", 1, 10),
        ("Hundreds of Hours Lower,Hundreds of Hours Upper|4,4|6,", 1, 1000),
        ("Test Miles,Lot,Result|400,7,Failed|600,9,Censored", 1, 1000),
        ("Lot,2019,2020,Hours|A,3,4,40|B,5,6,60", 2, 100),
        ("life_start,life_end|2020-01-01,2024-01-01", 1, 4),
    ],
)
def test_ordinary_lifetimes_need_no_option(text, failures, exposure):
    records = read(text)
    assert (records.kind, records.failures, records.exposure) == ("lifetimes", failures, approx(exposure))


def test_hours_beside_another_amount_are_asked_about():
    with pytest.raises(InputError, match="'trips' or 'critical hours' could be a time"):
        read("plant,trips,critical hours,lat|A,3,400,43.4512|B,7,600,43.4633")


def test_hints_are_plausible_by_their_values():
    records = read("Date,year,lat|2020-01-20,2020,43.4512|2020-11-20,2020,43.4633|2021-02-20,2021,43.4701")
    assert "column-not-used" not in codes(records)


def test_a_month_with_a_short_year_is_its_first_day():
    assert read("BREAKDATE|Jun/19|Jul-19|Jan 2020", since="2019-06", until="2019-07-01").failures == 2


@pytest.mark.parametrize(
    ("inventory", "options"),
    [
        ("Pipe,Installed,Shape_Leng|P1,1961,2500|P2,1970,500", {"length_unit": "m"}),
        ("Pipe,Installed,Length|P1,1961,2500.0 m|P2,1970,0.5 km", {}),
    ],
)
def test_lengths_as_a_gis_writes_them(inventory, options):
    assert read(BREAKS, inventory, since="2016", until="2019", **options).exposure == approx(3 * 4)


def test_placeholders_for_dates():
    mains = "Pipe,Installed|P1,1961-05-20|P2,1970-03-02|P3,{}"
    empty, doubtful = (
        read(BREAKS, mains.format(day), since="2016", until="2019") for day in ("1899-12-30", "1900-01-01")
    )
    assert (empty.exposure, doubtful.exposure) == (approx(8), approx(12))
    assert "placeholder-dates" in codes(empty) & codes(doubtful)
    assert "placeholder-dates" not in codes(read(BREAKS, "Pipe,Installed|P1,1961-01-01|P2,1970-01-01"))


@pytest.mark.parametrize(
    "option", [{"sheet": "Jan"}, {"inventory_sheet": "2"}, {"date_order": "dmy"}, {"length_unit": "m"}]
)
def test_an_option_that_cannot_act_is_noted(option):
    assert f"`{next(iter(option))}=`" in said(read("hours|5|7", **option), "option-unused")


@pytest.mark.parametrize(
    ("names", "cells"), [("Labour", "02:00"), ("Crew", "0100"), ("Response time,Travel time", "00:30,01:15")]
)
def test_other_columns_that_look_like_clocks_are_left_alone(names, cells):
    assert downtime(f"Start date,End date,{names}|2025-03-13,2025-03-15,{cells}") == approx(48)


def test_clocks_after_both_dates_keep_their_order():
    assert downtime("Start date;End date;AUZTV;AUZTB|13.03.2025;13.03.2025;080000;113000") == approx(3.5)


@pytest.mark.parametrize(
    ("header", "down", "up", "options"),
    [
        ("State", "Active", "Cleared", {}),
        ("Zustand", "gekommen", "gegangen", {}),
        ("Running", "0", "1", {}),
        ("Fault", "TRUE", "FALSE", {}),
        ("Code", "7", "3", {"column": {"start": "Time", "event": "Code"}, "failed": "7"}),
    ],
)
def test_ways_to_say_down_and_up(header, down, up, options):
    log = f"Time,Asset,{header}|2025-03-13 08:00,A,{down}|2025-03-13 11:30,A,{up}"
    assert downtime(log, **options) == approx(3.5)


def test_open_and_closed_work_orders_stay_events():
    assert (
        read(
            "Date,Pipe,Status|2020-01-13,1,Open|2020-03-13,1,Closed|2021-01-13,2,Open|2021-04-13,2,Closed"
        ).failures
        == 4
    )


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        (
            "Time,Asset,State|2025-03-13 08:00,A,Down|2025-03-13 09:00,A,Running|2025-03-13 11:10,A,Idle",
            "failed=",
        ),
        ("Time|2025-03-13 08:00|2025-03-13 08:30|2025-03-13 09:00|2025-03-20 09:00", "duration='30min'"),
        ("Service start,Service end|2001-01-15,2012-01-15|2003-01-15,2011-01-15", "installed=Service start"),
        ("Hours,broken|100,x|200,", "event=broken"),
        ("Hours,Weight|100,1|200,30", "count=Weight"),
    ],
)
def test_another_reading_is_named_with_its_option(text, hint):
    assert hint in " ".join(note.text for note in read(text).notes)


def test_a_start_and_end_with_suspensions_are_service_lives():
    records = read(
        "Start date,End date,Status|2020-01-01,2020-01-11,Failed|2020-01-01,2020-01-31,Suspended", unit="day"
    )
    assert (records.kind, records.failures, records.exposure) == ("lifetimes", 1, approx(40))


def test_a_flag_beside_an_age_is_not_paired():
    assert read("Unit,Inspected,Age,Failed|A,2020-01-13,5,1|A,2021-01-13,7,0").kind == "lifetimes"


def test_a_row_that_hides_much_of_the_log_is_noted():
    rows = "".join(
        f"|{name},2025-03-{day:02} 08:00,2025-03-{day:02} 09:00" for name in "ABCD" for day in range(2, 20)
    )
    stuck = "".join(f"|{name},2025-03-01 08:00,2025-03-25 09:00" for name in "ABCD")
    assert "long-outage" not in codes(relfit.availability(read("asset,start,end" + rows)))
    assert "72 of the log's 76 rows" in said(
        relfit.availability(read("asset,start,end" + rows + stuck)), "long-outage"
    )


@pytest.mark.parametrize(
    ("header", "failures"),
    [("Censored", 1), ("Not censored", 3), ("Inactive", 3), ("Not failed", 1), ("In service", 1)],
)
def test_a_negation_in_a_flags_header_turns_it_round(header, failures):
    assert read(f"time,{header}|5,1|6,1|7,1|8,0", column={"event": header}).failures == failures


@pytest.mark.parametrize(
    "log", ["asset,failed,cause|A,2005-01-01,wear|B,2002-01-01,shock", "asset,years,cause|A,5,wear|B,2,shock"]
)
def test_another_cause_ends_the_watch_of_an_inventorys_asset(log):
    inventory = "asset,installed|A,2000-01-01|B,2000-01-01|C,2000-01-01"
    records = read(log, inventory, where="cause=wear", until="2019")
    assert (records.failures, records.exposure) == (1, approx(5 + 2 + 20, abs=0.01))


def test_a_duration_beside_bare_days_is_in_the_unit_that_was_named():
    text = "Start,End,Duration|2025-03-03,2025-03-03,5|2025-03-04,2025-03-04,10"
    assert downtime(text, unit="minute") == approx(15)


def test_exports_may_head_their_causes_differently(tmp_path):
    study, files = relfit.Study(tmp_path / "s.relfit"), [tmp_path / "a.csv", tmp_path / "b.csv"]
    for file, header, day in zip(files, ("Cause", "Reason"), ("03", "14"), strict=True):
        file.write_text(f"start,duration,{header}\n2025-03-{day} 08:00,1,PM\n2025-03-{day} 12:00,1,belt\n")
        study.update(file)
    for records in (relfit.read(files), study):
        assert relfit.availability(records, planned="PM").to_dict()["pooled"]["failures"] == 2


def test_groups_that_share_the_fleets_time_for_want_of_a_label_say_so():
    log = "asset,date,line,damage|A,2020-01-05,L1,x|A,2021-01-05,L1,y|B,2022-01-05,L2,x"
    noted = [
        "groups-share-time" in codes(relfit.histogram(read(log, population=size), by=by))
        for size, by in ((2, "line"), (3, "line"), (3, "damage"))
    ]
    assert noted == [False, True, False]


def test_a_unit_that_cannot_be_converted_is_not_renamed_in_silence():
    assert "is in km" in said(read("Age (km)|500|700", unit="hour"), "unit-assumed")


def test_an_open_stop_that_is_closed_under_another_cause_is_that_causes():
    rows = (
        "start,end,cause|2025-03-03 08:00,,Unknown|2025-03-03 08:00,2025-03-03 10:00,PM|2025-03-09 "
        "08:00,2025-03-09 09:00,belt"
    )
    fleet = relfit.availability(read(rows, **MARCH), planned="PM")
    assert (fleet.pooled.failures, [cause.name for cause in fleet.causes]) == (1, ["PM", "belt"])


def test_whole_ages_on_a_coarser_step_are_noted():
    assert "resolution=10" in said(read("age" + "|0|10|20|30" * 3), "rounded-ages")
    assert "rounded-ages" not in codes(read("age" + "|0|10|21|30" * 3))


LISTED = "asset,installed,{}|P1,1990,{}|P2,1990,{}|P3,1990,{}"


def test_an_inventorys_spare_dates_may_be_retirements():
    inventory = LISTED.format("Ende", "", "", "2017-05-14")
    assert "'retired=Ende'" in said(read(BREAKS, inventory), "column-not-used")


def test_abandoned_assets_are_noted_until_a_filter_on_their_file_removes_them():
    log = "Pipe,Date,Status|P1,2016-03-14,Done|P2,2018-11-25,Done"
    inventory, window = (
        LISTED.format("Status", "Active", "Active", "Abandoned"),
        {"since": "2010", "until": "2019"},
    )
    assert "'Status!=Abandoned'" in said(read(log, inventory, where="Status=Done"), "status-doubtful")
    kept = read(log, inventory, where="Status!=Abandoned", **window)
    assert kept.exposure == approx(20, abs=0.01) and "status-doubtful" not in codes(kept)


@pytest.mark.parametrize(("ids", "failures"), [("0007 0120 0950 1200", 3), ("007 120 950 1200", 2)])
def test_zeros_are_ignored_only_where_one_files_ids_are_padded_to_one_width(ids, failures):
    inventory = "asset,installed" + "".join(f"|{name},1990" for name in ids.split())
    records = read("asset,date|7,2016-03-14|120,2017-03-14|1200,2018-03-14", inventory)
    assert records.failures == failures and ("join-doubtful" in codes(records)) == (failures == 2)


def test_a_join_of_row_numbers_is_doubted():
    log = "ID,date" + "".join(f"|{row},2016-03-{row + 12}" for row in range(1, 15))
    inventory = "ID,installed" + "".join(f"|{row},1990" for row in range(1, 30))
    assert "row numbers" in said(read(log, inventory, column="asset=ID"), "join-doubtful")
