"""Time `relfit forecast`, and set it beside scikit-learn's boosted trees for time and score.

Usage: python benchmarks/forecast_speed.py [whole plans large trees]
Needs: pip install scikit-learn. With RELFIT_FIELD_DATA set, Kitchener's mains are used too.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import IMPORTS, RELFIT, cost

import relfit
from relfit.forecasting.backtest import scored


def networks() -> dict[str, tuple[Path, dict[str, object]]]:
    mains = relfit.datasets.path("simulated_network_mains")
    found = {
        "Simulated, 4,000 mains": (
            relfit.datasets.path("simulated_network_breaks"),
            {"inventory": mains, "since": "2005", "until": "2024"},
        )
    }
    if folder := os.environ.get("RELFIT_FIELD_DATA"):
        found["Kitchener"] = (
            Path(folder) / "kitchener_breaks.csv",
            {
                "inventory": Path(folder) / "kitchener_mains.csv",
                "column": ["date=INCIDENT_DATE", "asset=ASSETID"],
                "inventory_column": "asset=WATMAINID",
                "length_unit": "m",
                "where": ["BREAK_TYPE=MAIN", "STATUS!=CANCELLED"],
                "since": "1997",
                "until": "2022",
            },
        )
    return found


def forecast_command(log: Path, options: dict[str, object], *output: object) -> list[object]:
    pairs = [
        (name, value)
        for name, values in options.items()
        for value in (values if isinstance(values, list) else [values])
    ]
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in pairs]
    return [*RELFIT, "forecast", log, *flags, "--horizon=5", *output]


def whole(folder: Path) -> None:
    imports = cost(*IMPORTS, runs=3).cpu
    print(f"| With back-tests and report | CPU time | Times the imports ({imports:.1f} s) |\n|---|--:|--:|")
    for name, (log, options) in networks().items():
        taken = cost(*forecast_command(log, options, "--report", folder / "page.html"), runs=3).cpu
        print(f"| {name} | {taken:.1f} s | {taken / imports:.1f} |", flush=True)


def plans(folder: Path) -> None:
    print("| With report | Forecast, 5 years | Five scenarios, 30 years | Ratio |\n|---|--:|--:|--:|")
    for name, (log, options) in networks().items():
        forecast = forecast_command(log, options, "--report", folder / "page.html")
        plan = ["plan" if word == "forecast" else word for word in forecast]
        plan += ["--horizon=30", *(f"--renew={size}" for size in (1, 2, 5, 10, 15))]
        one, five = (cost(*command, runs=3).cpu for command in (forecast, plan))
        print(f"| {name} | {one:.1f} s | {five:.1f} s | {five / one:.2f} |", flush=True)


def large(folder: Path) -> None:
    print("| Simulated mains, 25 years | Places | Output | CPU time | Peak memory |\n|--:|---|---|--:|--:|")
    for size in (50_000, 500_000):
        random = np.random.default_rng(size)
        laid, km, kind = (
            random.integers(1900, 2000, size),
            random.lognormal(-2.5, 0.8, size),
            random.integers(0, 5, size),
        )
        mains = {"asset": range(size), "installed": laid, "length_km": km, "material": kind}
        mains |= {"diameter": random.choice([100, 150, 300], size)}
        row, column = np.divmod(np.arange(size) // 2, side := int((size / 2) ** 0.5))
        node, north = row * (side + 1) + column, np.arange(size) % 2
        places = {
            "none": {},
            "coordinates": {"x": 5e5 + 100 * column + 50 * (1 - north), "y": 5e6 + 100 * row + 50 * north},
            "nodes": {"from_node": node, "to_node": node + np.where(north, side + 1, 1)},
        }
        km = km * (1 + 0.8 * np.sin(row / 6) * np.sin(column / 6))  # bad ground, in the breaks alone
        asset = np.repeat(
            np.arange(size), random.poisson(25 * km * 0.06 * (1 + kind) * random.gamma(1, 1, size))
        )
        dates = np.datetime64("2000-01-01") + random.integers(0, 9132, len(asset))
        pd.DataFrame({"asset": asset, "date": dates}).to_csv(folder / "breaks.csv", index=False)
        options = {"inventory": folder / "mains.csv", "since": "2000", "until": "2024"}
        report, exports = ["--report", folder / "page.html"], ["--json", "--csv", folder / "tables"]
        for by, output in (("none", []), ("none", exports), *((by, report) for by in places)):
            pd.DataFrame(mains | places[by]).to_csv(folder / "mains.csv", index=False)
            _, taken, peak = cost(*forecast_command(folder / "breaks.csv", options, *output))
            flags = " ".join(f"`{flag}`" for flag in output if isinstance(flag, str))
            print(f"| {size:,} | {by} | {flags} | {taken:.1f} s | {peak:.2f} GB |", flush=True)


def tree_forecast(known: object, traits: object, span: float) -> np.ndarray:
    """Each serving asset's failures per km, learnt from every earlier year with the history up to it."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    def features(part: object) -> np.ndarray:
        now = np.flatnonzero(part.serving)
        recent = [
            np.bincount(part.asset_of, part.clock > part.length - years, len(part)) for years in (3, np.inf)
        ]
        columns = [part.attributes.labels(traits.material).codes, part.attributes.numbers(traits.diameter)]
        watched = part.leave - part.entry
        return np.column_stack([*columns, part.size, part.leave, *recent, recent[1] / watched / part.size])[
            now
        ]

    rows, rates, sizes = [], [], []
    for year in known.length - np.arange(1, int(known.length)):
        part = known.until(year)
        following = np.bincount(known.asset_of, (known.clock > year) & (known.clock <= year + 1), len(known))
        rows.append(features(part))
        sizes.append(part.size[part.serving > 0])
        rates.append(following[known.present(year)][part.serving > 0] / sizes[-1])
    # With the default settings, the rates of the shortest stubs make the Poisson loss run away.
    settings = {"learning_rate": 0.05, "max_leaf_nodes": 8, "min_samples_leaf": 200, "l2_regularization": 1.0}
    model = HistGradientBoostingRegressor(
        loss="poisson", categorical_features=[0], early_stopping=False, **settings
    )
    return span * model.fit(np.vstack(rows), np.concatenate(rates), np.concatenate(sizes)).predict(
        features(known)
    )


