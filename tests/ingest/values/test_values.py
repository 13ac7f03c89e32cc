import csv
import datetime
import io

import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx

import relfit
from relfit import InputError
from tests.helpers import codes, read


@pytest.mark.parametrize(
    ("cells", "total"),
    [
        (["1,200", "2,500.5"], 3700.5),
        (["1.200", "2.500,5"], 3700.5),
        (["1,200", "0,5"], 1.7),
        (["1.200", "0.5"], 1.7),
        (["1 200,5", "1\u00a0000"], 2200.5),
        (["1'200.5", "1e3"], 2200.5),
        (["1,000,000", "1,200"], 1_001_200),
        (["1:30", "26:15:00"], 27.75),
        (["90 min", "1 days 02:00:00"], 27.5),
    ],
)
def test_numbers_are_judged_over_the_whole_column(cells, total):
    assert read("hours;status|" + "|".join(f"{cell};F" for cell in cells)).exposure == approx(total)


@pytest.mark.parametrize("cells", ["1,200;F|2,500;F", "1.200;F|800;F", "1,5;F|2.5;F|1,200;F"])
def test_a_mark_that_could_be_either_is_asked_about(cells):
    with pytest.raises(InputError, match="decimal="):
        read("hours;status|" + cells)


def test_the_option_or_another_column_settles_the_decimal_mark():
    assert read("hours;status|1,200;F", decimal="point").exposure == 1200
    assert read("hours;cost|1,200;7,5|2,500;8").exposure == approx(3.7)


@pytest.mark.parametrize(
    "cell",
    [
        "2021-03-25 14:30",
        "2021/03/25 14:30:00",
        "25.03.2021 14:30",
        "3/25/2021 2:30 PM",
        "25/03/21 14:30",
        "25-Mar-2021 14:30",
        "Thursday, March 25th, 2021 14:30",
        "25 marca 2021 14:30",
        "2021-03-25T16:30:00+02:00",
        "2021-03-25T14:30:00Z",
        "44280.604166667",
        "1616682600",
        "1616682600000",
    ],
)
def test_dates_are_read_in_every_usual_form(cell):
    assert read(
        f'date|"{cell}"', since="2021-03-25 00:00Z", until="2021-03-26 00:00Z", unit="hour"
    ).by_asset().ages == approx([14.5])


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"row 2 .*`date_order='dmy'` or `date_order='mdy'`"):
        read("date|03/04/2021|05/06/2021")
    assert read("date|03/04/2021|05/06/2021", date_order="dmy", unit="day").exposure == 63
    assert read("date,closed|03/04/2021,25/04/2021|05/06/2021,", unit="day").exposure == 63
    with pytest.raises(InputError, match="different orders"):
        read("date|25/04/2021|04/26/2021")
    with pytest.raises(InputError, match="does not fit"):
        read("date|03/04/2021|04/26/2021", date_order="dmy")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    frame = pd.DataFrame(
        {"date": [datetime.datetime(2021, 3, 4), datetime.datetime(2021, 5, 6), "25/04/2021"]}
    )
    with pytest.raises(InputError, match="swapped day and month"):
        relfit.read(frame)


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("2026-03-29 01:00+01:00,2026-03-29 04:00+02:00", {}),
        ("2026-03-29 01:00,2026-03-29 04:00", {"timezone": "Europe/Warsaw"}),
    ],
)
def test_the_night_that_clocks_go_forward_is_an_hour_short(row, options):
    totals = read(f"start,end|{row}", since="2026-03-29", until="2026-03-29", **options).totals
    assert (totals.downtime[0], totals.uptime[0]) == approx((2, 21))


@pytest.mark.parametrize(
    ("header", "failed", "running"),
    [
        ("status", "Failed", "suspended"),
        ("event", "1.0", "0.0"),
        ("censored", "0", "1"),
        ("censored", "no", "TRUE"),
        ("failed", "T", "F"),
        ("Censoring Indicator", "F", "Right"),
    ],
)
def test_status_is_read_by_meaning(header, failed, running):
    assert read(f"time,{header}|1,{failed}|2,{running}").upper.tolist() == [1, float("inf")]


@pytest.mark.parametrize("text", ["time,status|1,1|2,2", "time,censoring|1,1|2,0"])
def test_codes_without_a_sure_meaning_need_the_failed_option(text):
    with pytest.raises(InputError, match="failed="):
        read(text)
    assert read(text, failed="1").failures == 1


def test_ids_stay_text_yet_join_after_a_spreadsheet_adds_a_decimal():
    records = read(
        "asset,date|7.0,2020-05-05|NA,2021-05-05|07,2020-06-06", "asset,installed|007,2000|7,2001|NA,2002"
    )
    assert records.assets[records.by_asset().asset_of].tolist() == ["7", "NA"]
    assert [item.value for item in records.account.set_aside] == ["07"]
    with pytest.raises(InputError, match="rounded"):
        read("asset,time|1.23457E+11,5")


def test_two_digit_years_are_noted():
    assert "century-assumed" in codes(read("installed,failed|25/03/65,25/03/05"))


ROWS = st.lists(
    st.tuples(
        st.sampled_from(["007", "7", "NA", "Taśma 1", 'Pipe 6"', "a;b,c"]),
        st.datetimes(datetime.datetime(2001, 1, 1), datetime.datetime(2020, 1, 1)).map(
            lambda t: t.replace(second=0, microsecond=0)
        ),
        st.integers(1, 400_000).map(lambda n: n / 4),
    ),
    min_size=1,
    max_size=8,
)


@settings(max_examples=150)
@given(
    rows=ROWS,
    delimiter=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1250"]),
    marks=st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]),
    dates=st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M", "%d/%m/%y %H:%M"]
    ),
    above=st.sampled_from([[], [["Stop log"], []], [["# exported"]], [["Site", "North"]]]),
    order=st.permutations(range(3)),
    spell=st.sampled_from([str, str.upper, " {} ".format]),
)
def test_a_known_table_is_read_back_from_any_dialect(
    rows, delimiter, quoting, ending, encoding, marks, dates, above, order, spell
):
    rows = [*rows, ("Z", datetime.datetime(2010, 6, 25, 13), 0.5)]
    cells = [
        [f"{asset}#{index}", f"{start:{dates}}", f"{hours:,.2f}".translate({44: marks[0], 46: marks[1]})]
        for index, (asset, start, hours) in enumerate(rows)
    ]
    text = io.StringIO()
    table = [
        [row[i] for i in order] for row in [list(map(spell, ["Asset", "Start", "Duration [h]"])), *cells]
    ]
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(
        [*above, *table, []]
    )
    records = relfit.read(io.BytesIO(text.getvalue().encode(encoding)), strict=True)
    found = {
        name: (start / 1000, (end - start) / 3.6e6)
        for name, start, end in zip(records.assets[records.failed.asset], *records.failed[1:], strict=True)
    }
    assert found == {
        f"{asset}#{index}": (start.replace(tzinfo=datetime.UTC).timestamp(), hours)
        for index, (asset, start, hours) in enumerate(rows)
    }
