import pytest

from domain.errors import Conflict, Malformed, Stale
from domain.places.commands import ChangePlace, DeletePlace, LiftFences, SetPath
from domain.places.uuids import place_id_of, place_uuid
from domain.site.commands import TakeCharge
from tests.support.ahs import T1, T2, T3, pose, primary, spot, staging, uid
from tests.support.pit import Pit, grant, to_area, to_place


def shovel(*more):
    return Pit(primary(1, 10), spot(5, (10, 1)), *more)


def beside(place_id, metres):
    return {**pose(place_id), "Latitude": pose(place_id)["Latitude"] + metres / 111_195}


def without(place, key):
    ((kind, attributes),) = place.items()
    return {kind: {name: value for name, value in attributes.items() if name != key}}


def test_a_place_is_closed_unless_its_creator_says_open():
    pit = Pit(without(primary(1, 10), "PlaceState"), primary(2, 20))
    assert [pit.status(n).place_state for n in (1, 2)] == ["Closed", "Open"]


def test_all_kinds_share_one_id_space_and_no_id_is_used_again():
    pit = shovel()
    with pytest.raises(Conflict, match="PlaceId 5 is taken"):
        pit.create(primary(5, 20))
    pit.do(DeletePlace(5))
    with pytest.raises(Conflict, match="PlaceId 5 is taken"):
        pit.create(spot(5, (10, 1)))
    pit.create(without(spot(5, (10, 1)), "PlaceId"))
    assert sorted(pit.site.places) == [1, 6]


def test_an_id_is_found_even_when_the_highest_is_taken():
    pit = Pit(primary(2**64 - 1, 10), primary(1, 20))
    pit.create(without(primary(9, 30), "PlaceId"))
    assert 2 in pit.site.places


@pytest.mark.parametrize("place_id", [1, 255, 2**53 + 1, 2**63, 2**64 - 1])
def test_a_places_uuid_spells_its_id(place_id):
    assert place_id_of(place_uuid(place_id)) == place_id
    assert place_id_of(uid(place_id)) == 0


@pytest.mark.parametrize(
    ("places", "fault"),
    [
        ([spot(6, (10, 99))], "there is no queue 99"),
        ([spot(6, (11, 1))], "LinkWayId is 11, but queue 1 is on way 10"),
        ([spot(6, (10, 5))], "5 is not a primary queue"),
        ([spot(6, (10, 1, 1))], "1 is not a staging queue"),
        ([primary(2, 20), staging(3, [2]), spot(6, (10, 1, 3))], "3 does not list 1 as a parent"),
        ([primary(2, 10)], "way 10 already has a primary queue"),
        ([primary(2, 20), primary(3, 20)], "way 20 already has a primary queue"),
        ([staging(2, [1, 3]), staging(3, [2])], "form a cycle"),
        ([staging(2, [2])], "form a cycle"),
        ([staging(2, [1]), staging(3, [1])], "only a staging queue may feed several"),
        ([staging(2, [5])], "5 is a spot, not a queue"),
        ([primary(2, 20), primary(2, 30)], "PlaceId 2 is also used"),
    ],
)
def test_a_faulty_layout_creates_nothing(places, fault):
    pit = shovel()
    with pytest.raises(Conflict) as refusal:
        pit.create(primary(77, 77), *places)
    assert any(fault in each for each in refusal.value.faults)
    assert sorted(pit.site.places) == [1, 5]


def test_a_spot_needs_a_chain_of_at_most_eight_stages():
    pit = shovel()
    for faulty in (spot(6), spot(6, (10, 1, *range(20, 29)))):
        with pytest.raises(Malformed, match="ServiceChain"):
            pit.create(faulty)


def test_only_a_staging_queue_feeds_several():
    pit = shovel(staging(2, [1]), staging(3, [2]), staging(4, [2]))
    with pytest.raises(Conflict, match="already feeds a queue"):
        pit.patch(3, ParentQueueId=[1, 2])


def test_an_edit_of_parents_may_break_no_chain_and_close_no_cycle():
    pit = shovel(primary(2, 20), staging(3, [1]), staging(4, [3]), spot(6, (10, 1, 3)))
    with pytest.raises(Conflict, match="Spot 6"):
        pit.patch(3, ParentQueueId=[2])
    with pytest.raises(Conflict, match="cycle"):
        pit.patch(3, ParentQueueId=[1, 4])


def test_a_queue_that_is_referred_to_cannot_be_deleted():
    pit = Pit(primary(1, 10), staging(2, [1]), spot(5, (10, 1, 2)))
    for queue_id in (1, 2):
        with pytest.raises(Conflict, match="referred to"):
            pit.do(DeletePlace(queue_id))
    for place_id in (5, 2, 1):
        pit.do(DeletePlace(place_id))
    assert pit.site.places == {}


