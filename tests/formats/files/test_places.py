import json

import pytest

from domain.errors import TooLarge
from domain.places.specs import Tolerance
from formats.files.site_file import read_site_file
from formats.wire.bodies import read_new_place
from tests.formats.files import makers
from tests.formats.files.surveys import SURVEY
from tests.formats.wire.samples import BODIES, PRIMARY, SHOVEL, SPOT, STAGING, document, faults_of

PAGE = BODIES["PlaceAllV1"]
KINDS = {"SpotV1": SPOT, "PrimaryQueueSpotV1": PRIMARY, "StagingQueueSpotV1": STAGING}
EXPECTED = [(p["PlaceId"], read_new_place({kind: p}).spec) for kind, p in KINDS.items()]
COMMAS = SURVEY.replace(",", ";").replace(".", ",")
QUEUE = {"Latitude": "-23.5", "Longitude": "119.5", "Elevation": "1", "Heading": "0"}


def encoded(content):
    if isinstance(content, bytes):
        return content
    return (content if isinstance(content, str) else json.dumps(content)).encode()


def read(content):
    warnings = []
    return read_site_file(encoded(content), warnings).places, warnings


def faults(content):
    return faults_of(read_site_file, encoded(content), [])


def table(**cells):
    cells = QUEUE | cells
    return ";".join(cells) + "\n" + ";".join(f'"{cell}"' for cell in cells.values())


def queue(**cells):
    return table(**{"Capacity": "1", "ParentQueueId": "1"} | cells)


def spot(**cells):
    return table(Action="Park", PlaceIO="BackIn", Origin="Front", OwnerWayId="9", **cells)


