import numpy as np
from pytest import approx

import relfit
from relfit.fitting.goodness.nonparametric import observed_reliability
from tests.helpers import read


def curve(text):
    return np.array(observed_reliability(relfit.fit(read(text), "constant").analysis))


def test_kaplan_meier_counts_a_unit_at_risk_only_after_its_entry():
    # At risk: 3 at age 2, since the unit that enters then is not; 3 at age 4; 2 at age 5.
    found = curve("time,event,entry|2,1,0|4.2,0,0|4,1,0|5,1,2|6,0,4.5")
    assert found == approx(np.array([[2, 4, 5], [2 / 3, 2 / 3 * 2 / 3, 2 / 3 * 2 / 3 / 2]]))


def test_a_failure_one_float_after_its_entry_is_on_the_curve():
    assert curve("time,event,entry|0.30000000000000004,1,0.3|1,0,0")[1] == approx([0.5])
