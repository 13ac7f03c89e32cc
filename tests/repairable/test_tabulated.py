import numpy as np
import pandas as pd
import pytest
from pytest import approx

import relfit


@pytest.mark.parametrize(("shape", "failures"), [(1.5, 2), (4, 60), (1e6, 30)])
def test_a_large_fleet_s_tables_agree_with_each_asset_s_own_integrals(shape, failures):
    random = np.random.default_rng(1)
    counts = random.poisson(failures * random.gamma(shape, 1 / shape, 70))
    totals = pd.DataFrame(
        {"asset": range(70), "failures": counts, "uptime": 1000.0, "downtime": random.gamma(counts + 1e-9, 2)}
    )
    fleet = relfit.availability(relfit.read(totals.assign(repairs=counts)), target=0.99)
    for name, summary in list(fleet.asset_summaries.items())[::7]:
        belief, found = fleet.assets[name], summary.availability
        up = belief.availability
        expected = [up.mean(), up.sd(), up.mean_abs_dev(), up.median(), *up.interval()]
        names = ("mean", "sd", "mean_abs_dev", "median", "lower", "upper")
        assert [found[key] for key in names] == approx(expected, abs=2e-4 * up.sd())
        assert found.chance_of_target == approx(up.chance_of(0.99), abs=1e-5)
        assert (summary.repair.lower, summary.failure.upper) == approx(
            (belief.repair.quantile(0.025), belief.failure.quantile(0.975)), rel=1e-4
        )
