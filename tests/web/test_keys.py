"""A service that needs keys."""

import subprocess

from selenium.webdriver import Keys

from harness import BINARY, ROOT, Service
from page import Page


def create_key(folder, role):
    command = [BINARY, "key", "create", role, "--role", role, "--db", folder / "test.db"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def enter_key(page, key):
    page.press(".error button", "Enter a key")
    page.one("#key-text").send_keys(key, Keys.ENTER)
    page.settle()


def test_the_page_asks_for_a_key_and_never_shows_it(page, tmp_path):
    with Service(tmp_path, "--examples") as service:
        expected = service.measure("demo-rivers", region="total", year=2025, return_periods=200, samples=10_000)
        reader, writer = (create_key(tmp_path, role) for role in ("read", "write"))
        Page(page.browser, service.url).open(samples=10_000)
        enter_key(page, "mistyped")
        assert "unknown" in page.text(".error")
        enter_key(page, reader)
        page.browser.refresh()
        page.settle()
        assert page.numbers("#var")[0] == expected["var"]
        page.press("#headline summary", "Ask with curl")
        assert "$TAILWATER_KEY" in page.text("#headline pre")
        assert reader not in page.browser.page_source + page.browser.current_url

        page.press("nav a", "New model")
        page.one("#files").send_keys(str(ROOT / "examples/demo-rivers/demo-rivers-sites.csv"))
        page.settle()
        page.press("#file1 button", "Replace it")
        assert "write key" in page.text("#file1 .error")
        enter_key(page, writer)
        assert "12 rows" in page.text("#file1")
    assert all("status of 40" in line for line in page.console())
