"""Places and zones that are created, changed and deleted together."""

import pytest

from domain.errors import Conflict
from domain.map.commands import MapBaseline, SetGeoreference
from domain.map.georeference import Georeference
from domain.places.commands import DeletePlace, RevisePlaces
from domain.zones.commands import DeleteZone, ReviseZones, UpdateZone
from formats.files.zones import read_zone
from formats.wire.bodies import read_new_place, read_place_patch
from tests.domain.sites import on_spot, shovel
from tests.domain.zoning import activate, deactivate, make_active
from tests.support.ahs import T1, T2, pose, primary, spot, staging, uid, zone
from tests.support.pit import Pit, grant, to_place


def revise(pit, create=(), change=None, delete=()):
    changes = (read_place_patch(key, patch) for key, patch in (change or {}).items())
    created, deleted = map(read_new_place, create), map(DeletePlace, delete)
    return pit.do(RevisePlaces(tuple(created), tuple(changes), tuple(deleted)))


def chain(way, queue, *stages):
    links = {"LinkWayId": way, "LinkQueuePrimary": queue, "LinkQueueStage": list(stages)}
    return {"ServiceChain": [links]}


def with_automatic_queue():
    pit = Pit()
    queue = read_new_place(primary(1, 10)).spec
    pit.do(SetGeoreference(MapBaseline(0, None), Georeference(epsg=28350), (queue,)))
    (queue_id,) = pit.site.places
    return pit, queue_id


def test_a_queue_is_renumbered_under_its_spot_in_one_commit():
    pit = Pit(primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2)))
    revise(pit, [primary(3, 10), staging(4, [3])], {5: chain(10, 3, 4)}, delete=[1, 2])
    assert sorted(pit.site.places) == [3, 4, 5]
    assert pit.approach(T1) == [grant(T1, 3, 4, 5)]


def test_a_held_queue_keeps_its_way():
    pit = Pit(primary(1, 10), spot(5, (10, 1)))
    pit.approach(T1)
    with pytest.raises(Conflict, match="way 10 already has a primary queue, 1"):
        revise(pit, [primary(3, 10)], {5: chain(10, 3)}, delete=[1])


def test_a_chain_is_deleted_whole_unless_its_spot_is_held():
    pit = on_spot(shovel())
    with pytest.raises(Conflict, match="Queue 1 is referred to by place 5") as refusal:
        revise(pit, delete=[1, 2, 5, 6])
    assert len(refusal.value.faults) == 2
    pit.leave(T1, 5)
    revise(pit, delete=[1, 2, 5, 6])
    assert pit.site.places == {}


def test_nothing_may_come_to_name_a_queue_that_is_deleted_with_it():
    pit = Pit(primary(1, 10), primary(2, 20), spot(5, (10, 1)))
    for more in ({"change": {5: chain(20, 2)}}, {"create": [spot(6, (20, 2))]}):
        with pytest.raises(Conflict, match="queue 2 is being deleted"):
            revise(pit, delete=[2], **more)


def test_two_held_spots_may_not_move_to_the_same_free_ground():
    pit = on_spot(shovel())
    pit.approach(T2, 20, to_place(6))
    with pytest.raises(Conflict, match=r"Spot 5 is held.* at spot 6"):
        revise(pit, [spot(7, (10, 1))], {5: pose(9), 6: pose(9)})
    assert grant(T2, 2, 6) in revise(pit, change={5: pose(9), 6: pose(10)})


def test_a_surveyed_queue_takes_the_place_of_an_automatic_one():
    pit, automatic = with_automatic_queue()
    pit.create(primary(1, 10), spot(2, (10, 1)))
    assert (automatic, sorted(pit.site.places)) == (1_000_001, [1, 2])
    assert pit.approach(T1) == [grant(T1, 1, 2)]
    with pytest.raises(Conflict, match=r"already has a primary queue, 1\."):
        pit.create(primary(3, 10))


def test_an_automatic_queue_that_is_in_use_stays_and_is_named():
    pit, automatic = with_automatic_queue()
    pit.create(spot(2, (10, automatic)))
    with pytest.raises(Conflict, match="1000001, which came with the map and is in use"):
        pit.create(primary(1, 10))


def test_zones_are_revised_all_or_nothing():
    pit = Pit(trucks=(T1,))
    make_active(pit, 1)
    make_active(pit, 2)

    def revision(successor):
        new, heir = (read_zone(zone(), [], lambda n=n: uid(n)) for n in (3, successor))
        return ReviseZones((new,), (UpdateZone(uid(1), heir),), (DeleteZone(uid(2)),))

    with pytest.raises(Conflict, match="is taken"):
        pit.do(revision(successor=3))
    assert pit.do(revision(successor=4)) == [activate(T1, 3), activate(T1, 4), deactivate(T1, 2)]
    pit.zone(5, zone(), replacing=4)
    assert pit.site.zones[uid(5)].first_id == uid(1)


def far_zone(**options):
    feature = zone(**options)
    ring = feature["geometry"]["coordinates"][0]
    feature["geometry"]["coordinates"] = [[[x, -y, z] for x, y, z in ring]]
    return feature


def test_an_exclusion_far_from_the_site_has_an_alert_until_it_is_put_right():
    pit = shovel()
    pit.zone(1, zone(around=300))
    pit.zone(2, far_zone(policies={"roughRoad": {}}))
    assert pit.alerts() == []
    pit.zone(3, far_zone())
    (alert,) = pit.site.alerts.values()
    assert (alert.kind, alert.zone_id) == ("ExclusionFarAway", uid(3))
    assert "5,115 km from the site" in alert.text
    pit.zone(4, zone(), replacing=3)
    assert pit.alerts() == []


def test_an_exclusion_that_came_first_is_judged_once_there_are_places():
    pit = Pit()
    pit.zone(1, far_zone())
    assert pit.alerts() == []
    pit.create(primary(1, 10))
    assert pit.alerts() == [("ExclusionFarAway", None)]


def test_a_name_is_given_changed_and_taken_away_without_a_word_to_the_trucks():
    pit = Pit({**primary(1, 10), "Name": " North queue "})
    assert pit.site.places[1].name == "North queue"
    for name in ("South queue", None):
        pit.patch(1, Name=name)
        assert (pit.site.places[1].name, pit.happened) == (name, ["PlaceNamed"])
