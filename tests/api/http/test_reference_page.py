"""`/docs` in a real browser."""

from playwright.sync_api import expect

from tests.support.service import ThreadServer
from tests.support.transports import bearer, new_token


def test_the_reference_works_offline_under_its_policy_on_a_site_with_tokens(browser, tmp_path):
    token = new_token(tmp_path / "site", "control", "operator")
    login = {"username": "anyone", "password": token}
    with (
        ThreadServer(tmp_path / "site") as site,
        browser.new_context(http_credentials=login) as tab,
    ):
        site.http.headers.update(bearer(token))
        page, errors, asked = tab.new_page(), [], []
        page.on("console", lambda note: note.type == "error" and errors.append(note.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("request", lambda request: asked.append(request.url))
        page.goto(f"{site.url}/docs")
        paths = site.get("/openapi.json")["paths"]
        expect(page.locator(".opblock")).to_have_count(sum(map(len, paths.values())))

        page.get_by_role("button", name="Authorize", exact=True).click()
        page.locator(".modal-ux input").fill(token)
        page.get_by_role("button", name="Apply credentials").click()
        page.locator(".modal-ux .btn-done").click()
        create = page.locator("#operations-Places-create_place")
        create.locator(".opblock-summary-control").click()
        create.get_by_role("button", name="Try it out").click()
        create.get_by_role("button", name="Execute").click()
        expect(create.locator(".live-responses-table tbody .response-col_status")).to_have_text(
            "201"
        )

        (created,) = site.items("/api/events", type="PlaceCreated")
        assert created["Actor"] == "control"
        assert errors == []
        assert [url for url in asked if not url.startswith((f"{site.url}/", "data:"))] == []
        assert page.evaluate("localStorage.length + sessionStorage.length") == 0


def test_the_reference_may_load_only_its_own_files(server):
    policy = server.http.get("/docs").headers["Content-Security-Policy"]
    sources = dict(directive.split(" ", 1) for directive in policy.split("; "))
    assert (sources["default-src"], sources.pop("img-src")) == ("'none'", "'self' data:")
    assert set(sources.values()) == {"'none'", "'self'"}
    assert server.http.get("/docs/__init__.py").status_code == 404
