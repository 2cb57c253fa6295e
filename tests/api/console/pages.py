"""What the console's tests do on a page."""

from playwright.sync_api import expect

from tests.support.ahs import T1


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def find(page, text):
    press(page, "/")
    page.keyboard.type(text)
    press(page, "Enter", "Escape")


def wait_for_mode(page, word):
    expect(page.locator("#mode")).to_have_text(word)
    return page


def raise_exception(ahs, text="Rock on the road"):
    ahs.report("LastMileDispatchingExceptionV1", T1, 1, PlaceId=2, ExceptionId=1, Description=text)
    ahs.drain()
