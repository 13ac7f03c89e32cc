import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def write(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def run(tmp_path):
    def run(*arguments, **options):
        command = [sys.executable, "-m", "relfit", *map(str, arguments)]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=120, **options
        )

    return run


@pytest.fixture(scope="session")
def field_data():
    if not os.environ.get("RELFIT_FIELD_DATA"):
        pytest.skip("RELFIT_FIELD_DATA does not name a folder of field data")
    return Path(os.environ["RELFIT_FIELD_DATA"])
