"""What renewing each asset in service costs and is worth."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relfit.errors import InputError
from relfit.estimates import Note
from relfit.forecasting.forecaster import Forecaster
from relfit.records.account import Account
from relfit.records.attributes import required
from relfit.support import checks, units
from relfit.support.arrays import Array
from relfit.support.words import counted, listed, number, plain, quoted

# In km. The highest rates belong to stubs of a few metres, which cost no less to renew than this much.
SHORTEST = 0.025
_USUAL_DISCOUNT = 0.05  # a year
_PER = re.compile(
    r"(?i)(?:/ ?|(?<![a-z])per[ _]?)(\d*)[ _]?(l|lin[a-z]*[ ._]*)?"
    rf"({'|'.join(units.UNIT_OF_WORD)}|f)(?![a-z])"
)
_LEAST_PER_KM = 5_000  # in any usual currency; less is likely a price for a metre or a foot
_PLACEHOLDERS = (99, 999, 9999, 99999)


class Costs(NamedTuple):
    """As given: a text is a column of the inventory, unless it begins as a number does."""

    planned: float | str | None
    failure: float | str | None
    discount: float | None
    consequence: str | None


def charged_size(size: Array, by_length: bool) -> Array:
    return np.maximum(size, SHORTEST) if by_length else size


def size_of(given: object, account: Account, whole: float) -> float:
    """In km or assets, from a number, or a text such as "20 km" or "2%"."""
    if isinstance(given, str) and given.strip().endswith("%"):
        return checks.positive("⟦renew⟧", units.quantity("⟦renew⟧", given.strip()[:-1])[0]) * whole / 100
    text = re.sub(r"(?i)\s*(assets?|units?)\s*$", "", given) if isinstance(given, str) else given
    size, unit = units.quantity("⟦renew⟧", text)
    if (
        unit not in ("", *units.KILOMETRES)
        or (account.per == "km" and text != given)
        or (unit and account.per != "km")
    ):
        way = (
            "a length, such as 20 km" if account.per == "km" else "a number of assets: these have no lengths"
        )
        raise InputError(f"⟦renew⟧ is {quoted(given)}, but must be {way}.")
    return checks.positive("⟦renew⟧", size) * units.KILOMETRES.get(unit, 1.0)


def amount_of(option: str, given: object) -> float:
    value, unit = units.quantity(option, given)
    if unit:
        raise InputError(f"{option} is an amount of money, so {quoted(given)} must be a plain number.")
    return checks.positive(option, value)


@dataclass(frozen=True, eq=False)
class _Column:
    """Of the assets in service. What is not above 0, or is a lone 999, stands for unknown, and gets the
    median of the rest.
    """

    name: str
    values: Array
    known: Array

    @classmethod
    def read(cls, forecaster: Forecaster, option: str, name: str) -> "_Column":
        attributes = required(forecaster.exposure.attributes)
        if (values := attributes.numbers(name)) is None:
            raise InputError(
                f"{option} {quoted(attributes.header(name))} must hold numbers, and has "
                f"{listed(map(quoted, attributes.labels(name).names[-4:]))}. Give each level a number, such "
                "as 1, 3 and 10."
            )
        values = values[forecaster.serving]
        known, nines = values > 0, np.isin(values, _PLACEHOLDERS)
        if (known & ~nines).any():
            known &= ~nines | (values < 9 * values[known & ~nines].max())
        if not known.any():
            raise InputError(
                f"{option} {quoted(attributes.header(name))} has no value above 0. Name another column."
            )
        return cls(attributes.header(name), values, known)

    def filled(self, scale: Array | float = 1.0) -> Array:
        own = self.values * scale
        return np.where(self.known, own, np.median(own[self.known]))

    def notes(self, what: str, scale: Array | float = 1.0) -> Iterator[Note]:
        if not self.known.all():
            codes = (
                "blank" if math.isnan(code) else plain(code) for code in np.unique(self.values[~self.known])
            )
            text = (
                f"{quoted(self.name)} is {listed(codes, 4)} for {counted((~self.known).sum(), 'asset')}, "
                f"which is taken to mean unknown. They get the middle {what} of the others, "
                f"{number(self.filled(scale)[~self.known][0])}."
            )
            yield Note("value-unknown", text)


def _is_column(given: object) -> bool:
    return isinstance(given, str) and not re.match(r"\s*[-+]?[\d.]", given)


def _planned(forecaster: Forecaster, given: object, by_length: bool) -> tuple[Array, str, list[Note]]:
    """For one km or asset. A column is for the unit that it names; or for whole assets, if it grows with
    their length.
    """
    if not _is_column(given):
        return np.full(len(forecaster.size), amount_of("⟦planned_cost⟧", given)), "", []
    column = _Column.read(forecaster, "⟦planned_cost⟧", str(given))
    scale: Array | float = 1.0
    costs, what = column.values[column.known], "one km" if by_length else "one asset"
    named = _PER.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", column.name))
    unit, notes = units.standard({"f": "ft"}.get(word := named[3].lower(), word)) if named else "", []
    logs = np.log([costs, forecaster.size[column.known]])
    if by_length and named and unit in units.KILOMETRES:
        scale, what = 1 / units.KILOMETRES[unit] / int(named[1] or 1), f"{named[1] or 'one'} {unit}"
    elif by_length and ("total" in column.name.lower() or (logs[0] - logs[1]).var() < 0.99 * logs[0].var()):
        scale, what = 1 / forecaster.size, "the whole asset"
    elif by_length and (
        np.median(costs) < _LEAST_PER_KM
        or np.cov(logs, bias=True)[0, 1] > 0.5 * logs.std(axis=1).prod() + 1e-9
    ):
        text = (
            f"{quoted(column.name)} names no unit and is taken to be for one km, but at about "
            f"{number(np.median(costs))} it may be for a metre, a foot or the whole asset. If so, say it in "
            "the "
            "header: cost_per_m, cost_per_ft or total_cost."
        )
        notes.append(Note("cost-doubtful", text))
    reading = f"{quoted(column.name)} is read as the cost of renewing {what}."
    return (
        column.filled(scale),
        reading,
        [*notes, *column.notes("cost for each km" if by_length else "cost", scale)],
    )


@dataclass(frozen=True, eq=False)
class Terms:
    """`planned` is for one km or asset, and `force` is the discount, continuous and in the records' unit of
    time.
    """

    by_length: bool
    planned: Array | None
    failure: Array | None
    consequence: Array | None
    discount: float
    force: float
    reading: str = ""  # how a column of costs was understood
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, forecaster: Forecaster, account: Account, given: Costs) -> "Terms":
        planned, failure, discount, consequence = given
        if planned is None and (failure is not None or discount is not None):
            raise InputError("To find the renewals that pay, give both ⟦failure_cost⟧ and ⟦planned_cost⟧.")
        if planned is not None and account.unit not in units.SECONDS:
            raise InputError(
                "A discount is by the year, so costs need records in a unit of time. Name it with ⟦unit⟧."
            )
        rate = (
            _USUAL_DISCOUNT if discount is None else checks.probability("⟦discount⟧", discount, or_zero=True)
        )
        by_length = account.per == "km"
        costs, reading, notes = (
            (None, "", []) if planned is None else _planned(forecaster, planned, by_length)
        )

        def of_assets(option: str, name: str, what: str) -> Array:
            column = _Column.read(forecaster, option, name)
            notes.extend(column.notes(what))
            return column.filled()

        each = None
        if _is_column(failure):
            each = of_assets("⟦failure_cost⟧", str(failure), "cost")
        elif failure is not None:
            each = np.full(len(forecaster.size), amount_of("⟦failure_cost⟧", failure))
        harm = None if consequence is None else of_assets("⟦consequence⟧", str(consequence), "consequence")
        force = math.log1p(rate) * units.SECONDS.get(account.unit, 0) / units.YEAR
        return cls(by_length, costs, each, harm, rate, force, reading, tuple(notes))
