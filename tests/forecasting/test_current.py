import numpy as np
import pandas as pd
from pytest import approx

import relfit
from relfit.results import document_of
from tests.helpers import codes, monthly, read

FIRST, HOUR = pd.Timestamp("2024-01-01"), pd.Timedelta(hours=1)


def log(seed, step=1.0, extra=()):
    """Four simulated belts that fail 0.02 times an hour for two years. D steps for the last 120 days."""
    random, rows = np.random.default_rng(seed), list(extra)
    for asset in "ABCD":
        for opens, closes, rate in (
            (0, 14_640, 0.02),
            (14_640, 17_520, 0.02 * (step if asset == "D" else 1)),
        ):
            starts = random.uniform(opens, closes, random.poisson(rate * (closes - opens)))
            rows += [(asset, FIRST + start * HOUR, FIRST + (start + 0.2) * HOUR) for start in starts.round(2)]
    return relfit.read(
        pd.DataFrame(rows, columns=["asset", "start", "end"]), since="2024", until="2025-12-30"
    )


def test_a_step_is_found_dated_and_leads_the_findings():
    fleet = relfit.availability(log(1, step=4), period=720)
    step, now = fleet.current.changes[0], fleet.current.assets
    assert step.asset == "D" and "2025-08-01" < step.since < "2025-10-01"
    assert (step.before, step.after) == approx((0.02, 0.08), rel=0.2)
    assert (
        now["D"].rate.lower < 0.08 < now["D"].rate.upper
        and now["D"].rate.lower > fleet.assets["D"].failure.mean()
    )
    assert now["A"].rate.lower < 0.02 < now["A"].rate.upper
    assert now["D"].availability.value == approx(1 / (1 + 0.2 * now["D"].rate.value), abs=1e-3)
    assert now["D"].failures.value == approx(
        720 * now["D"].rate.value * now["D"].availability.value, rel=0.02
    )
    assert "rate-changed" in codes(fleet) and "now" in document_of(fleet).findings[0][1]


def test_steady_fleets_seldom_raise_the_note():
    counts = np.random.default_rng(1).poisson(4, (40, 18, 5))
    assert sum(bool(relfit.availability(monthly(own)).current.changes) for own in counts) <= 2


def test_a_belt_that_stood_for_months_does_not_pass_for_a_better_one():
    fleet = relfit.availability(log(2, extra=[("D", FIRST + 13_000 * HOUR, FIRST + 17_400 * HOUR)]))
    assert not fleet.current.changes
    assert fleet.current.assets["D"].rate.value == approx(0.02, rel=0.2)


def test_without_dates_there_is_no_present():
    assert (
        relfit.availability(read("asset,start,end|A,1,2|A,5,6", until=9)).to_dict()["pooled"]["current"]
        is None
    )


def test_after_a_change_the_targets_chance_is_also_given_at_the_current_rate():
    start = pd.Timestamp("2025-01-01") + pd.to_timedelta([*range(0, 6000, 200), *range(6000, 8700, 40)], "h")
    log = pd.DataFrame({"start": start, "end": start + pd.Timedelta(hours=1)})
    records = relfit.read(log, since="2025", until="2025")
    limit = relfit.availability(records).current.pooled.availability.upper
    assert relfit.availability(records, target=limit).chance_now == approx(0.025, rel=1e-6)


def test_an_asset_that_stopped_failing_is_believed_to_have_if_it_is_listed_as_in_service():
    counts = np.random.default_rng(1).poisson(2, (48, 6))
    counts[:, 0] = [8] * 36 + [0] * 12
    listing = pd.DataFrame(
        {"asset": range(6), "installed": "2010-01-01", "retired": [None] * 5 + ["2030-01-01"]}
    )
    assert relfit.availability(monthly(counts, inventory=listing)).current.assets["0"].rate.upper < 6


def test_a_retired_asset_has_no_part_in_the_rate_now():
    counts = np.random.default_rng(1).poisson(1, (48, 3))
    counts[:, 0] = [1] * 38 + [40] * 8 + [0] * 2
    inventory = pd.DataFrame(
        {"asset": range(3), "installed": "2010-01-01", "retired": ["2018-11-01", "", ""]}
    )
    rate = relfit.availability(monthly(counts, inventory=inventory)).current.pooled.rate
    assert rate.lower < 12 * counts[:, 1:].mean() < rate.upper < 24


def test_an_asset_that_was_never_repaired_has_limits_around_its_availability():
    starts = pd.date_range("2024-01-05", "2024-12-20", periods=60).round("h")
    stops = pd.DataFrame({"asset": ["A", "B"] * 30, "start": starts, "duration_hours": [1, 9] * 30})
    records = relfit.read(stops, inventory=pd.DataFrame({"asset": list("ABC")}), since="2024", until="2024")
    up = relfit.availability(records).current.assets["C"].availability
    assert 0.5 < up.lower < up.value < up.upper
