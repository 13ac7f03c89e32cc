import json
import math

import pytest
from pytest import approx

import relfit
from tests.helpers import codes, read

PARTS = '[components]\npump = { model = "constant", rate = 1 }\n'
DEEP = "".join(f'b{i}.series = ["b{i + 1}"]\n' for i in range(101)) + 'b101.series = ["pump"]\n'


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('[blocks]\nline.series = ["pmup"]', r"blocks\.line\.series.*Did you mean 'pump'"),
        ('[blocks]\na.series = ["b"]\nb.parallel = ["a"]', r"blocks\.a.*a → b → a"),
        ("[blocks]\nline.mixture = { pump = 0.9 }", r"blocks\.line\.mixture.*add to 0\.9"),
        (
            'belt = { model = "weibull", shape = [1, 2], scale = [3, 2, 1] }',
            r"components\.belt\.shape.*length 2",
        ),
        (
            'a = { model = "constant", rate = [1, 2] }\nb = { model = "constant", rate = [1, 2, 3] }',
            r"components\.b\.rate.*length 3",
        ),
        ('belt = { model = "constant", rate = [2, 1] }', r"components\.belt.*State 2 outlives state 1"),
        ("[blocks]\nline = { k = 3, of = { pump = 2 } }", r"blocks\.line\.k.*only 2"),
        ("[blocks]\nline.series = { pump = 1.5 }", r"blocks\.line\.series.*whole number"),
        ('[blocks]\nline.serie = ["pump"]', r"blocks\.line.*Did you mean 'series'"),
        ('belt = { model = "weibull", shape = 2, scael = 1 }', r"components\.belt.*Did you mean 'scale'"),
        ('belt = { fit = "missing.json" }', r"components\.belt.*no file"),
        ("[blocks]\n" + DEEP, "more than 100 deep"),
        ("[blocks]\n" + "".join(reversed(DEEP.splitlines(keepends=True))), "more than 100 deep"),
        ('[blocks]\na.series = ["pump"]\nb.series = ["pump"]', "top: name the block"),
        ("[blocks", "not valid TOML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_file_names_the_key_at_fault(write, text, says):
    with pytest.raises(relfit.InputError, match=says):
        relfit.system(write(PARTS + text, "plant.toml"))


def test_a_saved_fit_and_a_load_are_parts_and_units_are_converted(write):
    write(json.dumps(relfit.fit(read("days|300|430.5"), "constant").to_dict()), "pump.json")
    text = (
        'unit = "years"\n[components]\npump = { fit = "pump.json" }\n'
        'wall = { model = "crossing", mean = 0, sd = 1, frequency = 100, capacity = 3 '
        '}\n[blocks]\nline.series = ["pump", "wall"]'
    )
    result = relfit.system(write(text, "plant.toml"))
    assert result.exact["mean"] == approx([1 / (1 + 100 * math.exp(-4.5))])
    assert {"fit-as-exact", "no-survivors"} <= codes(result)
