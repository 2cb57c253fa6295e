import pytest
from playwright.sync_api import expect, sync_playwright

from tests.api.console.browsers import NOT_FOUND, find_chromium, launch

expect.set_options(timeout=20_000)


# Playwright runs an event loop in this thread, so it must stop before other folders' tests begin.
@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip(NOT_FOUND)
    with sync_playwright() as playwright:
        yield launch(playwright)
