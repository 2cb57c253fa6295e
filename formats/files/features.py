"""A shape with attributes, which is what every format of file comes down to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Feature:
    """A feature in WGS 84."""

    label: str
    """Where it came from, such as `feature 3 ("Ramp")`, to name it in a fault."""
    geometry: Mapping[str, Any]
    """A GeoJSON Point, LineString or Polygon. A position is longitude, latitude and metres."""
    attributes: Mapping[str, Any]
    """As the file spells them, after the column mapping and the defaults. None is blank."""
    has_elevations: bool = True
    """False if the file gave none, so that each is 0."""
