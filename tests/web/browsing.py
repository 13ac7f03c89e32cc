"""A server as a user starts it, and a browser's tab as a user works it."""

import base64
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pypdf
from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

PROGRAMS = {
    "chromium": (shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")),
    "firefox": (shutil.which("firefox-esr") or shutil.which("firefox"), shutil.which("geckodriver")),
}
# Firefox lets no driver begin a drag outside the page, so its files come by way of a chooser.
_DROP = """
const [chooser] = arguments, carried = new DataTransfer();
for (const file of chooser.files) carried.items.add(file);
chooser.remove();
for (const type of ["dragenter", "dragover", "drop"])
  document.body.dispatchEvent(new DragEvent(type, {dataTransfer: carried, bubbles: true, cancelable: true}));
"""
_CHOOSER = """
const chooser = Object.assign(document.createElement("input"), {type: "file", multiple: true});
return document.body.appendChild(chooser);
"""


@contextmanager
def serving(folder, *arguments, command=("-m", "relfit", "serve", "--no-browser")):
    with subprocess.Popen(
        [sys.executable, *command, *arguments],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(folder)},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process, re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            process.terminate()


def launched(name, downloads):
    program, driver = PROGRAMS[name]
    if name == "firefox":
        options = webdriver.FirefoxOptions()
        options.binary_location = program
        options.add_argument("-headless")
        options.set_preference("browser.download.folderList", 2)
        options.set_preference("browser.download.dir", str(downloads))
        options.set_preference("browser.download.alwaysOpenPanel", False)
        return webdriver.Firefox(options, webdriver.FirefoxService(driver))
    options = webdriver.ChromeOptions()
    options.binary_location = program
    as_root = ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in ("headless", "disable-background-networking", "disable-component-update", *as_root):
        options.add_argument(f"--{flag}")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Tab:
    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, downloads

    def until(self, condition):
        return WebDriverWait(self.driver, 120, 0.05, [WebDriverException]).until(lambda _: condition())

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return "\n".join(element.text for element in self.all(selector))

    def value(self, name):
        return self.one(f"[name='{name}']").get_property("value")

    def settle(self):
        ready = "return document.readyState == 'complete' && !document.querySelector('progress')"
        self.until(lambda: self.driver.execute_script(ready))

    @contextmanager
    def leaving(self, wait=True):
        address = self.driver.current_url
        yield
        self.until(lambda: self.driver.current_url != address)
        if wait:
            self.settle()

    def back(self):
        with self.leaving():
            self.driver.back()

    def drop(self, *paths, wait=True):
        with self.leaving(wait):
            if self.driver.name == "firefox":
                (chooser := self.driver.execute_script(_CHOOSER)).send_keys("\n".join(map(str, paths)))
                self.driver.execute_script(_DROP, chooser)
            else:
                data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
                for kind in ("dragEnter", "dragOver", "drop"):
                    event = {"type": kind, "x": 300, "y": 40, "data": data}
                    self.driver.execute_cdp_cmd("Input.dispatchDragEvent", event)

    def shown(self, tag, words):
        found = self.driver.find_elements(By.XPATH, f'//{tag}[contains(normalize-space(), "{words}")]')
        return next(element for element in found if element.is_displayed())

    def press(self, words, wait=True):
        with self.leaving(wait):
            self.shown("button", words).click()

    def unfold(self, words):
        self.shown("summary", words).click()

    def ask(self, question):
        self.shown("label", question).click()

    def fill(self, fields):
        """Types, picks or ticks, as each control needs."""
        for name, value in fields.items():
            if isinstance(value, list):
                for own in value:
                    self.one(f"[name='{name}'][value='{own}']").click()
            elif (control := self.one(f"[name='{name}']:not([type=checkbox])")).tag_name == "select":
                Select(control).select_by_value(value)
            else:
                control.clear()
                control.send_keys(value)

    def role(self, column):
        return Select(self.one(f"[aria-label='The role of {column}']"))

    def report(self):
        assert not self.text("[role=alert]")
        return self.one(".report").get_property("textContent")

    def make(self):
        self.press("Make the report")
        return self.report()

    def download(self, words):
        for old in self.downloads.iterdir():
            old.unlink()
        self.shown("a", words).click()

        def arrived():
            files = list(self.downloads.iterdir())
            whole = len(files) == 1 and files[0].suffix not in (".part", ".crdownload")
            return whole and files[0].name[0] != "." and files[0].stat().st_size and files[0]

        return self.until(arrived)

    def printed(self):
        """The words on each sheet of paper."""
        content = io.BytesIO(base64.b64decode(self.driver.print_page()))
        return [" ".join(page.extract_text().split()) for page in pypdf.PdfReader(content).pages]
