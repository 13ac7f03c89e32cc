"""A quantity against time: a measured load, or a table of capacity."""

from dataclasses import dataclass

from relfit.arrays import Array
from relfit.records.account import Account


@dataclass(frozen=True, eq=False)
class Series:
    """Values at strictly rising times. A missing value is NaN."""

    account: Account
    times: Array
    values: Array
