import io
import json
import pickle
import shlex

import numpy as np
import pandas as pd
import pytest

import relfit
from relfit import InputError
from tests.helpers import ROOT, codes, read

TWO_DOUBTS = "Machine;Start;Duration [h]\nA;03/04/2025 08:00;1.200\nB;05/06/2025 09:00;2.500\n"


def files(size=200, rows=120):
    """Both files number their rows, and both name the street. Only REF and KEY join."""
    random = np.random.default_rng(1)
    keys = 7 * random.permutation(5 * size)[:size] + 1000
    mains = pd.DataFrame(
        {"OBJECTID": np.arange(1, size + 1), "KEY": keys, "street": keys % 30, "installed": 1960}
    )
    hit = random.integers(0, size, rows)
    days = pd.Timestamp("2010-01-01") + pd.to_timedelta(random.integers(0, 3650, rows), "D")
    log = pd.DataFrame(
        {"OBJECTID": np.arange(1, rows + 1), "street": keys[hit] % 30, "REF": keys[hit], "date": days}
    )
    log.loc[:11, "REF"] = 5
    return log, mains


def test_the_join_is_found_by_values_and_every_reader_uses_it(tmp_path):
    log, mains = files()
    assert dict(relfit.inspect(log, inventory=mains).join) == {
        "column": "REF",
        "inventory_column": "KEY",
        "matched": 0.9,
    }
    assert relfit.read(log, inventory=mains).failures == 108
    (study := relfit.Study(tmp_path / "s.relfit")).update(log[:60], inventory=mains)
    study.update(log[60:])
    assert study.records().failures == 108


def test_row_counters_are_no_join():
    log, mains = files()
    found = relfit.inspect(log.drop(columns="REF"), inventory=mains)
    assert found.questions and (found.join is None or found.join.column != "OBJECTID")


def test_every_open_question_is_asked_at_once(tmp_path):
    for act in (relfit.read, relfit.Study(tmp_path / "s.relfit").update):
        with pytest.raises(InputError, match=r"(?s)2 questions.*date_order='dmy'.*decimal='point'") as caught:
            act(io.StringIO(TWO_DOUBTS))
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    found = relfit.inspect(io.StringIO(TWO_DOUBTS))
    assert [(q.option, q.candidates) for q in found.questions] == [
        ("--date-order", ["dmy", "mdy"]),
        ("--decimal", ["point", "comma"]),
    ]
    assert found.kind == "outages" and [c.role for c in found.files[0].columns] == [
        "asset",
        "start",
        "duration",
    ]


def test_an_unknown_file_gets_a_command_to_paste(run, write):
    done = run("histogram", write("Teil,Wert 1,OK\na,12.5,1\nb,30.1,0\nc,44,1\n"))
    assert done.returncode == 2 and "totals" not in done.stderr
    assert "2 failures" in run(*shlex.split(done.stderr.splitlines()[-1])[1:]).stdout


def dated(*extra, without=()):
    days = pd.date_range("2000-01-01", "2019-12-31", freq="9D")
    dates = [*days[~days.year.isin(without)].strftime("%Y-%m-%d"), *extra]
    return relfit.inspect(pd.DataFrame({"date": dates}))


def test_the_calendar_shows_a_late_start_a_gap_a_pile_and_the_future():
    assert codes(dated()) == {"window-assumed"}
    late = dated("1985-03-01", "1986-02-02", "1993-01-05")
    assert "window-doubtful" in codes(late) and "--since 2000" in late.command
    assert dated("2021-11-30").command.endswith("--until 2019 --report report.html")
    assert "2007 to 2008" in next(
        note.text for note in dated(without=[2007, 2008]).notes if note.code == "records-gap"
    )
    assert "piled-dates" in codes(dated(*["2011-12-15"] * 12).records)
    assert "future-dates" in codes(dated("2190-01-01").records)
    assert "records-gap" in codes(dated(without=[2007]).records)


