import codecs
import copy
import json

import pytest

from domain.errors import Malformed, TooLarge
from formats.files.maps import check_map
from formats.wire.jsontext import MAX_MAP_BYTES
from tests.support.maps import arc, build, encode, nodes_of, pit, read, xy

G = "graphs.Truck.Laden"
BEND = f"{G}.B.edges.B-C"
SQUARE = [xy(-10, -10), xy(10, -10), xy(10, 10), xy(-10, 10)]


def edited(changes):
    document = pit()
    document["zones"] = [
        {"id": "yard", "enclosedNodes": ["A"], "polygonPoints": copy.deepcopy(SQUARE)}
    ]
    for path, value in changes.items():
        *steps, last = (int(s) if s.isdigit() else s for s in path.split("."))
        owner = document
        for step in steps:
            owner = owner[step]
        owner[last] = value
    return document


def faults_of(document):
    with pytest.raises(Malformed) as refusal:
        read(document)
    return list(refusal.value.faults)


def test_a_sound_map_has_a_summary_and_no_warnings():
    warnings = []
    summary = check_map(encode(edited({})), warnings)
    assert (summary, warnings) == ("a map of 1 graph, 4 nodes, 4 edges, 3 ways, 1 zone", [])


ELSEWHERE = {"location": xy(0, 0)}
FAULTS = [
    (f"{BEND}.destNode", "Q", f'{BEND}.destNode: there is no node "Q" in this graph'),
    (f"{BEND}.blockedNodes", ["A", "Q"], f'{BEND}.blockedNodes[1]: there is no node "Q"'),
    (
        f"{G}.A.actions",
        [{"action": "Load", "blockedNodes": ["Q"]}],
        f'{G}.A.actions[0].blockedNodes[0]: there is no node "Q"',
    ),
    ("nodes.A.zones", ["dump"], 'nodes.A.zones[0]: there is no zone "dump"'),
    ("zones.0.enclosedNodes", ["Q"], 'zones[0].enclosedNodes[0]: there is no node "Q"'),
    (
        "graphs.Truck.Empty",
        {"A": ELSEWHERE},
        f"graphs.Truck.Empty.A: the node is also in {G}, "
        "and only a sharedNode may be in two graphs",
    ),
    ("graphs.Dozer", {}, 'graphs.Dozer: the agent "Dozer" is not declared in agents'),
    (f"{BEND}.distEstimate", -1, f"{BEND}.distEstimate: -1 is negative"),
    (f"{BEND}.curves.0.radius", -100, f"{BEND}.curves[0].radius: -100 is negative"),
    (f"{G}.N.location.x", "5", f'{G}.N.location.x: expected a number, not "5"'),
    (f"{G}.N.location.y", True, f"{G}.N.location.y: expected a number, not true"),
    (f"{G}.N.location.z", 1e300, f"{G}.N.location.z: 1e+300 is beyond ±1e+12"),
    (f"{G}.C.location", None, f"{G}.C.location: is missing; expected an object"),
    ("nodes.B.type", "hub", 'nodes.B.type: expected "node" or "sharedNode", not "hub"'),
    ("agents", [{"agentId": "Truck"}] * 2, 'agents[1].agentId: the id "Truck" is repeated'),
    ("zones.0.Id", "other", "zones[0].Id: repeats the key id with another value"),
]


@pytest.mark.parametrize(("path", "value", "fault"), FAULTS)
def test_a_fault_is_named_with_its_path(path, value, fault):
    assert faults_of(edited({path: value})) == [fault]


def test_every_fault_is_listed_at_once():
    data = encode(edited({path: value for path, value, _ in FAULTS}))
    data = data.replace(b'"label": "N"', b'"label": "N", "label": "North"')
    expected = [fault for _, _, fault in FAULTS] + ["nodes.N.label: the key is repeated"]
    assert sorted(faults_of(data)) == sorted(expected)


def test_a_repeated_key_is_a_fault_even_with_the_same_value():
    data = encode(pit()).replace(b'"label": "N"', b'"label": "N", "label": "N"')
    assert faults_of(data) == ["nodes.N.label: the key is repeated"]


