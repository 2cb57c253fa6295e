"""Places created through a draft leave exactly what creating them one by one leaves."""

import pytest

from domain.errors import Conflict
from domain.places.commands import DeletePlace, RevisePlaces
from domain.rules.places.draft import Draft, ReviseWithDraft
from formats.wire.bodies import read_new_place, read_place_patch
from tests.support.ahs import KINDS, T1, T2, T3, pose, primary, spot, staging, zone
from tests.support.pit import Pit, grant, to_area


def unnumbered(place):
    del place[KINDS[0]]["PlaceId"]
    return place


OWN_QUEUES = [primary(2, 20), staging(3, [2]), spot(30, (20, 2, 3), OwnerWayId=7)]
ON_THE_SITES_QUEUE = [
    spot(13, (10, 1), **pose(11)),  # On the ground of the truck at 11.
    spot(14, (10, 1)),  # In the exclusion.
    spot(15, (10, 1)),
    unnumbered(spot(16, (10, 1), OwnerGUID=None, OwnerWayId=8)),
]


def busy_pit():
    pit = Pit(primary(1, 10), primary(5, 50), spot(11, (10, 1)))
    pit.zone(1, zone(around=14))
    pit.approach(T1)
    pit.through(T1, 1)
    pit.approach(T2)
    return pit


def revision(places, **more):
    return RevisePlaces(tuple(map(read_new_place, places)), **more)


def draft_of(pit, command):
    draft = Draft(pit.site, command)
    list(draft.build(2))
    return ReviseWithDraft(draft)


def index_of(site):
    index = {**vars(site.index), "exclusions": None, "ground": vars(site.index.ground)["_cells"]}
    return index, {group: list(spots) for group, spots in site.index.spots.items()}


@pytest.mark.parametrize(
    "command",
    [
        revision(OWN_QUEUES),
        revision([primary(2, 20)]),
        revision(OWN_QUEUES + ON_THE_SITES_QUEUE),
        revision(
            OWN_QUEUES, change=(read_place_patch(11, {"Heading": 5}),), delete=(DeletePlace(5),)
        ),
    ],
)
def test_a_draft_is_unseen_and_then_decides_as_its_command_would(command):
    drafted, plain = busy_pit(), busy_pit()
    with_draft = draft_of(drafted, command)
    assert drafted.site == plain.site
    for pit in (drafted, plain):
        pit.approach(T3)
    assert drafted.do(with_draft) == plain.do(command)
    assert drafted.decision.adopted
    assert drafted.decision.events == plain.decision.events
    assert drafted.decision.changes == plain.decision.changes
    assert drafted.site == plain.site
    assert index_of(drafted.site) == index_of(plain.site)


def test_a_waiting_truck_is_granted_a_drafted_spot_that_is_free_to_use():
    pit = busy_pit()
    assert pit.do(draft_of(pit, revision(ON_THE_SITES_QUEUE))) == [grant(T2, 1, 15)]


@pytest.mark.parametrize(
    ("places", "meanwhile", "faults"),
    [
        (OWN_QUEUES, revision([spot(30, (10, 1))]), 1),
        (OWN_QUEUES, revision([primary(9, 20)]), 1),
        ([spot(n, (50, 5)) for n in (51, 52, 53)], DeletePlace(5), 3),
    ],
)
def test_a_draft_that_the_site_has_since_spoilt_is_refused_whole(places, meanwhile, faults):
    pit = busy_pit()
    with_draft = draft_of(pit, revision(places))
    pit.do(meanwhile)
    with pytest.raises(Conflict) as refusal:
        pit.do(with_draft)
    assert len(refusal.value.faults) == faults


def test_a_draft_whose_fresh_ids_have_been_taken_gets_others():
    pit = busy_pit()
    with_draft = draft_of(pit, revision([unnumbered(spot(16, (50, 5), OwnerWayId=8))]))
    pit.create(unnumbered(spot(17, (10, 1), OwnerGUID=None)))
    pit.do(with_draft)
    assert pit.approach(T3, 50, to_area(8)) == [grant(T3, 5, 13)]
