"""Two nodes on one PostgreSQL log: tokens hold on both, and only the leader speaks."""

from contextlib import ExitStack
from uuid import uuid4

from api.transports.broker import read_broker
from tests.api.transports.driver import QUEUE, SPOT, Driver, gist, lay_out
from tests.support.ahs import T1, T2, uid
from tests.support.postgres import shared_cluster
from tests.support.service import ThreadServer, eventually
from tests.support.transports import (
    MqttAhs,
    RestAhs,
    bearer,
    metric,
    new_token,
    read_greeting,
    revoke,
)


def test_tokens_webhooks_and_the_broker_pass_to_the_next_leader(tmp_path, mosquitto, receiver):
    url, prefix = shared_cluster().new_site(), uuid4().hex
    operator = new_token(tmp_path, "control", "operator", url)
    token = new_token(tmp_path, "north", "ahs", url)
    options = {"broker": read_broker(f"{mosquitto.url}/{prefix}")}
    with ExitStack() as stack:
        first, second = (
            stack.enter_context(ThreadServer(tmp_path / name, database_url=url, options=options))
            for name in ("first", "second")
        )
        for node in (first, second):
            node.http.headers.update(bearer(operator))
        lay_out(first)
        hooked = RestAhs(first, receiver, 2, uid(0xB0), token).fleet(T1, ahs=uid(0xB0))
        brokered = stack.enter_context(MqttAhs(mosquitto.port, prefix)).hello().fleet(T2)
        Driver(hooked, 2).approach(T1)
        assert Driver(hooked).heard() == [("Grant", T1, [QUEUE, SPOT])]
        Driver(brokered).approach(T2)
        assert Driver(brokered).heard() == [("Grant", T2, [QUEUE])]
        assert [metric(node, "mqtt_connected") for node in (first, second)] == [1, 0]
        assert [metric(node, "leader") for node in (first, second)] == [1, 0]
        assert second.get(hooked.path)["Running"] is False

        first.stop()
        assert gist(read_greeting(hooked).hear()) == ("Grant", T1, [QUEUE, SPOT])
        assert gist(read_greeting(brokered).hear()) == ("Grant", T2, [QUEUE])
        revoke(tmp_path, "control", url)
        eventually(lambda: second.http.get("/api/whoami").status_code == 401)
