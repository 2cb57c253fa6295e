"""What the dispatcher needs to know of the map. The document itself stays in the log."""

from dataclasses import dataclass, field

from domain.map.control_point import ControlPoint
from domain.map.events import MapSaved, WaysDescribed
from domain.map.georeference import Georeference


@dataclass(slots=True)
class MapHead:
    revision: int = 0
    """0 until a map is saved."""
    version: str = ""
    position: int = 0
    """The last commit that saved it or set its georeference."""
    georeference: Georeference | None = None
    control_points: tuple[ControlPoint, ...] = ()
    """Of the mine grid, if the site has one."""
    ways: set[int] = field(default_factory=set)
    terminal_ways: set[int] = field(default_factory=set)
    """Those that lead to no other, and so need a primary queue."""
    areas: set[int] = field(default_factory=set)
    names: dict[int, str] = field(default_factory=dict)
    """Of ways and areas, which share one series of ids."""

    def follow(self, save: MapSaved) -> None:
        self.revision, self.version = save.revision, save.version
        save.content.ways.apply(self.ways)
        save.content.terminal_ways.apply(self.terminal_ways)

    def describe(self, event: WaysDescribed) -> None:
        event.areas.apply(self.areas)
        for each in event.names:
            if each.name:
                self.names[each.way_id] = each.name
            else:
                self.names.pop(each.way_id, None)
