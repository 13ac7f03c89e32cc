"""Tests of a regression on its Cox-Snell residuals, which under a true model have a constant rate of 1."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from scipy import special

from relfit.errors import NoEstimateError
from relfit.estimates import SIGNIFICANCE, Fields, Test
from relfit.fitting.goodness.chi_square import even_pearson
from relfit.fitting.goodness.distance import distance_test
from relfit.fitting.solve.mle import maximum_likelihood
from relfit.models.distributions import Weibull
from relfit.models.rates import ConstantRate
from relfit.records.observations import Observations
from relfit.support.arrays import Array

_LEAST_FAILURES = 10  # for a verdict, and for a group's shape
# The variance of a Weibull's ln shape is about 1 + this/failures times what its likelihood says.
_SMALL_SAMPLE = 2.0


class CommonShape(Fields):
    """`shapes` are the groups' Weibull shapes as multiples of the model's. The p-value allows for the number
    of covariates tried.
    """

    shapes: dict[str, float]
    statistic: float
    dof: int
    p_value: float

    @property
    def rejected(self) -> bool:
        return self.p_value < SIGNIFICANCE


def verdict_of(residuals: Observations, shaped: bool) -> Test:
    """That of a fit to the residuals which takes up the level, and the shape if the model has fitted one."""
    if residuals.failures < _LEAST_FAILURES:
        return Test(remark=f"it needs {_LEAST_FAILURES} failures or more")
    try:
        solution = maximum_likelihood(Weibull if shaped else ConstantRate, residuals)
    except NoEstimateError:
        return Test(remark="the failures are known at too few ages")
    if pearson := even_pearson(solution, residuals, None):
        return pearson.test
    test = distance_test(solution, residuals.merged, None)
    # Its remark would give an age on the residuals' scale.
    return test if math.isnan(test.p_value) else Test(test.statistic, None, test.p_value)


def common_shape(residuals: Observations, groups: Mapping[str, Array], tried: int) -> CommonShape | None:
    """Cochran's Q on the logarithms of the Weibull shapes that the groups' residuals have."""
    shapes, weights = {}, []
    for name, units in groups.items():
        with suppress(NoEstimateError):
            if (own := residuals.only(units)).failures >= _LEAST_FAILURES:
                solution = maximum_likelihood(Weibull, own)
                shapes[name] = solution.model.parameters["shape"]
                weights.append(1 / solution.covariance[0, 0] / (1 + _SMALL_SAMPLE / own.failures))
    if len(shapes) < 2:
        return None
    logs = np.log(list(shapes.values()))
    statistic, dof = float(weights @ (logs - np.average(logs, weights=weights)) ** 2), len(shapes) - 1
    return CommonShape(shapes, statistic, dof, min(tried * float(special.chdtrc(dof, statistic)), 1.0))
