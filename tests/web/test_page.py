"""The page in real browsers, against `relfit serve` as a user starts it."""

import json
import os
import re
import shlex
import shutil

import openpyxl
import pandas as pd
import pyogrio
import pytest
from pytest import approx
from selenium.webdriver import ActionChains, Keys

import relfit
from tests.helpers import ROOT, weibull_sample
from tests.web.browsing import PROGRAMS, Tab, launched, serving

DATA = ROOT / "datasets"
STOPS, BREAKS, MAINS = (
    DATA / f"simulated_{name}" for name in ("plant_stops.csv", "town_breaks.csv", "town_mains.geojson")
)
WINDOW = {"since": "2025-01", "until": "2026-06"}
# What no browser does differently is tried in one.
in_both = pytest.mark.parametrize("tab", PROGRAMS, indirect=True)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(folder := tmp_path_factory.mktemp("server"), "plant.relfit") as (_, address):
        yield address, folder


@pytest.fixture(scope="module")
def browsers(tmp_path_factory):
    yield (started := {})
    for tab in started.values():
        tab.driver.quit()


@pytest.fixture
def tab(request, browsers, server, tmp_path_factory):
    name = getattr(request, "param", "chromium")
    if not all(PROGRAMS[name]) and not os.environ.get("CI"):
        pytest.skip(f"{name} or its driver is not on the path")
    if name not in browsers:
        browsers[name] = Tab(launched(name, folder := tmp_path_factory.mktemp("downloads")), folder)
    (own := browsers[name]).driver.switch_to.new_window("tab")
    own.driver.set_window_size(1100, 900)
    own.driver.get(server[0])
    yield own
    if name == "chromium":
        assert [entry for entry in own.driver.get_log("browser") if entry["level"] == "SEVERE"] == []


@pytest.fixture
def lives(tmp_path):
    """Two makes, and two ways to fail."""
    frame = weibull_sample(200)
    frame["make"], frame["mode"] = ["A", "B"] * 100, (["seal", "seal", "wear"] * 67)[:200]
    frame["mode"] = frame["mode"].where(frame["event"] == 1)
    frame.to_csv(path := tmp_path / "lives.csv", index=False)
    return path


def twice(tab):
    """The report, which the same form must give again without changing."""
    read_form = "return [...new FormData(document.querySelector('#form'))].filter(e => e[0] != 'files')"
    first, form = tab.make(), tab.driver.execute_script(read_form)
    assert tab.make() == first and tab.driver.execute_script(read_form) == form
    assert not re.search(
        r"--[a-z]|`relfit ", tab.one("body").get_property("textContent").split("How this")[0]
    )
    return first


def saved(tab):
    return json.loads(tab.download("Saved result").read_text(encoding="utf-8"))


@in_both
def test_a_line_goes_to_its_pack_and_back_reload_and_enter_keep_form_and_report_together(tab):
    tab.drop(STOPS)
    line = ["Belt1", "Feeder"]
    tab.fill(WINDOW | {"availability.target": "97%", "availability.series": line})
    tab.fill({"availability.planned": ["Service", "Idler"], "availability.per": "month"})
    tab.unfold("Leave out some rows")
    tab.one("textarea[name=where]").send_keys("cause!~zz\ncause!~yy\n")
    first = twice(tab)
    expected = relfit.availability(
        relfit.read(STOPS, **WINDOW), target=0.97, series=line, planned=["Service", "Idler"], per="month"
    )
    assert saved(tab)["line"] == json.loads(json.dumps(expected.to_dict()["line"]))
    assert len(tab.printed()) <= 2

    tab.fill({"availability.target": "99%"})
    assert "You have changed the form" in tab.text(".when-stale") and not tab.text(".downloads")
    with tab.leaving():
        tab.one("[name='availability.target']").send_keys(Keys.ENTER)
    assert "99%" in tab.text(".answer") and tab.report() != first
    tab.back()
    assert (tab.value("availability.target"), tab.report(), tab.text(".when-stale")) == ("97%", first, "")
    tab.fill({"availability.target": "90%"})
    tab.driver.refresh()
    tab.settle()
    assert (tab.value("availability.target"), tab.report()) == ("97%", first)


@in_both
def test_two_tabs_on_one_page_each_download_their_own_and_all_of_it_prints(tab, lives):
    tab.drop(lives)
    tab.fill({"fit.at": "10"})
    tab.make()
    first, address = tab.driver.current_window_handle, tab.driver.current_url
    tab.driver.switch_to.new_window("tab")
    tab.driver.get(address)
    tab.fill({"fit.at": "20"})
    tab.make()
    assert saved(tab)["recommended"]["at"][0]["time"] == 20
    tab.driver.switch_to.window(first)
    (at,) = saved(tab)["recommended"]["at"]
    share = float(re.search(r"By age 10 time units, ([\d.]+)%", tab.text(".findings"))[1])
    assert at["time"] == 10 and share == approx(100 * (1 - at["reliability"]["value"]), rel=0.05)
    paper = " ".join(tab.printed())
    headers = {word for own in tab.all(".report th") for word in own.get_property("textContent").split()}
    assert "SHA-256" in paper and "Your question" not in paper
    assert [word for word in headers if word.isalpha() and "fi" not in word and word not in paper] == []


