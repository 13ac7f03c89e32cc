import numpy as np
import pytest
from scipy import stats

from relfit.stats.counts import count_quantiles


@pytest.mark.parametrize("p", [0.025, 0.5, 0.975])
def test_quantiles_of_counts_are_scipys(p):
    mean, excess = (grid.ravel() for grid in np.meshgrid([1e-4, 0.3, 7, 1e3, 1e6], [1e-4, 0.2, 30]))
    assert (
        count_quantiles(mean, excess, p).tolist()
        == stats.nbinom.ppf(p, 1 / excess, 1 / (1 + mean * excess)).tolist()
    )
