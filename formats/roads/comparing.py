"""How one drawing of a way differs from another."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from formats.roads.road import Road, vertices
from formats.wording import show

SAME_M = 0.02
_LANE_M = 3.0
"""No two lanes are closer than this."""


def moved_m(old: Sequence[Road], new: Sequence[Road]) -> float:
    """How far the point that moves most does so, in plan."""
    before, after = (shapely.MultiLineString([r.points for r in each]) for each in (old, new))
    return float(shapely.hausdorff_distance(before, after))


def is_same(old: Sequence[Road], new: Sequence[Road]) -> bool:
    return len(old) == len(new) and all(
        any(_is_same(road, other) for other in others)
        for roads, others in ((old, new), (new, old))
        for road in roads
    )


def changes(old: Sequence[Road], new: Sequence[Road]) -> tuple[str, ...]:
    """In words, all but its move in plan."""
    found = [each for road in new for each in _changes(nearest(old, road), road)]
    if len(old) != len(new):
        found.append(f"stretches {len(old)} to {len(new)}")
    return tuple(dict.fromkeys(found))


def nearest(roads: Sequence[Road], to: Road) -> Road:
    return min(roads, key=lambda road: unlikeness(road, to))


def unlikeness(old: Road, new: Road) -> tuple[float, int]:
    metres = moved_m([old], [new])
    return metres if metres > SAME_M else 0, len(list(_changes(old, new)))


def is_other_lane(old: Road, new: Road) -> bool:
    """Whether the new road runs beside the old one, one way and against it."""
    opposed = old.one_way and new.one_way and not _runs_with(old, new)
    return bool(opposed) and moved_m([old], [new]) > _LANE_M


def completed(new: Road, old: Road) -> Road:
    """The road with what its file leaves out taken from the one that it corrects."""
    if new.is_area != old.is_area:
        return new
    points = new.points
    if new.is_flat and not old.is_flat:
        heights = _heights(old, new).tolist()
        points = vertices((x, y, z) for (x, y, _), z in zip(points, heights, strict=True))
    if new.one_way is None and old.one_way and not _runs_with(old, new):
        points = points[::-1]
    names = ("name", "one_way", "speed", "auto_join", "task")
    kept: dict[str, Any] = {n: getattr(old, n) for n in names if getattr(new, n) is None}
    return replace(new, points=points, **kept)


def _is_same(old: Road, new: Road) -> bool:
    return old == new or (moved_m([old], [new]) <= SAME_M and not any(_changes(old, new)))


def _changes(old: Road, new: Road) -> Iterator[str]:
    for (what, before), after in zip(_in_words(old).items(), _in_words(new).values(), strict=True):
        if before != after:
            yield f"{what} {before} to {after}"
    alike = len(old.points) == len(new.points)
    if alike and np.allclose(old.points, new.points, rtol=0, atol=SAME_M):
        return
    if old.one_way and new.one_way and not _runs_with(old, new):
        yield "its direction is reversed"
    rise = max(
        np.abs(_heights(a, b) - np.array(b.points)[:, 2]).max() for a, b in ((old, new), (new, old))
    )
    if rise > SAME_M:
        yield f"its height changes by {rise:,.2f} m"


def _in_words(road: Road) -> dict[str, str]:
    return {
        "kind": "area" if road.is_area else "road",
        "name": f'"{road.name}"' if road.name else "none",
        "oneway": "yes" if road.one_way else "no",
        "speed": f"{round(road.speed * 3.6, 2):g} km/h" if road.speed else "none",
        "autoJoin": "no" if road.auto_join is False else "yes",
        "task": show(road.task) if road.task else "none",
    }


def _heights(road: Road, at: Road) -> Any:
    """The road's elevation beside each point of the other."""
    line = road.line
    along = shapely.line_locate_point(line, shapely.points(at.points))
    beside = shapely.line_interpolate_point(line, along)
    return shapely.get_coordinates(beside, include_z=True)[:, 2]


def _runs_with(old: Road, new: Road) -> bool:
    """Whether most steps along the new line lead onward along the old one."""
    line = new.line
    steps = shapely.line_interpolate_point(line, np.linspace(0, 1, 12), normalized=True)
    return bool(np.sign(np.diff(shapely.line_locate_point(old.line, steps))).sum() > 0)