@in_both
def test_a_shapefile_and_a_log_dropped_in_turn_go_to_a_plan(tab, tmp_path):
    about, _, shapes, columns = pyogrio.raw.read(MAINS)
    names = [name[:10] for name in about["fields"]]
    pyogrio.raw.write(
        tmp_path / "mains.shp", shapes, columns, names, geometry_type="LineString", crs=about["crs"]
    )
    tab.ask("What should we renew?")
    tab.drop(*tmp_path.glob("mains.*"), wait=False)
    tab.until(lambda: tab.all("#form"))
    tab.drop(BREAKS)
    assert "mains.shp is taken as the inventory" in tab.text("[role=note]") and len(tab.all(".files li")) == 2
    tab.fill({"since": "2005", "until": "2024", "plan.budget": "$1 million", "plan.renew": "2 km"})
    tab.fill({"plan.planned_cost": "400,000", "plan.horizon": "5 years"})
    assert "when each asset is renewed" in tab.make()
    scenarios = saved(tab)["scenarios"]
    assert [(own["renew"], own["budget"]) for own in scenarios[1:]] == [(2, None), (None, 1e6)]
    rows = list(openpyxl.load_workbook(tab.download("Workbook"))["To renew"].values)
    assert rows[0] == ("Scenario", "Asset", "Year", "Material", "Length (m)", "Cost", "Failures avoided")
    assert rows[-1][4:6] == (approx(1000 * scenarios[2]["renewed"], abs=1), approx(scenarios[2]["cost"]))
    assert pyogrio.read_info(tab.download("GIS layer"))["features"] == len(shapes)


@in_both
def test_cancel_brings_back_the_page_as_it_was(tab, tmp_path):
    weibull_sample(30_000).assign(lot=lambda own: own.index % 1000).to_csv(tmp_path / "many.csv", index=False)
    tab.drop(tmp_path / "many.csv")
    tab.role("event").select_by_visible_text("not used")
    tab.fill({"fit.by": "lot"})
    tab.press("Make the report", wait=False)
    tab.until(lambda: tab.text("#stage") == "Groups")
    tab.press("Cancel")
    assert "Cancelled" in tab.text("[role=alert]")
    assert (tab.role("event").first_selected_option.text, tab.value("column")) == ("event", "")


def test_a_recipe_gives_the_same_analysis_here_and_in_a_terminal(tab, server, run, tmp_path):
    tab.drop(MAINS, BREAKS)
    tab.fill({"since": "2005", "until": "2024", "forecast.horizon": "2", "forecast.renew": "3 km"})
    first = twice(tab)
    assert re.search(r"To renew.*Length \(m\).*All \d+.*How well it did", first, re.DOTALL)
    said, command = re.search(r"avoids \d+ \(\d+ to \d+\)", first)[0], tab.one("#command")
    words = shlex.split(command.get_property("textContent"))[1:]
    for file in (tab.download("Recipe"), MAINS, BREAKS):
        shutil.copy(file, tmp_path)
    assert said in run(*words).stdout and said in run("forecast", "recipe.toml").stdout

    tab.driver.get(server[0])
    tab.drop(BREAKS)
    tab.fill({"until": "2020", "forecast.horizon": "7"})
    tab.drop(tmp_path / "recipe.toml")
    assert "It replaces what you had: “Until” 2020, “Horizon” 7" in tab.text("[role=note]")
    assert f"also uses {MAINS.name}" in tab.text("[role=alert]")
    tab.drop(MAINS)
    assert tab.make() == first


def test_modes_covariates_priors_and_costs_are_on_the_page(tab, lives):
    tab.drop(lives)
    tab.fill({"fit.by": "mode"})
    assert re.search(r"seal\s*\d+ failures. If it were the only cause, a tenth would fail by \d", twice(tab))
    tab.fill({"fit.by": ""})
    assert not tab.one("[name='fit.given:make']").is_displayed()
    tab.fill({"fit.covariate": ["make"], "fit.given:make": "B"})
    tab.unfold("More options")
    tab.fill({"fit.prior:shape": "1.5 to 3"})
    assert re.search(r"With make = B.*95% between 1.50 and 3.00", twice(tab), re.DOTALL)
    tab.ask("When should we replace")
    tab.fill({"predict.planned_cost": "1,000", "predict.failure_cost": "20k"})
    twice(tab)
    fit = relfit.compare(relfit.read(lives)).recommended
    best = relfit.predict(fit, planned_cost=1000, failure_cost=20_000).replacement.age.value
    assert saved(tab)["replacement"]["age"]["value"] == approx(best, rel=1e-4)


