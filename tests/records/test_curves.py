import numpy as np
import pandas as pd
from pytest import approx
from scipy import optimize, stats

import relfit
from relfit.records import curves
from relfit.records.curves import observed_curve
from tests.helpers import read


def curve(records):
    return observed_curve(records.observations())


def test_kaplan_meier_counts_a_unit_at_risk_only_after_its_entry():
    # At risk: 3 at age 2, since the unit that enters then is not; 3 at age 4; 2 at age 5.
    found = curve(read("time,event,entry|2,1,0|4.2,0,0|4,1,0|5,1,2|6,0,4.5"))
    assert found.ages == approx([2, 4, 5, 6])
    assert 1 - found.failed == approx([2 / 3, 4 / 9, 2 / 9, 2 / 9])


def test_a_failure_one_float_after_its_entry_is_on_the_curve():
    assert curve(read("time,event,entry|0.30000000000000004,1,0.3|1,0,0")).failed[0] == approx(0.5)


def test_turnbull_for_units_inspected_once_is_the_isotonic_regression():
    visits, failed = np.arange(1.0, 7), np.array([1, 4, 2, 6, 5, 9])
    rows = [(0, age, n) for age, n in zip(visits, failed, strict=True)]
    rows += [(age, np.nan, 10 - n) for age, n in zip(visits, failed, strict=True)]
    found = curve(relfit.read(pd.DataFrame(rows, columns=["lower", "upper", "count"])))
    assert found.name == "Turnbull"
    assert found.failed == approx(optimize.isotonic_regression(failed / 10).x, abs=2e-3)


def test_the_mean_cumulative_function_divides_by_the_assets_still_watched():
    found = curve(read("asset,hours,status|a,1,Event|a,3,End|b,2,Event|b,4,Event|b,5,End", kind="events"))
    assert (found.ages[:3], found.spent[:3]) == (approx([1, 2, 4]), approx([0.5, 1, 2]))


def test_limits_on_a_long_curve_are_binomial_and_come_from_few_steps(monkeypatch):
    found, asked, exact = (
        curve(relfit.read(pd.DataFrame({"time": np.arange(1.0, 5001)}))),
        [],
        curves.binomial_limits,
    )
    monkeypatch.setattr(
        curves, "binomial_limits", lambda count, *rest: asked.append(len(count)) or exact(count, *rest)
    )
    assert found.failed_limits(3001, 0.9) == approx(tuple(stats.binomtest(3001, 5000).proportion_ci(0.9)))
    assert sum(asked) < 300
