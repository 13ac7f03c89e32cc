import base64
import csv
import dataclasses
import io
import json
import os
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import relfit
from relfit.analyses.shared import phrases
from relfit.records.account import Account
from relfit.report import show
from relfit.report.axes import finish
from relfit.report.document import Document, Plot
from relfit.report.render.html import figure_addresses
from relfit.report.render.terminal import print_document
from relfit.results import document_of
from tests.helpers import read, weibull_sample

NAMES = ["<script>alert(1)</script>", r"$\frac{a$", "=1+1", "_under", "a\x1bb"]


def figure_texts(page):
    figures = [base64.b64decode(data) for data in re.findall(r"svg\+xml;base64,([^\"]+)", page)]
    return {element.text for figure in figures for element in ElementTree.fromstring(figure).iter()}


def test_users_text_stays_text_in_pages_plots_and_tables(tmp_path):
    fleet = relfit.availability(
        relfit.read(
            pd.DataFrame({"asset": NAMES, "failures": [1, 9, 20, 3, 5], "uptime": 100, "downtime": 2})
        )
    )
    page = fleet.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<script" not in page + fleet._repr_html_()
    assert "&lt;script&gt;alert(1)" in page
    assert {*NAMES[:4], r"a\x1bb"} <= figure_texts(page)
    fleet.to_csv(tmp_path)
    with open(tmp_path / "assets.csv", encoding="utf-8-sig") as file:
        assert "'=1+1" in [row["asset"] for row in csv.DictReader(file)]


def test_no_table_replaces_an_input_and_then_none_is_written(write, tmp_path):
    source = write("time\n1\n2\n", "histogram.csv")
    with pytest.raises(relfit.InputError, match="one of the inputs"):
        relfit.fit(relfit.read(source), "constant").to_csv(tmp_path)
    assert list(tmp_path.iterdir()) == [source]