def test_a_study_shows_what_would_change_and_is_confirmed_and_undone(tab, server):
    def imports():
        return (
            len(relfit.Study(path).history().imports) if (path := server[1] / "plant.relfit").exists() else 0
        )

    tab.press("Open plant.relfit")
    for known, (month, until) in enumerate((("january", "2026-01-31"), ("february", "2026-02-28"))):
        tab.drop(DATA / f"simulated_stops_{month}.csv")
        tab.fill({"until": until})
        tab.press("See what would change")
        assert "Nothing was written" in tab.report() and imports() == known
        tab.press("Confirm")
        assert f"Import {known + 1}" in tab.report() and imports() == known + 1
    tab.ask("Will we meet the target?")
    assert "2026-02-28" in twice(tab)
    tab.unfold("Undo the last import")
    tab.press("Yes, take it back")
    assert "Study: undo" in tab.report() and imports() == 1


def test_a_study_that_is_started_on_the_page_is_downloaded_and_dropped_again(tab, server, tmp_path):
    tab.ask("What does a new export change?")
    tab.drop(STOPS)
    tab.press("See what would change")
    tab.press("Confirm, and start a study")
    kept = shutil.copy(tab.download("Download the study"), tmp_path)
    assert relfit.Study(kept).records().failures == relfit.read(STOPS).failures
    tab.driver.get(server[0])
    tab.drop(kept, DATA / "simulated_stops_march.csv")
    tab.ask("Will we meet the target?")
    tab.press("Make the report")
    assert "The study does not hold simulated_stops_march.csv yet" in tab.text("[role=alert]")


def test_failures_alone_are_asked_for_their_population_and_the_report_reads_on_a_phone(tab):
    tab.drop(DATA / "dam_failures.csv")
    assert "Every unit in these records failed" in tab.text(".question")
    tab.one(".question [name=population]").send_keys("17,390")
    assert "17,244 units not listed" in tab.make()
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    tab.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    tab.driver.execute_script("for (const part of document.querySelectorAll('details')) part.open = true")
    scales = "return [...document.images].map(image => image.width / image.naturalWidth)"
    # Plots have text of 9 points or more, which is 12 pixels at their own size.
    tab.until(lambda: 12 * min(tab.driver.execute_script(scales)) > 9.5)
    assert tab.driver.execute_script("return document.documentElement.scrollWidth") == 390


def test_an_example_goes_to_its_report_by_keyboard_alone(tab):
    for words in ("Large dams", "Make the report"):
        for _ in range(80):
            ActionChains(tab.driver).send_keys(Keys.TAB).perform()
            if (focus := tab.driver.switch_to.active_element).text == words:
                break
        with tab.leaving():
            focus.send_keys(Keys.ENTER)
    assert "highest early in life" in tab.report()


def test_a_bad_file_or_answer_gets_a_message_loses_nothing_and_markup_stays_text(tab, tmp_path):
    name = "<img src=x onerror='document.title=1'>"
    (photo := tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(200))
    rows = "".join(f"p{i},{i}.5,{i % 2},<{'iu'[i % 3 % 2]}>\n" for i in range(30))
    (odd := tmp_path / "odd.csv").write_text(f"Teil,Wert,OK,</th>{name}\n{rows}")
    tab.drop(photo)
    assert "photo.png" in tab.text("[role=alert]")
    tab.fill({"role.0": ""})
    tab.drop(odd)
    assert "Cannot tell what odd.csv holds" in tab.text(".question")
    tab.role("Wert").select_by_value("time=Wert")
    tab.role("OK").select_by_value("event=OK")
    tab.fill({"fit.at": "soon", "fit.by": f"</th>{name}"})
    tab.press("Make the report")
    assert "“At an age or time” must be a number" in tab.text("[role=alert]")
    assert (tab.value("fit.at"), tab.value("column")) == ("soon", "time=Wert\nevent=OK")
    tab.fill({"fit.at": "10"})
    assert name in tab.make() and not tab.all("img[src=x], i, u")


def test_one_workbook_can_hold_the_log_and_the_inventory(tab, tmp_path):
    log, mains = (DATA / f"simulated_pipe_{name}.csv" for name in ("breaks", "inventory"))
    with pd.ExcelWriter(book := tmp_path / "book.xlsx") as writer:
        for name, file in (("Mains", mains), ("Breaks", log)):
            pd.read_csv(file, comment="#").to_excel(writer, sheet_name=name, index=False)
    tab.drop(book)
    tab.fill({"role.0": "both"})
    tab.press("Read the files")
    tab.fill({"sheet": ["Breaks"], "inventory_sheet": "Mains"})
    tab.ask("How many failures")
    tab.make()
    assert saved(tab)["total"]["value"] == approx(
        relfit.forecast(relfit.read(log, inventory=mains)).total.value
    )
