"""One centre line or area, in the map's metres."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from formats.map.transform import MapTransform
from formats.wording import show

Vertex = tuple[float, float, float]


@dataclass(frozen=True, slots=True)
class Road:
    """A way, or one stretch of it. What is None was not given."""

    label: str
    points: tuple[Vertex, ...]
    """A one-way road runs from the first to the last. An area's outline is closed."""
    way_id: int | None = None
    name: str | None = None
    is_area: bool = False
    one_way: bool | None = None
    speed: float | None = None
    """In m/s."""
    auto_join: bool | None = None
    """False if it joins others only at points that they share, as in OSM or on a bridge."""
    task: str | None = None
    """What an area is for."""

    @property
    def is_flat(self) -> bool:
        """Whether it has no elevations."""
        return not any(z for _, _, z in self.points)

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.points)

    @property
    def subject(self) -> str:
        noun = "area" if self.is_area else "road" if self.way_id is None else "way"
        parts = (noun, self.way_id, self.name and show(self.name))
        return " ".join(str(part) for part in parts if part is not None)

    def geometry(self, transform: MapTransform) -> dict[str, Any]:
        """As GeoJSON, in WGS 84."""
        degrees = transform.to_wgs84([point[:2] for point in self.points]).tolist()
        line = [(x, y, point[2]) for (x, y), point in zip(degrees, self.points, strict=True)]
        if self.is_area:
            return {"type": "Polygon", "coordinates": [line]}
        return {"type": "LineString", "coordinates": line}


def vertices(positions: Iterable[Sequence[float]]) -> tuple[Vertex, ...]:
    """To the millimetre, and with no point straight after itself."""
    found: list[Vertex] = []
    for x, y, z in positions:
        point = round(x, 3) + 0.0, round(y, 3) + 0.0, round(z, 3) + 0.0
        if not found or found[-1][:2] != point[:2]:
            found.append(point)
    return tuple(found)
