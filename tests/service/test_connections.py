"""An absent haulage system, and one that returns under another id, are shown for what they are."""

import pytest

from domain.backoff import Backoff
from tests.service.test_remedies import follow
from tests.support.ahs import AHS, SHOVEL, T1, T2, equipment, message, primary, spot, uid
from tests.support.service import ThreadServer, eventually

NEW = uid(0xB0)


@pytest.fixture
def site(tmp_path):
    with ThreadServer(tmp_path, away_s=0.05, backoff=Backoff(40, 60_000)) as server:
        for place in (primary(1, 10), spot(5, (10, 1))):
            server.post("/api/places", place)
        yield server


def connection(server, ahs=AHS):
    (fleet,) = (each for each in server.items("/api/fleets") if each["AHSId"] == ahs)
    return fleet["Connected"], fleet["Transport"], fleet["LastHeard"]


def alerts(server):
    return [(each["Kind"], each["AHSId"]) for each in server.items("/api/alerts")]


def test_fleets_and_trucks_show_whether_their_ahs_is_there(site):
    with site.connect().fleet(T1) as ahs:
        *state, first_heard = connection(site)
        assert state == [True, "WebSocket"]
        assert site.get("/api/trucks/HT001")["Connected"] is True
        eventually(lambda: ahs.settle() or connection(site)[2] > first_heard)
        last_heard = connection(site)[2]
    eventually(lambda: connection(site) == (False, "WebSocket", last_heard))
    assert [truck["Connected"] for truck in site.items("/api/trucks")] == [False]
    assert "Connected" not in site.items("/api/fleets", at=site.get("/api/site")["Position"])[0]
    assert connection(site.restart()) == (False, None, None)


def test_an_ahs_that_posts_but_has_no_webhook_is_heard_and_not_connected(site):
    fleet = {"AHSId": AHS, "Equipment": [equipment(T1)]}
    site.post("/api/messages", message("FleetDefinitionV2", fleet))
    connected, transport, last_heard = connection(site)
    assert (connected, transport, bool(last_heard)) == (False, "REST", True)


@pytest.mark.parametrize("remedy", ["return", "dismiss", "retire-fleet"])
def test_an_ahs_that_stays_away_raises_an_alert_only_if_its_trucks_hold_places(site, remedy):
    with site.connect().fleet(T2, ahs=NEW):
        pass
    with site.connect().fleet(T1) as ahs:
        ahs.approach(T1, 1, 10)
        ahs.settle()
    assert eventually(lambda: alerts(site)) == [("AhsAway", AHS)]
    if remedy == "return":
        assert site.connect().fleet(T1).grants() == [(T1, 1, None, 5)]
    elif remedy == "dismiss":
        site.post("/api/trucks/HT001/dismiss?force=true")
    else:
        follow(site, "AhsAway", remedy)
    eventually(lambda: ("AhsAway", AHS) not in alerts(site))


def test_the_alert_stands_through_a_restart(site):
    with site.connect().fleet(T1) as ahs:
        ahs.approach(T1, 1, 10)
        ahs.settle()
    before = eventually(lambda: site.items("/api/alerts"))
    assert site.restart().items("/api/alerts") == before


@pytest.mark.parametrize("remedy", ["retire-fleet", "its old id"])
def test_an_ahs_under_a_new_id_is_refused_throughout_until_the_remedy(site, remedy):
    with site.connect().fleet(T1):
        pass
    ahs = site.connect().fleet(T1, ahs=NEW)
    ahs.approach(T1, 1, 10)
    ahs.fleet(T1, ahs=uid(0xC0))
    reasons = [each["MessageRejectedV1"]["Reason"] for each in ahs.drain()]
    assert reasons == ["VehicleInAnotherFleet", "FleetRefused", "VehicleInAnotherFleet"]
    assert (alerts(site), site.items("/api/last-miles")) == ([("FleetRefused", AHS)], [])
    if remedy == "retire-fleet":
        follow(site, "FleetRefused", remedy)
    ahs.fleet(T1, ahs=NEW if remedy == "retire-fleet" else AHS).approach(T1, 1, 10)
    assert (ahs.grants(), alerts(site)) == ([(T1, 1, None, 5)], [])


def test_a_refused_rival_does_not_disturb_the_ahs_that_has_the_truck(site):
    ahs = site.connect().fleet(T1)
    site.connect().fleet(T1, ahs=NEW)
    ahs.approach(T1, 1, 10)
    assert ahs.grants() == [(T1, 1, None, 5)]


def test_the_sites_own_fleet_is_warned_of_a_new_id_a_taken_id_and_an_unknown_type(site):
    def warnings(ahs_id, kind="Shovel"):
        machines = [equipment(SHOVEL, autonomous=False) | {"Type": kind}]
        answer = site.http.put("/api/equipment", json={"AHSId": ahs_id, "Equipment": machines})
        return " ".join(answer.json().get("Warnings", ()))

    assert warnings(uid(7)) == warnings(uid(7)) == ""
    assert f"was {uid(7)}" in warnings(uid(8))
    site.connect().fleet(T1).socket.close()
    assert "did you mean Shovel?" in warnings(uid(8), "Shovle")
    assert "is also a haulage system's" in warnings(AHS)
