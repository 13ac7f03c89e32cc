"""Time relfit beside its peers on the same simulated data, after checking that their answers agree.

Usage: python benchmarks/speed.py [fits groups process memory study start systems priors gzip]
Needs: pip install surpyval lifelines reliability
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from timing import RELFIT, cost

import relfit

PEER_SCRIPT = """
import json, sys, pandas, surpyval
frame = pandas.read_csv(sys.argv[1])
print(json.dumps(surpyval.Weibull.fit(x=frame.time.to_numpy(), c=1 - frame.event.to_numpy()).params.tolist()))
"""


def best_of(work: Callable[..., object], prepare: Callable[[], tuple] = tuple, budget: float = 2.0) -> float:
    """The least time of as many runs as fit the budget. `prepare` is not timed."""
    times: list[float] = []
    while sum(times) < budget and len(times) < 200:
        arguments = prepare()
        began = time.perf_counter()
        work(*arguments)
        times.append(time.perf_counter() - began)
    return min(times)


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def row(work: str, ours: str, against: str, ratio: str) -> None:
    print(f"| {work} | {ours} | {against} | {ratio} |", flush=True)


def lifetimes(model: str, size: int) -> pd.DataFrame:
    """Lives and watches from the same law, so that half are censored."""
    random = np.random.default_rng(size)
    life, watch = {
        "weibull": lambda: 100 * random.weibull(1.8, (2, size)),
        "lognormal": lambda: random.lognormal(4, 0.7, (2, size)),
        "gompertz": lambda: np.log1p(random.exponential(size=(2, size)) * 0.03 / 0.002) / 0.03,
    }[model]()
    return pd.DataFrame({"time": np.minimum(life, watch), "event": (life <= watch).astype(int)})


def with_errors(fit: relfit.Fit) -> list[tuple[float, float]]:
    return [(estimate.value, estimate.stderr) for estimate in fit.parameters.values()]


def fastest_peer(model: str, frame: pd.DataFrame) -> tuple[str, float, str]:
    """The quickest of the peers whose answer is within a twentieth of a standard error or 0.01% of ours."""
    from peers import PEERS

    ours, columns = (
        with_errors(relfit.fit(relfit.read(frame), model)),
        (frame.time.to_numpy(), frame.event.to_numpy()),
    )
    times = {}
    for name, fitter in PEERS[model].items():
        began = time.perf_counter()
        theirs = fitter(*columns)
        first = time.perf_counter() - began
        if any(
            abs(value - their) > max(error / 20, 1e-4 * abs(value))
            for (value, error), their in zip(ours, theirs, strict=True)
        ):
            raise SystemExit(f"{name} disagrees on {model} with {len(frame):,} rows: {theirs} against {ours}")
        times[name] = first if first > 3 else best_of(fitter, lambda: columns, 1.0)
    name = min(times, key=times.__getitem__)
    return (
        name,
        times[name],
        ", ".join(
            f"{peer} {seconds(taken)}" for peer, taken in sorted(times.items(), key=lambda item: item[1])
        ),
    )


def fits(folder: Path) -> None:
    for model in ("weibull", "lognormal", "gompertz"):
        for size in (100, 10_000, 1_000_000):
            frame = lifetimes(model, size)
            # Fresh records for every run, so that nothing is remembered from the last.
            ours = best_of(
                lambda records, m=model: with_errors(relfit.fit(records, m, method="mle")),
                lambda f=frame: (relfit.read(f),),
                0.5,
            )
            _, theirs, every = fastest_peer(model, frame)
            row(f"{model}, {size:,} rows", seconds(ours), every, f"{theirs / ours:.1f}×")


def groups(folder: Path) -> None:
    from peers import PEERS

    frame = lifetimes("weibull", 200_000).assign(site=np.repeat(np.arange(1000), 200))
    name = fastest_peer("weibull", frame[:200])[0]
    parts = [(part.time.to_numpy(), part.event.to_numpy()) for _, part in frame.groupby("site")]

    def fit_all(records: object) -> None:
        for group in relfit.compare(records, "weibull", "mle", by="site").groups.values():
            with_errors(group.best)

    ours = best_of(fit_all, lambda: (relfit.read(frame),))
    theirs = best_of(lambda: [PEERS["weibull"][name](*part) for part in parts])
    row("1,000 groups of 200 rows", seconds(ours), f"{name} loop {seconds(theirs)}", f"{theirs / ours:.1f}×")


def process(folder: Path) -> None:
    from pyarrow import Table, csv

    measured = {}
    for size in (10**6, 10**7):
        csv.write_csv(Table.from_pandas(lifetimes("weibull", size).round(6)), path := folder / f"{size}.csv")
        measured[size] = cost(*RELFIT, "fit", path, "--model", "weibull", "--method", "mle", "--json", runs=3)
    ours, theirs = (
        measured[10**6].wall,
        cost(sys.executable, "-c", PEER_SCRIPT, folder / "1000000.csv", runs=3).wall,
    )
    row(
        "A million-row CSV to JSON, whole process",
        seconds(ours),
        f"pandas and SurPyval {seconds(theirs)}",
        f"{ours / theirs:.2f} of its time",
    )
    taken, _, peak = measured[10**7]
    row(
        "10 million rows, whole process",
        f"{seconds(taken)}, {peak:.2f} GB",
        f"a million {seconds(ours)}",
        f"{taken / ours:.1f}×",
    )


def memory(folder: Path) -> None:
    random, pipes, breaks = np.random.default_rng(1), 500_000, 200_000
    names = np.char.add("P", np.arange(pipes).astype(str))
    laid = np.datetime64("1900-01-01") + random.integers(0, 36_500, pipes)
    pd.DataFrame(
        {"asset": names, "installed": laid, "length_m": random.uniform(5, 300, pipes).round(2)}
    ).to_csv(folder / "pipes.csv", index=False)
    dates = np.datetime64("2000-01-01") + random.integers(0, 9000, breaks)
    pd.DataFrame({"asset": random.choice(names, breaks), "date": dates}).to_csv(
        folder / "breaks.csv", index=False
    )
    taken, _, peak = cost(
        *RELFIT,
        "fit",
        folder / "breaks.csv",
        "--inventory",
        folder / "pipes.csv",
        "--bin",
        "1",
        "--json",
    )
    row("500,000 pipes and 200,000 breaks, all ten fits", f"{seconds(taken)}, {peak:.2f} GB", "", "")


def stop_log(first_hour: int, rows: int) -> pd.DataFrame:
    random = np.random.default_rng(rows)
    start = np.datetime64("2000-01-01T00:00") + (60 * first_hour + 6 * np.arange(rows)).astype(
        "timedelta64[m]"
    )
    return pd.DataFrame(
        {
            "asset": np.arange(rows) % 20,
            "start": start,
            "end": start + random.integers(1, 90, rows).astype("timedelta64[m]"),
        }
    )


def study(folder: Path) -> None:
    relfit.Study(folder / "large.relfit").update(stop_log(0, 10**6))
    stop_log(100_000, 100).to_csv(folder / "new.csv", index=False)

    def fresh(large: bool) -> tuple[Path]:
        (path := folder / "copy.relfit").unlink(missing_ok=True)
        if large:
            shutil.copy(folder / "large.relfit", path)
        path.touch()
        os.sync()
        return (path,)

    ways = {
        "in Python": lambda path: relfit.Study(path).update(folder / "new.csv"),
        "whole process": lambda path: subprocess.run(
            [*RELFIT, "update", path, folder / "new.csv"], check=True, capture_output=True
        ),
    }
    for way, update in ways.items():
        large, empty = (best_of(update, lambda large=large: fresh(large), 3.0) for large in (True, False))
        row(
            f"100 rows into a study of a million outages, {way}",
            seconds(large),
            f"an empty study {seconds(empty)}",
            f"{large / empty:.2f}×",
        )


def start(folder: Path) -> None:
    ours, theirs = (
        cost(*command, runs=7).wall
        for command in ([*RELFIT, "--help"], [sys.executable, "-c", "import pandas"])
    )
    row("`relfit --help`", seconds(ours), f"`import pandas` {seconds(theirs)}", f"{theirs / ours:.1f}×")


def systems(folder: Path) -> None:
    part = relfit.Weibull(shape=2, scale=30)

    def plant(count: int) -> relfit.Lifetime:
        return relfit.series(
            (part, count),
            relfit.parallel(part, count=count),
            relfit.k_out_of_n(count // 2, part, count=count),
        )

    many, few = (best_of(lambda count=count: plant(count).mean(), budget=0.5) for count in (10**6, 10))
    row(
        "Mean life of blocks of a million equal parts",
        seconds(many),
        f"of ten {seconds(few)}",
        f"{many / few:.1f}×",
    )

    calls = []

    class Counted(relfit.Weibull):
        def _cumulative_hazard(self, t: np.ndarray) -> np.ndarray:
            calls.append(t)
            return super()._cumulative_hazard(t)

    block = Counted(shape=2, scale=30)
    for _ in range(50):
        block = relfit.parallel(relfit.series(block, part), relfit.series(block, count=2))
    times = np.linspace(0, 30, 100)
    block.reliability(times)
    evaluations, taken = len(calls), best_of(lambda: block.reliability(times), budget=0.5)
    row("A block reused through 50 levels (3⁵⁰ copies)", seconds(taken), "", f"evaluated {evaluations}×")


def priors(folder: Path) -> None:
    ranges = {"shape": (1, 4), "scale": (50, 300)}
    parts = {f"{name}_{part}": both for part in (1, 2) for name, both in ranges.items()}
    stated = {
        "constant": {"rate": (0.002, 0.05)},
        "weibull": ranges,
        "gamma": {"shape": (1, 8), "scale": (10, 100)},
        "limited-weibull": {"share": (0.3, 0.95)} | ranges,
        "mixed-weibull": {"share": (0.1, 0.9)} | parts,
    }
    for model, prior in stated.items():
        taken = best_of(
            lambda records, m=model, p=prior: relfit.fit(records, m, prior=p).life,
            lambda: (relfit.read(lifetimes("weibull", 100)),),
        )
        row(f"{model} under a prior, 100 rows, with its life figures", seconds(taken), "", "")


def gzip(folder: Path) -> None:
    """In many members, so that its last bytes do not give its size away."""
    (path := folder / "huge.csv.gz").write_bytes(zlib.compress(b"12.5,1\n" * 10**6, wbits=31) * 200)
    _, taken, peak = cost(*RELFIT, "fit", path, status=2)
    row("Refusing a gzip that unpacks to 1.4 GB", f"{seconds(taken)}, {peak:.2f} GB", "", "")


if __name__ == "__main__":
    parts = {
        part.__name__: part for part in (fits, groups, process, memory, study, start, systems, priors, gzip)
    }
    libraries = ", ".join(
        f"{name} {version(name)}"
        for name in ("numpy", "scipy", "pandas", "surpyval", "lifelines", "reliability")
    )
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}; {libraries}\n")
    print("| Work | relfit | Against | Ratio |\n|---|--:|---|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
