"""How often a forecast's 95% prediction intervals hold the outcome, in simulated networks and fleets.

Usage: python benchmarks/calibrate_forecast.py [RUNS [ROW ...]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import relfit
from relfit.analyses.forecast.result import Forecast
from relfit.forecasting.periods import periods_of
from relfit.forecasting.portfolio import Portfolio
from relfit.planning.terms import Costs, Terms


@dataclass(frozen=True)
class World:
    """Mains watched for 20 years and forecast for 5, or machines watched for 60 months and forecast for 3."""

    assets: int
    machines: bool = False
    weather: float = 0.0  # the sd of a period's shared factor
    frailty: float = 0.0  # the sd of an asset's own lasting factor
    drift: float = 0.0  # the change in ln rate over the record
    wander: float = 0.0  # the sd of a shared random walk over the record
    season: float = 0.0  # the amplitude of ln rate
    change: float = 0.0  # the sd of an asset's own factor, which keeps 0.8 of itself each period
    bursts: float = 0.0  # the sd of an asset's own factor in one period


WORLDS = {
    "Mains: steady": World(2000),
    "Mains: weather": World(2000, weather=0.25),
    "Mains: frailty": World(2000, frailty=1),
    "Mains: drift": World(2000, drift=0.6),
    "Mains: weather, frailty": World(2000, weather=0.25, frailty=1),
    "Mains: weather, frailty, drift": World(2000, weather=0.25, frailty=1, drift=0.6),
    "Mains: weather, frailty, a falling drift": World(2000, weather=0.25, frailty=1, drift=-0.8),
    "Mains: weather, frailty, a wandering level": World(2000, weather=0.25, frailty=1, wander=0.4),
    "150 mains: weather, frailty, drift": World(150, weather=0.25, frailty=1, drift=0.6),
    "Machines: steady": World(8, True),
    "Machines: frailty, bursts": World(8, True, frailty=0.5, bursts=0.4),
    "Machines: frailty, bursts, own changes": World(8, True, frailty=0.5, bursts=0.3, change=0.4),
    "Machines: weather, frailty, drift, season": World(8, True, 0.25, 0.5, 0.5, season=0.7),
}


def simulated(
    world: World, random: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame, np.ndarray, pd.DatetimeIndex]:
    """The log and the inventory, each asset's failures in the periods to come, and the periods' edges."""
    past, horizon, step = (60, 3, "MS") if world.machines else (20, 5, "YS")
    edges, size, periods = (
        pd.date_range("2000", periods=past + horizon + 1, freq=step),
        world.assets,
        past + horizon,
    )

    def factor(sd: float, shape: object) -> np.ndarray:
        return random.gamma(sd**-2, sd**2, shape) if sd else np.ones(shape)

    kind, laid = np.arange(size) % 3, random.integers(1930, 2000, size)
    assets = pd.DataFrame(
        {"asset": range(size), "group": kind, "installed": 1999 if world.machines else laid}
    )
    rate = np.full(size, 12.0)
    if not world.machines:
        assets = assets.assign(material=kind, length_km=random.lognormal(-2, 0.8, size))
        rate = assets.length_km.to_numpy() * np.array([0.4, 0.15, 0.05])[kind] * np.exp(0.012 * (1965 - laid))
    own = np.zeros((periods, size))
    for period in range(periods):
        own[period] = 0.8 * own[period - 1] + random.normal(0, world.change * (0.6 if period else 1), size)
    time = np.arange(periods)
    shared = world.drift * (time / past - 0.5) + np.cumsum(
        random.normal(0, world.wander / past**0.5, periods)
    )
    shared = np.exp(shared + world.season * np.cos(time * np.pi / 6)) * factor(world.weather, periods)
    means = (
        rate * factor(world.frailty, size) * shared[:, None] * np.exp(own) * factor(world.bursts, own.shape)
    )
    counts = random.poisson(means)
    period, asset = (np.repeat(index.ravel(), counts[:past].ravel()) for index in np.indices((past, size)))
    dates = edges[period] + (edges[period + 1] - edges[period]) * random.random(len(period))
    return pd.DataFrame({"asset": asset, "date": dates}), assets, counts[past:], edges[past - 1 :]


def untested(records: object, per: str, horizon: int, by: str | None = None) -> Forecast:
    """The steps of relfit.forecast without its back-test, which has no part in the intervals."""
    portfolio = Portfolio.of(records, ())
    forecaster, _ = portfolio.forecaster(periods_of(records.account, portfolio.exposure, per, horizon), 0.95)
    terms = Terms.of(forecaster, records.account, Costs(None, None, None, None))
    groups = by and portfolio.exposure.attributes.labels(by)
    return Forecast(records, portfolio, forecaster, [], 0.95, terms, None, groups)


def held(world: World, seed: int) -> list[float]:
    log, assets, outcome, edges = simulated(world, np.random.default_rng(seed))
    records = relfit.read(
        log, inventory=assets, since="2000", until=str((edges[1] - pd.Timedelta(days=1)).date())
    )
    result = untested(records, "month" if world.machines else "year", len(outcome), "group")

    def inside(pairs: object) -> float:
        return float(np.mean([estimate.lower <= seen <= estimate.upper for estimate, seen in pairs]))

    each = outcome.sum(axis=0)
    return [
        inside([(result.total, outcome.sum())]),
        inside(zip((period.failures for period in result.periods), outcome.sum(axis=1), strict=True)),
        inside((part.total, each[int(name) :: 3].sum()) for name, part in result.groups.items()),
        inside((asset.failures, each[int(asset.asset)]) for asset in result.worst(20)),
        result.total.value,
        outcome.sum(),
    ]


def downtime_held(seed: int) -> bool:
    """Six machines with some 10 lognormal stops a month each, watched for a year; 2 months ahead."""
    random = np.random.default_rng(seed)
    asset = np.repeat(np.arange(6), random.poisson(140 * random.gamma(4, 1 / 4, 6)))
    start = pd.Timestamp("2025") + pd.to_timedelta(random.uniform(0, 424, len(asset)), "D")
    log = pd.DataFrame(
        {"asset": asset, "start": start, "duration_hours": random.lognormal(-0.5, 1, len(asset))}
    )
    records = relfit.read(log[start < "2026"], since="2025", until="2025")
    result = untested(records, "month", 2)
    return result.downtime.lower <= log.duration_hours[start >= "2026"].sum() <= result.downtime.upper


if __name__ == "__main__":
    runs, rows = int(sys.argv[1]) if sys.argv[1:] else 400, [int(row) for row in sys.argv[2:]]
    print("| World | Total | Periods | Groups | Assets | Forecast ÷ outcome |\n|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for row, (name, world) in enumerate(WORLDS.items()):
            if row in rows or not rows:
                *shares, forecast, outcome = np.mean(
                    list(pool.map(partial(held, world), range(runs))), axis=0
                )
                cells = " | ".join(f"{share:.1%}" for share in shares)
                print(f"| {name} | {cells} | {forecast / outcome:.2f} |", flush=True)
        if not rows:
            print(f"\nDowntime of a stop log: {np.mean(list(pool.map(downtime_held, range(runs)))):.1%}")
