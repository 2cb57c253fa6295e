import itertools
import json
from pathlib import Path

import pytest

from haulspot.simulator.builtin import ironbark
from haulspot.simulator.openmines import lay_out
from haulspot.simulator.options import SimulationError
from haulspot.simulator.scenario import read_scenario

SMALL_PIT = Path(__file__).with_name("small_pit.json")
TEXT = SMALL_PIT.read_text("utf-8")


def saved(tmp_path, data):
    file = tmp_path / "mine.json"
    file.write_bytes(data.encode() if isinstance(data, str) else data)
    return file


def test_a_scenario_gives_its_fleet_rates_and_distances():
    mine = lay_out(read_scenario(SMALL_PIT))
    north, south, near, far = mine.areas
    assert sorted(truck.tonnes for truck in mine.fleet) == [40.5] * 4 + [60] * 2
    assert [len(area.spots) for area in mine.areas] == [1, 1, 2, 1]
    assert (north.task_seconds(60), south.task_seconds(60), far.task_seconds(60)) == (90, 180, 120)
    assert mine.haul_metres[None, north] == 600
    assert mine.haul_metres[south, near] == 1200
    assert mine.haul_metres[far, north] == 2250


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_gives_the_same_scenario(tmp_path, encoding):
    file = saved(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_scenario(file) == read_scenario(SMALL_PIT)


def test_one_road_matrix_serves_both_directions(tmp_path):
    document = json.loads(TEXT)
    document["road"] = {"road_matrix": [[3, 4]], "charging_to_load_road_matrix": [1]}
    road = read_scenario(saved(tmp_path, json.dumps(document))).road
    assert road.l2d_road_matrix == road.d2l_road_matrix == [[3, 4]]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        pytest.param(TEXT.encode("cp1252"), "line 15: the text is not valid UTF-8", id="cp1252"),
        pytest.param("", "is empty", id="empty"),
        pytest.param("[]", "holds no JSON object", id="array"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        pytest.param(" " * 2**21, "over 1 MiB", id="large"),
        pytest.param(TEXT.replace("30}", "30,}"), "line 6, column", id="comma"),
        pytest.param(TEXT.replace("40.5", "NaN"), "trucks.1.capacity", id="nan"),
        pytest.param(TEXT.replace('"tons": 20', '"tons": 0'), "shovels.0.tons", id="zero"),
        pytest.param(TEXT.replace("South shovel", " "), "shovels.1.name", id="blank"),
        pytest.param(TEXT.replace("[[1.2, 2.5]]", "[[1.2]]"), "l2d_road_matrix", id="matrix"),
        pytest.param(TEXT.replace('"road"', '"roads"'), "road: Field required", id="missing"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(tmp_path, data, cause):
    with pytest.raises(SimulationError, match=cause):
        read_scenario(saved(tmp_path, data))


def spots_stand_apart(mine):
    points = [spot.point for area in mine.areas for spot in area.spots]
    return all(abs(a - b) > 15 for a, b in itertools.combinations(points, 2))


def test_spots_stand_apart_even_where_the_files_positions_coincide():
    assert spots_stand_apart(lay_out(read_scenario(SMALL_PIT)))
    assert spots_stand_apart(ironbark())


def test_north_pit_has_its_published_size(shared):
    mine = lay_out(read_scenario(shared / "data/north-pit/north_pit_mine.json"))
    spots = [area.task for area in mine.areas for _ in area.spots]
    assert (len(mine.fleet), spots.count("Load"), spots.count("DumpOverEdge")) == (71, 20, 37)
    assert spots_stand_apart(mine)


def test_the_built_in_roads_curve_and_join_up():
    (graph,) = ironbark().map["graphs"]["HaulTruck"].values()
    arcs = 0
    for node in graph.values():
        for edge in node["edges"].values():
            here = node["location"]
            for curve in edge["curves"]:
                assert curve["entryPoint"] == pytest.approx({k: here[k] for k in "xy"}, abs=0.01)
                here = curve["exitPoint"]
                arcs += curve["radius"] > 0
            assert graph[edge["destNode"]]["location"] == pytest.approx({**here, "z": 0}, abs=0.01)
            assert edge["metadata"]["wayId"].isdigit()
    assert arcs > 20
