"""What the dispatcher needs to know of the map."""

from dataclasses import dataclass


@dataclass(slots=True)
class MapHead:
    revision: int = 0
