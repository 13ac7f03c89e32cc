"""Laplace's test of a trend in repeated failures."""

import math

from scipy import special

from relfit.estimates import Test
from relfit.support.arrays import Array, dot


def laplace(elapsed: Array, watch: Array, count: Array) -> Test:
    """U = Σ(t − T/2)/√(ΣT²/12), over failures that came `elapsed` into their own asset's `watch`.

    It is positive when they come late.
    """
    z = dot(count, elapsed - watch / 2) / math.sqrt(dot(count, watch**2) / 12)
    return Test(z, None, float(2 * special.ndtr(-abs(z))))
