"""The CPU time of `relfit availability` on 2,000 simulated assets with 100,000 stops, and on a line."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import RELFIT, cost


def stop_log(assets=2_000, stops=100_000):
    random = np.random.default_rng(1)
    rates, repairs = random.gamma(3, size=(2, assets))
    asset = random.choice(assets, stops, p=rates / rates.sum())
    start = np.datetime64("2023-01-01T00:00") + random.integers(0, 3 * 525_600, stops).astype(
        "timedelta64[m]"
    )
    minutes = 1 + random.exponential(40 * repairs[asset]).astype(int)
    return pd.DataFrame({"asset": asset, "start": start, "end": start + minutes.astype("timedelta64[m]")})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        stop_log().to_csv(log := Path(folder) / "stops.csv", index=False)
        for output in ([], ["--json"], ["--report", Path(folder) / "page.html"]):
            taken = cost(*RELFIT, "availability", log, *output).cpu
            print(f"| {output[0] if output else 'text'} | {taken:.1f} s |")
        stop_log(50, 15_000).to_csv(log, index=False)
        asked = [*RELFIT, "availability", log, "--target=0.9", "--report", Path(folder) / "page.html"]
        alone, line = (
            cost(*asked, *more, runs=5).cpu for more in ([], ["--series", ",".join(map(str, range(50)))])
        )
        print(
            f"| 50 assets with 15,000 stops and a target | {alone:.1f} s |\n| And as a line | {line:.1f} s |"
        )
