import json
import os
import subprocess
import sys

import pytest
from pytest import approx

LIVES = "time,event\n10,1\n30,1\n60,0\n"


def test_json_text_page_and_tables_come_from_one_run(run, write, tmp_path):
    done = run(
        "fit", write(LIVES), "--model", "constant", "--json", "--report", "out/page.html", "--csv", "tables"
    )
    assert json.loads(done.stdout)["fits"][0]["parameters"]["rate"]["value"] == approx(0.02)
    assert "--model constant --json" in (tmp_path / "out/page.html").read_text(encoding="utf-8")
    assert {file.name for file in (tmp_path / "tables").iterdir()} == {
        "fits.csv",
        "parameters.csv",
        "histogram.csv",
    }


def test_standard_input_is_a_file_and_the_output_opens_with_what_was_read(run):
    done = run("histogram", "-", input=LIVES)
    assert "Lifetimes from standard input" in done.stdout.splitlines()[1]


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        (["fit", "missing.csv"], 2, "no file missing.csv"),
        (["fit", "data.csv", "--level", "95"], 2, "give 0.95"),
        (["fit", "data.csv", "--model", "weibull"], 3, "weibull likelihood has no maximum"),
        (["predict", "linear", "a=x", "b=1"], 2, "NAME=VALUE"),
        (["load", "--capacity", "5", "--mean", "1"], 2, "--sd, --frequency"),
        (["update", "data.csv", "data.csv"], 2, "not a relfit study"),
        (["availability", "--recipe", "data.csv"], 2, "or a recipe in their place"),
        (["histogram", "data.csv", "--report", "./data.csv"], 2, "will not be overwritten"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_has_its_status_and_cause_and_touches_nothing(run, write, arguments, status, says):
    data = write("time,event\n5,0\n")
    done = run(*arguments)
    assert (done.returncode, done.stdout, data.read_text()) == (status, "", "time,event\n5,0\n")
    assert says in done.stderr
    assert "Traceback" not in done.stderr


def test_markup_and_escape_codes_in_names_stay_text(run, write):
    done = run("availability", write("asset,failures,uptime\n[/bold]:smile:,1,5\n\x1b[2Jx,2,5\n"))
    assert "[/bold]:smile:" in done.stdout
    assert "\x1b" not in done.stdout


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "relfit", "--help"], capture_output=True, text=True
    )
    assert "availability" in done.stdout
    assert not any(f" {name}\n" in done.stderr for name in ("numpy", "pandas", "scipy", "matplotlib"))


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_long_work_shows_a_bar_on_a_terminal():
    script = (
        "import time\nfrom relfit.support import parallel\nfrom relfit.cli.output import progress_bars\n"
        "with progress_bars(): parallel.run_all(time.sleep, [0.3] * 4, 'Groups')"
    )
    reader, terminal = os.openpty()
    subprocess.run(
        [sys.executable, "-c", script], stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True
    )
    os.write(terminal, b"end")
    shown = os.read(reader, 100_000)
    os.close(terminal)
    os.close(reader)
    assert b"Groups" in shown
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr == b""


def test_one_model_as_text_loads_only_what_it_uses(write):
    command = [sys.executable, "-X", "importtime", "-m", "relfit", "fit", write(LIVES), "--model", "weibull"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "weibull" in done.stdout
    assert [
        name for name in ("pandas", "lmfit", "matplotlib", "scipy.stats") if f" {name}\n" in done.stderr
    ] == []
