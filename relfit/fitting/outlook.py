"""What a fit says of the periods to come. `forecasting` works it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from relfit.estimates import Estimate, Fields, Json, Note


@dataclass(frozen=True)
class Period:
    """A span of the clock that starts with the window, and the failures forecast for it."""

    start: float
    end: float
    failures: Estimate
    observed: float | None = None
    constant_rate: float | None = None  # what a constant rate would have forecast

    @property
    def held(self) -> bool:
        return bool(self.failures.lower <= self.observed <= self.failures.upper)

    def to_dict(self) -> Json:
        return {name: value for name, value in vars(self).items() if value is not None}


class ListedAsset(Fields):
    asset: str
    age: float
    size: float
    failures: float


@dataclass(frozen=True)
class Outlook:
    """Each total is of the periods beside it. `oldest` is the highest age that the forecast reaches."""

    forecast: Sequence[Period] = ()
    forecast_total: Period | None = None
    backtest: Sequence[Period] = ()
    backtest_total: Period | None = None
    scores: Mapping[str, Any] | None = None  # of the back-test, as those of any forecaster
    top_assets: Sequence[ListedAsset] = ()
    oldest: float = 0.0
    notes: Sequence[Note] = ()
