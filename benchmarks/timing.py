"""What a whole command costs, for the benchmarks that run one."""

import subprocess
import sys
from typing import NamedTuple

RELFIT = [sys.executable, "-m", "relfit"]
IMPORTS = [sys.executable, "-c", "import pandas, scipy.stats, lmfit, matplotlib.pyplot"]
# A small parent: a child's peak memory starts at that of the process that forked it.
PARENT = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss)
sys.exit(status)
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    peak: float


def cost(*command: object, runs: int = 1, status: int = 0) -> Cost:
    """The least wall time and CPU time of the runs in seconds, and their peak memory in GB."""
    found = []
    for _ in range(runs):
        run = subprocess.run(
            [sys.executable, "-c", PARENT, *map(str, command)], capture_output=True, text=True
        )
        if run.returncode != status:
            sys.exit(run.stderr)
        found.append(map(float, run.stdout.split()))
    wall, cpu, kilobytes = zip(*found, strict=True)
    return Cost(min(wall), min(cpu), max(kilobytes) * 1024 / 1e9)
