"""How many spares cover the failures to come."""

import math

from relfit.estimates import Fields
from relfit.forecasting.forecaster import Failures
from relfit.stats.counts import whole_quantile


class Spares(Fields):
    """The least count whose `chance` of covering the demand over the horizon reaches the one asked for."""

    count: float
    chance: float


def spares_for(failures: Failures, wanted: float) -> Spares:
    if failures.at_most is None or math.isinf(count := whole_quantile(failures.at_most, wanted)):
        return Spares(math.nan, math.nan)
    return Spares(count, failures.at_most(int(count)))