def test_a_length_in_the_wrong_unit_is_doubted():
    log, mains = "asset,date|A,2020-01-01|B,2021-01-01", "asset,installed,length|A,1990,0.2|B,1990,0.4"
    assert "length-doubtful" in codes(read(log, mains, length_unit="m")) - codes(
        read(log, mains, length_unit="km")
    )


def test_columns_worth_filtering_on_give_their_counts():
    found = relfit.inspect(
        io.StringIO("date,kind\n2020-01-01,main\n2020-02-01,main\n2020-03-01,service\n2020-04-01,\n")
    )
    column = found.to_dict()["files"][0]["columns"][1]
    assert column["missing"] == 1 and column["counts"][0] == {"value": "main", "count": 2}


@pytest.fixture
def recipe(write, tmp_path):
    path = tmp_path / "kept" / "stops.toml"
    relfit.inspect(
        write(TWO_DOUBTS), date_order="dmy", decimal="point", where="Machine!=C", until="2025-06", save=path
    )
    return path


def test_a_recipe_reads_its_files_from_wherever_it_is_moved_with_them(recipe, tmp_path):
    (moved := tmp_path / "moved").mkdir()
    for name in ("kept", "data.csv"):
        (tmp_path / name).rename(moved / name)
    records = relfit.read(moved / "kept/stops.toml")
    assert (records.totals.downtime.sum(), records.account.window[0][:10]) == (
        pytest.approx(3.7),
        "2025-04-03",
    )


def test_a_recipe_serves_another_export_and_given_options_win(recipe, write):
    later = write(TWO_DOUBTS + "A;02/08/2025 09:00;1.000\n", "later.csv")
    assert "rows-after-window" in codes(relfit.read(later, recipe=recipe))
    assert relfit.read(later, recipe=recipe, until="2025-12").failures == 3
    assert relfit.Study(later.with_suffix(".relfit")).update(recipe).added == 2


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('recipe = 1\nsinse = "2020"', "Did you mean 'since'"),
        ("recipe = 3", "Upgrade relfit"),
        ('top = "plant"', "lacks the line recipe = 1"),
        ('recipe = 1\ndedupe = "false"', "true or false"),
        ("recipe = 1\nfiles = [1]", "list of texts"),
        ("recipe = 1\nsince =", "damaged"),
    ],
)
def test_a_bad_recipe_is_refused(write, text, says):
    with pytest.raises(InputError, match=says):
        relfit.read(write(text, "r.toml"))


def test_a_recipe_is_not_saved_over_its_records(write):
    with pytest.raises(InputError, match="one of the inputs"):
        relfit.inspect(data := write(TWO_DOUBTS), save=data)


def test_a_format_1_recipe_opens_whole():
    """The stored file must never be rewritten."""
    records = relfit.read(ROOT / "tests/files/format_1_recipe.toml")
    assert (records.account.window, records.account.where) == (
        ("2015-01-01", "2022-12-31"),
        ("material=steel",),
    )
    assert (
        records.failures
        == relfit.histogram(relfit.datasets.load("simulated_pipe_breaks"), by="material")[
            "steel"
        ].failures.sum()
    )


@pytest.mark.parametrize(("rows", "days"), [(15, 110), (40, 110), (12, 1800), (300, 1800), (60, 9000)])
def test_a_steady_log_has_no_gaps_however_sparse(rows, days):
    for seed in range(10):
        dates = np.datetime64("1995-01-01") + np.random.default_rng(seed).integers(0, days, rows)
        assert not {"records-gap", "window-doubtful"} & codes(relfit.read(pd.DataFrame({"date": dates})))


def test_dates_given_by_month_leave_no_gaps_between_them():
    months = pd.DataFrame({"date": ["2020-01", "2020-02", "2020-03", "2020-04"] * 30})
    assert "records-gap" not in codes(relfit.read(months))


def test_an_update_notes_what_the_dates_show(tmp_path):
    update = relfit.Study(tmp_path / "s.relfit").update(pd.DataFrame({"date": ["2020-01-05", "2190-01-05"]}))
    assert "future-dates" in codes(update)


