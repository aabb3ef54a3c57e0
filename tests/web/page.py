"""Drives the dashboard in headless Chromium, as a reader would."""

import shutil
import tempfile
import urllib.parse
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.chrome.service import Service as Driver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

PATIENCE = 110  # seconds; the driver gives up at 120

# Waits until nothing is busy, with two frames on either side for queued events and observers.
SETTLE = """
    const frames = () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    const busy = () => !document.querySelector("main[aria-busy=false]") || document.querySelector("[aria-busy=true]");
    (async () => {
        await frames();
        if (!busy()) return;
        while (busy()) await new Promise((done) => setTimeout(done, 10));
        await frames();
    })().then(arguments[0]);
"""

# Goes to an address of the page that is loaded, which costs a third of loading it. False if that is another page.
REDRAW = """
    if (location.origin !== new URL(arguments[0]).origin) return false;
    document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
    document.querySelector("main").replaceChildren();
    scrollTo(0, 0);
    history.replaceState(null, "", arguments[0]);
    return dispatchEvent(new HashChangeEvent("hashchange"));
"""

# Fewer processes and frames make a page much cheaper to load. Chromium ignores a name that it does not know.
UNUSED_FEATURES = """BackForwardCache RenderDocument ProactivelySwapBrowsingInstance SpareRendererForSitePerProcess
    WebUIOmniboxPopup WebUIOmniboxAimPopup InitialWebUI WebUIReloadButton""".split()

# A number is read from the `value` beside its rounded text.
ROWS = """
    const titles = [...arguments[0].querySelectorAll("th")].map((header) => header.textContent);
    const read = ({ firstChild: child, textContent }) =>
        child?.tagName === "DATA" ? (child.value === "" ? null : Number(child.value)) : textContent;
    return [...arguments[0].tBodies[0].rows].map((row) =>
        Object.fromEntries([...row.cells].map((cell, i) => [titles[i], read(cell)])));
"""


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    # Chromium's sandbox does not start for root, and a container's /dev/shm is too small.
    for flag in "headless=new", "no-sandbox", "disable-dev-shm-usage", "disable-gpu", "disable-component-update":
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument(f"--disable-features={','.join(UNUSED_FEATURES)}")
    options.add_argument("--disable-site-isolation-trials")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    browser = webdriver.Chrome(service=Driver(shutil.which("chromedriver")), options=options)
    browser.set_script_timeout(PATIENCE)
    return browser


class Page:
    def __init__(self, browser, url):
        self.browser = browser
        self.url = url
        self.has_form = False
        self.emulate()

    def emulate(self, width=1280, height=900, theme="light"):
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        features = [{"name": "prefers-color-scheme", "value": theme}]
        self.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def address(self, **choices):
        return f"{self.url}/#{urllib.parse.urlencode(choices)}"

    def open(self, **choices):
        """Loads the page anew only for New model, whose form lasts as long as the page."""
        self.has_form |= choices.get("view") == "upload"
        if choices.get("view") != "upload" and self.script(REDRAW, self.address(**choices)):
            self.settle()
        else:
            self.visit(self.address(**choices))

    def leave(self):
        """Ends the page's requests, and keeps its scripts for the next test unless they hold a form."""
        if self.has_form or not self.script(REDRAW, self.address(view="none")):
            self.browser.get("about:blank")

    def visit(self, address):
        self.browser.get("about:blank")
        self.browser.execute_cdp_cmd("Page.resetNavigationHistory", {})  # a full history loses steps
        self.browser.get(address)
        self.settle()

    def script(self, source, *arguments):
        return self.browser.execute_script(source, *arguments)

    def wait(self, condition):
        return WebDriverWait(self.browser, PATIENCE, 0.02).until(lambda _: condition())

    def frames(self):
        """Lets queued events and observers run."""
        self.browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def settle(self):
        self.browser.execute_async_script(SETTLE)

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def text(self, selector):
        return self.one(selector).text

    def labelled(self, selector, text):
        among = "[...document.querySelectorAll(arguments[0])]"
        found = self.script(f"return {among}.find((one) => one.innerText.trim() === arguments[1])", selector, text)
        assert found, f"no {selector} says {text}"
        return found

    def press(self, selector, text):
        self.labelled(selector, text).click()
        self.settle()

    def choose(self, control, value):
        Select(self.one(f"#{control}")).select_by_value(str(value))
        self.settle()

    def value(self, control):
        return self.one(f"#{control}").get_property("value")

    def numbers(self, selector):
        return list(
            map(
                float,
                self.script(
                    "return [...document.querySelectorAll(arguments[0])].map((one) => one.value)", f"{selector} data"
                ),
            )
        )

    def rows(self, selector):
        return self.script(ROWS, self.one(f"{selector} table"))

    def figures(self, selector):
        """The table behind a picture."""
        self.press(f"{selector} summary", "Figures")
        return self.rows(selector)

    def texts(self, selector):
        return self.script(
            "return [...document.querySelectorAll(arguments[0])].map((one) => one.textContent)", selector
        )

    def download(self, button, folder):
        """The file that a button saves, in a folder of its own."""
        folder = Path(tempfile.mkdtemp(dir=folder))
        self.browser.execute_cdp_cmd("Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(folder)})
        button.click()
        return self.wait(
            lambda: next(
                (file for kind in ("csv", "png") for file in folder.glob(f"*.{kind}") if file.stat().st_size), None
            )
        )

    def errors(self):
        return [element.text for element in self.all(".error p")]

    def console(self):
        """What was logged since the last call."""
        return [entry["message"] for entry in self.browser.get_log("browser")]
