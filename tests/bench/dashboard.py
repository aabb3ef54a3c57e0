"""The dashboard's Risk view in Chromium: the service's processor time beside the released one's, and the waits."""

import os
import sys
import time

from estimators import processor_seconds
from harness import BINARY, ROOT, Service
from released import RELEASE, build_release

MODELS = {"austria-storm": "under 2 s", "demo-portfolio": ""}


def opened(page, service, model):
    """The processor's time, the wait for a first VaR, and that for the whole view."""
    page.browser.get("about:blank")
    spent, started = processor_seconds(service), time.monotonic()
    page.browser.get(f"{service.url}/#model={model}")
    page.wait(lambda: page.all("#var .amount data"))
    first = time.monotonic() - started
    page.settle()
    assert page.errors() == []
    return processor_seconds(service) - spent, first, time.monotonic() - started


def measure(folder):
    sys.path.append(str(ROOT / "tests/web"))
    from page import Page, chromium  # only this section needs a browser

    def start(name, binary):
        return Service(folder / name, "--examples", "--threads", 2, checked=False, binary=binary)

    released = os.environ.get("TAILWATER_RELEASED") or build_release(folder)
    with start("old", released) as old, start("new", BINARY) as new, chromium() as browser:
        page = Page(browser, new.url)
        print(f"| Risk view | processor time | at {RELEASE} | times less | first figure | whole view | target |")
        print("|---|---|---|---|---|---|---|")
        for model, target in MODELS.items():
            known = old.get(f"/v1/models/{model}").status == 200
            before = opened(page, old, model)[0] if known else None
            now, first, whole = opened(page, new, model)
            beside = f"{before:.1f} s | {before / now:.0f}" if known else "|"
            print(f"| `{model}` | {now:.1f} s | {beside} | {first:.1f} s | {whole:.1f} s | {target} |", flush=True)
