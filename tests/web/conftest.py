import pytest

from harness import Service
from page import Page, chromium

pytest.register_assert_rewrite("checks", "journeys")


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("site"), "--examples") as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, site):
    """Fails the test if the console holds anything that the test did not take from it."""
    page = Page(browser, site.url)
    page.console()
    yield page
    page.leave()
    assert page.console() == []
