import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from tests.helpers import codes, read

# A planned stop from 10 to 20 hours, a jam that begins inside it, and one that follows it at once.
LOG = "asset,start,end,cause,site|A,10,20,Scheduled,N|A,18,23,jam,N|A,23,24,trip,N|B,50,52,jam,S"


def fleet(**options):
    return relfit.availability(read(LOG, until=100), **options)


def test_time_under_two_causes_goes_to_the_one_that_began_first():
    assert [tuple(cause.values())[:4] for cause in fleet().causes] == [
        ("Scheduled", 1, approx(10), approx(10 / 16)),
        ("jam", 2, approx(5), approx(5 / 16)),
        ("trip", 1, approx(1), approx(1 / 16)),
    ]


def test_a_cause_s_group_runs_only_while_nothing_stops_it():
    jam = fleet(by="cause")["jam"].pooled
    assert (jam.failures, jam.downtime, jam.uptime) == approx((2, 5, 184))


def test_a_group_of_assets_has_only_their_time():
    south = fleet(by="site")["S"]
    assert (list(south.assets), south.pooled.uptime) == (["B"], approx(98))
    totals = read("asset,failures,uptime,site|A,1,10,N|B,2,30,S|C,4,50,S")
    assert relfit.availability(totals, by="site")["S"].pooled.uptime == 80


def test_planned_stops_are_neither_failures_nor_running_time():
    assert "planned-stops" in codes(fleet())
    without = fleet(planned="scheduled")
    pooled = without.to_dict()["pooled"]
    assert (pooled["failures"], pooled["downtime"], pooled["uptime"]) == approx((2, 6, 184))
    assert (pooled["mtbf"]["value"], pooled["mttr"]["value"]) == approx((92, 3))
    assert pooled["mtbf"]["lower"] == approx(2 * 184 / stats.chi2.ppf(0.975, 6))
    assert "planned-stops" not in codes(without)
    assert "filter-unmatched" in codes(fleet(planned="schedule"))
    with pytest.raises(relfit.InputError, match="column='cause="):
        relfit.availability(read("asset,start,end|A,1,2", until=9), planned="x")


@pytest.mark.parametrize(
    ("cause", "planned"),
    [
        *(
            (name, True)
            for name in ("Planned maintenance", "PM", "Shift change", "Geplante Wartung", "Standby")
        ),
        *(
            (name, False)
            for name in ("Unplanned", "Unscheduled loss", "Breakdown", "nieplanowany", "Non-routine")
        ),
    ],
)
def test_causes_look_planned_by_their_words(cause, planned):
    records = read(f"asset,start,end,cause|A,1,2,{cause}|A,5,6,motor", until=9)
    assert ("planned-stops" in codes(relfit.availability(records))) == planned


@pytest.mark.parametrize("seed", range(5))
def test_shares_and_running_times_match_an_hour_by_hour_count(seed):
    random = np.random.default_rng(seed)
    log = pd.DataFrame({"asset": random.integers(0, 3, 40), "start": random.permutation(190)[:40]})
    log = log.assign(end=log.start + random.integers(1, 25, 40), cause=random.choice(list("xyz"), 40))
    down = np.zeros((3, 3, 200), bool)
    for asset, start, end, cause in log.itertuples(index=False):
        down[asset, "xyz".index(cause), start:end] = True
    records = relfit.read(log, until=200)
    assert sum(cause.downtime for cause in records.causes) == approx(down.any(axis=1).sum())
    part = dict(records.groups("cause"))["x"]
    running = np.cumsum(np.pad(~down.any(axis=1), ((0, 0), (1, 0))), axis=1)
    asset, start, _ = part.begun
    assert part.run_before == approx(running[asset, np.round(start * part.tick).astype(int)])
