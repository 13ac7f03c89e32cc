"""How often an asset's 95% interval covers its true failure rate and its true availability.

Usage: python benchmarks/calibrate_availability.py [ASSETS PER ROW]
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import special

import relfit

FAILURE_RATE, REPAIR_RATE = 0.004, 1.0


def history(random: np.random.Generator, failure: float, repair: float, window: float) -> list[float]:
    """Failures, uptime, repairs and downtime of an asset that alternates between up and down."""
    totals, now, down = [0.0] * 4, 0.0, False
    while now < window:
        spell = random.exponential(1 / (repair if down else failure))
        totals[2 * down] += now + spell < window
        totals[2 * down + 1] += min(spell, window - now)
        now, down = now + spell, not down
    return totals


def cell(task: tuple[int, int, int, int]) -> str:
    size, failures, shape, wanted = task
    random = np.random.default_rng([size, failures, shape])
    rates, plug_ins, availabilities = [], [], []
    for _ in range(wanted // size):
        true_failure, true_repair = (
            random.gamma(shape, mean / shape, size) for mean in (FAILURE_RATE, REPAIR_RATE)
        )
        rows = [
            history(random, *pair, failures / FAILURE_RATE)
            for pair in zip(true_failure, true_repair, strict=True)
        ]
        frame = pd.DataFrame(rows, columns=["failures", "uptime", "repairs", "downtime"]).assign(
            asset=range(size)
        )
        for name, belief in relfit.availability(relfit.read(frame)).assets.items():
            failure, repair = true_failure[int(name)], true_repair[int(name)]
            rates.append(belief.failure.quantile(0.025) <= failure <= belief.failure.quantile(0.975))
            plug_ins.append(
                0.025 <= special.gammainc(belief.failure.shape, belief.failure.rate * failure) <= 0.975
            )
            if belief.has_availability:
                availabilities.append(0.025 <= belief.availability.cdf(repair / (failure + repair)) <= 0.975)
    shares = np.mean(rates), np.mean(availabilities), len(availabilities) / len(rates), np.mean(plug_ins)
    return f"| {size} | {failures} | {shape} | {' | '.join(f'{share:.1%}' for share in shares)} |"


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    print(
        "| Assets | Failures each | Shape | Rate covered | Availability covered | Availability given | "
        "Rate covered by plug-in |"
    )
    print("|--:|--:|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(cell, itertools.product((5, 10, 50), (1, 5, 20), (1, 4), [count])):
            print(line, flush=True)
