import pytest

from tests.support.ahs import T1, T2, primary, spot


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails on any error or policy violation that the browser reports.

    `failing` allows failed requests, for a test that causes them. `clock` lets it skip time.
    """
    context = browser.new_context(
        viewport={"width": 1280, "height": 720},
        timezone_id="UTC",
        reduced_motion="reduce",
        has_touch=True,
    )
    errors = []

    def open_page(url, failing=False, clock=False):
        def note(message):
            expected = failing and message.text.startswith("Failed to load resource")
            if message.type in ("error", "warning") and not expected:
                errors.append(f"{message.text} at {message.location['url']}")

        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: errors.append(error.stack))
        # Playwright starts to intercept choosers a moment after the first listener is added, so
        # `expect_file_chooser` alone can miss one that a key opens at once.
        page.on("filechooser", lambda _: None)
        if clock:
            page.clock.install()
        page.goto(url)
        return page

    yield open_page
    seen = list(errors)
    context.close()
    assert seen == []


@pytest.fixture
def ahs(server):
    """HT001 holds queue 1 and spot 2, and HT002 waits behind it in the queue."""
    for place in (primary(1, way=10), spot(2, (10, 1))):
        server.post("/api/places", place)
    ahs = server.connect().fleet(T1, T2)
    ahs.approach(T1, 1, 10)
    ahs.approach(T2, 2, 10)
    assert ahs.grants() == [(T1, 1, None, 2), (T2, 1, None, 0)]
    return ahs
