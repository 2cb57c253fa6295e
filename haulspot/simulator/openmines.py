"""Lays out an OpenMines scenario, whose own positions are schematic and may coincide.

One haul road runs north from the go-line. Each shovel has a spur to the west of it and each
dump site one to the east. Hauls take as long as the file's distances say, whatever the map's.
"""

import itertools
import zlib

from haulspot.simulator.geometry import Frame
from haulspot.simulator.mine import Area, Entrance, Mine, Place, TruckModel
from haulspot.simulator.roads import Roads
from haulspot.simulator.scenario import DumpSite, Scenario, Shovel

_ROW_M = 90
_SPUR_M = 480
_DUMP_SPACING_M = 20


def lay_out(scenario: Scenario) -> Mine:
    # Ways are numbered from the file's content, so that two scenarios can share a site.
    fingerprint = zlib.crc32(scenario.model_dump_json().encode()) % 9000
    roads = Roads(first_way_id=(1000 + fingerprint) * 100_000)
    rows = itertools.count()
    junctions = set()

    shovels: list[list[Area]] = []
    for site in scenario.load_sites:
        shovels.append([])
        for number, shovel in enumerate(site.shovels):
            junction = next(rows) * _ROW_M * 1j
            junctions.add(junction)
            reach = _SPUR_M + 60 * min(number, len(site.shovels) - 1 - number)
            shovels[-1].append(_shovel(roads, shovel, junction, reach))
        next(rows)

    widest = max(sum(kind.count for kind in site.dumpers) for site in scenario.dump_sites)
    pitch = max(next(rows) // len(scenario.dump_sites), widest * _DUMP_SPACING_M // _ROW_M + 2)
    dumps = []
    for number, dump_site in enumerate(scenario.dump_sites):
        junction = (number * pitch + pitch // 2) * _ROW_M * 1j
        junctions.add(junction)
        dumps.append(_dump(roads, dump_site, junction))

    ordered = sorted(junctions, key=lambda junction: junction.imag)
    for number, (south, north) in enumerate(itertools.pairwise(ordered), 1):
        roads.road(f"haul-road-{number}", south, north)
    go_line = roads.spur("go-line", 0j, -120j, 120 - 220j, 260 - 220j, loop=True)
    return Mine(
        name=scenario.mine.name,
        frame=Frame(latitude=-23.2, longitude=119.3, elevation=580),
        map=roads.document(),
        go_line=go_line,
        areas=[*itertools.chain(*shovels), *dumps],
        fleet=_fleet(scenario),
        haul_metres=_distances(scenario, shovels, dumps),
    )


def _shovel(roads: Roads, shovel: Shovel, junction: complex, reach: float) -> Area:
    way_id = roads.new_way_id()
    spur = roads.spur(f"shovel-{way_id % 100_000}", junction, junction - reach)
    return Area(
        name=shovel.name,
        way_id=way_id,
        task="Load",
        entrances=[Entrance.at(spur, 4)],
        spots=[Place(spur.beyond(60, 0), -spur.direction)],
        machine="Shovel",
        seconds_per_tonne=60 * shovel.cycle_time / shovel.tons,
    )


def _dump(roads: Roads, site: DumpSite, junction: complex) -> Area:
    way_id = roads.new_way_id()
    spur = roads.spur(f"dump-{way_id % 100_000}", junction, junction + _SPUR_M)
    count = sum(kind.count for kind in site.dumpers)
    return Area(
        name=site.name,
        way_id=way_id,
        task="DumpOverEdge",
        entrances=[Entrance.at(spur, 6)],
        spots=[
            Place(spur.beyond(90, (n - (count - 1) / 2) * _DUMP_SPACING_M), -spur.direction)
            for n in range(count)
        ],
        seconds=60 * sum(kind.cycle_time * kind.count for kind in site.dumpers) / count,
    )


def _fleet(scenario: Scenario) -> list[TruckModel]:
    """The kinds are spread evenly, so that the first few trucks are a fair sample."""
    spread = [
        (n / kind.count, TruckModel(kind.type, kind.capacity, kind.speed / 3.6))
        for kind in scenario.charging_site.trucks
        for n in range(kind.count)
    ]
    return [model for _, model in sorted(spread, key=lambda entry: entry[0])]


def _distances(
    scenario: Scenario, shovels: list[list[Area]], dumps: list[Area]
) -> dict[tuple[Area | None, Area], float]:
    road = scenario.road
    metres: dict[tuple[Area | None, Area], float] = {}
    for row, site in enumerate(shovels):
        for shovel in site:
            metres[None, shovel] = 1000 * road.charging_to_load_road_matrix[row]
            for column, dump in enumerate(dumps):
                metres[shovel, dump] = 1000 * road.l2d_road_matrix[row][column]
                metres[dump, shovel] = 1000 * road.d2l_road_matrix[row][column]
    return metres
