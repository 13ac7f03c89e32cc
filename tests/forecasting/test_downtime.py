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
