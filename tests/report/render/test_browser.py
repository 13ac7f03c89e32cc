"""The demo's pages in headless Chromium, served from this machine."""

import functools
import html
import http.server
import json
import os
import re
import shutil
import subprocess
import threading

import pytest

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
# Each page is loaded in a frame as wide as a phone, and in one as wide as a sheet of paper.
PROBE = """<!doctype html><body><pre id="found"></pre>FRAMES<script>
onload = () => found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, width = page.documentElement.clientWidth;
  const fold = page.querySelector("header")?.getBoundingClientRect().bottom ?? 0;
  for (const section of page.querySelectorAll("details")) section.open = true;
  const all = [...page.body.querySelectorAll("*")];
  return {
    page: frame.getAttribute("src"),
    fold: frame.width == 1100 ? fold : 0,
    figures: [...page.images].map(image => image.complete && image.naturalWidth > 0),
    requests: frame.contentWindow.performance.getEntriesByType("resource").map(entry => entry.name),
    outside: all.map(e => e.getAttribute("src") || e.getAttribute("href") || "")
      .filter(a => a.includes("//") && !a.startsWith("data:")),
    clipped: all.filter(e => e.getBoundingClientRect().right > width + 1
        || e.scrollWidth > e.clientWidth + 1 && e.clientWidth)
      .map(e => width + ": " + e.textContent.slice(0, 40)),
  };
}));
</script>"""


@pytest.mark.skipif(BROWSER is None and not os.environ.get("CI"), reason="chromium is not on the path")
def test_the_demos_pages_are_whole_ask_for_nothing_and_fit_a_phone(run, tmp_path):
    pages = [os.path.basename(page) for page in json.loads(run("demo", ".", "--json").stdout)["reports"]]
    frames = "".join(
        f'<iframe src="{page}" width="{width}"></iframe>' for page in pages for width in (360, 730, 1100)
    )
    (tmp_path / "probe.html").write_text(PROBE.replace("FRAMES", frames))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        flags = (
            "headless disable-gpu disable-quic no-first-run disable-background-networking "
            "disable-component-update disable-sync dump-dom"
        )
        as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        command = [
            BROWSER,
            *(f"--{flag}" for flag in flags.split()),
            *as_root,
            f"--user-data-dir={tmp_path / 'profile'}",
        ]
        done = subprocess.run(
            [*command, f"http://127.0.0.1:{server.server_port}/probe.html"],
            capture_output=True,
            text=True,
            timeout=120,
        )
        server.shutdown()
    found = json.loads(html.unescape(re.search(r'<pre id="found">(.*?)</pre>', done.stdout, re.DOTALL)[1]))
    assert len(found) == 3 * len(pages) == 36
    for page in found:
        assert all(page["figures"]) and page["fold"] <= 900, page["page"]
        assert (
            len(page["figures"]) >= (2 if page["page"] == "pipes.html" else 3) or page["page"] == "index.html"
        )
        assert (page["requests"], page["outside"], page["clipped"]) == ([], [], []), page["page"]
