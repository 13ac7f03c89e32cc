"""Write the simulated datasets. They are seeded, so a run reproduces the committed files.

Usage: python datasets/simulate.py [FOLDER]
"""

import csv
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

YEAR = timedelta(days=365.25)
# Breaks per km and year, a·t + b (Opyrchał 2014).
PIPE_RATES = {"asbestos cement": (0.3915, 0.9168), "steel": (-0.1328, 1.6883)}


def write(path: Path, header: list[str], rows: list[list[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        file.write("# Simulated data (see simulate.py). These are not measurements.\n")
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def pipes(folder: Path) -> None:
    """Mains laid in 2013-2018 and watched in 2015-2022, so that none reaches the steel line's
    zero at 12.7.
    """
    random = np.random.default_rng(2014)
    since, until = datetime(2015, 1, 1), datetime(2023, 1, 1)
    mains: list[list[object]] = []
    breaks: list[list[object]] = []
    for material, (a, b) in PIPE_RATES.items():
        for _ in range(60):
            name, metres = f"M{len(mains) + 1:03d}", int(random.integers(150, 900))
            laid = datetime(2013, 1, 1) + timedelta(days=int(random.integers(0, 6 * 365)))
            mains.append([name, material, laid.date(), metres])
            first, last = max((since - laid) / YEAR, 0), (until - laid) / YEAR
            # Thinning: draw at the highest rate, and keep each break with the share that its age has of it.
            highest = max(a * first, a * last) + b
            ages = random.uniform(first, last, random.poisson(highest * (last - first) * metres / 1000))
            kept = ages[random.uniform(0, highest, len(ages)) < a * ages + b]
            breaks += [[f"{laid + age * YEAR:%Y-%m-%d %H:%M}", name] for age in kept.tolist()]
    write(folder / "simulated_pipe_inventory.csv", ["asset", "material", "installed", "length_m"], mains)
    write(folder / "simulated_pipe_breaks.csv", ["date", "asset"], sorted(breaks, key=str))


def stops(folder: Path) -> None:
    """Six conveyors drawn from the published prior. C4 fails five times as often in March.

    Each monthly export reaches ten days back, and leaves the end empty for a conveyor that is still down.
    """
    random = np.random.default_rng(1977)
    months = {"january": 2, "february": 3, "march": 4}
    log = []
    for name in ("C1", "C2", "C3", "C4", "C5", "C6"):
        failure, repair = random.gamma(4.32, 1 / 1221), random.gamma(8.48, 1 / 8.67)
        now = datetime(2026, 1, 1)
        while (now := now + timedelta(hours=random.exponential(1 / (5 * failure)))).month < 4:
            if random.random() < 0.2 or (name == "C4" and now.month == 3):
                log.append((now, now := now + timedelta(hours=random.exponential(1 / repair)), name))
    for month, following in months.items():
        opens, closes = datetime(2026, following - 1, 1) - timedelta(days=10), datetime(2026, following, 1)
        rows: list[list[object]] = [
            [name, f"{start:%Y-%m-%d %H:%M}", f"{end:%Y-%m-%d %H:%M}" if end < closes else ""]
            for start, end, name in sorted(log)
            if opens <= start < closes
        ]
        write(folder / f"simulated_stops_{month}.csv", ["asset", "start", "end"], rows)


def load(folder: Path) -> None:
    """Ten years of a Gaussian load: mean 100, sd 15, 20 upcrossings a year, and one gap."""
    random = np.random.default_rng(1969)
    years = np.arange(2500) / 250
    frequencies, phases = random.normal(19.4, 4.9, 400), random.uniform(0, 2 * np.pi, 400)
    values = 100 + 15 * np.sqrt(2 / 400) * np.cos(2 * np.pi * np.outer(years, frequencies) + phases).sum(
        axis=1
    )
    rows: list[list[object]] = [
        [f"{t:.3f}", "" if 4 <= t < 4.3 else f"{v:.1f}"] for t, v in zip(years, values, strict=True)
    ]
    write(folder / "simulated_load.csv", ["time_years", "load"], rows)


if __name__ == "__main__":
    target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for simulate in (pipes, stops, load):
        simulate(target)
