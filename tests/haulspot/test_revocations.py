"""Tokens across a restore, or a log that has gone backwards."""

import pytest

from tests.support.service import ThreadServer, eventually
from tests.support.shift import edit


@pytest.fixture
def create(cli, site):
    def token(name):
        return cli("token", "create", "--data", site, "--role", "operator", "--name", name).out

    return token


def status(server, token):
    headers = {"Authorization": f"Bearer {token.strip()}"} if token else {}
    return server.http.get("/api/whoami", headers=headers).status_code


def test_a_restore_keeps_the_revocations_that_it_can_know_and_warns_of_the_rest(
    site, create, cli, tmp_path
):
    def restore(backup, folder, *more, **options):
        return cli("restore", tmp_path / backup, "--data", tmp_path / folder, *more, **options)

    cli("backup", tmp_path / "open.db", "--data", site)
    kept, leaked = create("kept"), create("leaked")
    cli("backup", tmp_path / "closed.db", "--data", site)
    cli("token", "revoke", "leaked", "--data", site)
    informed = "--revocations-from", site

    assert "the site is OPEN" in restore("open.db", "a").out
    assert "stays closed" in restore("open.db", "b", *informed).out
    assert "revoked since the backup works again" in restore("closed.db", "c").out
    mistyped = restore("closed.db", "d", "--revocations-from", tmp_path / "no", status=1)
    assert "No record of tokens" in mistyped.err
    (site / "tokens.json").unlink()  # As in a folder of an earlier release.
    said = restore("closed.db", "d", *informed).out
    assert f"stay revoked: {leaked.split('_')[1]} (leaked, operator)" in said
    assert "WARNING" not in said
    with ThreadServer(tmp_path / "b") as closed, ThreadServer(tmp_path / "d") as server:
        assert [status(closed, each) for each in (None, kept)] == [401, 401]
        assert [status(server, each) for each in (leaked, kept)] == [401, 200]


def test_a_node_stores_again_the_revocations_that_the_log_has_lost(site, create, cli):
    kept, leaked = create("kept"), create("leaked")
    cli("token", "revoke", "leaked", "--data", site)
    undo = "UPDATE meta SET value = json_set(value, '$.revoked', NULL) WHERE key LIKE 'token:%'"
    edit(site / "events.db", undo)
    with ThreadServer(site) as server:
        assert [status(server, each) for each in (leaked, kept)] == [401, 200]
        eventually(
            lambda: cli("token", "list", "--data", site, "--json").out.count('"Revoked": null') == 1
        )
    edit(site / "events.db", "DELETE FROM meta WHERE key LIKE 'token:%'")
    with server:
        assert [status(server, each) for each in (None, leaked, kept)] == [401] * 3
