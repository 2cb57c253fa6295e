"""Where the service listens, whose pages may call it, and TLS."""

import socket
import ssl

import httpx
import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from api.access.hosts import Hosts
from domain.errors import Forbidden, Malformed
from tests.support.service import ThreadServer
from tests.support.transports import certificate


def test_a_site_without_tokens_is_not_served_beyond_loopback(tmp_path):
    with pytest.raises(Forbidden, match="haulspot token create"):
        ThreadServer(tmp_path, options={"host": "0.0.0.0"}).start()


def test_foreign_origins_and_hosts_are_refused_on_routes_and_sockets(tmp_path):
    options = {"allowed_hosts": ("FMS.example",), "allowed_origins": ("https://wall.example",)}
    with ThreadServer(tmp_path, options=options) as server:

        def reason(path="/api/site/confirm", method="POST", **headers):
            response = server.http.request(method, path, headers=headers)
            return response.json()["Reason"] if response.status_code == 403 else None

        for origin in ("https://evil.example", "null", "http://127.0.0.1:1", "http://wall.example"):
            assert reason(Origin=origin) == "ForeignOrigin"
            with pytest.raises(InvalidStatus, match="403"):
                server.connect(origin=origin)
        for host in ("evil.example", "localhost.evil.example", "localhost@evil.example", "[::"):
            assert reason(Host=host) == reason("/", "GET", Host=host) == "ForeignHost"
        with (
            socket.create_connection(("127.0.0.1", server.port)) as own,
            pytest.raises(InvalidStatus, match="403"),
            connect("ws://evil.example/ws/v1", sock=own),
        ):
            pass

        assert server.connect(origin=server.url).drain() == []
        assert reason(Origin="https://wall.example:443") is None
        assert reason(Host="localhost:9000", Origin="http://localhost:9000") is None
        assert reason(Host="fms.example", Origin="https://fms.example") is None
        assert server.http.get("/readyz", headers={"Host": "node-1.internal"}).status_code == 200


def test_a_node_answers_to_the_address_that_it_was_reached_at():
    hosts = Hosts()
    assert hosts.answers_to("192.0.2.7:8080", "::ffff:192.0.2.7")
    assert hosts.answers_to("[2001:DB8:0::7]", "2001:db8::7")
    assert not hosts.answers_to("192.0.2.8:8080", "192.0.2.7")
    assert not hosts.trusts("http://fms.example", "fms.example", secure=True)
    for names, origins in ((["*"], []), (["https://fms.example"], []), ([], ["fms.example"])):
        with pytest.raises(Malformed, match="--allow-"):
            Hosts(names, origins)


def test_tls_covers_routes_and_sockets(tmp_path):
    cert, key = certificate(tmp_path)
    with ThreadServer(tmp_path / "site", options={"tls_cert": cert, "tls_key": key}) as server:
        trusting = ssl.create_default_context(cafile=cert)
        assert server.url.startswith("https://")
        assert httpx.get(f"{server.url}/readyz", verify=trusting, trust_env=False).is_success
        assert server.connect(ssl=trusting).drain() == []
    for options, words in (
        ({"tls_key": key}, "needs --tls-cert"),
        ({"tls_cert": cert}, "matching PEM pair"),
        ({"tls_cert": tmp_path / "none.pem"}, "No such file"),
    ):
        with pytest.raises(Malformed, match=words):
            ThreadServer(tmp_path / "site", options=options).start()
