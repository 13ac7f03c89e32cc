"""An analysis is declared once, and each front words its options in its own way."""

import importlib
import inspect
import re

import pytest

import relfit
from relfit.analyses import specs
from relfit.ingest.options import DECLARED
from relfit.support.options import REQUIRED
from relfit.web.form import as_label
from relfit.wording import as_flag, spelt
from tests.helpers import ROOT, read

# For what no front can pass: a capacity that is a function, and parts that were made in Python.
PYTHON_ONLY = {"load": ["horizon"], "system": ["unit"]}
SOURCES = {
    path.relative_to(ROOT / "relfit").as_posix(): path.read_text("utf-8")
    for path in ROOT.glob("relfit/**/*.py")
}


@pytest.mark.parametrize("spec", specs().values(), ids=specs())
def test_a_function_takes_the_options_of_its_spec_with_the_same_defaults(spec):
    module = importlib.import_module(spec.home)
    # A study's commands are its methods.
    function = getattr(module.Study if "study" in spec.arguments else module, spec.function)
    taken = {
        name: own.default
        for name, own in list(inspect.signature(function).parameters.items())[len(spec.arguments) :]
        if own.kind != own.VAR_KEYWORD
        and name not in ("inventory", "recipe", "executor", *PYTHON_ONLY.get(spec.command, ()))
    }
    declared = {
        name: inspect.Parameter.empty if own.default is REQUIRED else own.default
        for name, own in spec.options.items()
    }
    assert taken == declared
    assert all(
        getattr(relfit, name) is getattr(importlib.import_module(spec.home), name) for name in spec.public
    )


def test_only_the_command_line_spells_flags():
    spelling = {name for name, text in SOURCES.items() if re.search(r"""[ "'(]--[a-z{]""", text)}
    # The demo's pages show the commands that made them.
    assert spelling == {"cli/__init__.py", "cli/commands.py", "demo.py", "wording.py"}


def test_messages_name_only_options_that_exist():
    named = {name for text in SOURCES.values() for name in re.findall("⟦([a-z_]+)[ ⟧]", text)}
    of_fronts = {"inventory", "recipe", "json", "csv", "xlsx", "report", "full", "port"}
    assert named - of_fronts - set(DECLARED).union(*(spec.options for spec in specs().values())) == set()


def test_one_error_in_three_fronts():
    def message():
        with pytest.raises(relfit.InputError) as caught:
            read("date|01/02/2020|03/04/2020")
        return str(caught.value)

    assert message().endswith("Give `date_order='dmy'` or `date_order='mdy'`.")
    with spelt(as_flag):
        assert message().endswith("Give --date-order dmy or --date-order mdy.")
    with spelt(as_label):
        assert message().endswith("Give “Date order” as dmy or “Date order” as mdy.")
