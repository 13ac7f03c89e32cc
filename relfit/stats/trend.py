"""Laplace's test of a trend in repeated failures."""

import math

import numpy as np
from scipy import special

from relfit.results import Test
from relfit.support.arrays import Array, dot


def laplace(elapsed: Array, watch: Array, count: Array, asset: Array) -> Test:
    """U = Σ(t − T/2)/√(ΣT²/12), over failures that came `elapsed` into their own asset's `watch`.

    It is positive when they come late. A failure that ends its asset's watch was bound to be late, and is
    left out.
    """
    last = np.flatnonzero(elapsed >= watch * (1 - 1e-12))
    count = count.astype(float)
    count[last[np.unique(asset[last], return_index=True)[1]]] -= 1
    if not (variance := dot(count, watch**2) / 12) > 0:
        return Test(remark="there are no failures before the end of the watch")
    z = dot(count, elapsed - watch / 2) / math.sqrt(variance)
    return Test(z, None, float(2 * special.ndtr(-abs(z))))
