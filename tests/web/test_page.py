"""The page in Chromium, against `relfit serve` as a user starts it."""

import http.client
import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import network, weibull_sample

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(
    BROWSER is None and not os.environ.get("CI"), reason="chromium is not on the path"
)
expect.set_options(timeout=60_000)
LIVES = weibull_sample().to_csv(index=False)


@contextmanager
def serving(folder):
    command = [sys.executable, "-m", "relfit", "serve", "--no-browser"]
    with subprocess.Popen(
        command, cwd=folder, env=os.environ | {"TMPDIR": str(folder)}, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process, re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(folder := tmp_path_factory.mktemp("server")) as (_, address):
        yield address, folder


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=["--disable-background-networking"])


@pytest.fixture
def page(browser, server):
    with browser.new_context(viewport={"width": 1100, "height": 900}) as context:
        asked, faults = [], []
        context.on("request", lambda request: asked.append(request.url))
        context.on("weberror", faults.append)
        (page := context.new_page()).goto(server[0])
        yield page
        assert ([url for url in asked if not url.startswith((server[0], "data:"))], faults) == ([], [])


def drop(page, field, name, content):
    content = content if isinstance(content, bytes) else content.encode()
    page.set_input_files(f"input[name={field}]", {"name": name, "mimeType": "text/plain", "buffer": content})


def press(page, name):
    page.get_by_role("button", name=name).click()


def answer(page):
    return page.frame_locator("iframe").locator(".answer")


def test_two_files_go_to_a_forecast_and_the_recipe_gives_it_again(page, run, tmp_path):
    log, mains, _ = network(size=300)
    files = {
        "log.csv": log.rename(columns={"asset": "REF"}).to_csv(index=False),
        "mains.csv": mains.assign(length=1000 * mains.pop("length_km"))
        .rename(columns={"asset": "KEY"})
        .to_csv(index=False),
    }
    files = {name: re.sub(r"(?m)^(\d+),", r"M\1,", text) for name, text in files.items()}
    drop(page, "records", "log.csv", files["log.csv"])
    drop(page, "inventory", "mains.csv", files["mains.csv"])
    press(page, "Read the files")
    expect(page.locator(".answer")).to_contain_text("1 question is open")
    expect(page.get_by_text("joins the inventory's KEY, for 100%")).to_be_visible()
    page.select_option("select[name=length_unit]", "m")
    page.fill("input[name=since]", "2005")
    page.fill("input[name=until]", "2019")
    page.fill("input[name='forecast.horizon']", "2")
    press(page, "Make the report")
    expect(answer(page)).to_contain_text("failures in the next 2 years (2020–2021)")
    said = re.search(r"Expect \d+ \(\d+ to \d+\)", answer(page).inner_text())[0]
    for name in ("report", "workbook", "recipe"):
        with page.expect_download() as download:
            page.get_by_role("link", name=f"Download the {name}").click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert said in (tmp_path / "report.html").read_text(encoding="utf-8") and zipfile.is_zipfile(
        tmp_path / "tables.xlsx"
    )
    assert tomllib.loads((tmp_path / "recipe.toml").read_text())["files"] == ["log.csv"]
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert said in run("forecast", "recipe.toml", "--horizon", "2").stdout
    assert said in run(*page.locator("#command").inner_text().split()[1:]).stdout


def test_an_example_goes_to_its_report_by_keyboard_alone(page):
    def reach(name):
        for _ in range(80):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == name:
                return page.keyboard.press("Enter")
        pytest.fail(f"{name} cannot be reached")

    reach("Large dams")
    expect(page.locator(".answer")).to_contain_text("146 failures")
    reach("Make the report")
    expect(answer(page)).to_contain_text("highest early in life")


def test_a_bad_file_or_answer_gets_a_message_and_loses_nothing(page):
    drop(page, "records", "photo.png", b"\x89PNG\r\n\x1a\n" + bytes(200))
    press(page, "Read the files")
    expect(page.get_by_role("alert")).to_contain_text("photo.png")
    page.fill("input[name=until]", "90")
    drop(page, "records", "odd.csv", "Teil,Wert,OK\n" + "".join(f"p{i},{i}.5,{i % 2}\n" for i in range(30)))
    press(page, "Read the files")
    expect(page.locator(".question")).to_contain_text("Cannot tell what odd.csv holds")
    page.get_by_label("The role of Wert").select_option("time=Wert")
    page.get_by_label("The role of OK").select_option("event=OK")
    page.fill("[name='fit.at']", "soon")
    press(page, "Make the report")
    expect(page.get_by_role("alert")).to_contain_text("“At” must be a number")
    typed = [page.locator(f"[name='{name}']").last.input_value() for name in ("until", "fit.at", "column")]
    assert typed == ["90", "soon", "time=Wert\nevent=OK"]
    page.fill("[name='fit.at']", "10")
    press(page, "Make the report")
    expect(answer(page)).to_contain_text("A tenth fail by")


