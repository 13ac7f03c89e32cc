"""A prior or posterior for one asset: its failure rate and its repair rate."""

import math
from dataclasses import dataclass
from functools import cached_property

from relfit.errors import InputError, NoEstimateError
from relfit.estimates import Estimate
from relfit.repairable.distribution import Availability
from relfit.repairable.predictive import Predictive
from relfit.stats.gamma import JEFFREYS, RateBelief
from relfit.support import checks


@dataclass(frozen=True, eq=False)
class Belief:
    """`repair` is None when nothing is known of repairs. The counts are the data added to the
    prior so far.
    """

    failure: RateBelief
    repair: RateBelief | None = None
    failures: float = 0
    uptime: float = 0.0
    repairs: float = 0
    downtime: float = 0.0

    def update(
        self, failures: float = 0, uptime: float = 0.0, repairs: float = 0, downtime: float = 0.0
    ) -> "Belief":
        """a += failures, γ += uptime, b += repairs, δ += downtime."""
        for name, value in (
            ("failures", failures),
            ("uptime", uptime),
            ("repairs", repairs),
            ("downtime", downtime),
        ):
            checks.non_negative(name, value)
        repair = self.repair
        if repair is None and (repairs or downtime):
            repair = JEFFREYS
        return Belief(
            self.failure.update(failures, uptime),
            repair and repair.update(repairs, downtime),
            self.failures + failures,
            self.uptime + uptime,
            self.repairs + repairs,
            self.downtime + downtime,
        )

    @property
    def has_availability(self) -> bool:
        return self.failure.proper and self.repair is not None and self.repair.proper

    @cached_property
    def availability(self) -> Availability:
        if self.repair is None or not self.has_availability:
            raise NoEstimateError(
                "Availability needs both uptime and repair times. Add them to the data, or give a prior."
            )
        return Availability(self.failure, self.repair)

    @property
    def lifetime(self) -> Predictive:
        """The time to the next failure, allowing for the doubt about the rate."""
        if not self.failure.proper:
            raise NoEstimateError("There is no uptime yet to predict from. Add some, or give a prior.")
        return Predictive(self.failure.shape, self.failure.rate)

    def reliability(self, time: float, level: float = 0.95) -> Estimate:
        """The chance of running so long without a failure, with the limits of e^(−λt)."""
        checks.non_negative("time", time)
        if not self.failure.proper:
            return Estimate(math.nan)
        rate = self.failure.estimate(checks.probability("level", level))
        once, twice = (self.failure.chance_of_at_most(0, span) for span in (time, 2 * time))
        spread = math.sqrt(max(twice - once**2, 0))
        return Estimate(
            self.lifetime.reliability(time),
            spread,
            math.exp(-rate.upper * time),
            math.exp(-rate.lower * time),
        )

    def expected_failures(self, period: float, level: float = 0.95) -> Estimate:
        """Failures in a coming period of calendar time, less its expected downtime, with a prediction
        interval.
        """
        running = checks.non_negative("period", period) * (
            self.availability.plug_in() if self.has_availability else 1
        )
        return self.failure.count_in(running, checks.probability("level", level))

    def __repr__(self) -> str:
        return f"<Belief: failure rate {self.failure!r}, repair rate {self.repair or 'unknown'}>"


def belief_from_numbers(numbers: tuple[object, ...]) -> Belief:
    """From a, γ and optionally b, δ."""
    if len(numbers) not in (2, 4):
        raise InputError(
            "⟦prior⟧ takes a,γ,b,δ (the shape and rate of the failure rate's gamma, then the repair "
            f"rate's), or a,γ alone, or a file; not {len(numbers)} numbers."
        )
    values = [
        checks.positive(f"The prior's {name}", value) for name, value in zip("aγbδ", numbers, strict=False)
    ]
    if not all(1e-3 <= shape <= 1e8 for shape in values[::2]) or not all(
        1e-100 < rate < 1e100 for rate in values[1::2]
    ):
        raise InputError(
            "A prior's shapes must lie between 0.001 and 1e8, and its rates between 1e-100 and 1e100."
        )
    return Belief(RateBelief(*values[:2]), RateBelief(*values[2:]) if values[2:] else None)  # type: ignore[arg-type]
