import math
import shutil
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import relfit
from relfit import InputError
from tests.helpers import ROOT, codes, weibull_sample


@dataclass(frozen=True)
class Limited(relfit.RateModel):
    """Only a share `p` can fail at all."""

    p: float
    rate: float

    def _cumulative_hazard(self, t):
        return -np.log1p(self.p * np.expm1(-self.rate * t))

    def _hazard(self, t):
        return self.p * self.rate * np.exp(self._cumulative_hazard(t) - self.rate * t)


class Bounded(Limited):
    ranges = {"p": "share"}  # noqa: RUF012


def few_can_fail(share, watch, shape=1.0):
    random = np.random.default_rng(5)
    life = np.where(random.random(400) < share, 10 * random.weibull(shape, 400), np.inf)
    return pd.DataFrame({"time": np.minimum(life, watch), "event": life <= watch})


def test_a_share_has_the_binomial_estimate_and_limits_once_all_who_can_fail_have():
    frame = few_can_fail(0.3, 1e4)
    share, failed = relfit.fit(relfit.read(frame), Bounded).parameters["p"], frame.event.sum()
    assert (share.value, share.stderr) == approx(
        (failed / 400, math.sqrt(failed * (400 - failed) / 400**3)), rel=1e-4
    )
    drops = stats.binom.logpmf(failed, 400, failed / 400) - stats.binom.logpmf(
        failed, 400, [share.lower, share.upper]
    )
    assert (share.lower < share.upper, drops) == (True, approx([stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-4))


@pytest.mark.parametrize("method", ["mle", "ls"])
def test_a_share_stops_at_one_where_the_model_is_a_constant_rate(method):
    records = relfit.read(few_can_fail(1, 8, shape=1.15))
    fit, steady = relfit.fit(records, Bounded, method), relfit.fit(records, "constant", method)
    assert fit.parameters["p"].lower < fit.parameters["p"].value == fit.parameters["p"].upper == 1
    assert fit.model.rate == approx(steady.model.rate, rel=1e-5)
    assert codes(fit) & {"on-bound", "model-invalid"} == {"on-bound"}
    with pytest.raises(InputError, match="at most 1"):
        Bounded(1.2, 1)


def test_a_model_that_leaves_its_range_unbounded_is_called_invalid():
    fit = relfit.fit(relfit.read(few_can_fail(1, 8, shape=1.15)), Limited)
    assert (fit.model.p > 1, "model-invalid" in codes(fit)) == (True, True)


def test_a_family_made_at_run_time_needs_no_fields():
    class Doubled(relfit.RateModel):
        @classmethod
        def _parameter_names(cls):
            return [f"{name}_1" for name in relfit.Weibull(1, 1).parameters]

        def _hazard(self, t):
            return 2 * relfit.Weibull._from_values(self._values)._hazard(t)

        def _cumulative_hazard(self, t):
            return 2 * relfit.Weibull._from_values(self._values)._cumulative_hazard(t)

    frame = weibull_sample().assign(event=1)
    shape, _, scale = stats.weibull_min.fit(frame.time, floc=0)
    fitted = relfit.fit(relfit.read(frame), Doubled).model
    assert fitted.parameters == approx({"shape_1": shape, "scale_1": scale * 2 ** (1 / shape)}, rel=1e-4)
    assert Doubled(shape_1=1, scale_1=4).mean() == approx(2)


def test_one_line_in_the_registry_exports_a_family_and_leaves_the_default_fits_alone(tmp_path):
    package = shutil.copytree(ROOT / "relfit", tmp_path / "relfit") / "models"
    (package / "extra.py").write_text(
        "from .rates import ConstantRate\nclass Steady(ConstantRate): name = 'steady'"
    )
    registry = (package / "registry.py").read_text()
    (package / "registry.py").write_text(
        registry.replace("FAMILIES = {", "FAMILIES = {'steady': ('extra', 'Steady'),")
    )
    script = (
        "import io, relfit; from relfit import *; from relfit.cli import main\n"
        "assert Steady(2).mean() == predict('steady', {'rate': 2}).life['mean'].value == 0.5\n"
        "found = compare(read(io.StringIO('time\\n1\\n2\\n5')))\n"
        "assert len(found.fits) + len(found.unfitted) == 10; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "fit", "--help"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "steady, constant" in " ".join(done.stdout.split()), done.stderr
