import pytest
from hypothesis import given, strategies as st

import relfit
from relfit.analyses import specs
from relfit.ingest.options import DECLARED
from relfit.ingest.recipes import Recipe
from relfit.web.files import safe_name
from relfit.web.form import Context, Form, as_label, offered
from relfit.web.typed import as_typed, number_of


@pytest.mark.parametrize(
    ("typed", "menus", "columns"),
    [
        ("time=A\r\nevent=B", ["time=C"], ["event=B", "time=C"]),
        ("time=A\ncount=", ["entry=A", "cause="], ["count=", "entry=A", "cause="]),
        ("", ["time=", "time=B"], ["time=B"]),
        ("", ["time=A", "time=B"], ["time=A", "time=B"]),  # for the reader to refuse
    ],
)
def test_a_menus_choice_replaces_what_was_typed_for_its_role_or_column(typed, menus, columns):
    form = Form.of([("column", typed), *(("new.column", choice) for choice in menus)])
    assert form.reading() == {"column": columns}


HOURS = Context("hour", False, True, {"numbers": ["2020 cost"], "given": {"load": [], "make": ["1,200"]}})


def value_of(key, text):
    command, _, name = key.rpartition(".")
    form = Form.of([(key, text), ("analysis", command)])
    return (form.asked(HOURS) if command else form.reading())[name]


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        *(("population", text, 17390) for text in ("17,390", "17 390", "17.390", "17'390", " 17390 ")),
        *(("availability.target", text, 0.995) for text in ("99.5%", "99,5 %", "0.995", "0,995", "99.5")),
        ("plan.discount", "0.5%", 0.005),
        ("plan.discount", "0", 0),
        ("plan.budget", "$1,200,000; 1.5 million, 400k; 400.000 zł", [1.2e6, 1.5e6, 4e5, 4e5]),
        ("plan.planned_cost", "1.234,50 €", 1234.5),
        ("plan.planned_cost", "1.250M", 1.25e6),
        ("plan.planned_cost", "2020 cost", "2020 cost"),
        ("plan.renew", "20 km; 2%; 2,5km; 1,000 assets", ["20 km", "2%", "2.5 km", "1000 assets"]),
        ("plan.renew", "1.500 m", ["1500 m"]),
        ("plan.budget", "400,000 a year", [4e5]),
        ("plan.planned_cost", "$400/m", 4e5),
        ("plan.horizon", "20 years", 20),
        ("forecast.horizon", "2 days", 48),
        ("fit.given", "load=1,200\nmake=1,200", ["load=1200", "make=1,200"]),
        (
            "fit.prior",
            "shape=1,5-3\nrate=1e-5..2e-5\nmu=-2..-1",
            ["shape=1.5..3", "rate=1e-05..2e-05", "mu=-2..-1"],
        ),
        ("availability.prior", "mtbf=3 weeks\n4.1,1168", ["mtbf=3week", "4.1,1168"]),
        ("fit.at", "1,500; 2 days, 1.500", [1500, 48, 1.5]),
        ("fit.prior", "shape=1.5 to 3", ["shape=1.5..3"]),
        ("availability.period", "30 days", 720),
        ("length", "2,500 m", 2.5),
        ("snap", "100 ft", 30.48),
    ],
)
def test_fields_take_what_people_type(key, text, value):
    assert value_of(key, text) == value


@pytest.mark.parametrize(
    ("key", "text", "says"),
    [
        ("population", "17.5", "whole number"),
        ("population", "1,2,3", "such as 17,390"),
        ("fit.at", "10,20", "such as 5 years"),
        ("fit.at", "20 km", "the records are in hours"),
        ("availability.target", "3 days", "such as 99.5%"),
        ("plan.budget", "5%", "an amount"),
        ("plan.failure_cost", "400 per m", "an amount"),
        ("plan.horizon", "2 km", "number of weeks"),
        ("plan.renew", "2 km/year; 1 km a month", "one period"),
        ("forecast.renew", "2 km/year", "a size"),
    ],
)
def test_what_could_be_misread_is_refused(key, text, says):
    with pytest.raises(relfit.InputError, match=says):
        value_of(key, text)


def test_a_horizons_unit_sets_the_period_or_is_converted_to_it():
    typed = [("analysis", "forecast"), ("forecast.horizon", "2 years")]
    assert Form.of(typed).asked(Context("day")) == {"horizon": 2, "per": "year"}
    assert Form.of([*typed, ("forecast.per", "month")]).asked(Context("day")) == {
        "horizon": 24,
        "per": "month",
    }


def test_a_horizon_in_months_does_not_make_a_budget_monthly():
    def asked(budget):
        typed = [("analysis", "plan"), ("plan.horizon", "24 months"), ("plan.budget", budget)]
        return Form.of(typed).asked(Context("year"))

    assert asked("1,000/yr") == {"budget": [1000], "horizon": 2, "per": "year"}
    with pytest.raises(relfit.InputError, match="for a month or for a year"):
        asked("1,000")


@given(st.integers(1, 10**11), st.integers(0, 5), st.sampled_from(["budget", "planned_cost"]))
def test_a_stored_amount_is_read_back_as_it_was(digits, decimals, name):
    amount = float(f"{digits}e-{decimals}")
    assert number_of(name, specs()["plan"].options[name], as_typed(amount)) == amount


def test_a_recipe_fills_the_form_with_names_and_no_paths():
    text = b"""recipe = 2
decimal = "comma"
[plan]
discount = 0
renewed = false
[availability]
system = '..\\plant/line.toml'
planned = ["Service", "Lunch"]
"""
    assert Form.of_recipe(Recipe.parse(text, "r.toml")).typed == {
        "decimal": ["comma"],
        "plan.discount": ["0"],
        "availability.system": ["line.toml"],
        "availability.planned": ["Service", "Lunch"],
        "analysis": ["availability"],
    }


def test_every_option_has_a_field_and_one_label():
    without = {name for spec in offered().values() for name in spec.options if name not in spec.fields}
    # The page gives the layer and the dry run by itself; the rest mean nothing there.
    assert without == {"jobs", "gis", "dry_run", "unit", "method"}
    for fields in (DECLARED, *(spec.fields for spec in offered().values())):
        assert [name for name, own in fields.items() if as_label(name) != f"“{own.label}”"] == []


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../x.csv", "x.csv"),
        ("C:\\a\\b:c.csv", "b_c.csv"),
        ("..", "file"),
        ("-", "file"),
        ("nul.csv", "_nul.csv"),
        ("Awarie łódź 2020.xlsx", "Awarie łódź 2020.xlsx"),
    ],
)
def test_an_uploads_name_is_a_plain_file(name, safe):
    assert safe_name(name) == safe
