"""A zone's shape and policies, which never change once it exists."""

from typing import Any

import shapely
from pydantic import Field

from domain.base import Value
from domain.times import iso

Ring = tuple[tuple[float, float, float], ...]


class ZoneSpec(Value):
    zone_id: str
    name: str
    rings: tuple[Ring, ...]
    """Closed rings of longitude, latitude and elevation: the outline, then any holes."""
    policies: dict[str, dict[str, Any]]
    deadline_ms: int | None = None
    properties: dict[str, Any] = Field(default_factory=dict)
    """Whatever else the feature's author put among its properties."""

    @property
    def excludes(self) -> bool:
        return "exclusion" in self.policies

    def polygon(self) -> shapely.Polygon:
        return shapely.Polygon(self.rings[0], self.rings[1:])

    def feature(self) -> dict[str, Any]:
        """The zone as GeoJSON, the way that trucks are sent it."""
        properties = {**self.properties, "name": self.name, "policies": self.policies}
        if self.deadline_ms is not None:
            properties["activationDeadline"] = iso(self.deadline_ms)
        return {
            "type": "Feature",
            "id": self.zone_id,
            "geometry": {"type": "Polygon", "coordinates": self.rings},
            "properties": properties,
        }
