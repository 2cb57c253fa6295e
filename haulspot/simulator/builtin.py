"""Ironbark, the built-in mine: a pit in the west, a crusher and a waste dump in the east."""

from haulspot.simulator.geometry import LEFT, Frame
from haulspot.simulator.mine import Area, Entrance, Mine, Place, StandingZone, TruckModel
from haulspot.simulator.roads import Roads

_PIT, _CENTRE, _NORTH, _EAST = -400 - 40j, 0j, 210 + 240j, 350 - 70j


def ironbark() -> Mine:
    roads = Roads(first_way_id=101)
    roads.road("pit-ramp", _CENTRE, -130 + 60j, -290 + 50j, _PIT)
    roads.road("north-road", _CENTRE, 50 + 150j, _NORTH)
    roads.road("east-road", _CENTRE, 170 - 30j, 250 - 90j, _EAST)
    roads.road("ridge-road", _NORTH, 320 + 130j, _EAST)
    go_line = roads.spur("go-line", _NORTH, 150 + 340j, 30 + 350j, loop=True)
    areas = [_ore_face(roads), _waste_face(roads), _crusher(roads), _paddock(roads), _fuel(roads)]
    return Mine(
        name="Ironbark",
        frame=Frame(latitude=-23.1, longitude=119.2, elevation=610),
        map=roads.document(),
        go_line=go_line,
        areas=areas,
        fleet=[TruckModel("HT90", tonnes=90, metres_per_second=8.5)] * 12,
        zones=[
            StandingZone(
                "Pit ramp",
                [-335 - 30j, -265 + 10j, -135 + 18j, -105 + 92j, -300 + 92j, -370 + 22j],
                {"speedLimit": {"type": "absolute", "value": 5.5}},
            ),
            StandingZone(
                "Ridge road washboard",
                [290 + 20j, 375 + 30j, 358 + 150j, 305 + 200j, 255 + 145j, 282 + 105j],
                {"roughRoad": {}},
            ),
        ],
    )


def _ore_face(roads: Roads) -> Area:
    spur = roads.spur("ore-face", _PIT, -500 + 30j, -570 + 150j, -700 + 170j)
    return Area(
        name="EX01",
        way_id=roads.new_way_id(),
        task="Load",
        entrances=[Entrance.at(spur, 4)],
        spots=[Place(spur.beyond(85, side), -spur.direction) for side in (16, -16)],
        machine="Shovel",
        material="ore",
        seconds_per_tonne=1.9,
    )


def _waste_face(roads: Roads) -> Area:
    spur = roads.spur("waste-face", _PIT, -410 - 170j, -510 - 260j, -650 - 240j)
    return Area(
        name="EX02",
        way_id=roads.new_way_id(),
        task="Load",
        entrances=[Entrance.at(spur, 3)],
        spots=[Place(spur.beyond(75, 0), -spur.direction)],
        machine="Excavator",
        material="waste",
        seconds_per_tonne=1.5,
    )


def _crusher(roads: Roads) -> Area:
    west = roads.spur("crusher-west", _NORTH, 320 + 330j, 500 + 330j)
    south = roads.spur("crusher-south", _EAST, 500 - 40j, 590 + 70j, 590 + 250j)
    ramp = Place(west.beyond(60, 9), west.direction, capacity=2)
    pad = Place(west.beyond(125, 0), west.direction, capacity=1)
    return Area(
        name="CR01",
        way_id=roads.new_way_id(),
        task="DumpCrusher",
        entrances=[Entrance.at(west, 3, ramp, pad), Entrance.at(south, 3, pad)],
        spots=[Place(west.beyond(190, side), -west.direction) for side in (14, -14)],
        machine="Crusher",
        material="ore",
        seconds=70,
    )


def _paddock(roads: Roads) -> Area:
    spur = roads.spur("paddock", _EAST, 390 - 200j, 490 - 280j, 610 - 280j)
    return Area(
        name="the paddock",
        way_id=roads.new_way_id(),
        task="DumpPaddock",
        entrances=[Entrance.at(spur, 3)],
        spots=[Place(spur.beyond(90, side), -spur.direction) for side in range(-55, 56, 22)],
        material="waste",
        seconds=45,
    )


def _fuel(roads: Roads) -> Area:
    spur = roads.spur("fuel-bay", _CENTRE, -40 - 120j, -10 - 260j)
    return Area(
        name="the fuel bay",
        way_id=roads.new_way_id(),
        task="Fuel",
        entrances=[Entrance.at(spur, 2)],
        spots=[Place(spur.beyond(50, 0), spur.direction / LEFT)],
        seconds=180,
    )
