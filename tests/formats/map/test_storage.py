import copy
import json

from hypothesis import given
from hypothesis import strategies as st

from formats.files.maps import load_map
from formats.map.changes import changes
from formats.map.lines import apply_patch, make_patch, to_document, to_lines, to_text
from tests.support.maps import build, content, encode, nodes_of, pit

TEXT = st.text(max_size=4) | st.sampled_from(["{", "}", "]", "a\nb", "\u2028", "=0,1", "+", '"'])
SCALARS = st.none() | st.booleans() | st.integers(-(2**70), 2**70) | TEXT
ANYTHING = st.recursive(
    SCALARS | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=5,
)
UNKNOWN = st.dictionaries(TEXT.map("x-{}".format), ANYTHING, max_size=2)
METRES = st.integers(-999, 999) | st.floats(-1e6, 1e6)


@st.composite
def documents(draw):
    points = draw(st.dictionaries(TEXT, st.tuples(METRES, METRES), min_size=1, max_size=4))
    names = st.sampled_from(list(points))
    document = build(points, draw(st.lists(st.tuples(names, names, UNKNOWN), max_size=4)))
    for owner in document, nodes_of(document)[draw(names)], document["nodes"][draw(names)]:
        owner.update(draw(UNKNOWN))
    document["zones"] = [{draw(st.sampled_from(["id", "Id"])): "z", "metaData": draw(UNKNOWN)}]
    document["nodes"][draw(names)]["locationId"] = draw(TEXT | st.lists(TEXT, max_size=2))
    if draw(st.booleans()):
        document["nodes"] = list(document["nodes"].values())
    return dict(draw(st.permutations(list(document.items()))))


@given(st.lists(documents(), min_size=1, max_size=3))
def test_export_after_import_loses_nothing(revisions):
    stored = []
    for document in revisions:
        patch = make_patch(stored, to_lines(load_map(encode(document), [])[0]))
        stored = apply_patch(stored, patch)
        exported = json.loads("".join(to_text(stored, {"version": "7.0.0"})))
        assert content(exported) == content(document)
        assert exported["version"] == "7.0.0"


def road(length):
    points = {f"n{i}": (i, 0) for i in range(length)}
    document = build(points, [(f"n{i}", f"n{i + 1}") for i in range(length - 1)])
    document["nodes"] = list(document["nodes"].values())
    document["zones"] = [{"id": "all", "enclosedNodes": list(points)}]
    return document


def test_an_edit_stores_about_what_it_touches():
    before = road(1000)
    after = copy.deepcopy(before)
    nodes_of(after)["n500"]["location"]["z"] = 401
    after["nodes"].insert(0, {"nodeId": "new"})
    after["zones"][0]["enclosedNodes"].remove("n7")
    patch = make_patch(to_lines(before), to_lines(after))
    assert len(patch) < len(json.dumps(nodes_of(after)["n500"])) + 150
    assert content(to_document(apply_patch(to_lines(before), patch))) == content(after)


def test_a_diff_names_what_changed_and_nothing_else():
    before, after = pit() | {"surveyed": 1}, pit() | {"surveyed": True, "version": "9"}
    after["nodes"] = [{"nodeId": "Q"}, *after["nodes"].values()]
    nodes_of(after)["N"]["location"]["x"] = 510
    gone = nodes_of(after)["A"]["edges"].pop("A-B")
    assert list(changes(before, after)) == [
        {"Change": "Removed", "Path": "graphs.Truck.Laden.A.edges.A-B", "Before": gone},
        {
            "Change": "Changed",
            "Path": "graphs.Truck.Laden.N.location.x",
            "Before": 500,
            "After": 510,
        },
        {"Change": "Added", "Path": "nodes.Q", "After": {"nodeId": "Q"}},
        {"Change": "Changed", "Path": "surveyed", "Before": 1, "After": True},
    ]
