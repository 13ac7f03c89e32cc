"""Families put together from others: `limited-X`, `mixed-X`, `shifted-X` and `X+Y`."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import make_dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from relfit.estimates import Note
from relfit.models.family import RateModel, parameter_ranges
from relfit.models.rates import ConstantRate
from relfit.support.arrays import Array

# For a share of the failures: the age by which they had come, and H there.
Quantiles: TypeAlias = Callable[[float], tuple[float, float]]
Starts: TypeAlias = list[tuple[float, ...]]
# No records give ages to this share of themselves.
_SPIKE = 1e-6
_NEVER = ConstantRate(0.0)


def _through(family: type[RateModel], age: float, spent: float) -> Starts:
    """Curves of various shapes on which H(age) is `spent`."""
    return family._starts(age, spent / age)


def _spent_of(failed: float) -> float:
    return -math.log1p(-min(max(failed, 1e-12), 0.99))


def _failed_of(spent: float) -> float:
    return min(-math.expm1(-spent), 0.99)


def _pairs(own: tuple[float, ...], first: Starts, second: Starts) -> Starts:
    return [(*own, *one, *other) for one, other in itertools.product(first, second)]


def suffixed(families: Sequence[type[RateModel]]) -> Iterator[tuple[type[RateModel], str]]:
    return zip(families, [f"_{n + 1}" * (len(families) > 1) for n in range(len(families))], strict=True)


@cache
def _part_fields(families: tuple[type[RateModel], ...]) -> list[tuple[type[RateModel], list[str]]]:
    """Each part's family, and the composite's attributes that hold its values."""
    return [
        (family, [f"{'log_' * own.base}{name}{suffix}" for name, own in parameter_ranges(family).items()])
        for family, suffix in suffixed(families)
    ]


class Composite(RateModel):
    """Its parameters are its `_own`, and then those of each part, numbered if there are several."""

    _families: ClassVar[tuple[type[RateModel], ...]]
    _own: ClassVar[dict[str, str]] = {}
    _pattern: ClassVar[str]

    @classmethod
    def assembled(cls, name: str, families: Sequence[type[RateModel]]) -> type[RateModel]:
        ranges = dict(cls._own)
        for family, suffix in suffixed(families):
            ranges |= {own + suffix: family.ranges.get(own, "positive") for own in parameter_ranges(family)}
        traits = {
            "name": name,
            "formula": cls._pattern.format(*(family.name for family in families)),
            "ranges": ranges,
            "_families": tuple(families),
            "_stacks": all(family._stacks for family in families),
        }
        return make_dataclass(name, list(ranges), bases=(cls,), namespace=traits, frozen=True)

    @cached_property
    def parts(self) -> tuple[RateModel, ...]:
        own = vars(self).__getitem__
        return tuple(family._from_values(map(own, names)) for family, names in _part_fields(self._families))

    @classmethod
    @abstractmethod
    def start_sets(cls, quantiles: Quantiles) -> list[Starts]:
        """Starting values for each of several ways in which the parts could share the failures."""

    def has_spike(self) -> bool:
        """Whether a part has most of its failures at what is in effect a single age."""
        return any(part._time_at(2.0) < (1 + _SPIKE) * part._time_at(0.2) < math.inf for part in self.parts)

    def in_order(self) -> Array:
        """Its values, with two parts of one family in the order that makes them the same in every fit."""
        return self._values

    @classmethod
    def _starts(cls, time: float, rate: float) -> Starts:
        return list(itertools.chain(*cls.start_sets(lambda share: (share * time, share * time * rate))))

    @classmethod
    def _units(cls, time: float, rate: float) -> dict[str, float]:
        sizes = (
            (name + suffix, size)
            for family, suffix in suffixed(cls._families)
            for name, size in family._units(time, rate).items()
        )
        return dict(sizes) | {name: time for name, kind in cls._own.items() if kind != "share"}


class _Populations(Composite):
    """R = share·R₁ + (1 − share)·R₂."""

    _own: ClassVar[dict[str, str]] = {"share": "share"}
    if TYPE_CHECKING:
        share: float

    @property
    def _both(self) -> tuple[RateModel, ...]:
        return self.parts

    def _blend(self, first: Array, second: Array) -> Array:
        failed = -self.share * np.expm1(-first) - (1 - self.share) * np.expm1(-second)
        left = self.share * np.exp(-first) + (1 - self.share) * np.exp(-second)
        late = np.log(left)
        if np.count_nonzero(lost := (left < 1e-290) | (self.share > 1)):
            # Adding logarithms is many times slower, but does not underflow, and rules out a share above 1.
            late = np.where(
                lost, np.logaddexp(np.log(self.share) - first, np.log1p(-self.share) - second), late
            )
        return np.where(failed < 0.5, -np.log1p(-failed), -late)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self._blend(*(part._cumulative_hazard(t) for part in self._both))

    def _spent(self, t: Array) -> Array:
        return self._blend(*(part._spent(t) for part in self._both))

    def _hazard(self, t: Array) -> Array:
        spent = [part._cumulative_hazard(t) for part in self._both]
        total, rate = self._blend(*spent), np.zeros(1)
        for part, share, own in zip(self._both, (self.share, 1 - self.share), spent, strict=True):
            surviving = share * np.exp(total - own)
            rate = rate + np.where(surviving > 0, surviving * part._hazard(t), 0.0)
        return rate

    def _mean(self) -> float:
        first, second = (part._mean() for part in self._both)
        return first if self.share == 1 else self.share * first + (1 - self.share) * second

    def _sd(self) -> float:
        (first, second), share = self._both, self.share
        if share == 1 or math.isinf(self._mean()):
            return first._sd() if share == 1 else math.inf
        between = np.sqrt(share * (1 - share)) * (first._mean() - second._mean())
        return math.hypot(np.sqrt(share) * first._sd(), np.sqrt(1 - share) * second._sd(), between)

    def _notes(self) -> tuple[Note, ...]:
        return tuple(note for part in self.parts for note in part._notes())


class Limited(_Populations):
    """Only a share of the units can fail at all (Meeker 1987)."""

    _pattern = "R(t) = 1 − share·F(t), F being {}"
    _runaway = "the data do not show where the share that has failed levels off, or how"

    @property
    def _both(self) -> tuple[RateModel, ...]:
        return self.parts[0], _NEVER

    def _time_at(self, spent: float) -> float:
        failed = -math.expm1(-spent) / self.share
        return self.parts[0]._time_at(-math.log1p(-failed)) if failed < 1 else math.inf

    @classmethod
    def start_sets(cls, quantiles: Quantiles) -> list[Starts]:
        age, spent = quantiles(0.5)
        shares = dict.fromkeys(min(_failed_of(quantiles(1)[1]) / done, 0.99) for done in (0.98, 0.4))
        return [
            _pairs((share,), _through(cls._families[0], age, _spent_of(_failed_of(spent) / share)), [()])
            for share in shares
        ]


class Mixed(_Populations):
    """Two populations of one family. The first has the shorter median."""

    _pattern = "R(t) = share·R₁(t) + (1 − share)·R₂(t), each {}"
    _runaway = "the data show no second population, or one that is only a spike at a single age"

    def in_order(self) -> Array:
        first, second = self.parts
        if first._time_at(math.log(2)) <= second._time_at(math.log(2)):
            return self._values
        return np.array([1 - self.share, *second._values, *first._values])

    @classmethod
    def start_sets(cls, quantiles: Quantiles) -> list[Starts]:
        family, sets = cls._families[0], []
        for split in (0.04, 0.12, 0.3, 0.5, 0.7, 0.9):
            (early, before), (late, after) = quantiles(split / 2), quantiles((1 + split) / 2)
            share = _failed_of(quantiles(split)[1])
            first = _through(family, early, _spent_of(_failed_of(before) / share))
            rest = max(_failed_of(after) - share, share / 20) / (1 - share)
            sets.append(_pairs((share,), first, _through(family, late, _spent_of(rest))))
        # A narrow population inside a broad one.
        for centre in (0.25, 0.5, 0.8):
            age, spent = quantiles(centre)
            narrow = _through(family, age, math.log(2))
            sets.append(_pairs((_failed_of(quantiles(1)[1]) / 4,), narrow, _through(family, age, spent)))
        return sets


class Summed(Composite):
    """Two ways to fail, whose rates add. With a falling and a rising one it is the bathtub."""

    _pattern = "λ(t) = λ₁(t) + λ₂(t), {} and {}"
    _runaway = "the data show no second way to fail, or one that is only a spike at the oldest age"

    def _hazard(self, t: Array) -> Array:
        return np.asarray(self.parts[0]._hazard(t) + self.parts[1]._hazard(t))

    def _cumulative_hazard(self, t: Array) -> Array:
        return np.asarray(self.parts[0]._cumulative_hazard(t) + self.parts[1]._cumulative_hazard(t))

    def in_order(self) -> Array:
        if len(set(self._families)) > 1:
            return self._values
        return np.concatenate([part._values for part in sorted(self.parts, key=_steepness)])

    @classmethod
    def start_sets(cls, quantiles: Quantiles) -> list[Starts]:
        first, second = cls._families
        return [
            _pairs((), _through(first, age, share * spent), _through(second, age, (1 - share) * spent))
            for age, spent in map(quantiles, (0.1, 0.5, 0.9))
            for share in (0.3, 0.85)
        ]


def _steepness(part: RateModel) -> float:
    return part.parameters.get(part._shape) or next(iter(part.parameters.values()))


class Shifted(Composite):
    """Nothing fails before the age `shift`. Of a Weibull it is the three-parameter Weibull."""

    _own: ClassVar[dict[str, str]] = {"shift": "non-negative"}
    _pattern = "R(t − shift), R being {}"
    _runaway = (
        "it keeps rising as the shift nears the first failure, as it does unless the rate starts from zero "
        "(⟦fix shift=AGE⟧ holds it)"
    )
    if TYPE_CHECKING:
        shift: float

    @property
    def _end(self) -> float:
        return self.shift + self.parts[0]._end

    def _hazard(self, t: Array) -> Array:
        return np.where(t >= self.shift, self.parts[0]._hazard(np.maximum(t - self.shift, 0)), 0.0)

    def _cumulative_hazard(self, t: Array) -> Array:
        return self.parts[0]._cumulative_hazard(np.maximum(t - self.shift, 0))

    def _mean(self) -> float:
        return self.shift + self.parts[0]._mean()

    def _sd(self) -> float:
        return self.parts[0]._sd()

    def _time_at(self, spent: float) -> float:
        return self.shift + self.parts[0]._time_at(spent)

    @classmethod
    def start_sets(cls, quantiles: Quantiles) -> list[Starts]:
        (age, spent), shifts = quantiles(0.6), quantiles(0)[0] * np.array([0.3, 0.8, 0.98])
        return [_pairs((shift,), _through(cls._families[0], age - shift, spent), [()]) for shift in shifts]
