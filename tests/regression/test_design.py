import numpy as np
import pytest
from pytest import approx

from relfit import InputError
from relfit.records.attributes import Labels
from relfit.regression.design import Covariate, Design

SOIL = Labels("soil", np.array([0, 1, 1, 2]), ["clay", "sand", "peat"])
DESIGN = Design(
    [Covariate("load", np.array([10.0, 10, 30, 30])), Covariate("soil", SOIL)], np.array([1, 2, 2, 3])
)


def test_numbers_are_standardised_and_the_level_with_most_failures_is_the_reference():
    assert (DESIGN.columns, DESIGN.references) == (["load", "soil=clay", "soil=peat"], {"soil": "sand"})
    assert DESIGN.matrix.toarray().tolist() == [[-1, 1, 0], [-1, 0, 0], [1, 0, 0], [1, 0, 1]]


def test_the_row_of_a_new_unit():
    assert DESIGN.row({"soil": "peat", "load": 45}) == approx([2.5, 0, 1])


@pytest.mark.parametrize(
    ("given", "says"),
    [
        ({"load": 1}, "needs a value for 'soil'"),
        ({"load": 1, "soil": "rock"}, "level of 'soil'"),
        ({"load": "heavy", "soil": "clay"}, "'load'"),
        ({"laod": 1, "soil": "clay"}, "Unknown covariate"),
    ],
)
def test_a_unit_that_cannot_be_placed_is_refused(given, says):
    with pytest.raises(InputError, match=says):
        DESIGN.row(given)


def test_a_placeholder_is_drawn_in_and_a_missing_number_is_marked():
    values = np.append(np.arange(1000) % 10, [9999, np.nan])
    rows = Design([Covariate("depth", values)], np.ones(1002), trimmed=0.002).matrix.toarray()
    assert (rows[1000].tolist(), rows[1001].tolist()) == (rows[9].tolist(), [0, 1])
