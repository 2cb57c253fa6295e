import re
from posixpath import dirname, join, normpath

import pytest

from tests.support.service import ROOT

FOLDER = ROOT / "api" / "console"


def test_every_file_is_reached_from_the_page_and_served_under_the_policy(server):
    page = server.http.get("/")
    policy = page.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
    assert "unsafe" not in policy
    waiting, served = set(re.findall(r'(?:src|href)="([^"]+)"', page.text)), set()
    while waiting:
        served.add(path := waiting.pop())
        answer = server.http.get(f"/{path}")
        assert (answer.status_code, answer.headers["Content-Security-Policy"]) == (200, policy)
        imported = re.findall(r'from "([^"]+)";', answer.text)
        waiting |= {normpath(join(dirname(path), name)) for name in imported} - served
    files = {path.relative_to(FOLDER.parent).as_posix() for path in FOLDER.rglob("*.*")}
    assert served == files - {"console/index.html"}

    module = server.http.get("/console/main.js")
    assert module.headers["Content-Type"] == "text/javascript; charset=utf-8"
    again = server.http.get("/console/main.js", headers={"If-None-Match": module.headers["ETag"]})
    assert again.status_code == 304


@pytest.mark.parametrize("name", ["absent.js", "data", "%2e%2e/http/console.py", "%00"])
def test_nothing_else_is_served(server, name):
    answer = server.http.get(f"/console/{name}")
    assert (answer.status_code, answer.json()["Reason"]) == (404, "UnknownFile")