def test_a_write_that_fails_leaves_the_old_page_whole(write, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    page = write("old", "page.html")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(relfit.InputError, match="No space"):
        relfit.histogram(read("time|1|2")).report(page)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def updated(folder):
    study = relfit.Study(folder / "s.relfit")
    return study, study.update(io.StringIO("asset,time,event\nA,5,1\nB,9,0\n"))


RESULTS = {
    "histogram": lambda _: relfit.histogram(read("time,event|5,0")),
    "inspection": lambda _: relfit.inspect(io.StringIO("Teil,Wert\na,1.5\nb,2.5\n")),
    "histograms": lambda _: relfit.histogram(read("time,make|1,a|2,b"), by="make"),
    "fit": lambda _: relfit.fit(relfit.read(weibull_sample()), "weibull", at=50, risk=0.1, forecast=2),
    "late entry": lambda _: relfit.fit(
        read("time,event,entry|31,1,30|35,0,30|42,1,40|45,0,40|51,1,50"), "weibull"
    ),
    "no failures": lambda _: relfit.compare(read("time,event|5,0"), forecast=1),
    "ranges": lambda _: relfit.compare(
        read("lower,upper,count|0,3,2|3,30,3|30,300,5|300,,7"), ["gamma", "linear"]
    ),
    "rates": lambda _: relfit.compare(read("time,rate|0,1|1,2.1|2,2.9|3,4.2|4,5")),
    "events": lambda _: relfit.compare(
        read("date|2020-01-01|2020-09-01|2022-03-01|2023-01-01"),
        ["weibull", "constant"],
        forecast=1,
        backtest=1,
    ),
    "groups": lambda _: relfit.compare(read("time,event,make|1,1,a|2,1,a|3,0,a|4,0,b"), "weibull", by="make"),
    "forecast": lambda _: relfit.forecast(read("date|2020-01-01|2020-09-01|2022-03-02|2023-01-05")),
    "forecast of stops": lambda _: relfit.forecast(
        read("asset,start,end|A,5,12|A,20,22|B,50,60"), by="asset", renew=1
    ),
    "forecast of units": lambda _: relfit.forecast(read("time,event,count|1,1,3|2,0,9"), horizon=2),
    "prediction": lambda _: relfit.predict(relfit.Gompertz(0.01, 0.5), age=1, at=2),
    "prior": lambda _: relfit.availability(prior=(0.5, 10, 0.5, 1), target=0.9),
    "failures only": lambda _: relfit.availability(read("failures,uptime|0,5|0,9|0,3"), at=1, period=5),
    "update": lambda folder: updated(folder)[1],
    "undo": lambda folder: updated(folder)[0].undo(),
    "history": lambda folder: updated(folder)[0].history(),
    "system": lambda _: relfit.system(relfit.parallel(relfit.Gompertz(0.01, 0.5), relfit.Weibull(2, 3))),
    "load": lambda _: relfit.load_risk(mean=0, sd=1, frequency=1, capacity=50),
}


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_can_be_shown_in_every_way(name, tmp_path):
    result = RESULTS[name](tmp_path)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["schema"] == 1
    assert len(result.to_frame())
    assert result.plot(Figure().add_subplot()).has_data()
    page = re.sub(r'base64,[^"]+', "", result.report(tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "Findings" in page
    assert not re.search(r"\b(nan|None)\b|object at 0x", page + repr(result) + result._repr_html_())


@pytest.mark.parametrize(
    ("shape", "says"), [(3, "rises with age"), (0.5, "falls with age"), (1, "do not show whether")]
)
def test_the_findings_follow_the_data(shape, says):
    fit = relfit.fit(relfit.read(weibull_sample(200, shape=shape)), "weibull")
    assert says in dict(document_of(fit).findings)["Rate"]


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((53621.6, 1, 32457.1, 88587.2), "54,000 (32,000 to 89,000)"),
        ((0.92602, 1, 0.9037, 0.94), "0.926 (0.904 to 0.940)"),
        ((1.0007079, 1, 1.00035, 1.0012), "1.0007 (1.0004 to 1.0012)"),
    ],
)
def test_numbers_have_only_the_digits_that_they_deserve(estimate, text):
    assert show.estimate(relfit.Estimate(*estimate)) == text


@pytest.mark.parametrize(
    ("p", "text"), [(0.7 + 0.2 + 0.1, "100%"), (1 + 2e-16, "100%"), (1 - 2e-9, "99.99999980%"), (0.76, "76%")]
)
def test_a_share_is_whole_only_when_the_rest_is_rounding(p, text):
    assert show.share(p) == text


def test_few_failures_lead_with_the_constant_rate_only_if_it_is_close():
    worn, vague = (
        read("time,event,count|" + "|".join(f"{t},1,1" for t in ages) + "|1000,0,50")
        for ages in (range(910, 1000, 15), (300, 600, 900))
    )
    assert (
        "rises with age" in dict(document_of(relfit.compare(worn, ["constant", "weibull"])).findings)["Rate"]
    )
    assert (
        "too few failures"
        in dict(document_of(relfit.compare(vague, ["constant", "weibull"])).findings)["Rate"]
    )


def test_a_subclass_of_a_result_is_shown_as_its_base_is():
    class Mine(relfit.Fit):
        pass

    fit = relfit.fit(read("time|1|2|3"), "constant")
    mine = Mine(*(getattr(fit, field.name) for field in dataclasses.fields(fit)))
    assert (mine._repr_html_(), mine.to_dict()) == (fit._repr_html_(), fit.to_dict())


def test_reports_from_several_threads_are_alike_and_leave_the_callers_style(tmp_path):
    histogram = relfit.histogram(relfit.read(weibull_sample()))
    with matplotlib.rc_context({"font.size": 23}), ThreadPoolExecutor(3) as pool:
        alone = histogram.report(tmp_path / "alone.html").read_bytes()
        pages = pool.map(lambda index: histogram.report(tmp_path / f"{index}.html").read_bytes(), range(9))
        assert (set(pages) == {alone}, matplotlib.rcParams["font.size"]) == (True, 23)


def test_what_users_subscript_is_still_a_dict(tmp_path):
    study, update = updated(tmp_path)
    system = relfit.system(relfit.series(relfit.Weibull(2, 3), relfit.Weibull(1, 5)))
    assert (
        json.loads(json.dumps(update.after))["pooled"]["failures"] == update.after["pooled"]["failures"] == 1
    )
    assert study.history().imports[0]["import"] == 1
    assert list(pd.DataFrame(system.importance)) == ["part", "count", "share"]
    assert pickle.loads(pickle.dumps(system.exact)) == dict(system.exact)


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_opens_with_an_answer_key_figures_and_a_chart(name, tmp_path, capsys):
    document = document_of(RESULTS[name](tmp_path))
    assert document.lead and 2 <= len(document.figures) <= 4 and document.table
    print_document(document, full=False)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 40 and "full=" in lines[-1] and all(line == line.rstrip() for line in lines)
    assert document.findings[0][1][:30] in " ".join(lines)


def test_the_summary_names_every_doubt_that_it_has_no_room_for(capsys):
    notes = [relfit.Note(f"code-{index}", "word " * 80) for index in range(12)]
    last = relfit.Note("no-survivors", "The weightiest.")
    print_document(Document("Title", "", [("Answer", "So.")], [*notes, last], []), full=False)
    shown = capsys.readouterr().out
    assert len(shown.splitlines()) <= 40 and all(note.code in shown for note in notes)
    assert shown.index("The weightiest.") < shown.index("code-0")


@pytest.mark.parametrize(
    ("unit", "per", "rate", "said"),
    [
        ("year", "unit", 5.9e-4, "5.9 per 10,000 units a year"),
        ("hour", "", 1 / 180, "one failure every 180 hours"),
        ("year", "km", 0.32, "0.32 per km a year"),
    ],
)
def test_rates_are_said_as_an_engineer_would(unit, per, rate, said):
    assert phrases.rate(relfit.Estimate(rate), Account("lifetimes", unit, per=per)) == said


def test_the_dam_page_has_no_figure_far_beyond_the_data(tmp_path):
    page = (
        relfit.compare(relfit.datasets.load("dam_failures"))
        .report(tmp_path / "page.html")
        .read_text(encoding="utf-8")
    )
    lives = re.search(r"Life, in years.*?</table>", page, re.DOTALL)[0]
    assert "beyond the data" in lives and "cut off" in lives and not re.search(r"\de\d|>164|>237", lives)


def test_only_the_intervals_that_are_shown_are_worked_out(tmp_path):
    comparison = relfit.compare(relfit.read(weibull_sample(200, shape=3)))
    comparison.report(tmp_path / "page.html")
    assert "_region" not in vars(comparison.fits[-2].uncertainty) and "_region" in vars(
        comparison.recommended.uncertainty
    )


def test_a_workbook_holds_the_tables_with_text_as_text(tmp_path):
    names = ["=1+1", "007", "http://localhost/x", "a\x1bb"]
    fleet = relfit.availability(
        relfit.read(pd.DataFrame({"asset": names, "failures": [9, 5, 3, 0], "uptime": 100}))
    )
    book = openpyxl.load_workbook(fleet.to_xlsx(tmp_path / "out.xlsx"))
    assert book.sheetnames[:2] == ["summary", "assets"]
    cells = [row[:2] for row in book["assets"].iter_rows(min_row=2)]
    assert [(name.value, name.data_type, name.hyperlink, count.value) for name, count in cells[:3]] == [
        (name, "s", None, count) for name, count in zip(names, (9, 5, 3), strict=False)
    ]


def test_a_small_group_that_clearly_fails_most_is_named():
    rows = (
        [("A", 100 + i) for i in range(30)]
        + [("B", 300 + i) for i in range(30)]
        + [("C", 1 + i) for i in range(5)]
    )
    groups = relfit.histogram(relfit.read(pd.DataFrame(rows, columns=["make", "hours"])), by="make")
    assert "C fails most often" in document_of(groups).findings[0][1]


def test_the_rates_change_is_told_within_the_ages_that_were_watched():
    rows = pd.DataFrame({"entry": 50, "age": [*range(52, 60), *[60] * 22], "failed": [1] * 8 + [0] * 22})
    change = relfit.fit(relfit.read(rows), "weibull").to_dict()["rate_change"]
    assert 50 < change["from_age"] < change["to_age"] < 60


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("length", [4, 10, 16, 24, 60])
def test_a_legend_fits_a_phones_plot(count, length):
    def draw(ax):
        for _ in range(count):
            ax.plot([0, 1], [0, 100], label=("only Mode1 " * 6)[:length])
        finish(ax, "Age", "Share")
        drawn.append(ax)

    drawn = []
    figure_addresses(Plot("", draw))
    for ax in drawn:
        with matplotlib.rc_context({"font.size": 10.5}):
            box, whole = ax.get_legend().get_window_extent(), ax.get_figure().bbox
        assert box.x1 <= whole.x1 and box.y1 <= whole.y1
