"""How often a steady fleet is said to have changed, how often a real change is found, and how well the rate
now is covered.

usage: python benchmarks/calibrate_current.py [SAMPLES]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import relfit

# Assets, months, failures a month, the variance of each month's bursts, and the first asset's last third.
WORLDS = [
    (1, 24, 5, 0, 1),
    (10, 3, 3, 0, 1),
    (10, 24, 5, 0, 1),
    (10, 24, 5, 0.3, 1),
    (100, 24, 0.5, 0, 1),
    (1, 24, 5, 0, 3),
    (10, 24, 5, 0, 2),
    (10, 24, 5, 0, 3),
    (10, 24, 5, 0, 1 / 3),
]


def sample(world, seed):
    (assets, months, usual, bursts, step), random = world, np.random.default_rng(seed)
    rates = np.outer(np.append(1, random.gamma(4, 1 / 4, assets - 1)), np.full(months, usual / 720))
    rates[0, 2 * months // 3 :] *= step
    counts = random.poisson(720 * rates * (random.gamma(1 / bursts, bursts, rates.shape) if bursts else 1))
    asset, month = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    first, second = np.datetime64("2024-01-01T00:00:00"), np.timedelta64(1, "s")
    start = first + (720 * 3600 * (month + random.random(len(month)))).astype(int) * second
    log = pd.DataFrame(
        {"asset": asset, "start": start, "end": start + random.integers(60, 1800, len(month)) * second}
    )
    window = {"since": str(first), "until": str(first + months * 720 * 3600 * second)}
    now = relfit.availability(relfit.read(log, **window)).current
    held = {
        name: own.rate.lower <= rates[int(name), -1] <= own.rate.upper for name, own in now.assets.items()
    }
    return bool(now.changes), np.mean(list(held.values())), held.get("0", np.nan)


if __name__ == "__main__":
    print("| Assets | Months | Failures a month | Bursts | Step | Noted | All covered | First covered |")
    with ProcessPoolExecutor() as pool:
        for world in WORLDS:
            outcomes = list(
                pool.map(partial(sample, world), range(int(sys.argv[1]) if sys.argv[1:] else 300))
            )
            shares = (f"{share:.1%}" for share in np.nanmean(outcomes, axis=0))
            print(f"| {' | '.join([*(f'{number:.3g}' for number in world), *shares])} |", flush=True)
