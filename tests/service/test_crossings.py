"""Operators' orders that cross trucks' reports, and those that put a line or a grant right."""

import pytest

from tests.support.ahs import T1, T2, T3, T4, primary, spot, uid
from tests.support.transports import alert_kinds

LINE, WITHDRAW = "/api/places/1/line", "/api/places/10/withdraw"


@pytest.fixture
def ahs(server):
    """Queue 1 leads to spots 10 and 11, and T1 has been granted the first."""
    for place in (primary(1, 7), spot(10, (7, 1)), spot(11, (7, 1))):
        server.post("/api/places", place)
    ahs = server.connect().fleet(T1, T2, T3)
    ahs.approach(T1, 1, 7)
    assert ahs.grants() == [(T1, 1, None, 10)]
    return ahs


def to_spot(ahs):
    for report, place_id in ((ahs.occupy, 1), (ahs.leave, 1), (ahs.occupy, 10)):
        report(T1, 1, place_id)
    ahs.settle()


def line_of(place):
    return [(claim["VehicleId"], claim["Fenced"]) for claim in place["Line"]]


def test_reports_that_are_older_than_a_diversion_and_back_free_neither_spot(server, ahs):
    to_spot(ahs)
    server.post(f"/api/trucks/{T1}/reissue", {"ToType": "Place", "PlaceId": 11})
    assert ahs.grants() == [(T1, 0, None, 11)]
    ahs.socket.close()
    server.post(f"/api/trucks/{T1}/reissue", {"ToType": "Place", "PlaceId": 10})
    ahs = server.connect().fleet(T1, T2, T3)
    ahs.leave(T1, 1, 10)
    ahs.occupy(T1, 1, 11)
    ahs.approach(T2, 2, 7)
    ahs.approach(T3, 3, 7)
    assert ahs.grants() == [(T1, 0, None, 10), (T2, 1, None, 0), (T3, 1, None, 0)]
    assert line_of(server.get("/api/places/10")) == [(T1, False)]
    assert line_of(server.get("/api/places/11")) == [(T1, True)]
    assert "Fence" in alert_kinds(server)


def test_a_line_that_was_heard_in_the_wrong_order_is_put_right(server, ahs):
    server.http.patch("/api/places/11", json={"PlaceState": "Closed"})
    first = server.connect().fleet(T4, ahs=uid(0xB0))
    first.approach(T4, 4, 7)
    first.occupy(T4, 4, 1)
    assert first.grants() == [(T4, 1, None, 0)]
    (alert,) = server.items("/api/alerts")
    assert (alert["Kind"], alert["Remedies"][0]) == ("OutOfOrder", "line")

    request = {"json": {"Vehicles": ["ht004", T1]}, "headers": {"Idempotency-Key": "k"}}
    response = server.http.put(LINE, **request)
    assert line_of(response.json()) == [(T4, False), (T1, False)]
    assert server.http.put(LINE, **request).text == response.text
    assert ahs.grants() == [(T1, 1, None, 0)]
    server.post("/api/places/10/release")
    assert first.grants() == [(T4, 1, None, 10)]
    assert alert_kinds(server) == []


def test_a_withdrawn_spot_is_closed_and_its_truck_sent_to_another(server, ahs):
    response = server.http.post(WITHDRAW, headers={"Idempotency-Key": "k"})
    place = response.json()
    assert (place["SpotV1"]["PlaceState"], line_of(place)) == ("PendingClosed", [(T1, True)])
    assert response.headers["ETag"] == f'"{place["SpotV1"]["ChangeSequence"]}"'
    assert ahs.grants() == [(T1, 1, None, 11)]
    assert server.post("/api/places/10/release")["SpotV1"]["PlaceState"] == "Closed"
    assert server.http.post(WITHDRAW, headers={"Idempotency-Key": "k"}).text == response.text


def test_a_truck_that_stands_on_a_withdrawn_spot_keeps_it(server, ahs):
    to_spot(ahs)
    assert line_of(server.post(WITHDRAW)) == [(T1, False)]
    assert ahs.grants() == []


def test_a_bad_line_or_withdrawal_is_refused_in_words_and_changes_nothing(server, ahs):
    ahs.approach(T2, 2, 7)
    ahs.drain()
    before, right = server.items("/api/places"), {"Vehicles": [T2, T1]}
    for path, body, status, reason, words in [
        (LINE, None, 422, "BadField", "must be an object"),
        (LINE, [T2, T1], 422, "BadField", "must be an object"),
        (LINE, {"Vehicle": [T2, T1]}, 422, "BadField", "Vehicles"),
        (LINE, {"Vehicles": T1}, 422, "BadField", "Vehicles"),
        (LINE, {"Vehicles": [T1, 2]}, 422, "BadField", "Vehicles"),
        (LINE, {"Vehicles": [T1] * 1001}, 422, "BadField", "Vehicles"),
        (LINE, {"Vehicles": [T2, T1, "HT001"]}, 422, "BadField", "HT001 is listed twice"),
        (LINE, {"Vehicles": [T2, T1, "HT999"]}, 404, "UnknownVehicle", "HT999"),
        (LINE, {"Vehicles": [T2, T1, T3]}, 409, "NotInLine", "HT003"),
        (LINE, {"Vehicles": [T2]}, 409, "LineIncomplete", "HT001"),
        ("/api/places/10/line", right, 409, "NotAQueue", "10"),
        ("/api/places/99/line", right, 404, "UnknownPlace", "99"),
        ("/api/places/99/withdraw", None, 404, "UnknownPlace", "99"),
        ("/api/places/ten/withdraw", None, 422, "BadField", "place"),
    ]:
        response = server.http.request("PUT" if "line" in path else "POST", path, json=body)
        problem = response.json()
        assert (response.status_code, problem["Reason"]) == (status, reason), problem
        assert words in problem["detail"]
    stale = {"If-Match": '"999"'}
    assert server.http.put(LINE, json=right, headers=stale).status_code == 412
    assert server.http.post(WITHDRAW, headers=stale).status_code == 412
    assert (server.items("/api/places"), ahs.drain(deltas=True)) == (before, [])