def test_an_attribute_of_another_kind_is_refused():
    with pytest.raises(Malformed, match="Capacity"):
        shovel().patch(5, Capacity=2)


def test_closing_a_held_spot_waits_for_its_release():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    assert pit.patch(5, PlaceState="Closed") == []
    assert pit.status(5).place_state == "PendingClosed"
    assert pit.through(T1, 1, 5) == []
    assert (pit.status(5).place_state, pit.waiting(T2)) == ("Closed", "Closed")
    assert pit.patch(5, PlaceState="Open") == [grant(T2, 1, 5)]


def test_deleting_a_held_spot_waits_for_its_release():
    pit = shovel()
    pit.approach(T1)
    pit.do(DeletePlace(5))
    assert pit.status(5).place_state == "PendingDelete"
    with pytest.raises(Conflict, match="being deleted"):
        pit.patch(5, PlaceState="Open")
    assert pit.approach(T2) == [grant(T2, 1)]
    assert pit.through(T1, 1, 5) == []
    assert 5 not in pit.site.places
    assert pit.leave(T1, 5) == []


def test_a_closing_queue_keeps_its_trucks_and_closes_behind_the_last():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    pit.patch(1, PlaceState="Closed")
    assert pit.approach(T3) == [grant(T3)]
    assert pit.through(T1, 1, 5) == [grant(T2, 1, 5)]
    assert pit.status(1).place_state == "PendingClosed"
    pit.through(T2, 1)
    assert pit.status(1).place_state == "Closed"


def test_sequences_rise_by_one_for_each_command_that_changes_a_place():
    pit = shovel(primary(2, 20))

    def numbers():
        return pit.site.change_set, [pit.site.places[n].change_sequence for n in (1, 5, 2)]

    assert numbers() == (1, [1, 1, 1])
    pit.approach(T1)
    assert numbers() == (2, [2, 2, 1])
    pit.occupy(T1, 1)
    pit.patch(2, Capacity=3, PlaceState="Open")
    assert numbers() == (2, [2, 2, 1])
    pit.approach(T2)
    pit.quit(T1)  # Releases both places and grants the spot again.
    assert numbers() == (4, [4, 3, 1])


def test_a_change_on_an_outdated_sequence_is_refused():
    pit = shovel()
    pit.approach(T1)
    with pytest.raises(Stale):
        pit.do(ChangePlace(5, state="Closed", if_sequence=frozenset({1})))


def test_capacity_used_counts_from_grant_to_release_and_lowering_evicts_nobody():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    assert pit.patch(1, Capacity=1) == []
    status = pit.status(1)
    assert (status.capacity_used, status.use, status.servicing_vehicle) == (2, "Full", T1)
    assert pit.approach(T3) == [grant(T3)]
    assert pit.through(T1, 1) == []
    assert (pit.status(1).capacity_used, pit.status(1).servicing_vehicle) == (1, T2)
    assert pit.patch(1, Capacity=2) == [grant(T3, 1)]


def test_a_spot_counts_when_it_becomes_full_and_a_queue_when_it_is_left():
    pit = shovel()
    pit.approach(T1)
    assert pit.status(5).use == "Reserved"
    pit.occupy(T1, 1)
    assert pit.status(1).service_count == 0
    pit.leave(T1, 1)
    pit.occupy(T1, 5)
    pit.occupy(T1, 5)
    assert (pit.status(5).use, pit.status(5).service_count) == ("Full", 1)
    pit.leave(T1, 5)
    assert [pit.status(n).service_count for n in (1, 5)] == [1, 1]


@pytest.mark.parametrize("remedy", [{"ServiceCount": 0}, {"ServiceMaxUtilization": 1}])
def test_an_exhausted_spot_takes_nobody_until_its_count_is_zeroed(remedy):
    pit = Pit(primary(1, 10), spot(5, (10, 1), ServiceMaxUtilization=1))
    pit.approach(T1)
    pit.approach(T2)
    assert pit.through(T1, 1, 5) == []
    assert (pit.status(5).use, pit.waiting(T2)) == ("Exhausted", "Exhausted")
    assert pit.patch(5, **remedy) == [grant(T2, 1, 5)]


def test_a_queue_admits_no_more_trucks_than_it_has_uses_left():
    pit = Pit(primary(1, 10, ServiceMaxUtilization=1), spot(5, (10, 1)))
    pit.approach(T1)
    assert pit.approach(T2) == [grant(T2)]
    assert pit.through(T1, 1, 5) == []
    assert pit.patch(1, ServiceCount=0) == [grant(T2, 1, 5)]


