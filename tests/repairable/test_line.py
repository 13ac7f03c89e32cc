import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit.results import document_of
from tests.helpers import codes, read

SURE = 1e7  # a prior's shape that leaves no doubt about a rate
TOTALS = "asset,failures,uptime_hours,downtime_hours|A,2e6,2e8,1e7|B,2e6,4e8,2e7|C,2e6,1e8,1e7"
UP = {"A": 20 / 21, "B": 20 / 21, "C": 10 / 11}
LOG = (
    "machine,start,end,cause|A,2025-03-03 06:00,2025-03-03 10:00,Belt|B,2025-03-03 08:00,2025-03-03 "
    "11:00,Motor|"
    "A,2025-03-31 22:00,2025-04-01 04:00,Belt|B,2025-04-10 00:00,2025-04-10 09:00,Motor|"
    "A,2025-04-20 00:00,2025-04-21 00:00,Service"
)


def log_of(hours, lasts, assets="A", until="2025"):
    start = pd.Timestamp("2025") + pd.to_timedelta(hours, "h")
    frame = pd.DataFrame({"asset": assets, "start": start, "duration_hours": lasts})
    return relfit.read(frame, since="2025", until=until)


def findings(result):
    return dict(document_of(result).findings)


@pytest.mark.parametrize(("mtbf", "mttr", "target"), [(100, 4, 0.95), (0.1, 0.01, 0.907)])
def test_a_period_has_takacs_distribution_when_the_rates_are_known(mtbf, mttr, target):
    # Down for at most x if the repairs of all the failures in 720 − x of running take at most x.
    down, counts = 720 * (1 - target), np.arange(1, 9000)
    expected = (720 - down) / mtbf
    chance = math.exp(-expected) + stats.poisson.pmf(counts, expected) @ stats.gamma.cdf(
        down, counts, scale=mttr
    )
    fleet = relfit.availability(prior=(SURE, SURE * mtbf, SURE, SURE * mttr), period=720, target=target)
    assert fleet.to_dict()["prior"]["next_period"]["chance_of_target"] == approx(chance, abs=0.02)


def test_a_target_is_the_first_finding_and_names_both_chances():
    fleet = relfit.availability(read(TOTALS), series="A,B", target=0.9)
    name, text = document_of(fleet).findings[0]
    assert (
        name == "Target" and "next 30 days" in text and "long-run availability meets it is over 99.9%" in text
    )
    assert 0.5 < fleet.line.next_period.chance_of_target < 0.7


def test_fixed_repair_times_are_used_as_they_are():
    hours = np.sort(np.random.default_rng(1).uniform(0, 8700, 24))
    coming = relfit.availability(log_of(hours, 6), period=720, target=1 - 13 / 720).pooled_summary.next_period
    # That is two stops or fewer, of which a little of the last may fall outside.
    assert coming.chance_of_target == approx(stats.nbinom.cdf(2, 24.5, 8616 / (8616 + 707)), abs=0.015)


def test_after_a_step_the_next_period_goes_by_the_new_rate():
    random = np.random.default_rng(1)
    hours = np.append(random.uniform(0, 6000, 60), random.uniform(6000, 8750, 140))
    fleet = relfit.availability(log_of(hours, random.exponential(0.5, 200)), period=720)
    assert 1 - fleet.pooled_summary.next_period.availability.value == approx(0.5 * 140 / 2760, rel=0.2)
    assert "present failure rates" in findings(fleet)["Next period"]


@pytest.mark.parametrize(
    ("blocks", "structure"),
    [
        ('line.series = ["A", "B", "C"]', lambda a, b, c: a * b * c),
        (
            'pair.parallel = ["A", "C"]\nline.series = ["pair", "B"]',
            lambda a, b, c: (1 - (1 - a) * (1 - c)) * b,
        ),
        ('line = { k = 2, of = ["A", "B", "C"] }', lambda a, b, c: a * b + a * c + b * c - 2 * a * b * c),
    ],
)
def test_a_line_is_the_structure_function_of_its_assets(write, blocks, structure):
    line = relfit.availability(read(TOTALS), system=write(f"[blocks]\n{blocks}", "l.toml"), period=5000).line
    whole = structure(*UP.values())
    assert line.availability.value == approx(whole, abs=1e-5)
    assert 1 - line.next_period.availability.value == approx(1 - whole, rel=0.02)
    gains = {name: 5000 * (structure(*(UP | {name: 1}).values()) - whole) for name in UP}
    assert {own.asset: own.gain for own in line.importance} == approx(gains, rel=1e-3)
    assert gains[line.importance[0].asset] == approx(max(gains.values()))


