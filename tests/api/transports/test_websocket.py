import json
import socket
import time

import pytest
from websockets.exceptions import ConnectionClosed

from formats.wire.jsontext import MAX_MESSAGE_BYTES
from tests.api.transports.driver import QUEUE, SPOT, Driver, lay_out
from tests.support.ahs import T1, message
from tests.support.service import ThreadServer, eventually
from tests.support.transports import metric

SUMMARY = {"Method": "GET", "Scope": "/summary"}


def test_a_client_that_stops_reading_is_dropped_and_holds_up_nobody(server):
    lay_out(server)
    driver = Driver(server.connect().fleet(T1))
    narrow = socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    narrow.connect(("127.0.0.1", server.port))
    stalled = server.connect(sock=narrow, max_queue=1, close_timeout=0.05)
    question = json.dumps(message("PlaceCommandV1", {"Method": "GET", "Scope": "/"}))

    def dropped():
        # Two at a time, so that it is the full socket and not a burst that ends it.
        for _ in range(2):
            stalled.write(question)
        driver.approach(T1)
        assert driver.heard() == [("Grant", T1, [QUEUE, SPOT])]
        return metric(server, "connections", transport="WebSocket") == 1

    rows = "".join(
        f"PrimaryQueueSpotV1,{n},-24,{119 + n / 1e3},500,90,3,{n},PullThrough,Front\n"
        for n in range(100, 900)
    )
    head = "Type,PlaceId,Latitude,Longitude,Elevation,Heading,Capacity,LinkWayId,PlaceIO,Origin\n"
    response = server.http.post("/api/places/import", content=head + rows)
    assert response.status_code == 201, response.text
    eventually(dropped)
    driver.approach(T1)
    assert driver.heard() == [("Grant", T1, [QUEUE, SPOT])]


def test_a_fast_sender_is_slowed_down_and_loses_nothing(tmp_path):
    with ThreadServer(tmp_path / "site", messages_per_second=100) as server:
        ahs, began = server.connect(2), time.monotonic()
        for number in range(130):
            ahs.send("PlaceCommandV1", SUMMARY, CorrelationId=str(number))
        assert [ahs.hear()["CorrelationId"] for _ in range(130)] == [*map(str, range(130))]
        # A lower bound, which no slow machine can break: 100 at once, then 100 a second.
        assert time.monotonic() - began >= 0.29


def test_a_message_may_have_1_mib_and_no_more(server):
    ahs = server.connect(2)
    question = json.dumps(message("PlaceCommandV1", SUMMARY))
    ahs.write(question.ljust(MAX_MESSAGE_BYTES))
    assert ahs.hear().kind == "PlaceSummaryV1"
    ahs.write(question.ljust(MAX_MESSAGE_BYTES + 1))
    assert ahs.one("MessageRejectedV1")["Reason"] == "TooLarge"
    ahs.write(question.ljust(MAX_MESSAGE_BYTES - 1) + "é")
    assert ahs.one("MessageRejectedV1")["Reason"] == "TooLarge"

    with pytest.raises(ConnectionClosed):  # noqa: PT012  (it may close during either)
        ahs.write(question.ljust(8 * MAX_MESSAGE_BYTES + 1))
        ahs.read()
    assert server.connect(2).drain() == []
