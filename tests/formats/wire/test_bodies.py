import pytest

from domain.errors import Malformed
from domain.fleet.commands import Equipment
from domain.lastmile.commands import Destination, Reissue
from domain.places.commands import ChangePlace
from domain.places.specs import Chain, SpotSpec, Tolerance
from domain.places.uuids import place_uuid
from formats.wire.bodies import (
    NewPlaceBody,
    read_equipment,
    read_georeference,
    read_new_place,
    read_place_patch,
    read_reissue,
)
from tests.formats.wire.samples import (
    ABSENT,
    AHS,
    BODIES,
    CHAIN,
    MACHINE,
    PRIMARY,
    SHOVEL,
    SPOT,
    STAGING,
    TRUCK,
    changed,
    document,
    faults_of,
)


def test_a_new_place_keeps_what_its_creator_says_and_ignores_what_the_service_owns():
    given = SPOT | {"OwnerGUID": SHOVEL, "Tolerance": {"Linear": 1}, "ServiceMaxUtilization": 2}
    owned = {"ChangeSequence": 9, "SpotState": "Full", "TimeCreation": "?", "PlaceUuid": "?"}
    body = {"SpotV1": given | owned, "PlaceUuid": place_uuid(30)}
    place = read_new_place(body)
    assert (place.spec, place.place_id, place.open) == (SpotSpec(**given), 30, False)
    assert NewPlaceBody.model_validate(body).spot_v1.place_id == 30


def test_a_new_place_is_named_beside_its_key_or_within_it():
    within = {"SpotV1": SPOT | {"Name": "Bay"}}
    assert read_new_place(within).name == "Bay"
    assert read_new_place(within | {"Name": "Crusher"}).name == "Crusher"


@pytest.mark.parametrize("state", ["Open", "Opened", "Available", "Closed"])
def test_a_new_place_is_open_only_if_its_creator_says_so(state):
    assert read_new_place({"SpotV1": SPOT | {"PlaceState": state}}).open == (state != "Closed")


@pytest.mark.parametrize(
    ("kind", "queue"), [("PrimaryQueueSpotV1", PRIMARY), ("StagingQueueSpotV1", STAGING)]
)
def test_a_queue_has_harmless_defaults(kind, queue):
    place = read_new_place({kind: changed(queue, PlaceId=ABSENT, Elevation=ABSENT)})
    spec = place.spec
    assert (place.place_id, spec.kind) == (None, kind)
    assert (spec.elevation, spec.place_io, spec.origin) == (0, "PullThrough", "Front")


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"PlaceIO": ABSENT}, "PlaceIO: is missing"),
        ({"Action": "Dumpcrusher"}, "did you mean DumpCrusher?"),
        ({"PlaceState": "PendingDelete"}, "PlaceState: must be Open or Closed"),
        ({"ServiceChain": []}, "ServiceChain: must have at least 1 item"),
        ({"ServiceChain": [CHAIN | {"LinkQueueStage": [1] * 9}]}, "at most 8 items, not 9"),
        ({"ServiceMaxUtilisation": 1}, "did you mean ServiceMaxUtilization?"),
        (
            {"ServiceChain": [changed(CHAIN, LinkQueueStage=ABSENT, LinkQueueStages=[20])]},
            "ServiceChain[0].LinkQueueStages: is not an attribute",
        ),
    ],
)
def test_a_bad_new_place_is_refused_by_field(changes, fault):
    (found,) = faults_of(read_new_place, {"SpotV1": changed(SPOT, **changes)})
    assert found.startswith("SpotV1.")
    assert fault in found


@pytest.mark.parametrize("body", [None, [], SPOT, {"SpotV1": SPOT, "StagingQueueSpotV1": STAGING}])
def test_a_new_place_has_one_type(body):
    assert "exactly one of" in faults_of(read_new_place, body)[0]


def test_a_patch_holds_only_what_was_given_as_domain_values():
    patch = {
        "PlaceState": "Opened",
        "Heading": 360,
        "ServiceChain": [changed(CHAIN, LinkQueueStage=ABSENT)],
        "ParentQueueId": [10],
        "Tolerance": {"Angular": 5},
        "ServiceMaxUtilization": None,
        "ServiceCount": 0,
    }
    attributes = {
        "heading": 0,
        "service_chain": (Chain(link_way_id=700, link_queue_primary=10),),
        "parent_queue_id": (10,),
        "tolerance": Tolerance(angular=5),
        "service_max_utilization": None,
    }
    assert read_place_patch(30, patch) == ChangePlace(30, attributes, "Open", 0)
    assert read_place_patch(30, {"Tolerance": None}) == ChangePlace(30, {"tolerance": None})


@pytest.mark.parametrize(
    ("patch", "fault"),
    [
        ({}, "the patch is empty"),
        (None, "must be an object"),
        (
            {"Capasity": 1},
            "Capasity: is not a field that can be given here; did you mean Capacity?",
        ),
        ({"SpotState": "Full"}, "SpotState: is not a field"),
        ({"Tolerance": {"Metres": 1}}, "Tolerance.Metres: is not a field"),
        ({"ServiceChain": [CHAIN | {"Stages": []}]}, "ServiceChain[0].Stages: is not a field"),
        ({"Latitude": None}, "Latitude: must be a number, not null"),
        ({"PlaceState": "Pending"}, "PlaceState: must be Open or Closed"),
    ],
)
def test_a_patch_that_would_not_do_what_it_says_is_refused(patch, fault):
    assert fault in faults_of(read_place_patch, 30, patch)[0]


@pytest.mark.parametrize("name", [30, place_uuid(30), place_uuid(30).upper()])
def test_a_reissue_names_a_place_by_number_or_uuid(name):
    body = {"ToType": "Place", "PlaceId": name, "FromWayId": 700}
    assert read_reissue(TRUCK, body) == Reissue(TRUCK, Destination(to_type="Place", id=30), 700)


def test_a_reissue_needs_no_body():
    assert read_reissue(TRUCK, None) == read_reissue(TRUCK, {}) == Reissue(TRUCK)


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ({"AreaId": 900}, "ToType must be Area"),
        ({"ToType": "Area"}, "AreaId must be given"),
        ({"ToType": "Place", "PlaceId": True}, "PlaceId: must be a place's number or its UUID"),
        ({"Totype": "Area"}, "did you mean ToType?"),
    ],
)
def test_a_reissue_never_falls_back_to_the_old_destination_by_mistake(body, fault):
    assert fault in faults_of(read_reissue, TRUCK, body)[0]


def test_equipment_is_read_bare_under_its_key_or_as_a_message():
    fleet, machines = BODIES["FleetDefinitionV2"], (Equipment.model_validate(MACHINE),)
    for body in (fleet, {"FleetDefinitionV2": fleet}, document("FleetDefinitionV2")):
        assert read_equipment(body) == (AHS, machines)
    assert read_equipment({"Equipment": []}) == (None, ())
    assert "listed twice" in faults_of(read_equipment, {"Equipment": [MACHINE] * 2})[0]


def test_a_fault_of_a_whole_georeference_is_laid_to_the_body():
    with pytest.raises(Malformed, match=r"^the body: .*give either Epsg or Origin"):
        read_georeference({})