def test_a_flood_of_repeated_keys_is_counted():
    data = encode(build({f"n{i}": (i, 0) for i in range(30)}, []))
    faults = faults_of(data.replace(b'"label"', b'"label": "", "label"'))
    assert faults[19:] == [
        "nodes.n19.label: the key is repeated",
        "the document: and 10 more repeated keys",
    ]


def test_a_node_listed_twice_in_an_array_is_a_fault():
    document = pit()
    document["nodes"] = [*document["nodes"].values(), {"nodeId": "A"}]
    assert faults_of(document) == ['nodes[4].nodeId: the id "A" is repeated']


def test_a_shared_node_may_be_in_two_graphs_but_an_edge_stays_in_its_own():
    document = edited({"graphs.Truck.Empty": {"A": dict(ELSEWHERE)}, "nodes.A.type": "sharedNode"})
    assert read(document)[1] == []
    document["graphs"]["Truck"]["Empty"]["A"]["edges"] = {"e": {"destNode": "B", "distEstimate": 1}}
    assert "no node" in faults_of(document)[0]


@pytest.mark.parametrize("document", [[], 7, None, {}, {"graphs": "x"}])
def test_what_is_no_map_is_refused(document):
    assert len(faults_of(document)) == 1


def test_the_limit_is_128_mib():
    assert MAX_MAP_BYTES == 128 * 2**20
    with pytest.raises(TooLarge):
        read(bytes(MAX_MAP_BYTES + 1))


def test_no_wrong_type_anywhere_crashes_the_reader():
    def paths(value, path):
        if isinstance(value, dict | list):
            for key in value if isinstance(value, dict) else range(len(value)):
                yield (*path, str(key))
                yield from paths(value[key], (*path, str(key)))

    sound = edited({})
    refused = 0
    for path in paths(sound, ()):
        if not {"A", "N", "C"} & set(path):
            for value in None, "x", -1, True, [[]], {"x": {}}:
                try:
                    read(edited({".".join(path): value}))
                except Malformed as refusal:
                    refused += bool(refusal.faults)
    assert refused > 200


@pytest.mark.parametrize(
    ("path", "value", "warning"),
    [
        (
            f"{BEND}.curves",
            [
                {"entryPoint": xy(1000, 0), "exitPoint": xy(1050, 0)},
                {"entryPoint": xy(1050, 2), "exitPoint": xy(1100, 100)},
            ],
            f"{BEND}.curves[1].entryPoint: does not join the curve before: they are 2.00 m apart",
        ),
        (f"{G}.C.location.y", 103, f'{BEND}.curves[0].exitPoint: does not join the destNode "C"'),
        (
            f"{BEND}.curves.0.radius",
            90,
            f"{BEND}.curves[0]: the arc misses its entryPoint by 10.00",
        ),
        (f"{BEND}.curves.0.isClockwise", None, f"{BEND}.curves[0]: the arc has no isClockwise"),
        ("zones.0.enclosedNodes", ["A", "B"], 'zones[0].enclosedNodes[1]: the node "B" is outside'),
        ("zones.0.enclosedNodes", [], 'zones[0].enclosedNodes: leaves out the node "A"'),
        ("zones.0.polygonPoints", [xy(1, 1)] * 4, "zones[0].polygonPoints: has fewer than three"),
        (f"{G}.B.edges", {}, f"{G}.C: is unreachable"),
        (f"{BEND}.metadata.wayId", "ramp", f'{BEND}.metadata.wayId: "ramp" is not a way id'),
        (f"{BEND}.metadata.operatingSpeed", "nan", f"{BEND}.metadata.operatingSpeed: "),
        ("nodes.A.nodeId", "a", 'nodes.A.nodeId: differs from its key; "A" is used'),
        ("nodes.Q", {}, 'nodes.Q: the node "Q" is in no graph'),
        ("dateGenerated", "Monday", 'dateGenerated: "Monday" is not an ISO 8601 date'),
    ],
)
def test_parts_that_disagree_give_a_warning(path, value, warning):
    assert read(edited({path: value}))[1][0].startswith(warning)


