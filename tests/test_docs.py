"""Every example in the manual runs, and the reference leaves nothing out."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import typer.main

import relfit
from relfit.cli.commands import app
from tests.helpers import ROOT

PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
BLOCK = re.compile(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```")


@pytest.mark.parametrize(
    "page", [name for name, text in PAGES.items() if re.search(r"(?m)^(```python|relfit )", text)]
)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    script, shell = [], []
    for language, file, code in BLOCK.findall(PAGES[page]):
        if file:
            (tmp_path / file).write_text(code, encoding="utf-8")
        elif language == "python":
            script.append(code)
        elif code.startswith("relfit "):
            shell.append(code)
    assert script or shell
    (tmp_path / "examples.py").write_text("\n".join(script), encoding="utf-8")
    commands = "\n".join(
        ['relfit() { "$PYTHON" -m relfit "$@"; }', *shell, '"$PYTHON" -W error::RuntimeWarning examples.py']
    )
    environment = os.environ | {"PYTHON": sys.executable, "MPLBACKEND": "agg"}
    done = subprocess.run(
        ["bash", "-ec", commands], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr


def test_the_reference_names_every_option_public_name_and_note_code():
    commands = typer.main.get_command(app).commands.values()
    flags = {
        flag
        for command in commands
        for parameter in command.params
        for flag in parameter.opts
        if flag.startswith("--")
    }
    assert [flag for flag in flags if not re.search(f"`{flag}[` ]", PAGES["commands.md"])] == []
    assert [name for name in relfit.__all__ if f"`{name}" not in PAGES["python.md"]] == ["__version__"]
    assert all(getattr(relfit, name) for name in relfit.__all__)
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "relfit").rglob("*.py"))
    documented = set(re.findall(r"`([a-z]+(?:-[a-z]+)*)`", PAGES["json.md"].split("## Note codes")[1]))
    assert set(re.findall(r'Note\(\s*"([a-z-]+)"', source)) == documented


def test_links_lead_to_files():
    links = [
        (ROOT if name == "README.md" else ROOT / "docs") / link
        for name, text in PAGES.items()
        for link in re.findall(r"\]\(([^)#]+)", text)
    ]
    assert [link for link in links if not link.exists()] == []
