import numpy as np
import pytest

import relfit
from tests.helpers import read, weibull_sample


def test_the_draws_of_a_figure_cover_its_truth():
    median, held = 100 * np.log(2) ** (1 / 1.8), []
    for seed in range(200):
        draws = relfit.fit(relfit.read(weibull_sample(120, seed)), "weibull").draws(200, seed=seed)
        lower, upper = np.quantile(
            [model.scale * np.log(2) ** (1 / model.shape) for model in draws], [0.05, 0.95]
        )
        held.append(lower < median < upper)
    assert 0.84 <= np.mean(held) <= 0.95


def test_draws_are_seeded():
    fit = relfit.fit(relfit.read(weibull_sample()), "weibull")
    assert fit.draws(3) == fit.draws(3) != fit.draws(3, seed=1)


def test_a_fit_on_a_bound_has_none():
    with pytest.raises(relfit.NoEstimateError, match="bound"):
        relfit.fit(read("time,event|5,0|6,0"), "constant").draws()