def trees(folder: Path) -> None:
    print(
        "| Network | Method | Worst 5% | Worst 10% | Area | Deviance | Total's error | CPU time an origin |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for name, (log, options) in networks().items():
        result = relfit.forecast(relfit.read(log, **options), horizon=5)
        portfolio, found, taken = result.portfolio, [], []
        for periods in (trial.periods for trial in result.trials):
            began = time.process_time()
            portfolio.forecaster(periods, 0.95)
            between, whole = time.process_time(), portfolio.exposure
            known = whole.until(periods.now)
            each = tree_forecast(known, portfolio.traits, periods.ahead[-1])
            taken.append((between - began, time.process_time() - between))
            later = np.bincount(
                whole.asset_of, (whole.clock > periods.now) & (whole.clock <= periods.edges[-1]), len(whole)
            )
            now = known.serving > 0
            found.append(scored(each, known.size[now], later[whole.present(periods.now)][now])[0])
        methods = result.backtest.methods | {"boosted trees": pd.DataFrame(found).mean()}
        times = dict(zip(("model", "boosted trees"), np.mean(taken, axis=0), strict=True))
        for method, s in methods.items():
            print(
                f"| {name} | {method} | {s.top5:.3f} | {s.top10:.3f} | {s.area:.3f} | {s.deviance:,.0f} | "
                f"{s.total_error:.0%} | {f'{times[method]:.2f} s' if method in times else ''} |"
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (whole, plans, large, trees)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
            print()
