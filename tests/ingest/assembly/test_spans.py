import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit
from tests.helpers import codes, read


def test_only_a_units_last_row_is_in_service():
    records = read("asset,entry,hours,status|A,0,4,S|A,4,9,S|B,5,7,F|B,0,5,S|C,0,3,S")
    forecast = relfit.forecast(records, horizon=1, model="constant")
    assert {asset.asset: asset.age for asset in forecast.assets} == {"A": 9, "C": 3}
    assert (records.kind, records.exposure, codes(records)) == ("lifetimes", 19, set())


def test_rows_that_overlap_are_still_doubted():
    assert "repeated-rows" in codes(read("asset,entry,hours,status|A,0,4,S|A,2,9,F"))


def test_start_and_stop_rows_that_go_on_after_a_failure_are_repeated_failures():
    records = read(
        "id,start,stop,event,load|A,0,2,1,low|A,2,10,0,low|A,10,11,1,high|A,11,12,1,high|B,0,5,1,low|B,8,13,0,low"
    )
    assert (records.kind, records.failures, records.exposure) == ("events", 4, 22)
    assert relfit.fit(records, "constant", covariate="load").rate_ratios["load=high"].value == approx(1 / 0.1)
    assert relfit.histogram(records, by="load")["high"].exposure.sum() == 2
    uptimes = {name: belief.uptime for name, belief in relfit.availability(records).assets.items()}
    assert uptimes == {"A": 12, "B": 10}


def test_numbered_outages_are_not_taken_for_them():
    assert read("asset,start,end,status|A,1,2,1|A,5,7,0|A,9,10,1|B,3,4,1").kind == "outages"


def test_assets_that_differ_widen_a_rate_to_the_t_interval_of_their_counts():
    counts = np.array([1, 2, 30, 4, 12, 0, 7, 19])
    rows = [(asset, 100 * (k + 1) / (n + 1), "Failure") for asset, n in enumerate(counts) for k in range(n)]
    log = pd.DataFrame(rows + [(asset, 100, "End") for asset in range(8)], columns=["asset", "time", "event"])
    fit = relfit.fit(relfit.read(log), "constant")
    # The jackknife's error of a mean, without its factor (n − 1)/n.
    assert fit.parameters["rate"].stderr == approx(counts.std(ddof=1) / 100 / np.sqrt(7), rel=1e-4)
    assert "assets-differ" in codes(fit)


def test_a_renewed_part_keeps_its_age_when_its_load_changes():
    records = read(
        "id,start,stop,event,load|A,0,2,1,low|A,2,10,0,low|A,10,11,1,high|A,11,12,1,high|A,15,18,1,low|A,18,20,0,low"
    )
    fit = relfit.fit(records, "constant", covariate="load", renewed=True)
    lives = fit.analysis.records
    spans = [
        span for span in zip(lives.entry.tolist(), lives.lower.tolist(), strict=True) if span[0] < span[1]
    ]
    # What was there after the break in the watch has no known age.
    assert spans == [(0, 2), (0, 8), (8, 9), (0, 1), (0, 2)]
    assert fit.rate_ratios["load=low"].value == approx(1 / 12)
    with pytest.raises(relfit.InputError, match="differs between the rows"):
        relfit.forecast(records, covariate="load")
