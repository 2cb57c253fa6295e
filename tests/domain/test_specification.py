"""Statements of the published specifications that no other file of rules holds the service to."""

import pytest

from domain.backoff import Backoff
from domain.lastmile.commands import KickOut, Reissue
from domain.places.commands import SetPath
from domain.site.commands import Tick
from domain.zones.commands import DeleteZone, Excuse, Resync
from tests.domain.sites import on_spot, readmit, shovel
from tests.domain.zoning import deactivate, make_active, out_of_sync, sync
from tests.support.ahs import AHS, T1, T2, primary, spot, staging, uid, zone
from tests.support.pit import Pit, grant, to_area, to_place


def next_spots(pit):
    return [key for key in pit.site.places if pit.status(key).use == "Next"]


@pytest.fixture
def fork():
    """Spot 5, which has been free longest, lies behind staging queue 2. Spot 6 does not."""
    return Pit(primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2)), spot(6, (10, 1)))


OBSTACLES = {
    "no path to the spot": (
        lambda pit: pit.do(SetPath(2, 5, 0)),
        lambda pit: pit.do(SetPath(2, 5, 7)),
    ),
    "no path to the queue": (
        lambda pit: pit.do(SetPath(1, 2, 0)),
        lambda pit: pit.do(SetPath(1, 2, None)),
    ),
    "a closed queue": (
        lambda pit: pit.patch(2, PlaceState="Closed"),
        lambda pit: pit.patch(2, PlaceState="Open"),
    ),
    "an exhausted queue": (
        lambda pit: pit.patch(2, ServiceMaxUtilization=1, ServiceCount=1),
        lambda pit: pit.patch(2, ServiceMaxUtilization=None),
    ),
    "an excluded queue": (lambda pit: pit.zone(1, zone(around=2)), readmit),
}


@pytest.mark.parametrize(("way", "places"), [(10, (1, 6)), (None, (6,))])
@pytest.mark.parametrize("obstacle", OBSTACLES)
def test_next_is_the_spot_that_is_dispensed(fork, obstacle, way, places):
    put_up, take_down = OBSTACLES[obstacle]
    fork.edition = 2
    put_up(fork)
    assert next_spots(fork) == [6]
    assert fork.approach(T1, way) == [grant(T1, *places)]
    assert next_spots(fork) == []
    take_down(fork)
    assert next_spots(fork) == [5]


def test_next_moves_on_when_a_truck_uses_up_a_queue():
    last_use = staging(2, [1], ServiceMaxUtilization=1)
    pit = Pit(primary(1, 10), last_use, *(spot(n, (10, 1, 2)) for n in (4, 5)), spot(6, (10, 1)))
    pit.approach(T1)
    pit.through(T1, 1, 2)
    assert next_spots(pit) == [6]


@pytest.mark.parametrize("change", [{"PlaceIO": "BackIn"}, {"Origin": "Axle"}, {"Heading": 91}])
def test_a_change_to_how_a_spot_is_entered_clears_unreachable(change):
    pit = shovel()
    pit.do(SetPath(1, 5, 0))
    assert pit.approach(T1, to=to_place(5)) == [grant(T1, 1)]
    assert pit.patch(5, **change) == [grant(T1, 1, 5)]
    assert pit.status(5).dynamic_path_id is None


