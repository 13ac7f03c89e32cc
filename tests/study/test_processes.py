"""Updates that are killed, or that run at once, as real processes."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from relfit import Study
from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")

# Forks one update after another, each killed at a later SQL statement, until one gets through. The tiny
# cache makes SQLite write into the study before the commit, as it does for a large import.
KILLER = """
import itertools, os, signal, sqlite3, sys
import pyarrow
import relfit.study.study, scipy.optimize
pyarrow.set_cpu_count(1)
study, source, connect = relfit.Study(sys.argv[1]), sys.argv[2], sqlite3.connect

def dying_at(statement):
    def dying(address, *arguments, **options):
        db, count = connect(address, *arguments, **options), itertools.count(1)
        db.execute("PRAGMA cache_size = 1")
        if address != ":memory:":
            def trace(sql):
                writing = db.in_transaction and (db.total_changes or "CREATE" in sql or "ALTER" in sql)
                if (next(count) >= statement or sql == "COMMIT") and writing:
                    os.kill(os.getpid(), signal.SIGKILL)
            db.set_trace_callback(trace)
        return db
    return dying

for statement in (1, 9, 40, 700, 1500, 2900, 10**9):
    if not (child := os.fork()):
        sqlite3.connect = dying_at(statement)
        study.update(source, replace=sys.argv[3] == "True")
        os._exit(0)
    status = os.waitpid(child, 0)[1]
    print(status, len(study.history().imports), flush=True)
"""


def stops(path, first, count):
    start = np.datetime64("2026-01-01T00:00") + (60 * np.arange(first, first + count)).astype(
        "timedelta64[m]"
    )
    pd.DataFrame({"asset": "C1", "start": start, "end": start + np.timedelta64(30, "m")}).to_csv(
        path, index=False
    )
    return path


@pytest.mark.parametrize("existing", [0, 50])
def test_a_killed_update_leaves_nothing_half_applied(tmp_path, existing):
    study, new = Study(tmp_path / "s.relfit"), stops(tmp_path / "new.csv", 50, 1000)
    if existing:
        study.update(stops(tmp_path / "old.csv", 0, existing))
    else:
        study.path.touch()
    killed = subprocess.run(
        [sys.executable, "-c", KILLER, study.path, new, "False"], capture_output=True, text=True, timeout=100
    )
    assert killed.stdout.splitlines() == [f"9 {int(existing > 0)}"] * 7, killed.stderr
    assert study.update(new).added == 1000
    assert study.records().failures == existing + 1000


@pytest.mark.parametrize(("old", "removed"), [(1, 0), (2, 4)])
def test_a_killed_migration_leaves_an_older_study_as_it_was(tmp_path, old, removed):
    study = Study(shutil.copy(ROOT / f"tests/files/format_{old}_outages.relfit", tmp_path))
    imports = len(study.history().imports)
    before, new = study.path.read_bytes(), stops(tmp_path / "new.csv", 0, 1400)
    killed = subprocess.run(
        [sys.executable, "-c", KILLER, study.path, new, "True"], capture_output=True, text=True, timeout=100
    )
    assert killed.stdout.splitlines() == [f"9 {imports}"] * 7, killed.stderr
    assert study.path.read_bytes() == before
    assert study.update(new, replace=True).removed == removed and study.records().failures == 1400


def test_replacements_that_run_at_once_leave_one_whole_file(tmp_path):
    study = Study(tmp_path / "s.relfit")
    study.update(stops(tmp_path / "first.csv", 0, 10))
    files = [stops(tmp_path / f"{count}.csv", count, count) for count in (1000, 1500, 2000)]
    options = ["--replace", "--since", "2026-01-01", "--until", "2026-12-31"]
    running = [
        subprocess.Popen(
            [sys.executable, "-m", "relfit", "update", study.path, file, *options], stdout=subprocess.DEVNULL
        )
        for file in files
    ]
    assert [process.wait(100) for process in running] == [0, 0, 0]
    imports = study.history().imports
    assert sum(entry.added - entry.removed for entry in imports) == study.records().failures
    assert f"{study.records().failures:.0f}.csv" == imports[-1].sources[0].name


def test_updates_that_run_at_once_all_land(tmp_path):
    study = Study(tmp_path / "s.relfit")
    files = [stops(tmp_path / f"{index}.csv", 2000 * index, 3000) for index in range(3)]
    running = [
        subprocess.Popen(
            [sys.executable, "-m", "relfit", "update", study.path, file], stdout=subprocess.DEVNULL
        )
        for file in files
    ]
    assert [process.wait(100) for process in running] == [0, 0, 0]
    assert sum(entry["added"] for entry in study.history().imports) == study.records().failures == 7000


def test_a_first_update_killed_before_it_is_in_place_leaves_no_study(tmp_path):
    study, new = Study(tmp_path / "s.relfit"), stops(tmp_path / "new.csv", 0, 100)
    script = (
        "import os, sys, relfit; os.link = lambda *_: os.kill(os.getpid(), 9)\n"
        "relfit.Study(sys.argv[1]).update(sys.argv[2])"
    )
    killed = subprocess.run([sys.executable, "-c", script, study.path, new], timeout=100)
    assert (killed.returncode, study.path.exists(), study.update(new).added) == (-9, False, 100)
