"""Walks every route of the real application."""

import re

from fastapi.routing import iter_route_contexts
from starlette.routing import Mount, WebSocketRoute
from websockets.exceptions import InvalidStatus

from api.access.rules import SOCKET, rule_for
from tests.support.ahs import AHS
from tests.support.transports import metric

PUBLIC = {"/", "/healthz", "/readyz"}
FOR_EVERY_ROLE = ("/api/whoami", "/api/map", "/api/schemas", "/api/asyncapi", "/docs", "/openapi")


def routes_of(site):
    for route in iter_route_contexts(site._server._uvicorn.config.app.routes):
        path = re.sub(r"\{[^}]*\}", AHS, route.path)
        if isinstance(route.original_route, WebSocketRoute):
            yield SOCKET, path
        elif isinstance(route.original_route, Mount):
            yield "GET", f"{path}/file"
        else:
            yield from ((method, path) for method in route.methods)


def callers_allowed(method, path):
    """The policy in the words of docs/access.md, so that a change to it must be made twice."""
    if method in ("GET", "HEAD"):
        if path in PUBLIC or re.match("/console(/|$)", path):
            return {None, "wall", "control", "cab", "north"}
        everyone = path.startswith(FOR_EVERY_ROLE) or path.endswith("/webhook")
        return {"wall", "control", "cab"} | ({"north"} if everyone else set())
    if method == SOCKET or path == "/api/messages":
        return {"north"}
    at_a_spot = path.endswith(("/reset", "/withdraw", "/kickout", "/start-task"))
    if at_a_spot or (method, path) == ("PATCH", f"/api/places/{AHS}"):
        return {"control", "cab"}
    return {"control", "north"} if path.endswith("/webhook") else {"control"}


def status_of(site, method, path, headers):
    if method != SOCKET:
        with site.http.stream(method, path, headers=headers) as response:
            if response.status_code == 403 and b"NotYourSpot" in response.read():
                return 404  # The route was reached, and the made-up id is nobody's spot.
            if response.status_code in (401, 403):
                assert response.headers["content-type"] == "application/problem+json"
                assert ("haulspot-position" in response.headers) == path.startswith("/api")
                assert ("www-authenticate" in response.headers) == (response.status_code == 401)
            return response.status_code
    try:
        site.connect(int(path[-1]), additional_headers=headers)
    except InvalidStatus as refused:
        return refused.response.status_code
    return 101


def test_every_route_has_a_rule_and_lets_in_exactly_its_roles(site):
    routes = list(routes_of(site))
    assert {(SOCKET, "/ws/v2"), ("GET", "/api/stream"), ("GET", "/metrics")} < set(routes)
    assert [route for route in routes if rule_for(*route) is None] == []
    for method, path in routes:
        for name in (None, "wall", "control", "cab", "north"):
            status = status_of(site, method, path, site.as_(name))
            if name in callers_allowed(method, path):
                assert status not in (401, 403, 500), (method, path, name)
            else:
                assert status == (403 if name else 401), (method, path, name)


def test_a_route_with_no_rule_is_reached_by_nobody(site):
    site._server._uvicorn.config.app.get("/forgotten")(lambda: "reached")
    assert site.http.get("/forgotten").status_code == 404
    assert 'reason="NotFound"' not in site.http.get("/metrics").text
    assert site.http.get("/forgotten", headers=site.as_(None)).status_code == 401
    assert metric(site, "access_denied_total", reason="NoToken") == 1


def test_head_is_a_get_without_its_body_under_the_same_rule(site):
    for path in ("/healthz", "/readyz", "/", "/docs", "/metrics", "/api/places"):
        answer = site.http.head(path)
        assert (answer.status_code, answer.content) == (200, b""), path
        assert int(answer.headers["Content-Length"]) > 0
        status = site.http.head(path, headers=site.as_(None)).status_code
        assert status == (200 if path in PUBLIC else 401), path
    assert site.http.head("/api/stream").headers["Allow"] == "GET"


def test_a_wrong_route_a_wrong_method_and_a_crash_are_problem_documents(site):
    assert "/docs" in site.http.get("/api/plaices").json()["detail"]
    answer = site.http.put("/api/places/1")
    assert (answer.status_code, answer.headers["Allow"]) == (405, "DELETE, GET, HEAD, PATCH")
    assert answer.json()["detail"] == "This route takes DELETE, GET, HEAD, PATCH, not PUT."
    site._server._uvicorn.config.app.get("/api/broken")(lambda: {}["private"])
    answer = site.http.get("/api/broken")
    assert (answer.status_code, answer.json()["Reason"]) == (500, "InternalError")
    assert "Haulspot-Position" in answer.headers
    assert "private" not in answer.text


def test_no_spelling_of_a_path_gets_round_its_rule(site):
    for path in ("/api/messages%0A", "/api/%6dessages"):
        assert site.http.post(path).status_code == 403
    for path in ("/console/%2e%2e/api/places", "/healthz%0A", "/%2fapi/places"):
        assert site.http.get(path, headers=site.as_(None)).status_code in (401, 404)


def test_whoami_names_the_token(site):
    control = {"Name": "control", "Role": "operator", "Open": False, "Machine": None}
    assert site.get("/api/whoami") == control
    for header in ("Bearer nonsense", "Bearer", site.tokens["control"], b"Bearer \xff"):
        assert site.http.get("/api/whoami", headers={"Authorization": header}).status_code == 401


def test_a_browser_may_give_a_token_as_a_password_for_the_reference_alone(site):
    challenges = site.http.get("/docs", headers=site.as_(None)).headers["www-authenticate"]
    assert "Basic" in challenges
    login = ("", site.tokens["wall"])
    assert site.http.get("/docs", auth=login).status_code == 200
    assert site.http.get("/api/places", auth=login).status_code == 401


def test_a_token_in_a_url_is_refused_and_not_recorded(site):
    response = site.http.post("/api/site/confirm", params={"token": site.tokens["control"]})
    assert (response.status_code, response.json()["Reason"]) == (400, "TokenInUrl")
    assert "hsp_" not in response.text + site.http.get("/api/events").text
