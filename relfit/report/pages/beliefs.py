"""Availabilities and rates, as fleets and studies summarise them, in words."""

import math

from relfit.report.pages import show
from relfit.results import Row
from relfit.support.words import number


def availability_text(figures: Row | None) -> str:
    """As percentages, down to the digit that the interval leaves meaningful."""
    if not figures:
        return "–"
    value = next(figures[key] for key in ("mean", "value", "plug_in") if figures.get(key) is not None)
    if not show.known(figures["lower"]):
        return f"{100 * value:.{min(max(-math.floor(math.log10(max(1 - value, 1e-9))), 1), 7)}f}%"
    doubt = max(min(figures["upper"] - figures["lower"], 3 * (1 - value)), 1e-11)
    places = min(max(-math.floor(math.log10(100 * doubt / 5)), 0), 9)
    return "{:.{p}f}% ({:.{p}f} to {:.{p}f})".format(
        *(100 * x for x in (value, figures["lower"], figures["upper"])), p=places
    )


def rate_text(figures: Row) -> str:
    if not show.known(figures["lower"]):
        return number(figures["mean"])
    return "{} ({} to {})".format(*show.limits(figures["mean"], figures["lower"], figures["upper"]))
