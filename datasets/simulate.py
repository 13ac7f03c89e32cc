"""Write the simulated datasets. They are seeded, so a run reproduces the committed files.

Usage: python datasets/simulate.py [FOLDER]
"""

import csv
import json
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

YEAR = timedelta(days=365.25)
# Breaks per km and year, a·t + b (Opyrchał 2014).
PIPE_RATES = {"asbestos cement": (0.3915, 0.9168), "steel": (-0.1328, 1.6883)}


# The number of mains, the years in which they were laid, and the breaks per km and year of a 150 mm one at
# 50.
MAKES = {
    "cast iron": (1100, 1925, 1970, 0.3),
    "asbestos cement": (450, 1955, 1980, 0.2),
    "ductile iron": (1100, 1965, 2000, 0.12),
    "PVC": (1350, 1985, 2024, 0.03),
}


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


def network(folder: Path) -> None:
    """A town's mains and their breaks in 2005-2024.

    The rate rises with age, and is higher for small mains and in winter. Each main has a lasting frailty,
    and each year its weather. One main in twenty was replaced, and its earlier breaks are still in the log.
    """
    random, months = np.random.default_rng(1979), np.arange("2005-01", "2025-02", dtype="datetime64[M]")
    days, years = months.astype("datetime64[D]"), 2005 + (np.arange(240) + 0.5) / 12
    shared = np.repeat(random.gamma(30, 1 / 30, 20), 12) * (1 + 0.6 * np.cos(2 * np.pi * (years - 0.04))) / 12
    mains: list[list[object]] = []
    breaks: list[list[object]] = []
    for material, (count, first, last, rate) in MAKES.items():
        for _ in range(count):
            name, metres = f"W{len(mains) + 1:04d}", int(random.lognormal(4.7, 0.7)) + 3
            laid, diameter = int(random.integers(first, last)), int(random.choice([100, 150, 150, 200, 300]))
            means = rate * metres / 1000 * 150 / diameter * np.exp(0.015 * (years - laid - 50)) * shared
            replaced = int(random.integers(2008, 2024)) if material != "PVC" and random.random() < 0.05 else 0
            means *= random.gamma(1, 1) * (years > laid) * (years < (replaced or 2025))
            for month in np.repeat(np.arange(240), random.poisson(means)):
                breaks.append(
                    [days[month] + random.integers((days[month + 1] - days[month]).astype(int)), name]
                )
            mains.append([name, "PVC" if replaced else material, diameter, replaced or laid, metres])
    header = ["asset", "material", "diameter_mm", "installed", "length_m"]
    write(folder / "simulated_network_mains.csv", header, mains)
    write(folder / "simulated_network_breaks.csv", ["date", "asset"], sorted(breaks, key=str))


def town(folder: Path) -> None:
    """Mains along the streets of a town that grew outwards, and their breaks in 2005-2024.

    The rate rises with age, and is several times as high in three patches of bad ground.
    """
    random, side, years = np.random.default_rng(1854), 34, np.arange(2005, 2025)
    grid = np.stack(np.meshgrid(*[np.arange(side) - side / 2] * 2), axis=-1)
    corners = 130 * grid + 150 * np.sin(grid[..., ::-1] / 5) + random.normal(0, 14, grid.shape)
    patches, weather = np.array([[-900, 500], [700, 800], [300, -1000]]), random.gamma(30, 1 / 30, len(years))
    features, breaks = [], []
    for row, column, north in np.ndindex(side - 1, side - 1, 2):
        ends = corners[[row, row + north], [column, column + 1 - north]]
        out = np.hypot(*ends.mean(axis=0)) / 2150
        if out > 1 or random.random() < 0.1:
            continue
        name, laid = (
            f"T{len(features) + 1:04d}",
            int(np.clip(1925 + 85 * out + random.normal(0, 6), 1925, 2020)),
        )
        material = "cast iron" if laid < 1972 else "ductile iron" if laid < 1995 else "PVC"
        trunk = (column if north else row) % 8 == 1
        diameter = 300 if trunk else int(random.choice([100, 150, 150]))
        ground = 1 + 5 * np.exp(-((patches - ends.mean(axis=0)) ** 2).sum(axis=1) / 420**2).sum()
        rate = MAKES[material][3] * 150 / diameter * ground * random.gamma(2, 1 / 2)
        means = rate * np.hypot(*np.diff(ends.T)[:, 0]) / 1000 * np.exp(0.015 * (years - laid - 50)) * weather
        for year in np.repeat(years, random.poisson(means * (years >= laid))):
            breaks.append([np.datetime64(f"{year}-01-01") + random.integers(365), name])
        described = {"asset": name, "material": material, "diameter_mm": diameter, "installed": laid}
        described["homes_cut_off"] = int(random.lognormal(4.5 if trunk else 3, 0.5))
        # In the open Atlantic, so that nobody takes it for a real town.
        line = {"type": "LineString", "coordinates": (ends / (85_400, 111_000) + (-40, 40)).round(6).tolist()}
        features.append(json.dumps({"type": "Feature", "properties": described, "geometry": line}))
    opening = '{"type": "FeatureCollection", "name": "Simulated data (see simulate.py)", "features": [\n'
    (folder / "simulated_town_mains.geojson").write_text(
        opening + ",\n".join(features) + "\n]}\n", newline=""
    )
    write(folder / "simulated_town_breaks.csv", ["date", "asset"], sorted(breaks, key=str))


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


def plant(folder: Path) -> None:
    """Four machines from January 2025 to June 2026, each with a service every four weeks. Repair times are
    lognormal, and the feeder's overhaul on 1 October 2025 halves its rate.
    """
    random, opens, hours = np.random.default_rng(1976), datetime(2025, 1, 1), 546 * 24
    causes = {
        "Blocked chute": (0.4, 0.4),
        "Idler": (0.3, 0.8),
        "Motor": (0.2, 1.5),
        "Belt splice": (0.1, 4.0),
    }
    log = []
    for name, mtbf in {"Feeder": 70, "Belt1": 160, "Belt2": 220, "Stacker": 330}.items():
        log += [(now, now + 8, name, "Service") for now in range(150, hours, 672)]
        now = 0.0
        while (now := now + random.exponential(mtbf)) < hours:
            cause = str(random.choice(list(causes), p=[share for share, _ in causes.values()]))
            if (now - 150) % 672 > 8 and (name != "Feeder" or now < 273 * 24 or random.random() < 0.5):
                log.append((now, now := now + causes[cause][1] * random.lognormal(-0.3, 0.8), name, cause))
    rows: list[list[object]] = [
        [name, *(f"{opens + timedelta(hours=moment):%Y-%m-%d %H:%M}" for moment in (start, end)), cause]
        for start, end, name, cause in sorted(log)
    ]
    write(folder / "simulated_plant_stops.csv", ["asset", "start", "end", "cause"], rows)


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
    for simulate in (pipes, network, town, stops, plant, load):
        simulate(target)
