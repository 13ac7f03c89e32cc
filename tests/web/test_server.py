"""The server without a browser: its guards, and what it leaves on the disk."""

import http.client
import json
import re
import signal
import sys
import time
from contextlib import closing
from html import unescape
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import relfit
from relfit.web.pages import Pages
from relfit.web.steps import Steps
from tests.helpers import ROOT, weibull_sample
from tests.web.browsing import serving

LIVES = weibull_sample().to_csv(index=False)
IN_A_NOTEBOOK = """
import asyncio, relfit
async def cell():
    relfit.serve(browser=False)
asyncio.new_event_loop().run_until_complete(cell())
"""


def ask(address, method="GET", path=None, body=None, **headers):
    parts = urlsplit(address)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=30)) as connection:
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request(method, path or parts.path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.getheader("Location") or answer.read().decode(errors="replace")


def post(address, fields=(), files=()):
    """The address of the step that follows, once its work is done."""
    parts = [(f'name="{name}"', value) for name, value in dict(fields).items()]
    parts += [(f'name="files"; filename="{name}"', text) for name, text in dict(files).items()]
    body = "".join(f"--b\r\nContent-Disposition: form-data; {head}\r\n\r\n{text}\r\n" for head, text in parts)
    path = ask(
        address, "POST", None, f"{body}--b--\r\n".encode(), Content_Type="multipart/form-data; boundary=b"
    )
    step = f"http://{urlsplit(address).netloc}{path[1]}"
    while json.loads(ask(f"{step}progress")[1]):
        time.sleep(0.05)
    return step


def alert(step):
    return unescape(re.search(r'role="alert"[^>]*>([^<]*)', ask(step)[1])[1])


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(folder := tmp_path_factory.mktemp("server")) as (_, address):
        yield address, folder


def test_every_route_is_guarded(server):
    address, root = server[0], urlsplit(server[0]).path
    step = urlsplit(post(address, files={"lives.csv": LIVES})).path.split("/")[2]
    assert ask(address)[0] == ask(address, Origin=address.removesuffix(root))[0] == 200
    for route in Pages(Steps(Path()), root.strip("/"), []).routes:
        path = route.path.format(step=step, name="report.html")
        method = "POST" if "POST" in route.methods else "GET"
        wrong = [{"Host": "rebound.invalid"}, {"Origin": "http://other.invalid"}, {"Origin": "null"}]
        assert {ask(address, method, path, **headers)[0] for headers in wrong} == {403}
        assert ask(address, method, path.replace(root, f"{root[:-2]}/"))[0] == 403
        assert ask(address, method, path, Content_Length=str(201 * 1024**2))[0] == 413
    assert ask(address, "POST", Transfer_Encoding="chunked")[0] == 411
    for path in (
        "nobody/",
        "../report.html",
        f"{step}/order.json",
        f"{step}/study",
        f"{step}/files/lives.csv",
    ):
        assert ask(address, path=root + path)[0] == 404


def test_answers_for_a_file_that_was_removed_are_named_when_another_comes(server):
    emptied = post(post(server[0], files={"a.csv": LIVES}), {"role.0": "", "population": "500"})
    assert (
        "Kept from before: “Population” 500" in ask(post(emptied, {"population": "500"}, {"b.csv": LIVES}))[1]
    )


def test_a_saved_fit_is_the_prior_until_it_is_removed(server, write):
    saved = json.dumps(relfit.fit(relfit.read(write(LIVES)), "weibull").to_dict())
    step = post(server[0], files={"a.csv": LIVES, "old.json": saved})
    assert len(re.findall(r'name="(?:fit|predict).prior" value="old.json" checked', ask(step)[1])) == 2
    page = ask(post(step, {"role.1": "", "fit.prior": "old.json", "analysis": "fit", "action": "run"}))[1]
    assert "Download:" in page and "old.json" not in page


def test_no_path_is_followed(server, tmp_path):
    address, private = server[0], tmp_path / "private.csv"
    private.write_text("asset,failures,uptime\nSECRET,3,100\n")
    relfit.Study(study := tmp_path / "private.relfit").update(private)
    recipe = (
        f'"recipe" = 2\nfiles = ["{private}"]\ninventory = "{private}"\n[availability]\nprior = ["{private}"]'
    )
    totals = {"../../escaped.csv": "asset,failures,uptime\nA,1,50\nB,2,60\n", "numpy.py": "raise SystemExit"}
    step = post(address, files=totals | {"r.toml": recipe})
    assert "The recipe also uses private.csv" in alert(step)
    run = {"action": "run", "analysis": "availability", "role.1": "", "role.2": "", "study": str(study)}
    for field in ("prior", "system"):
        assert "Drop that file on the page" in alert(post(step, run | {f"availability.{field}": private}))
    page = ask(post(step, run))[1]
    assert "Download:" in page and "SECRET" not in page and "private" not in page
    assert {file.parent.name for file in server[1].parent.rglob("escaped*")} == {"files"}


def test_a_study_is_not_changed_without_a_preview_or_after_another_change(tmp_path):
    logs = [ROOT / f"datasets/simulated_stops_{month}.csv" for month in ("january", "february", "march")]
    (study := relfit.Study(tmp_path / "s.relfit")).update(logs[0])
    with serving(tmp_path, "s.relfit") as (_, address):
        opened = post(address, {"study": 0}, {"new.csv": logs[1].read_text()})
        assert "nothing to confirm" in alert(post(opened, {"action": "confirm"}))
        preview = post(opened, {"action": "run", "analysis": "update"})
        study.update(logs[2])
        for action in ("confirm", "undo"):
            assert "The study has changed" in alert(post(preview, {"action": action}))
    assert [entry.sources[0].name for entry in study.history().imports] == [logs[0].name, logs[2].name]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the kernel's table of sockets")
def test_it_listens_on_loopback_only(server):
    port = f":{urlsplit(server[0]).port:04X}"
    rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
    assert [row[1] for row in rows if row[1].endswith(port) and row[3] == "0A"] == [f"0100007F{port}"]


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_it_serves_inside_an_event_loop_and_removes_the_uploads_when_it_stops(tmp_path, stop):
    with serving(tmp_path, command=("-c", IN_A_NOTEBOOK)) as (process, address):
        assert "lives.csv holds lifetimes" in ask(post(address, files={"lives.csv": LIVES}))[1]
        assert list(tmp_path.rglob("lives.csv"))
        process.send_signal(getattr(signal, stop))
        assert process.wait(30) == 0
    assert not list(tmp_path.iterdir())


def test_a_killed_servers_uploads_go_at_the_next_start_and_a_living_ones_stay(tmp_path):
    with serving(tmp_path) as (killed, first), serving(tmp_path) as (_, second):
        post(first, files={"dead.csv": LIVES})
        post(second, files={"alive.csv": LIVES})
        killed.kill()
        killed.wait()
        assert list(tmp_path.rglob("dead.csv"))
        with serving(tmp_path):
            assert [file.name for file in tmp_path.rglob("*.csv")] == ["alive.csv"]
