"""What holds for every kind of result."""

import contextlib
import json
import pickle
import re

import numpy as np
import openpyxl
import pytest

from tests.test_interface import RESULTS


def changeable(value, path, seen):
    """The public paths at which a list, dict or array of a result can be written to."""
    if id(value) in seen or path.count(".") > 4:
        return
    seen[id(value)] = value
    if type(value) in (list, dict, set) or (isinstance(value, np.ndarray) and value.flags.writeable):
        yield path
    elif isinstance(value, dict | list | tuple):
        for item in list(value.values() if isinstance(value, dict) else value)[:2]:
            yield from changeable(item, f"{path}[]", seen)
    elif hasattr(value, "to_dict") or hasattr(value, "_hazard"):
        for name in dir(value):
            with contextlib.suppress(Exception):
                if not name.startswith("_") and getattr(value, name) is getattr(value, name):
                    yield from changeable(getattr(value, name), f"{path}.{name}", seen)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_cannot_be_changed_and_words_every_option(name, tmp_path):
    result = RESULTS[name]()
    assert list(changeable(result, "", {})) == []
    with pytest.raises(AttributeError):
        result.notes = ()
    book = openpyxl.load_workbook(result.to_xlsx(tmp_path / "book.xlsx"))
    cells = str([list(sheet.values) for sheet in book])
    page = result.report(tmp_path / "page.html").read_text("utf-8")
    assert not re.search(
        "[⟦⟧]", json.dumps(result.to_dict(), ensure_ascii=False) + cells + page + result._repr_html_()
    )


def test_nor_can_one_that_came_from_another_process():
    histogram = pickle.loads(pickle.dumps(RESULTS["histogram"]()))
    with pytest.raises(ValueError, match="read-only"):
        histogram.rate[0] = 0
