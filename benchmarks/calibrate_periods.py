"""Next-period limits, `change` and the test of independence in simulated stop logs; and on the excavators.

Usage: python benchmarks/calibrate_periods.py [RUNS]
With RELFIT_FIELD_DATA set, the month ahead is also back-tested on the excavators.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import relfit

MONTH, PAST = 720, 12
# Stops a month; the sd of ln repair time, 0 for exponential; that of a month's own factor; the last third's.
WORLDS = {
    "Steady, 3 stops a month": (3, 0, 0, 1),
    "Steady, 15 stops a month": (15, 0, 0, 1),
    "Lognormal repairs": (8, 1.2, 0, 1),
    "Months that swing": (15, 0, 0.5, 1),
    "A rate that has tripled": (6, 0, 0, 3),
}


def simulated(world: tuple[float, ...], random: np.random.Generator) -> pd.DataFrame:
    """Four machines' stops, in hours, over 13 months."""
    (often, sigma, swing, step), rows = world, []
    for name in "ABCD":
        rates = often / MONTH * random.gamma(5, 1 / 5) * np.where(np.arange(PAST + 1) < 8, 1, step)
        rates = rates * (random.gamma(swing**-2, swing**2, PAST + 1) if swing else 1)
        now, mttr = 0.0, 2 * random.gamma(8, 1 / 8)
        while (now := now + random.exponential(1 / rates.max())) < (PAST + 1) * MONTH:
            if random.random() * rates.max() < rates[int(now // MONTH)]:
                lasts = mttr * (random.lognormal(-(sigma**2) / 2, sigma) if sigma else random.exponential())
                rows.append((name, now, now := now + lasts))
    return pd.DataFrame(rows, columns=["asset", "start", "end"])


def dated(hours: object) -> object:
    return pd.Timestamp("2025") + pd.to_timedelta(hours, "h")


def tried(world: tuple[float, ...], seed: int) -> list[float]:
    log = simulated(world, np.random.default_rng(seed))
    past = log[log.start < PAST * MONTH].assign(
        start=lambda own: dated(own.start), end=lambda own: dated(own.end)
    )
    records = relfit.read(past, since="2025", until=str(dated(PAST * MONTH)))
    fleet = relfit.availability(
        records, period=MONTH, series=list(records.assets), change=str(dated(6 * MONTH))
    )
    minutes = PAST * MONTH + np.arange(60 * MONTH) / 60
    down = {
        name: np.searchsorted(own.start, minutes, "right") > np.searchsorted(own.end, minutes, "right")
        for name, own in log.groupby("asset")
        if name in fleet.assets
    }

    def held(coming: object, stopped: np.ndarray) -> bool:
        return bool(coming) and coming.availability.lower <= 1 - stopped.mean() <= coming.availability.upper

    return [
        np.mean([held(fleet.asset_summaries[name].next_period, own) for name, own in down.items()]),
        held(fleet.line.next_period, np.any(list(down.values()), axis=0)),
        fleet.change.verdict != "unclear",
        any(note.code == "stops-dependent" for note in fleet.notes),
    ]


def excavators(folder: Path) -> None:
    """The orders have no durations, so a day with one counts as four hours down."""
    orders = pd.read_csv(folder / "excavator_work_orders.csv", parse_dates=["BscStartDate"])
    log = orders.rename(columns={"BscStartDate": "start", "Asset": "asset"})[
        ["asset", "start"]
    ].drop_duplicates()
    months, found = log.start.dt.to_period("M").groupby(log.asset), []
    fleet = pd.DataFrame(
        {"installed": months.min().dt.start_time, "retired": months.max().dt.end_time.dt.normalize()}
    )
    for origin in pd.date_range("2004-01-01", "2011-10-01", freq="3MS"):
        known = fleet[fleet.installed < origin].assign(retired=fleet.retired.where(fleet.retired < origin))
        until, hours = str((origin - pd.Timedelta(days=1)).date()), 24 * origin.days_in_month
        records = relfit.read(
            log[log.start < origin],
            inventory=known.reset_index(),
            kind="outages",
            duration="4h",
            since="2001-07",
            until=until,
        )
        result, later = (
            relfit.availability(records, period=hours),
            log[log.start.dt.to_period("M") == origin.to_period("M")],
        )
        for name in known.index[known.retired.isna()]:
            own, seen = result.asset_summaries[name], 1 - 4 * (later.asset == name).sum() / hours
            if coming := own.next_period and own.next_period.availability:
                found.append(
                    [
                        coming.lower <= seen <= coming.upper,
                        abs(coming.value - seen),
                        abs(own.availability.mean - seen),
                    ]
                )
    held, error, long_run = np.mean(found, axis=0)
    print(
        f"\nExcavators: {len(found)} months, {held:.1%} held; off by {error:.2%}, and the long run by "
        f"{long_run:.2%}"
    )


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 500
    print("| World | An asset's month | The line's month | A change is found | `stops-dependent` |")
    print("|---|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for name, world in WORLDS.items():
            shares = np.mean(list(pool.map(partial(tried, world), range(runs), chunksize=10)), axis=0)
            print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)
    if folder := os.environ.get("RELFIT_FIELD_DATA"):
        excavators(Path(folder))
