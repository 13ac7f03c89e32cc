"""A quantity against time: a measured load, or a table of capacity."""

from dataclasses import dataclass

from relfit.records.account import Account
from relfit.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Series:
    """Values at strictly rising times. A missing value is NaN."""

    account: Account
    times: Array
    values: Array
