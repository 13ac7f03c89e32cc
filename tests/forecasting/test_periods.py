import pytest
from pytest import approx

import relfit
from relfit import InputError
from relfit.results import document_of
from tests.helpers import read

LOG = "date|2012-02-03|2013-07-19|2015-11-30|2016-05-05"


@pytest.mark.parametrize(
    ("until", "per", "bounds"),
    [
        ("2019", "year", ["2020-01-01", "2020-12-31", "2021-01-01", "2021-12-31"]),
        ("2019-06", "quarter", ["2019-07-01", "2019-09-30", "2019-10-01", "2019-12-31"]),
        ("2020-01-30", "month", ["2020-01-31", "2020-02-28", "2020-02-29", "2020-03-30"]),
        ("2019-03-03 14:00", "week", ["2019-03-04", "2019-03-10", "2019-03-11", "2019-03-17"]),
    ],
)
@pytest.mark.parametrize("zone", [None, "America/Toronto"])
def test_periods_are_calendar_steps_from_the_end_of_the_window(until, per, bounds, zone):
    periods = relfit.forecast(read(LOG, since="2012", until=until, timezone=zone), per=per, horizon=2).periods
    assert [day for period in periods for day in (period["start"], period["end"])] == bounds


@pytest.mark.parametrize(
    ("until", "per", "horizon"), [("2031", "year", 5), ("2013", "month", 6), ("2012-03", "week", 3)]
)
def test_the_record_decides_the_period_and_the_horizon_and_the_report_says_so(until, per, horizon):
    result = relfit.forecast(read(LOG, since="2012", until=until))
    assert (result.per, result.horizon, result.to_dict()["chosen"]) == (per, horizon, ["per", "horizon"])
    assert "decided the period and horizon" in document_of(result).summary


@pytest.mark.parametrize(
    ("text", "options", "says"),
    [
        ("year|2010|2011|2013|2016|2017", {"per": "month"}, "only the year"),
        ("time,event|1,1|2,0", {"per": "week"}, "cannot be turned into weeks"),
        (LOG, {"per": "fortnight"}, "Unknown `per=`"),
        (LOG, {"horizon": 0}, "whole number"),
        (LOG, {"failure_cost": 5}, "both `failure_cost=` and `planned_cost=`"),
        ("failures,uptime|1,5", {}, "relfit availability"),
        (LOG, {"model": "weibull"}, "for units that fail once"),
    ],
)
def test_what_the_records_cannot_answer_is_refused(text, options, says):
    with pytest.raises(InputError, match=says):
        relfit.forecast(read(text), **options)


@pytest.mark.parametrize(
    ("stamp", "start"),
    [("{}-01-01", "2020-01-01"), ("2019-{:02d}", "2019-11-01"), ("2019-05-{:02d}", "2019-05-11")],
)
def test_a_window_that_ends_on_a_rounded_date_takes_in_all_that_it_stands_for(stamp, start):
    steps = range(2010, 2020) if stamp[0] == "{" else range(1, 11)
    result = relfit.forecast(
        read("date|" + "|".join(stamp.format(step) for step in steps for _ in range(30))), horizon=1
    )
    assert (result.periods[0]["start"], result.total.value) == (
        start,
        approx(210 if result.per == "week" else 30, rel=0.05),
    )


def test_without_dates_a_horizon_counts_the_records_unit():
    result = relfit.forecast(
        read("hours|" + "|".join(map(str, range(50, 90_000, 100))), kind="events", until=90_000), horizon=5000
    )
    assert (result.periods[-1]["end"], result.total.value) == (95_000, approx(50, rel=0.03))
