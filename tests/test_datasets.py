import subprocess
import sys

import pytest

import relfit
from tests.helpers import ROOT


def test_the_simulated_files_are_labelled_and_are_what_the_seeded_script_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "datasets/simulate.py", tmp_path], check=True)
    committed = {file.name: file.read_text() for file in (ROOT / "datasets").glob("simulated_*")}
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == committed
    assert all("Simulated data" in text[:60] for text in committed.values())


@pytest.mark.parametrize(
    ("material", "truth"), [("asbestos cement", (0.3915, 0.9168)), ("steel", (-0.1328, 1.6883))]
)
def test_the_pipe_log_gives_back_the_rates_that_it_was_simulated_from(material, truth):
    fit = relfit.compare(
        relfit.datasets.load("simulated_pipe_breaks"), "linear", "mle", by="material", level=0.99
    )[material].best
    assert all(e.lower < value < e.upper for e, value in zip(fit.parameters.values(), truth, strict=True))


def test_an_unknown_dataset_gets_the_nearest_name():
    with pytest.raises(relfit.InputError, match="Did you mean 'dam_failures'"):
        relfit.datasets.load("dam_failure")