def test_a_node_that_only_leads_into_the_circuit_is_unreachable():
    document = build({"A": (0, 0), "B": (9, 0), "S": (0, 9)}, ["AB", "BA", "SA"])
    assert read(document)[1] == [f"{G}.S: is unreachable from the main part of its graph"]


def test_a_flood_of_warnings_is_counted():
    warnings = read(build({f"n{i}": (i, 0) for i in range(151)}, []))[1]
    assert warnings[100:] == ["and 50 more warnings about unreachable nodes"]


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ('"isClockwise"', '"IsClockwise"'),
        ('"id"', '"Id"'),
        ('"metadata"', '"metaData"'),
        ('"blockedNodes"', '"BlockedNodes"'),
        ('"locationId": []', '"locationId": ""'),
        ('"type": "node", "locationId": []', '"type": "sharedNode", "locationId": "bay 1"'),
        ('"type": "node", "locationId": []', '"type": "sharedNode", "locationId": ["1", "2"]'),
        ('"inHeadingRadians": 0', '"inHeadingRadians": 30.4'),
        ('"outHeadingRadians": 0', '"outHeadingRadians": -1.5'),
        ("06:00:00.000001", "06:00:00Z"),
        ('[{"agentId": "Truck", "version": "1.0.0"}]', '{"Truck": {"version": "1.0.0"}}'),
    ],
)
def test_other_spellings_mean_the_same(usual, other):
    text = json.dumps(edited({f"{BEND}.blockedNodes": ["N"]}))
    assert usual in text
    assert read(text.replace(usual, other).encode()) == (read(text.encode())[0], [])


def test_nodes_may_be_an_array():
    document = pit()
    assert read(document | {"nodes": list(document["nodes"].values())}) == read(document)


def test_trailing_commas_are_read_with_a_warning():
    site_map, warnings = read(encode(pit()).replace(b"}]", b"},]"))
    assert site_map == read(pit())[0]
    assert ["trailing comma" in warning for warning in warnings] == [True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_any_unicode_encoding_gives_the_same_map(encoding):
    document = build({"Grüße": (0, 0), "坑": (5, 0)}, [("Grüße", "坑")])
    assert read(codecs.encode(json.dumps(document, ensure_ascii=False), encoding)) == read(document)


@pytest.mark.parametrize("left_out", ["radius", "circleCenter", "isClockwise"])
@pytest.mark.parametrize(("centre", "clockwise"), [((1000, 100), False), ((1100, 0), True)])
def test_an_arc_is_worked_out_from_the_rest(left_out, centre, clockwise):
    document = pit()
    curve = arc((1000, 0), (1100, 100), centre, clockwise)
    del curve[left_out]
    nodes_of(document)["B"]["edges"]["B-C"]["curves"] = [curve]
    (found,) = read(document)[0].graphs["Truck", "Laden"].edges[2].curves
    assert (*found.centre, found.radius) == pytest.approx((*centre, 100))
    assert found.clockwise is clockwise


def test_a_number_in_metadata_is_read_with_a_warning():
    document = build({"A": (0, 0), "B": (50, 0)}, [("A", "B", {"metadata": {"wayId": 30}})])
    site_map, (warning,) = read(document)
    assert site_map.way_ids() == {30}
    assert "A-B.metadata.wayId: should be a string" in warning


@pytest.mark.parametrize(
    ("end", "fields", "expected"),
    [
        (150, {"metadata": {"way_id": "30"}}, "way_id: is not read; did you mean wayId?"),
        (150, {"metadata": {"operating_speed": "8"}}, "did you mean operatingSpeed?"),
        (150, {"metadata": {"operatingSpeed": "60"}}, "60 m/s is 216 km/h"),
        (150, {"distEstimate": 0.15}, "is 0.15, but the edge is 150 m long"),
        (150, {"distEstimate": 492}, "is 492, but the edge is 150 m long"),
        (0.001, {"distEstimate": 102}, "look like longitude and latitude"),
    ],
)
def test_a_misspelt_key_or_a_wrong_unit_is_warned_of(end, fields, expected):
    (warning,) = read(build({"A": (0, 0), "B": (end, 0)}, [("A", "B", fields)]))[1]
    assert expected in warning