FORMS = {
    "plain": SURVEY,
    "byte-order mark": SURVEY.encode("utf-8-sig"),
    "unicode text": SURVEY.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": COMMAS,
    "separator line": "sep=;\n" + COMMAS,
    "carriage returns": SURVEY.replace("\n", "\r"),
    "upper case": SURVEY.upper(),
    "spaced": SURVEY.replace(",", " , ").replace("PlaceId", "place_id").replace("Way", " way "),
    "short names": SURVEY.replace("Latitude", "Lat (°)").replace("Elevation", "RL [m]"),
    "title and blanks": '"East" pit; crusher,,\n\n' + SURVEY.replace("\n", "\n,,,\n\n"),
    "header again": SURVEY.replace("Staging", SURVEY.splitlines()[0] + "\nStaging"),
    "units": SURVEY.replace("\nSpot", "\n,,deg,°,(m),deg\nSpot"),
    "no type": "\n".join(line.partition(",")[2] for line in SURVEY.splitlines()),
    "short rows": "\n".join(line.rstrip(",") for line in SURVEY.splitlines()),
    "message": document("PlaceAllV1"),
    "body": PAGE,
    "pages": [{"SpotV1": [SPOT]}, document("PlaceAllV1", SpotV1=[])],
    "utf-16 json": json.dumps(PAGE).encode("utf-16-le"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_places(form):
    places, warnings = read(FORMS[form])
    assert [(place.place_id, place.spec) for place in places] == EXPECTED
    assert warnings == []


def test_a_label_says_where_a_place_stood():
    assert [place.label for place in read("Title\n\n" + SURVEY)[0]] == ["row 4", "row 5", "row 6"]
    assert read(PAGE)[0][0].label == "SpotV1[0]"
    assert read(FORMS["pages"])[0][1].label == "page 2 PrimaryQueueSpotV1[0]"


@pytest.mark.parametrize(
    ("cells", "field", "value"),
    [
        ({"Latitude": "23.361° S"}, "latitude", -23.361),
        ({"Latitude": "\u221223,361"}, "latitude", -23.361),
        ({"Longitude": "W 70.5"}, "longitude", -70.5),
        ({"Elevation": "1,234.5 m"}, "elevation", 1234.5),
        ({"Elevation": "1\u00a0234,5"}, "elevation", 1234.5),
        ({"Elevation": "1.234"}, "elevation", 1.234),
        ({"Heading": "360°"}, "heading", 0),
        ({"Capacity": "4.00"}, "capacity", 4),
        ({"ServiceMaxUtilization": "NULL"}, "service_max_utilization", None),
        ({"PlaceIO": "back through"}, "place_io", "BackThrough"),
        ({"ToleranceLinear": "0.5"}, "tolerance", Tolerance(linear=0.5)),
        ({"ParentQueueId": "7 | 8; 9"}, "parent_queue_id", (7, 8, 9)),
        ({"ParentQueueId": "[7, 8]"}, "parent_queue_id", (7, 8)),
        ({"ParentQueueId": "7,00"}, "parent_queue_id", (7,)),
    ],
)
def test_a_cell_is_read_as_people_write_it(cells, field, value):
    assert getattr(read(queue(**cells))[0][0].spec, field) == value


@pytest.mark.parametrize(
    ("cell", "place_id"),
    [
        ("18446744073709551615", 2**64 - 1),
        ("'9007199254740993", 2**53 + 1),
        ('=""9007199254740993""', 2**53 + 1),
        ("731,854", 731_854),
        ("1.731.854", 1_731_854),
    ],
)
def test_an_id_keeps_every_digit(cell, place_id):
    assert read(queue(PlaceId=cell))[0][0].place_id == place_id


@pytest.mark.parametrize(
    "cells",
    [
        {"ServiceChain": "7>1>2>3\n8 -> 4"},
        {"ServiceChain": "7 > 1 > 2 > 3 | 8 > 4"},
        {
            "ServiceChain": '[{"LinkWayId": 7, "LinkQueuePrimary": 1, "LinkQueueStage": [2, 3]},'
            '{"LinkWayId": 8, "LinkQueuePrimary": 4}]'.replace('"', '""')
        },
        {"LinkWayId": "7", "LinkQueuePrimary": "1", "LinkQueueStage": "2 > 3"},
    ],
)
def test_chains_stand_in_one_cell_or_in_three(cells):
    chains = [(c.link_way_id, *c.queues) for c in read(spot(**cells))[0][0].spec.service_chain]
    assert chains == [(7, 1, 2, 3), (8, 4)][: 2 if len(cells) == 1 else 1]


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        (queue(PlaceId="1.23E+18"), 'row 2: PlaceId: "1.23E+18" is a number that a spreadsheet'),
        (queue(PlaceId="12.5"), "row 2: PlaceId: must be a whole number"),
        (queue(PlaceId="10.000"), 'row 2: PlaceId: "10.000" is ambiguous'),
        (queue(Elevation="1,234"), 'row 2: Elevation: "1,234" is ambiguous'),
        (queue(Latitude="1,5", Longitude="2,5", Elevation="1.234"), '"1.234" is ambiguous'),
        (queue(ParentQueueId="10,110"), "could be one id or several"),
        (queue(Capacity="#REF!"), "row 2: Capacity: must be a whole number"),
        (queue(Latitude="23°61'40 S"), "has 60 or more minutes or seconds"),
        (queue(Latitude="23.5 E"), "row 2: Latitude: must be a number of decimal degrees"),
        (queue(Latitude="119.5", Longitude="-23.5"), "are Latitude and Longitude swapped?"),
        (queue(Heading="-0.2"), "row 2: Heading: must be"),
        (queue(Type="Bay"), 'row 2: Type: must be Spot, Primary or Staging, not "Bay"'),
        (queue(LinkWayId="7"), "row 2: Type: can't be told"),
        (spot(ServiceChain="700"), 'row 2: ServiceChain: "700" is not a chain'),
        (spot(ServiceChain="7>1", LinkQueuePrimary="2"), "give either this or"),
        (queue(ServiceMaxUtilzation="1"), "did you mean ServiceMaxUtilization?"),
        (queue(PlaceId="1", place_id="2"), 'row 1: "PlaceId" and "place_id" are both PlaceId'),
        (queue().replace("Elevation", "Elevation (fathoms)"), "is not understood"),
        (queue().replace("Latitude", "Northing"), "there is no Latitude column"),
        (SURVEY.replace("512.5,90,,", "512,5,90,,"), "row 2: has more cells than the header"),
        (SURVEY.replace("Primary", '"Primary'), "row 3: a cell's quotation marks do not match"),
        (SURVEY + COMMAS.splitlines()[1].replace(",", "."), "row 5: Type: must be"),
        (SURVEY.splitlines()[0], "no place below it"),
        ("Dear colleague,\nsee below", "no header row"),
        (b"PK\x03\x04", "damaged or cut short"),
        (PAGE | {"SpotV1": [SPOT | {"Heading": 400}]}, "SpotV1[0].Heading: must be at most 359"),
        (PAGE | {"SpotV1": None}, "SpotV1: must be an array"),
        (PAGE | {"StagingQueueV1": [STAGING]}, "did you mean StagingQueueSpotV1?"),
        ("// exported\n" + json.dumps(PAGE), "line 1, column 1: not valid JSON"),
        ([PAGE, 7], "page 2: is not a PlaceAllV1 page"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_fault_is_named_once_with_its_place_and_cause(content, fault):
    (found,) = faults(content)
    assert fault in found


def test_every_fault_is_listed_with_those_between_the_good_rows():
    rows = SURVEY.splitlines()
    bad = rows[1].replace("BackIn", "Sideways").replace(",90,", ",north,")
    found = faults("\n".join([rows[0], bad, rows[2], rows[3], rows[3]]))
    assert [fault.split(": ")[:2] for fault in found[:2]] == [
        ["row 2", "Heading"],
        ["row 2", "PlaceIO"],
    ]
    assert any("row 5" in fault for fault in found[2:])


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (queue(PlaceId="1234567890123450000"), "may have lost its last digits"),
        (queue(Heading="359.6"), "row 2: Heading 359.6 was rounded to 0"),
        (queue(Action="Load"), "row 2: Action was ignored"),
        (queue(Surveyor="A"), 'column "Surveyor" was ignored'),
        (queue(Notes="Côte").encode("cp1252"), "read as Windows-1252"),
        (queue().replace("Elevation", "Notes"), "every place is at 0 m"),
        (SURVEY + "End of survey", 'row 5: skipped "End of survey"'),
        (SURVEY + "#" + SURVEY.splitlines()[1], "row 5: skipped"),
        (PAGE | {"DocumentCount": 3}, "1 page of 3"),
        ([PAGE, {"ChangeSet": 4, "SpotV1": []}], "differ in ChangeSet"),
        ({"SpotV1": []}, "no places"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_what_was_not_taken_at_its_word_is_a_warning(content, warning):
    (found,) = read(content)[1]
    assert warning in found


def test_a_surveyed_spot_has_no_owner_and_a_pending_place_is_closed():
    spots = [SPOT | {"OwnerGUID": SHOVEL, "PlaceState": state} for state in ("Pending", "Opened")]
    places, warnings = read({"SpotV1": spots})
    assert [(place.spec.owner_guid, place.open) for place in places] == [
        (None, False),
        (None, True),
    ]
    assert warnings[0].startswith("SpotV1[0] and 1 other: OwnerGUID was dropped")
    assert warnings[1].startswith("SpotV1[0]: a pending PlaceState")


@pytest.mark.parametrize(
    "content",
    [
        queue(Name="x" * 257),
        queue(Name="a\0b"),
        {"SpotV1": [SPOT | {"Name": 5}]},
        {"SpotV1": SPOT, "Name": {"en": "Bay"}},
    ],
    ids=["long", "NUL", "number", "object"],
)
def test_a_name_that_cannot_be_kept_does_not_keep_its_place_out(content):
    (place,), (warning,) = read(content)
    assert place.name is None
    assert "Name was ignored" in warning


def test_a_key_like_name_is_not_taken_for_a_misspelling():
    (place,), _ = read({"SpotV1": [SPOT | {"name": "Bay"}]})
    assert place.name is None


def test_the_apis_list_gives_what_stands_beside_each_place():
    item = {"SpotV1": SPOT, "Name": "Crusher bay", "Tolerance": {"Linear": 0.5}, "Line": []}
    (place,), warnings = read({"Items": [item], "Next": None})
    assert (place.name, place.spec.tolerance, warnings) == (
        "Crusher bay",
        Tolerance(linear=0.5),
        [],
    )
    assert read([item])[0] == (place,)
    assert "the list goes on" in read({"Items": [item], "Next": "30"})[1][0]


def test_a_file_is_at_most_64_mebibytes():
    with pytest.raises(TooLarge):
        read(bytes(2**26 + 1))


def test_the_defaults_that_spots_need_leave_queues_as_they_are():
    text = "Lat,Lon,Heading,Capacity,LinkWayId,Action,AreaId,Chains\n"
    text += "-23,119,90,3,7,,,\n-23,119.001,90,,,Park,9,7 > 1"
    file, _ = makers.read(text, defaults={"PlaceIO": "BackIn", "Origin": "Axle"})
    found = [(place.spec.place_io, place.spec.origin) for place in file.places]
    assert found == [("PullThrough", "Front"), ("BackIn", "Axle")]
