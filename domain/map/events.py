"""Facts about the map."""

from collections.abc import Set
from typing import Self

from domain.base import Event, Value
from domain.map.control_point import ControlPoint
from domain.map.georeference import Georeference

MAP_STREAM = "map"


def part_stream(digest: str) -> str:
    return f"map/part/{digest}"


class MapPartStored(Event):
    """A piece of a patch too big for one commit. It means nothing until a `MapSaved` names it.

    Each has its own stream, so the map's history can be read without reading its bulk.
    """

    digest: str
    text: str

    @property
    def stream(self) -> str:
        return part_stream(self.digest)


class WayChanges(Value):
    added: tuple[int, ...] = ()
    removed: tuple[int, ...] = ()

    @classmethod
    def between(cls, before: Set[int], after: Set[int]) -> Self:
        return cls(added=tuple(sorted(after - before)), removed=tuple(sorted(before - after)))

    def apply(self, ways: set[int]) -> None:
        ways.difference_update(self.removed)
        ways.update(self.added)


class MapEvent(Event):
    @property
    def stream(self) -> str:
        return MAP_STREAM


class MapContent(Value):
    """A revision, as a patch on the one before (see `formats.map.lines`)."""

    summary: str
    digest: str
    """Of the whole patched document."""
    parts: tuple[str, ...]
    patch: str
    """The text that follows that of the parts. A small patch has no parts."""
    ways: WayChanges
    terminal_ways: WayChanges


class MapSaved(MapEvent):
    revision: int
    version: str
    message: str
    author: str
    time_ms: int
    content: MapContent


class WayName(Value):
    way_id: int
    name: str | None


class WaysDescribed(MapEvent):
    """What a save changed in the names of ways and areas, and in which areas there are."""

    names: tuple[WayName, ...]
    areas: WayChanges


class MapGeoreferenced(MapEvent):
    georeference: Georeference


class MineGridDefined(Event):
    """The grid that surveys are read in from now on. Nothing on the site moves."""

    control_points: tuple[ControlPoint, ...]