def test_a_recipes_switch_holds_until_it_is_turned_off(write, run):
    write("date\n2020-01-15\n2020-01-15\n2020-03-15\n")
    recipe = write('recipe = 1\nfiles = ["data.csv"]\ndedupe = true\n', "r.toml")
    assert (relfit.read(recipe).failures, relfit.read(recipe, dedupe=False).failures) == (2, 3)
    assert "2 failures" in run("histogram", recipe).stdout


def test_a_window_that_reaches_far_past_the_log_is_doubted():
    log = pd.DataFrame({"date": pd.date_range("2020-01-01", "2020-03-31")})
    assert "window-doubtful" not in codes(relfit.read(log, until="2020-04-02"))
    assert "give `until='2020-03'`;" in relfit.read(log, since="2020", until="2021-03").notes[0].text


def test_a_filter_replaces_only_the_recipes_on_its_own_column(write):
    write("age,make,site\n1,a,x\n2,a,y\n3,b,x\n4,b,x\n")
    recipe = write('recipe = 1\nfiles = ["data.csv"]\nwhere = ["make=a"]\n', "r.toml")
    assert [relfit.read(recipe, where=where).exposure for where in ("site=x", "Make=b")] == [1, 7]


def test_the_recipe_of_other_files_is_not_replaced(write, tmp_path):
    for _ in range(2):
        relfit.inspect(write("age\n1\n2\n"), save=tmp_path / "r.toml")
    with pytest.raises(relfit.InputError, match="recipe of other files"):
        relfit.inspect(write("age\n3\n", "other.csv"), save=tmp_path / "r.toml")


def test_an_inventory_given_as_records_is_named_for_what_it_is(write):
    found = relfit.inspect(write("Pipe ID,Installed,Material\n1113,1961,CI\n1200,1994,PVC\n"))
    assert [question.option for question in found.questions] == ["--inventory"]


def test_the_likely_sheets_come_first(tmp_path):
    log = pd.DataFrame({"asset": ["A", "B"], "date": ["2020-01-15", "2021-01-15"]})
    mains = pd.DataFrame({"asset": ["A", "B"], "installed": [1961, 1994], "material": ["CI", "PVC"]})
    for name, sheets in (("two", {"Mains": mains, "Breaks": log}), ("like", {"Q1": log, "Q2": log})):
        with pd.ExcelWriter(tmp_path / f"{name}.xlsx") as book:
            for sheet, frame in sheets.items():
                frame.to_excel(book, sheet_name=sheet, index=False)
    two = tmp_path / "two.xlsx"
    assert "--sheet Breaks --inventory-sheet Mains" in relfit.inspect(two, inventory=two).command
    assert "--sheet '*'" in relfit.inspect(tmp_path / "like.xlsx").command


def test_a_format_2_recipe_gives_its_command_its_options_and_typed_ones_win(run):
    """The stored file must never be rewritten."""
    recipe = ROOT / "tests/files/format_2_recipe.toml"
    done = run("availability", recipe, "--level", "0.95", "--json")
    assert "From the recipe: --target 0.97" in done.stderr and "--level" not in done.stderr
    expected = relfit.availability(
        relfit.datasets.load("simulated_plant_stops"), target=0.97, series="Belt1,Belt2", planned="Service"
    )
    assert json.loads(done.stdout)["line"] == expected.to_dict()["line"]


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ('[fit]\nrenewed = "false"', "renewed must be true or false"),
        ("[fit]\nrisk = [0.1, 0.2]", "risk must be a number"),
        ("[fit]\nmodle = 1", "Did you mean 'model'"),
        ("[fitt]\nat = 1", "Did you mean 'fit'"),
    ],
)
def test_a_recipes_table_is_checked(write, run, table, says):
    recipe = write(f'recipe = 2\nfiles = ["data.csv"]\n{table}', "r.toml")
    assert says in run("fit", recipe).stderr
