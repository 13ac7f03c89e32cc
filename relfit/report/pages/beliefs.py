"""Availabilities and rates, as fleets and studies summarise them, in words."""

import math

from relfit.report import show
from relfit.report.show import Estimated
from relfit.support.words import number


def availability_text(up: Estimated | None) -> str:
    """As percentages, down to the digit that the interval leaves meaningful."""
    if up is None:
        return "–"
    if not show.known(up.lower):
        return f"{100 * up.value:.{min(max(-math.floor(math.log10(max(1 - up.value, 1e-9))), 1), 7)}f}%"
    doubt = max(min(up.upper - up.lower, 3 * (1 - up.value)), 1e-11)
    places = min(max(-math.floor(math.log10(100 * doubt / 5)), 0), 9)
    return "{:.{p}f}% ({:.{p}f} to {:.{p}f})".format(
        *(100 * x for x in (up.value, up.lower, up.upper)), p=places
    )


def rate_text(rate: Estimated) -> str:
    if not show.known(rate.lower):
        return number(rate.value)
    return "{} ({} to {})".format(*show.limits(rate.value, rate.lower, rate.upper))