def test_what_is_unknown_of_a_whole_fleet_does_not_average_out_along_its_line():
    rows = "|".join(f"M{n},1,1000,1" for n in range(30))
    records = read(f"asset,failures,uptime_hours,downtime_hours|{rows}")
    line = relfit.availability(records, series=list(records.assets)).line.availability
    # Two means of 30 events each leave the downtime a relative sd of √(2/30).
    assert line.stderr / (1 - line.value) > 0.9 * math.sqrt(2 / 30)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"series": "A,Z"}, "no asset 'Z'"),
        ({"series": "A,A"}, "more than once"),
        ({"system": 'line.series = ["A", "Z"]'}, "Unknown asset or block 'Z'"),
        ({"system": 'x.series = ["A", "B"]\nline.parallel = ["x", "A"]'}, "more than once"),
        ({"per": "month"}, "needs a log"),
        ({"changed": "A"}, "needs the date"),
    ],
)
def test_a_line_that_the_records_cannot_make_is_refused(write, options, says):
    if "system" in options:
        options = {"system": write(f"[blocks]\n{options['system']}", "l.toml")}
    with pytest.raises(relfit.InputError, match=says):
        relfit.availability(read(TOTALS), **options)


def test_a_month_counts_a_stop_where_it_starts_and_splits_its_downtime(tmp_path):
    records = read(LOG, since="2025-03", until="2025-05-10")
    fleet = relfit.availability(records, series="A,B", per="month", planned="Service", target=0.99)
    march, april, may = fleet.periods
    assert [tuple(own.assets["A"].values()) for own in (march, april)] == [
        approx((2, 738, 6, 738 / 744)),
        approx((0, 692, 4, 692 / 696)),
    ]
    assert [(own.line.failures, own.line.downtime) for own in (march, april)] == [
        approx((2, 7)),
        approx((1, 13)),
    ]
    assert (april.whole, may.whole, fleet.line.counted) == (True, False, approx(1 - 20 / (744 + 696 + 240)))
    assert [(own.name, own.downtime, own.planned) for own in april.causes] == [
        ("Service", approx(24), True),
        ("Motor", approx(9), False),
        ("Belt", approx(4), False),
    ]
    shown = findings(fleet)
    assert "In 2025-04" in shown["As counted"] and "missed the target" in shown["As counted"]
    assert "Service" not in shown["Top causes"] and "2025-03 had 2 failures" in shown["What changed"]
    sheets = pd.read_excel(fleet.to_xlsx(tmp_path / "p.xlsx"), sheet_name=None, engine="calamine")
    assert list(sheets["pack"].downtime) == approx([13, 13, 9, 4]) and len(sheets["periods"]) == 12


def test_months_begin_at_local_midnight_and_weeks_on_monday():
    text = "start,duration_h|2025-03-31 23:30,1|2025-04-01 00:45,1"
    records = read(text, since="2025-03", until="2025-04", timezone="Europe/Warsaw")
    months = relfit.availability(records, per="month").periods
    assert [tuple(own.pooled.values())[:3] for own in months] == [
        approx((1, 742.5, 0.5)),
        approx((1, 718.5, 1.5)),
    ]
    assert relfit.availability(records, per="week").periods[0].start == "2025-02-24"


def test_assets_that_stop_together_are_noted_and_others_seldom():
    def noted(seed, together):
        hours = np.random.default_rng(seed).uniform(0, 8700, (2, 60))
        hours[1, :together] = hours[0, :together] + 0.2
        fleet = relfit.availability(log_of(hours.ravel(), 3, np.repeat(["A", "B"], 60)), series="A,B")
        return bool(fleet.line_log.notes)

    assert noted(0, 20) and sum(noted(seed, 0) for seed in range(30)) <= 1


def test_the_limits_of_a_period_cover_when_the_rates_come_from_the_prior():
    coming = relfit.availability(prior=(4, 400, 7, 14), period=720).prior_summary.next_period.availability
    random, held = np.random.default_rng(5), []
    for failure, repair in zip(random.gamma(4, 1 / 400, 1500), random.gamma(7, 1 / 14, 1500), strict=True):
        moments = np.minimum(random.exponential(np.tile([1 / failure, 1 / repair], 80)).cumsum(), 720)
        held.append(coming.lower <= 1 - np.diff(moments)[::2].sum() / 720 <= coming.upper)
    assert 0.93 < np.mean(held) < 0.97


def test_a_change_is_a_scaled_f_and_is_found_by_chance_one_time_in_twenty():
    hours = np.append(np.linspace(50, 4300, 40), np.linspace(4500, 8700, 16))
    change = relfit.availability(log_of(hours, 1), change="2025-07-01").change
    scale = 16.5 / (4416 - 16) / (40.5 / (4344 - 40))
    expected = scale * stats.f.ppf([0.5, 0.025, 0.975], 33, 81)
    assert (change.ratio.value, change.ratio.lower, change.ratio.upper) == approx(tuple(expected))
    assert (change.verdict, change.before.failures, change.date) == ("fell", 40, "2025-07-01")
    random = np.random.default_rng(2)
    logs = (log_of(random.uniform(0, 8750, random.poisson(80)), 0.1) for _ in range(300))
    assert (
        0.02
        < np.mean([relfit.availability(log, change="2025-05").change.verdict != "unclear" for log in logs])
        < 0.08
    )


