"""The report's maps, as shapes in pixels for the template to write as SVG."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from domain.earth import distance_m
from domain.places.specs import PlaceSpec
from domain.zones.specs import ZoneSpec
from formats.local_plane import LocalPlane
from formats.wording import printable

WIDTH, HEIGHT = 700, 340
MOST_CLOSE_UPS = 6

_LEAST_WIDTH_M = 240
_NEAR_M = 300
_MARGIN = 55
_LANE_M = 11
_LETTER_PX, _LINE_PX, _MARK_PX = 6.6, 14, 9
_LABEL_LETTERS = 32

Box = tuple[float, float, float, float]


class Mark(NamedTuple):
    place_id: int
    spec: PlaceSpec
    label: str
    role: str
    """`subject`, `involved`, `former` for where a place lay before a move, or `other`."""


class Ground(NamedTuple):
    """All that may be drawn, in longitude and latitude."""

    marks: Sequence[Mark]
    links: Collection[tuple[int, int]]
    zones: Sequence[ZoneSpec]
    outlines: Sequence[BaseGeometry]
    """One for each zone."""
    roads: Sequence[BaseGeometry]
    former_roads: Sequence[BaseGeometry]


@dataclass
class Drawing:
    title: str
    scale_m: int
    scale_px: float
    road_px: float
    roads: str = ""
    former_roads: str = ""
    links: str = ""
    moves: str = ""
    zones: list[tuple[ZoneSpec, str]] = field(default_factory=list)
    marks: list[tuple[float, float, Mark]] = field(default_factory=list)
    labels: list[tuple[float, float, str, str]] = field(default_factory=list)
    unlabelled: int = 0


def drawings(ground: Ground) -> tuple[list[Drawing], int]:
    """One map of all that was involved, close-ups if that is spread out, and how many lack one."""
    involved = [mark for mark in ground.marks if mark.role != "other"]
    if not involved:
        points = [_point(mark) for mark in ground.marks]
        return [_Sheet(points).draw("The whole site", ground)] if points else [], 0
    whole = _Sheet([_point(mark) for mark in involved]).draw("The places involved", ground)
    groups: list[list[Mark]] = []
    for mark in involved:
        near = (g for g in groups if distance_m(_point(g[0]), _point(mark)) < _NEAR_M)
        if group := next(near, None):
            group.append(mark)
        else:
            groups.append([mark])
    if len(groups) == 1:
        return [whole], 0
    close_ups = [
        _Sheet([_point(mark) for mark in group]).draw(f"Around {group[0].label}", ground)
        for group in groups[:MOST_CLOSE_UPS]
    ]
    return [whole, *close_ups], len(groups) - len(close_ups)


def _point(mark: Mark) -> tuple[float, float]:
    return mark.spec.longitude, mark.spec.latitude


class _Sheet:
    """A map with north up, on which these points fit."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self._plane = LocalPlane(*points[0])
        metres = self._to_metres(np.array(points))
        low, high = metres.min(axis=0), metres.max(axis=0)
        room = np.array([WIDTH - 4 * _MARGIN, HEIGHT - 2 * _MARGIN])
        self._scale = float(min(WIDTH / _LEAST_WIDTH_M, *(room / np.maximum(high - low, 1))))
        self._centre = (low + high) / 2
        # The scale bar and the north arrow.
        self._taken: list[Box] = [(0, HEIGHT - 34, 170, HEIGHT), (WIDTH - 40, 0, WIDTH, 50)]

    def draw(self, title: str, ground: Ground) -> Drawing:
        most = 140 / self._scale
        power = 10 ** math.floor(math.log10(most))
        metres = next(step * power for step in (5, 2, 1) if step * power <= most)
        road_px = round(max(2, _LANE_M * self._scale), 1)
        drawing = Drawing(title, metres, round(metres * self._scale, 1), road_px)
        drawing.roads = _path(self._visible(ground.roads))
        drawing.former_roads = _path(self._visible(ground.former_roads))
        at = {mark.place_id: _point(mark) for mark in ground.marks if mark.role != "former"}
        drawing.links = _path(self._visible(_lines(ground.links, at)))
        moved = (mark for mark in ground.marks if mark.role == "former")
        moves = [shapely.LineString([_point(mark), at[mark.place_id]]) for mark in moved]
        drawing.moves = _path(self._visible(moves))
        pixels = self._to_pixels(np.array([_point(mark) for mark in ground.marks])).round(1)
        for (x, y), mark in zip(pixels.tolist(), ground.marks, strict=True):
            if 0 <= x <= WIDTH and 0 <= y <= HEIGHT:
                drawing.marks.append((x, y, mark))
        named = [each for each in drawing.marks if each[2].role != "other"]
        reach = _MARK_PX
        self._taken += [(x - reach, y - reach, x + reach, y + reach) for x, y, _ in named]
        for x, y, mark in named:
            if mark.role != "former":
                self._label(drawing, x, y, mark.label, mark.role)
        for zone, shape in zip(ground.zones, self._visible(ground.outlines), strict=True):
            if not (shape.is_empty or (inside := _cut(shape, 0)).is_empty):
                drawing.zones.append((zone, _path([shape])))
                middle = inside.point_on_surface()
                self._label(drawing, middle.x, middle.y, zone.name, "zone")
        drawing.marks.reverse()  # Those involved come first, and must be painted last.
        return drawing

    def _to_metres(self, points: Any) -> Any:
        """Rightwards and down the page."""
        return self._plane.points(points) * (1, -1)

    def _to_pixels(self, points: Any) -> Any:
        return (self._to_metres(points) - self._centre) * self._scale + (WIDTH / 2, HEIGHT / 2)

    def _visible(self, shapes: Sequence[BaseGeometry]) -> list[BaseGeometry]:
        """In pixels, and cut off far enough outside the frame that the cut does not show."""
        placed = shapely.transform(np.array(shapes, dtype=object), self._to_pixels)
        return list(shapely.simplify(_cut(placed, 20), 0.2))

    def _label(self, drawing: Drawing, x: float, y: float, text: str, role: str) -> None:
        """Put it beside its point, on the first side where it covers no other."""
        text = _cut_short(printable(text))
        width, gap = len(text) * _LETTER_PX, _MARK_PX + 5
        above, below, level = y - gap - _LINE_PX, y + gap, y - _LINE_PX / 2
        middle, right, left = x - width / 2, x + gap, x - gap - width
        corners = [(middle, above), (middle, below), (right, level), (left, level)]
        corners += [(x, above), (x - width, above), (x, below), (x - width, below)]
        for a, b in corners:
            box = a, b, a + width, b + _LINE_PX
            fits = min(box) >= 0 and box[2] <= WIDTH and box[3] <= HEIGHT
            if fits and not any(_overlap(box, other) for other in self._taken):
                self._taken.append(box)
                drawing.labels.append((round(a + width / 2, 1), round(b + 11, 1), text, role))
                return
        drawing.unlabelled += 1


def _cut_short(label: str) -> str:
    """It loses its middle, since a place's id comes last."""
    if len(label) <= _LABEL_LETTERS:
        return label
    half = _LABEL_LETTERS // 2
    return f"{label[:half]}…{label[1 - half :]}"


def _cut(shapes: Any, margin: int) -> Any:
    return shapely.clip_by_rect(shapes, -margin, -margin, WIDTH + margin, HEIGHT + margin)


def _lines(
    links: Iterable[tuple[int, int]], at: Mapping[int, tuple[float, float]]
) -> list[BaseGeometry]:
    return [shapely.LineString([at[a], at[b]]) for a, b in links if a in at and b in at]


def _overlap(a: Box, b: Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def _path(shapes: Iterable[BaseGeometry]) -> str:
    """The `d` of an SVG path."""
    drawn = np.array([shape for shape in shapes if not shape.is_empty], dtype=object)
    parts = shapely.get_parts(shapely.get_parts(drawn))
    lines = (line for part in parts for line in (list(shapely.get_rings(part)) or [part]))
    return "".join(
        "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in shapely.get_coordinates(line).tolist())
        for line in lines
    )
