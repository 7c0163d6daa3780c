"""Starting the browsers that are installed, and using a page as a reader does."""

import base64
import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

QUIET = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)
# Keeps what is saved, in place of the browser, which may open a dialog for it.
WATCH = """
window.errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("unhandledrejection", (event) => errors.push(String(event.reason)));
if (arguments[0]) {
    URL.createObjectURL = (blob) => { window.blob = blob; return "#"; };
    HTMLAnchorElement.prototype.click = function () { window.saved = [this.download, blob]; };
}"""
READ_SAVED = """
const [name, blob] = saved, reader = new FileReader(), done = arguments[0];
window.saved = null;
reader.onload = () => done([name, reader.result.split(",")[1]]);
reader.readAsDataURL(blob);"""
NEXT_FRAMES = "requestAnimationFrame(() => requestAnimationFrame(() => requestAnimationFrame(arguments[0])))"


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"no {names[0]} on PATH")


@contextmanager
def chromium(webdriver):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser", "google-chrome")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*QUIET, *["--no-sandbox"] * is_root):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


@contextmanager
def firefox(webdriver):
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr", "firefox")
    options.add_argument("-headless")
    options.set_preference("network.dns.disabled", True)
    with webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver"))) as driver:
        yield driver


@contextmanager
def webkit(webdriver):
    """It has no headless mode, so it gets a screen of its own."""
    path = program("WebKitWebDriver")
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", "1400x1000x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as screen:
        try:
            settings = {
                "DISPLAY": f":{screen.stdout.readline().strip()}",
                "WEBKIT_DISABLE_COMPOSITING_MODE": "1",
            }
            service = webdriver.WebKitGTKService(path, env=os.environ | settings)
            with webdriver.WebKitGTK(webdriver.WebKitGTKOptions(), service) as driver:
                yield driver
        finally:
            screen.terminate()


BROWSERS = {"chromium": chromium, "firefox": firefox, "webkit": webkit}


class Reader:
    def __init__(self, driver):
        self.driver = driver
        self.run = driver.execute_script

    def open(self, file, address="", width=None, keep_saved=True):
        """No window is as narrow as a phone, so a page of a given width is put in a frame."""
        self.driver.get("about:blank")
        if width:
            holder = file.with_name("frame.html")
            holder.write_text(f'<iframe src="{file.name}{address}" width="{width}" height="700"></iframe>')
            self.driver.get(holder.as_uri())
            self.driver.switch_to.frame(0)
        else:
            self.driver.get(file.as_uri() + address)
        self.run(WATCH, keep_saved)
        return self.settle()

    def settle(self):
        self.driver.execute_async_script(NEXT_FRAMES)
        return self

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        """Return the text of those that are displayed."""
        found = "[...document.querySelectorAll(arguments[0])].filter((e) => e.getClientRects().length)"
        return self.run(f"return {found}.map((e) => e.textContent.trim().replace(/\\s+/g, ' '))", selector)

    def click(self, selector):
        self.run("arguments[0].scrollIntoView({block: 'center'})", target := self.one(selector))
        target.click()
        return self.settle()

    def press(self, *keys):
        self.driver.switch_to.active_element.send_keys(*keys)
        return self.settle()

    def focus(self, selector):
        self.run("arguments[0].focus()", self.one(selector))
        return self.settle()

    def search(self, query):
        self.run("document.getElementById('search').value = ''")
        self.one("#search").send_keys(query)
        return self.settle()

    def save(self, label):
        """Press a button, and return the name and the content of the file."""
        self.click(f':is(.current, #view) [aria-label="{label}"]:not([hidden] *)')
        self.driver.execute_async_script(
            "const wait = () => window.saved ? arguments[0]() : setTimeout(wait, 20); wait()"
        )
        name, content = self.driver.execute_async_script(READ_SAVED)
        return name, base64.b64decode(content)

    @property
    def address(self):
        return self.run("return location.hash")

    @property
    def facts(self):
        return dict(zip(self.texts(".facts dt"), self.texts(".facts dd"), strict=True))
