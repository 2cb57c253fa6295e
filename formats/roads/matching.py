"""Which of the map's ways each road of a file is."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

import shapely

from formats.files.places import for_all
from formats.roads.comparing import is_other_lane, unlikeness
from formats.roads.road import Road

Ways = dict[int, list[Road]]
"""The stretches of each way. A road of the map that has no way id is under a negative number."""

_SAME_ROAD_M = 10.0
"""A road with no id that keeps this close to one of the map's is a new survey of it."""
_LEFT_FOR_SURVEYS = 1_000_000


def by_way(roads: Iterable[Road]) -> Ways:
    ways: defaultdict[int, list[Road]] = defaultdict(list)
    for number, road in enumerate(roads, 1):
        ways[-number if road.way_id is None else road.way_id].append(road)
    return dict(ways)


def match(roads: Sequence[Road], old: Ways) -> Ways:
    """The file's roads by way: by id, or else by position, or else by a name that is unique."""
    keys = {n: road.way_id for n, road in enumerate(roads) if road.way_id is not None}
    given = set(keys.values())
    free = [(key, road) for key, parts in old.items() if key not in given for road in parts]
    tree = shapely.STRtree([road.line for _, road in free])
    pairs = sorted(
        (unlikeness(free[f][1], road), n, f)
        for n, road in enumerate(roads)
        if n not in keys
        for f in tree.query(road.line, "dwithin", _SAME_ROAD_M).tolist()
        if free[f][1].is_area == road.is_area and not is_other_lane(free[f][1], road)
    )
    taken = set()
    for (metres, _), n, f in pairs:
        if metres <= _SAME_ROAD_M and n not in keys and f not in taken:
            keys[n] = free[f][0]
            taken.add(f)
    names = Counter(road.name for road in roads) + Counter(road.name for _, road in free)
    named = {(r.name, r.is_area): key for f, (key, r) in enumerate(free) if f not in taken}
    fresh = (way for way in count(_LEFT_FOR_SURVEYS + 1) if way not in old and way not in given)
    ways: defaultdict[int, list[Road]] = defaultdict(list)
    for n, road in enumerate(roads):
        if n not in keys:
            unique = road.name and names[road.name] == 2 and (road.name, road.is_area) in named
            keys[n] = named[road.name, road.is_area] if unique else next(fresh)
        ways[keys[n]].append(replace(road, way_id=keys[n]) if keys[n] >= 0 else road)
    return dict(ways)


def numbered(ways: Ways) -> Ways:
    """With a way id for each road that has none."""
    fresh = (way for way in count(_LEFT_FOR_SURVEYS + 1) if way not in ways)
    ids = {key: key if key >= 0 else next(fresh) for key in ways}
    return {ids[key]: [replace(road, way_id=ids[key]) for road in ways[key]] for key in ways}


def new_road_notes(roads: Sequence[Road]) -> list[str]:
    """Warnings of what these roads, which are new to the map, leave out."""
    no_id = f"has no wayId, so it gets one above {_LEFT_FOR_SURVEYS}, which trucks must use too"
    flat = [road.label for road in roads if road.is_flat and not road.is_area]
    return [
        *for_all([road.label for road in roads if road.way_id is None], no_id),
        *for_all(flat, "has no elevations, so it lies at 0 m"),
    ]
