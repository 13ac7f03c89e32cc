"""The CPU time of whole commands, as multiples of the time to import the usual libraries.

Kitchener's rows need RELFIT_FIELD_DATA.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import IMPORTS, RELFIT, cost

DAMS = [Path(__file__).parent.parent / "datasets/dam_failures.csv", "--population", "17390"]
KITCHENER = (
    "--column date=INCIDENT_DATE --column asset=ASSETID --inventory-column asset=WATMAINID "
    "--inventory-column installed=INSTALLATION_DATE --inventory-column length=Shape__Length --length-unit m "
    "--where BREAK_TYPE=MAIN --where STATUS!=CANCELLED --since 1997 --until 2022"
)


def kitchener(folder):
    return [
        *(Path(folder) / "kitchener_breaks.csv", "--inventory", Path(folder) / "kitchener_mains.csv"),
        *KITCHENER.split(),
        *("--by", "MATERIAL", "--forecast", "5", "--backtest", "5"),
    ]


def commands(folder):
    random, page = np.random.default_rng(1), ["--report", folder / "page.html"]
    life, watch = 100 * random.weibull(1.8, (2, 10_000))
    frame = pd.DataFrame(
        {"hours": np.minimum(life, watch), "event": (life <= watch) * 1, "lot": np.arange(10_000) % 100}
    )
    frame.to_csv(folder / "lots.csv", index=False)
    yield "Dams, default, with `--report`", [*DAMS, *page]
    if field := os.environ.get("RELFIT_FIELD_DATA"):
        yield "Kitchener `--by MATERIAL --forecast 5 --backtest 5 --report`", [*kitchener(field), *page]
        yield "The same with `--json`", [*kitchener(field), *page, "--json"]
    lots = [folder / "lots.csv", "--by", "lot"]
    yield "10,000 simulated lifetimes in 100 groups, with `--report`", [*lots, *page]
    yield "The dams by `--model weibull`, text only", [*DAMS, "--model", "weibull"]


if __name__ == "__main__":
    print("| Whole command | CPU time | The imports | Times the imports |")
    with tempfile.TemporaryDirectory() as folder:
        for name, arguments in commands(Path(folder)):
            # In turns, so that a change in the machine's speed falls on both.
            turns = [(cost(*RELFIT, "fit", *arguments).cpu, cost(*IMPORTS).cpu) for _ in range(5)]
            taken, imports = np.min(turns, axis=0)
            print(f"| {name} | {taken:.1f} s | {imports:.1f} s | {taken / imports:.2f} |", flush=True)
