"""What a caller may ask of the map."""

from dataclasses import dataclass

DEFAULT_SPEED = 15.0
"""In m/s: about a haul truck's top speed on the flat."""


@dataclass(frozen=True, slots=True)
class RouteQuery:
    agent: str
    profile: str
    start: str
    end: str
    occupied: tuple[str, ...] = ()
    fastest: bool = False
    speed: float = DEFAULT_SPEED
