import numpy as np
import pandas as pd
from pytest import approx

import relfit


def test_downtime_is_the_compound_of_stops_and_their_lengths():
    random = np.random.default_rng(1)
    start = pd.Timestamp("2024") + pd.to_timedelta(random.uniform(0, 731, 1462), "D")
    log = pd.DataFrame(
        {"asset": np.arange(1462) % 4, "start": start, "duration_hours": random.exponential(0.5, 1462)}
    )
    mains = pd.DataFrame({"asset": range(4), "line": list("aabb")})
    result = relfit.forecast(
        relfit.read(log, inventory=mains, since="2024", until="2025"), per="month", horizon=1, by="line"
    )
    simulated = random.gamma(random.poisson(62, 100_000), 0.5)
    assert result.downtime.value == approx(result.total.value * log.duration_hours.mean(), rel=0.03)
    assert (result.downtime.lower, result.downtime.upper) == approx(
        np.quantile(simulated, [0.025, 0.975]), rel=0.1
    )
    assert sum(part["downtime"].value for part in result.groups.values()) == approx(result.downtime.value)


def test_assets_with_unlike_stops_keep_their_own_lengths():
    brief, long = (pd.date_range("2015-01-05", "2024-12-01", periods=count).round("h") for count in (500, 20))
    log = pd.DataFrame({"asset": ["A"] * 500 + ["B"] * 20, "start": [*brief, *long]})
    log["duration_hours"] = np.where(log.asset == "A", 0.25, 200) * np.random.default_rng(1).gamma(
        4, 0.25, 520
    )
    groups = relfit.forecast(
        relfit.read(log, since="2015", until="2024"), per="year", horizon=1, by="asset"
    ).groups
    lengths = {name: part["downtime"].value / part.total.value for name, part in groups.items()}
    assert lengths == approx(log.groupby("asset").duration_hours.mean().to_dict(), rel=0.05)
