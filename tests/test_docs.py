"""Every example in the manual runs and prints what is quoted, and the reference leaves nothing out.

A page is played from top to bottom in a folder that holds only `datasets`:

    ```csv file=NAME    is written as that file
    ```sh               is run, command by command
    ```python           joins the page's other Python blocks in one script, which is run last
    ```text output      must be in what the last `sh` block printed, however its lines were wrapped
"""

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

PATHS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = {path.name: path.read_text(encoding="utf-8") for path in PATHS}
BLOCK = re.compile(r"(?ms)^```(\w*) ?([^\n]*)\n(.*?)^```")
# These install, run until they are interrupted, or are the tests and the benchmarks themselves.
NOT_RUN = re.compile(r"(pip|make|pytest|relfit serve|python benchmarks/\S+)(\s|$)")
PRELUDE = 'set -o pipefail; python() { "$PYTHON" "$@"; }; relfit() { python -m relfit "$@"; }; '


def commands_of(code):
    lines = map(str.strip, code.replace("\\\n", " ").splitlines())
    return [line for line in lines if line and not line.startswith("#") and not NOT_RUN.match(line)]


def printed_by(command, folder):
    environment = os.environ | {"PYTHON": sys.executable, "MPLBACKEND": "agg", "COLUMNS": "120"}
    done = subprocess.run(
        ["bash", "-ec", PRELUDE + command], cwd=folder, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, f"{command}\n{done.stderr}"
    assert "Warning" not in done.stderr, f"{command}\n{done.stderr}"
    return done.stdout


def missing_from(printed, quoted):
    """An indented line goes on from the one before, and … stands for words that are left out."""
    whole = " ".join(printed.split())
    passages = (" ".join(passage.split()) for passage in re.split(r"\n(?=\S)|…", quoted))
    return [passage for passage in passages if passage not in whole]


def has_examples(text):
    blocks = BLOCK.findall(text)
    return any(kind == "python" or (kind == "sh" and commands_of(code)) for kind, _, code in blocks)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if has_examples(text)])
def test_the_examples_run_and_print_what_is_quoted(page, tmp_path):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    script, printed = [], ""
    for language, mark, code in BLOCK.findall(PAGES[page]):
        if mark.startswith("file="):
            (tmp_path / mark.removeprefix("file=")).write_text(code, encoding="utf-8")
        elif mark == "output":
            assert missing_from(printed, code) == [], printed
        elif language == "sh":
            printed = "".join(printed_by(command, tmp_path) for command in commands_of(code))
        elif language == "python":
            script.append(code)
    (tmp_path / "examples.py").write_text("\n".join(script), encoding="utf-8")
    printed_by("python -W error::RuntimeWarning examples.py", tmp_path)


@pytest.mark.parametrize("page", PAGES)
def test_no_command_stands_where_it_would_not_be_run(page):
    blocks = BLOCK.findall(PAGES[page])
    assert 2 * len(blocks) == PAGES[page].count("```"), "A fence is indented, or is not closed."
    assert [mark for _, mark, _ in blocks if not re.fullmatch(r"|output|file=\S+", mark)] == []
    assert has_examples(PAGES[page]) or "output" not in [mark for _, mark, _ in blocks]
    unrun = [code for language, mark, code in blocks if language != "sh" and mark != "output"]
    assert re.findall(r"(?m)^[ $]*relfit \w.*", "".join(unrun)) == []
    assert re.findall(r"(?m)^ {4,}relfit \w.*", BLOCK.sub("", PAGES[page])) == []


def test_a_quotation_may_be_wrapped_and_cut_but_not_changed():
    printed = "Plan   It renews 19.5 km and\n       avoids 551 failures.\nCosts  None.\n"
    assert missing_from(printed, "Plan  It renews\n  19.5 km … 551 failures.\nCosts None.\n") == []
    assert missing_from(printed, "Plan  It renews 20 km\nCosts None.\n") == ["Plan It renews 20 km"]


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


def anchors_of(path):
    headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", path.read_text(encoding="utf-8")))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings():
    links = [
        (path.name, path.parent / file if file else path, anchor)
        for path in PATHS
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", PAGES[path.name]))
    ]
    assert [link for link in links if not link[1].exists()] == []
    assert [link for link in links if link[2] and link[2] not in anchors_of(link[1])] == []