@pytest.mark.parametrize(("way", "to"), [(10, 6), (20, 5)])
def test_an_approach_that_changes_its_mind_under_the_live_id_is_dismissed(way, to):
    pit = shovel()
    pit.approach(T1, 10, to_place(5))
    assert pit.approach(T1, way, to_place(to)) == [("Dismissal", T1, 9)]
    assert pit.fenced(5) == [T1]
    assert pit.approach(T1, way, to_place(to), trip=2) == [grant(T1, way // 10, to)]


def test_a_repeat_is_no_change_of_mind_after_a_diversion_or_from_inside():
    pit = shovel(edition=2)
    pit.approach(T1, 10, to_place(5))
    pit.do(Reissue(T1, to_place(6), None))
    for way, to in [(10, 5), (10, 6), (None, 5)]:
        assert pit.approach(T1, way, to_place(to)) == [grant(T1, 1, 6)]
    assert pit.approach(T1, 10, to_area(900)) == [("Dismissal", T1, 9)]


def test_an_approach_under_an_ended_id_is_answered_and_changes_nothing():
    pit = on_spot(shovel())
    pit.leave(T1, 5)
    assert (pit.approach(T1), pit.happened) == ([("Dismissal", T1, 10)], [])
    pit.approach(T1, trip=2)
    assert (pit.approach(T1), pit.happened) == ([grant(T1, 1, 6)], [])


@pytest.mark.parametrize(
    "remedy",
    [
        lambda pit: pit.do(Reissue(T1, to_area(900), None)),
        lambda pit: pit.dismiss(T1),
        lambda pit: pit.create(spot(7, (10, 1), OwnerWayId=909, OwnerGUID=None)),
    ],
    ids=["reissue", "dismiss", "a spot"],
)
def test_a_mistyped_area_raises_an_alert_at_once(remedy):
    pit = shovel()
    assert pit.approach(T1, to=to_area(909)) == [grant(T1, 1)]
    assert pit.approach(T2) == [grant(T2, 1)]
    assert pit.alerts() == [("NoSpot", T1)]
    remedy(pit)
    assert (pit.alerts(), pit.waiting(T2)) == ([], None)


@pytest.mark.parametrize("action", ["Park", "Wait"])
def test_a_truck_that_is_meant_to_stay_is_not_silent_until_it_is_kicked_out(action):
    pit = on_spot(Pit(primary(1, 10), spot(5, (10, 1), Action=action)))
    pit.wait(86_400)
    pit.do(KickOut(T1))
    pit.wait(1_700)
    assert pit.alerts() == []
    pit.wait(200)
    assert pit.alerts() == [("Silence", T1)]


def test_a_truck_on_its_way_to_park_can_be_silent():
    pit = Pit(primary(1, 10), spot(5, (10, 1), Action="Park"))
    pit.approach(T1)
    pit.wait(1_801)
    assert pit.alerts() == [("Silence", T1)]


@pytest.mark.parametrize(
    "remedy",
    [
        lambda pit: pit.synced(T1),
        lambda pit: pit.do(Resync(T1)),
        lambda pit: pit.do(Excuse(T1)),
        lambda pit: pit.fleet(T2),
    ],
    ids=["answer", "resync", "excuse", "drop"],
)
def test_an_event_id_gets_one_sync_and_then_an_alert(remedy):
    pit = shovel()
    assert out_of_sync(pit, T1) == [sync(T1)]
    assert (pit.wait(29), pit.alerts()) == ([], [])
    assert pit.wait(2) + pit.wait(86_400) + out_of_sync(pit, T1) == []
    assert pit.alerts() == [("SyncUnanswered", T1)]
    remedy(pit)
    pit.wait(86_400)
    assert pit.alerts() == []


def test_a_sync_is_repeated_only_while_its_delivery_is_in_doubt():
    def wait_over_mqtt():
        previous_ms = pit.now_ms
        pit.now_ms += 3_600_000
        return pit.do(Tick(previous_ms, Backoff(), lossy=frozenset({AHS})))

    pit = shovel()
    out_of_sync(pit, T1)
    assert pit.reconnect() == wait_over_mqtt() == [sync(T1)]
    pit.synced(T1, activated=False)
    assert pit.reconnect() + wait_over_mqtt() + pit.wait(3_600) == []


def test_a_rejected_sync_is_replaced_once_the_zones_have_changed():
    pit = shovel()
    make_active(pit, 1)
    out_of_sync(pit, T1)
    pit.synced(T1, activated=False)
    readmit(pit)
    assert pit.wait(31) == [sync(T1)]
    assert pit.site.trucks[T1].sync.request_id != uid(70)


def test_a_truck_that_defers_the_new_zone_of_an_update_is_never_left_with_neither():
    """Had both requests gone out together, it would have dropped the old zone at once."""
    pit = Pit(trucks=(T1,))
    make_active(pit, 1)
    sent = pit.zone(2, zone(), replacing=1) + pit.answer(T1, 2, "Accepted") + pit.wait(3_600)
    assert deactivate(T1, 1) not in sent
    assert pit.answer(T1, 2) == [deactivate(T1, 1)]


@pytest.mark.parametrize("name", ["trafficPermission", "traffic_permissions"])
def test_a_traffic_permission_zone_raises_an_alert_until_it_has_gone(name):
    pit = shovel()
    pit.zone(1, zone(policies={name: {}}))
    assert pit.alerts() == [("UnsupportedPolicy", None)]
    pit.all_answer(1)
    pit.do(DeleteZone(uid(1)))
    assert (pit.wait(1), pit.alerts()) == ([], [("UnsupportedPolicy", None)])
    pit.all_answer(1, "Deactivated")
    assert pit.alerts() == []