def test_markup_in_names_stays_text(page):
    name = '<img src=x onerror="document.title=1">'
    drop(
        page,
        "records",
        "<b>.csv",
        f"asset,failures,uptime,</th>{name}\n{name},3,9,<i>\nB,1,90,<i>\nC,0,70,<u>\n".replace('"', "'"),
    )
    press(page, "Read the files")
    expect(page.locator(".answer")).to_contain_text("<b>.csv")
    press(page, "Make the report")
    expect(page.frame_locator("iframe").locator(".findings")).to_contain_text("<img src=x")
    assert page.title().startswith("<b>.csv") and page.locator("img[src=x], i, u").count() == 0


def test_two_tabs_keep_their_own_work_and_one_can_be_cancelled(page, server):
    (other := page.context.new_page()).goto(server[0])
    many = weibull_sample(30_000).assign(lot=lambda frame: frame.index % 1000)
    for tab, name, text in ((page, "many.csv", many.to_csv(index=False)), (other, "few.csv", LIVES)):
        drop(tab, "records", name, text)
        press(tab, "Read the files")
    page.fill("input[name='fit.by']", "lot")
    press(page, "Make the report")
    expect(page.locator("#stage")).to_have_text("Groups")
    press(other, "Make the report")
    expect(answer(other)).to_contain_text("A tenth fail by")
    press(page, "Cancel")
    expect(page.get_by_role("alert")).to_contain_text("Cancelled")
    assert page.locator("input[name='fit.by']").input_value() == "lot" and "few.csv" not in page.content()


def test_no_path_in_a_name_a_recipe_or_a_zip_reaches_the_disk(page, server, tmp_path):
    (private := tmp_path / "private.csv").write_text("asset,installed\nSECRET,1990\n")
    with zipfile.ZipFile(packed := tmp_path / "packed.zip", "w") as archive:
        archive.writestr("../../escaped.csv", LIVES)
    drop(page, "records", "../../escaped.zip", packed.read_bytes())
    drop(
        page,
        "recipe",
        "r.toml",
        f'recipe = 1\nfiles = ["{private}"]\ninventory = "{private}"\nunit = "day"\n',
    )
    press(page, "Read the files")
    press(page, "Check again")
    expect(page.locator(".answer")).to_contain_text("lifetimes")
    assert "SECRET" not in page.content() and page.locator("input[name=unit]").input_value() == "day"
    assert not list(server[1].parent.rglob("escaped*"))


def status(address, method="GET", path=None, **headers):
    parts = urlsplit(address)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
        connection.request(
            method, path or parts.path, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        return connection.getresponse().status


def test_each_guard_refuses(server):
    address, path = server[0], urlsplit(server[0]).path
    assert status(address) == status(address, "GET", Origin=address.removesuffix(path)) == 200
    assert status(address, path="/") == status(address, path=path[:-2] + "/") == 403
    assert status(address, Host="rebound.invalid") == 403
    assert (
        status(address, "POST", Origin="http://other.invalid")
        == status(address, "POST", Origin="null")
        == 403
    )
    assert status(address, "POST", Content_Length=str(201 * 1024**2)) == 413
    assert status(address, "POST", Transfer_Encoding="chunked") == 411
    assert status(address, path=f"{path}nobody/") == status(address, path=f"{path}../report.html") == 404


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of sockets")
def test_it_listens_on_loopback_only(server):
    port = f":{urlsplit(server[0]).port:04X}"
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    assert [row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"] == [f"0100007F{port}"]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_uploads_are_gone_once_it_stops(browser, tmp_path, stop):
    with serving(tmp_path) as (process, address), browser.new_context() as context:
        (page := context.new_page()).goto(address)
        drop(page, "records", "lives.csv", LIVES)
        press(page, "Read the files")
        assert [file for file in tmp_path.glob("relfit-*/*/*") if file.is_file()]
        process.send_signal(getattr(signal, stop))
        process.wait(30)
    assert not list(tmp_path.glob("relfit-*"))


def test_answers_that_are_kept_for_other_files_are_named_and_a_filter_can_be_undone(page):
    drop(
        page, "records", "lives.csv", "hours,make\n" + "".join(f"{i + 1},{'ab'[i % 2]}x\n" for i in range(20))
    )
    press(page, "Read the files")
    page.get_by_text("Leave out some rows").click()
    for ticked, failures in ((True, 10), (False, 20), (True, 10)):
        page.get_by_label("ax (10)").set_checked(ticked)
        press(page, "Check again")
        expect(page.locator(".answer")).to_contain_text(f"{failures} failures")
        if not ticked:
            page.get_by_text("Leave out some rows").click()
    drop(page, "records", "other.csv", LIVES)
    drop(page, "recipe", "r.toml", 'recipe = 1\ninventory = "mains.csv"\n')
    press(page, "Read the files")
    expect(page.get_by_role("note")).to_contain_text("where make!=ax")
    expect(page.get_by_role("alert")).to_contain_text("also uses mains.csv")
