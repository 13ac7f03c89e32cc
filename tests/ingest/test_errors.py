import pickle
import re

import pytest

from relfit import InputError
from relfit.records.set_aside import Reason
from tests.helpers import ROOT, read


@pytest.mark.parametrize(
    ("text", "code", "option", "candidates", "says"),
    [
        (
            "date|01/02/2020|03/04/2020",
            "date-order-unclear",
            "date_order",
            ("dmy", "mdy"),
            "`date_order='dmy'` or `date_order='mdy'`",
        ),
        ("time,status|1,{x}|2,y", "status-unclear", "failed", ("y", "{x}"), "with `failed=`"),
        ("age,ttf|1,2|3,4", "role-unclear", "column", ("time=age", "time=ttf"), "column='time=NAME'"),
    ],
)
def test_a_reading_error_holds_its_code_option_and_candidates(text, code, option, candidates, says):
    with pytest.raises(InputError, match=says) as raised:
        read(text)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.code, error.option, error.candidates, str(error)) == (
        code,
        option,
        candidates,
        str(raised.value),
    )


def test_a_row_set_aside_holds_the_option_that_would_let_it_in():
    records = read("asset,failed|A,2000-01-01|A,2001-01-01", "asset,installed|A,1990-01-01")
    (item,) = records.account.set_aside
    assert (item.why.code, item.why.option, item.why.candidates) == ("already-failed", "kind", ("events",))
    assert item.reason.endswith("use `kind='events'`)")


def test_every_reason_in_the_source_has_a_sentence():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "relfit").rglob("*.py"))
    used = set(re.findall(r'Reason\(\s*"([a-z-]+)"', source))
    assert len(used) > 30
    assert all(str(Reason(code, "x")) for code in used)
