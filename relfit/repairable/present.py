"""What a dated log says of the present, as against the long run. `forecasting` works it out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from relfit.estimates import Estimate, Fields
from relfit.support.arrays import Array


class Current(Fields):
    rate: Estimate
    availability: Estimate | None
    failures: Estimate  # to expect in `period`; of a fleet, on all its assets together
    period: float


class Change(Fields):
    """The moment at which a rate most clearly stepped, and the counted rates on either side of it."""

    asset: str | None  # None for the fleet
    since: str
    before: float
    after: float
    p_value: float


@dataclass(frozen=True, eq=False)
class Present:
    pooled: Current
    assets: Mapping[str, Current]  # those in service
    changes: Sequence[Change]  # the clearest first
    # For an asset, moments on the window's clock and its rate then.
    history_of: Callable[[str], tuple[Array, Estimate]]
    swings: bool  # whether the counts vary beyond chance from one period to the next