def test_an_asset_that_came_later_does_not_pass_for_a_change():
    hours = np.append(np.linspace(50, 8700, 40), np.linspace(4400, 8700, 200))
    log = pd.DataFrame(
        {"asset": ["A"] * 40 + ["B"] * 200, "date": pd.Timestamp("2025") + pd.to_timedelta(hours, "h")}
    )
    fleet = pd.DataFrame({"asset": ["A", "B"], "installed": ["2020-01-01", "2025-07-01"]})
    change = relfit.availability(
        relfit.read(log, inventory=fleet, since="2025", until="2025"), change="2025-07-01"
    ).change
    assert change.ratio.value == approx(1, abs=0.05) and list(change.assets) == ["A"]


@pytest.mark.parametrize("columns", [{"duration_hours": 0.01}, {}])
def test_groups_that_follow_each_other_get_their_own_time(columns):
    days = np.append(np.arange(0.5, 200, 2), np.arange(202, 365, 4))
    log = {"start" if columns else "date": pd.Timestamp("2025") + pd.to_timedelta(days, "D"), **columns}
    frame = pd.DataFrame(log).assign(
        asset="A", phase=np.where(days < 200, "before", "after"), crew=["x", "y", "y"] * 47
    )
    records = relfit.read(frame, since="2025", until="2025", unit="day")
    fleet = relfit.availability(records, by="phase")
    assert [fleet[name].pooled_summary.mtbf.value for name in ("before", "after")] == approx([2, 4], rel=0.02)
    assert "change='2025-07-20'" in next(
        note.text for note in fleet.notes if note.code == "groups-follow-time"
    ).replace('"', "'")
    assert "groups-follow-time" not in codes(relfit.availability(records, by="crew"))


def test_a_machine_that_left_is_noted_and_not_taken_for_improved():
    def fleet(seed, end):
        random = np.random.default_rng(seed)
        hours = np.append(random.uniform(0, 8700, 80), random.uniform(0, end, 80))
        return relfit.availability(log_of(hours, 1, np.repeat(["A", "B"], 80)))

    left = fleet(0, 3000)
    assert "'B' until 2025-05" in next(note.text for note in left.notes if note.code == "records-end-early")
    assert (list(left.current.assets), list(left.current.changes)) == (["A"], [])
    assert not any("records-end-early" in codes(fleet(seed, 8700)) for seed in range(15))


def test_times_are_given_in_a_unit_that_can_be_read():
    records = relfit.read(pd.DataFrame({"date": pd.date_range("2025", periods=73, freq="5D")}), until="2025")
    assert "runs 5.0 (4.0 to 6.4) days between" in findings(relfit.availability(records))["Failures"]


def test_a_very_long_outage_is_named_by_its_row():
    fleet = relfit.availability(log_of(np.arange(12) * 700, [1] * 4 + [300] + [1] * 7))
    assert "row 6 of" in next(note.text for note in fleet.notes if note.code == "long-outage")


def test_a_failure_while_the_standby_is_serviced_stops_the_line(write):
    text = "machine,start,end,cause|A,2025-01-02,2025-01-04,Service|B,2025-01-03,2025-01-05,Motor|"
    text += "A,2025-01-09,2025-01-10,Belt"
    pair = write('[blocks]\nline.parallel = ["A", "B"]', "l.toml")
    (month,) = relfit.availability(
        read(text, since="2025-01", until="2025-01"), system=pair, planned="Service", per="month"
    ).periods
    assert tuple(month.line.values())[:3] == approx((1, 720, 24))


def test_a_line_with_a_retired_asset_is_refused():
    records = read(LOG, "machine,retired|A,|B,2025-04-15", since="2025-03", until="2025-04")
    with pytest.raises(relfit.InputError, match="'B' left service by 2025-04-15"):
        relfit.availability(records, series="A,B")


def test_an_hour_meter_that_begins_late_is_noted():
    rows = "|".join(f"A,{20_000 + 300 * n},{20_002 + 300 * n}" for n in range(20))
    assert "window-doubtful" in codes(read(f"asset,start,end|{rows}"))
    assert "window-doubtful" not in codes(read(f"asset,start,end|{rows}", since=20_000))


def test_with_a_stated_prior_the_findings_give_the_mtbf_that_leans_on_it():
    records = read("asset,failures,uptime_hours,downtime_hours|P1,5,4000,15")
    fleet = relfit.availability(records, prior="mtbf=1000,mttr=2", worth=5)
    assert f"It runs {(4000 + 5 * 1000) // (5 + 5)} (" in dict(document_of(fleet).findings)["Failures"]
