import numpy as np
import pandas as pd
import pytest
from scipy import stats

import relfit
from relfit.results import document_of
from tests.helpers import ROOT, codes

FEW_CAN_FAIL = ROOT / "tests/files/few_can_fail.csv"


def test_a_line_that_ends_life_before_the_survivors_is_not_spoken_of():
    # 171 of 200 units still run at 600 days.
    records = relfit.read(FEW_CAN_FAIL)
    comparison = relfit.compare(records)
    assert comparison.best.median().value < 600 < comparison.recommended.median().value
    named = relfit.compare(records, "linear", "mle")
    assert "records-disagree" in codes(named)
    prediction = dict(document_of(named).findings)["Prediction"]
    assert "14% (" in prediction and "215" not in prediction


@pytest.mark.parametrize("seed", range(12))
def test_no_finding_contradicts_the_kaplan_meier_curve(seed):
    """Simulated lives of odd kinds, against scipy's own curve and limits."""
    random = np.random.default_rng(seed)
    kinds = random.choice(3, 300, p=random.dirichlet([1, 1, 1]))
    life = np.array([*10 ** random.uniform(0, 3, 2), 1e9])[kinds] * random.weibull(random.uniform(1, 6), 300)
    life[:10] = random.uniform(1, 300, 10)
    frame = pd.DataFrame({"time": np.minimum(life, 600), "event": life <= 600})
    model = [None, "linear", "weibull"][seed % 3]
    comparison = relfit.compare(relfit.read(frame), model, "mle")
    prediction = dict(document_of(comparison).findings)["Prediction"]
    curve = stats.ecdf(stats.CensoredData.right_censored(frame.time, ~frame.event)).cdf
    ages = np.minimum([*comparison.recommended.model.quantile([0.1, 0.5]), 600], 600)
    claimed, seen = comparison.recommended.model.risk(ages), curve.evaluate(ages)
    agrees = (abs(claimed - seen) <= 3 * np.sqrt(np.maximum(seen * (1 - seen), 0.02) / 300) + 1 / 150).all()
    assert agrees or prediction.startswith("In the records")
