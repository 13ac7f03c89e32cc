import pytest

from relfit.web.form import Form


@pytest.mark.parametrize(
    ("typed", "menus", "columns"),
    [
        ("time=A\nevent=B", ["time=C"], ["event=B", "time=C"]),
        ("time=A\ncount=", ["entry=A", "cause="], ["count=", "entry=A", "cause="]),
        ("", ["time=", "time=B"], ["time=B"]),
        ("", ["time=A", "time=B"], ["time=A", "time=B"]),  # for the reader to refuse
    ],
)
def test_a_menus_choice_replaces_what_was_typed_for_its_role_or_column(typed, menus, columns):
    form = Form.of([("column", typed), *(("new.column", choice) for choice in menus)])
    assert form.reading() == {"column": columns}
