import json
import sqlite3

import pytest
from typer.testing import CliRunner
from websockets.exceptions import ConnectionClosed

from domain.errors import Conflict, Malformed, Unknown
from eventstore.errors import StoreError
from haulspot.cli.token import app
from tests.support.ahs import T1, primary
from tests.support.service import ThreadServer, eventually, haulspot
from tests.support.transports import bearer, new_token, revoke


def token(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False).stdout


def close_of(ahs):
    with pytest.raises(ConnectionClosed) as closed:
        ahs.read()
    return closed.value.rcvd.code


def test_a_token_made_before_the_first_start_is_printed_alone_and_stored_hashed(tmp_path):
    folder = tmp_path / "new" / "site"
    made = haulspot("token", "create", "--data", folder, "--role", "operator", "--name", "Jo R.1")
    (secret,) = made.stdout.splitlines()
    assert made.stderr == f"{folder} held no site, so this token is for a new one.\n"
    assert not any(secret[13:].encode() in file.read_bytes() for file in folder.iterdir())
    listed = token("list", "--data", folder)
    assert "Jo R.1" in listed
    assert secret[13:] not in listed
    with ThreadServer(folder) as server:
        server.http.headers.update(bearer(secret))
        server.post("/api/places", primary(1, 10))
        assert server.items("/api/events", type="PlaceCreated")[0]["Actor"] == "Jo R.1"


def test_the_first_token_shuts_an_open_site_and_revoking_the_last_keeps_it_shut(server):
    anyone = {"Name": None, "Role": "operator", "Open": True, "Machine": None}
    assert server.get("/api/whoami") == anyone
    nameless = server.connect(2)
    secret = token("create", "--data", server.folder, "--role", "viewer", "--name", "wall").strip()
    assert server.http.get("/api/whoami", headers=bearer(secret)).json()["Name"] == "wall"
    assert close_of(nameless) == 1008
    token("revoke", "--data", server.folder, "--name", "wall")
    eventually(lambda: server.http.get("/api/site", headers=bearer(secret)).status_code == 401)
    assert server.restart().http.get("/api/site").status_code == 401


def test_revoking_closes_that_tokens_sockets_and_streams_and_no_others(site):
    north, south = site.ahs("north"), site.ahs("south")
    with site.http.stream("GET", "/api/stream", headers=site.as_("wall")) as stream:
        assert stream.status_code == 200
        revoke(site.folder, "north")
        revoke(site.folder, "wall")
        assert close_of(north) == 1008
        assert b"data:" not in stream.read()
    assert south.drain() == []


def test_revoking_stops_an_upload_that_has_begun(site):
    def body():
        text = json.dumps(primary(1, 10)).encode()
        yield text[:10]
        revoke(site.folder, "control")
        eventually(lambda: site.http.get("/api/whoami").status_code == 401)
        yield text[10:]

    assert site.http.post("/api/places", content=body()).status_code in (401, 403)
    assert site.http.get("/api/places", headers=site.as_("wall")).json()["Items"] == []


def test_a_token_is_rotated_without_losing_its_fleet(site):
    old = site.ahs("north").fleet(T1)
    second = new_token(site.folder, "north", "ahs", another=True)
    new = site.connect(additional_headers=bearer(second)).fleet(T1)
    token("revoke", "--data", site.folder, site.tokens["north"].split("_")[1])
    assert close_of(old) == 1008
    assert new.drain() == []
    listed = map(json.loads, token("list", "--data", site.folder, "--json").splitlines())
    assert sorted(bool(t["Revoked"]) for t in listed if t["Name"] == "north") == [False, True]


def test_mistakes_with_tokens_are_named(tmp_path):
    new_token(tmp_path, "north", "ahs")
    for name, role, options, error in (
        ("north", "ahs", {}, Conflict),
        ("north", "operator", {"another": True}, Conflict),
        ("haulspot", "operator", {}, Conflict),
        ("a\nb", "viewer", {}, Malformed),
        ("", "viewer", {}, Malformed),
        ("wall", "viewer", {"fleet": T1}, Malformed),
    ):
        with pytest.raises(error):
            new_token(tmp_path, name, role, **options)
    with pytest.raises(Unknown):
        token("revoke", "--data", tmp_path, "nobody")
    with pytest.raises(StoreError, match="no log"):
        token("revoke", "--data", tmp_path / "typo", "north")


def test_a_damaged_token_shuts_the_site(server):
    with sqlite3.connect(server.folder / "events.db") as database:
        database.execute("INSERT INTO meta VALUES ('token:1', '{')")
    database.close()
    eventually(lambda: server.http.get("/api/whoami").status_code == 401)


def test_a_name_taken_by_another_role_is_not_told_to_add_another(tmp_path):
    new_token(tmp_path, "night", "viewer")
    with pytest.raises(Conflict, match="Choose another name"):
        new_token(tmp_path, "night", "operator")