def test_next_is_the_spot_free_longest_then_the_lowest_id():
    pit = Pit(primary(1, 10), spot(7, (10, 1)), spot(5, (10, 1)), spot(6, (10, 1)))

    def states():
        return [pit.status(n).use for n in (5, 6, 7)]

    assert states() == ["Next", "Available", "Available"]
    assert pit.approach(T1) == [grant(T1, 1, 5)]
    pit.through(T1, 1, 5)
    assert states() == ["Available", "Next", "Available"]
    pit.patch(6, PlaceState="Closed")
    assert states() == ["Available", "Available", "Next"]
    assert pit.approach(T2) == [grant(T2, 1, 7)]


def test_each_owner_and_action_has_its_own_next():
    edge = {"OwnerGUID": None, "Action": "DumpOverEdge"}
    paddock = {"OwnerGUID": None, "Action": "DumpPaddock"}
    pit = shovel(spot(6, (10, 1), **edge), spot(7, (10, 1), **paddock), spot(8, (10, 1), **edge))
    assert [pit.status(n).use for n in (5, 6, 7, 8)] == ["Next", "Next", "Next", "Available"]


def test_an_unreachable_spot_is_not_granted_from_that_start():
    pit = Pit(primary(1, 10), primary(2, 20), spot(5, (10, 1), (20, 2)))
    pit.do(SetPath(1, 5, 0))
    assert pit.approach(T1) == [grant(T1, 1)]
    assert pit.waiting(T1) == "Unreachable"
    assert pit.approach(T2, way=20) == [grant(T2, 2, 5)]
    pit.quit(T2)
    assert pit.do(SetPath(1, 5, 77)) == [grant(T1, 1, 5)]
    assert pit.status(5).dynamic_path_id == 77


@pytest.mark.parametrize("moved", [1, 5])
def test_moving_either_end_clears_a_path(moved):
    pit = shovel()
    pit.do(SetPath(1, 5, 0))
    pit.approach(T1)
    assert pit.patch(moved, **beside(moved, 3)) == [grant(T1, 1, 5)]
    assert pit.status(5).dynamic_path_id is None


def test_the_holder_of_a_moved_spot_is_sent_it_again_and_keeps_the_old_ground_clear():
    pit = shovel(spot(6, (10, 1), **beside(5, 4)))
    pit.approach(T1, to=to_place(5))
    pit.through(T1, 1)
    pit.occupy(T1, 5)
    assert pit.patch(5, **beside(5, 100)) == [grant(T1, 5)]
    assert pit.approach(T2) == [grant(T2, 1)]
    assert pit.leave(T1, 5) == [grant(T2, 1, 6)]


def test_a_held_spot_cannot_be_moved_onto_another_trucks_ground():
    pit = shovel(spot(6, (10, 1)))
    pit.approach(T1)
    pit.approach(T2)
    with pytest.raises(Conflict, match="within 10 m"):
        pit.patch(6, **beside(5, 9))


@pytest.mark.parametrize(("metres", "second"), [(9.9, (1,)), (10.1, (1, 6))])
def test_spots_within_the_clearance_are_one_patch_of_ground(metres, second):
    pit = shovel(spot(6, (10, 1), OwnerGUID=None, OwnerWayId=901, **beside(5, metres)))
    pit.approach(T1)
    assert pit.approach(T2, to=to_area(901)) == [grant(T2, *second)]


def test_the_clearance_holds_across_the_antimeridian():
    west, east = ({"Latitude": 0, "Longitude": x} for x in (179.99997, -179.99997))
    pit = Pit(primary(1, 10), spot(5, (10, 1), **west), spot(6, (10, 1), **east))
    pit.approach(T1)
    assert pit.approach(T2) == [grant(T2, 1)]


def test_a_smaller_clearance_frees_a_neighbour_at_once():
    pit = shovel(spot(6, (10, 1), **beside(5, 9.5)))
    pit.approach(T1)
    pit.approach(T2)
    assert pit.do(TakeCharge(clearance_m=5, silence_s=60)) == [grant(T2, 1, 6)]


def test_an_operator_lifts_fences_but_no_grant():
    pit = shovel()
    pit.approach(T1)
    pit.approach(T2)
    with pytest.raises(Conflict, match="no such fence"):
        pit.do(LiftFences(5))
    assert pit.dismiss(T1) == [("Dismissal", T1, 6), grant(T2, 1, 5)]
