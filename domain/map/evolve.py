"""How map events change the site."""

from domain.map.events import MapGeoreferenced, MapPartStored, MapSaved
from domain.registry import evolves
from domain.site import Site


@evolves(MapPartStored)
def _part_stored(site: Site, event: MapPartStored) -> None:
    """Only the log keeps it."""


@evolves(MapSaved)
def _saved(site: Site, event: MapSaved) -> None:
    head = site.map
    head.revision, head.version = event.revision, event.version
    event.content.ways.apply(head.ways)
    event.content.terminal_ways.apply(head.terminal_ways)


@evolves(MapGeoreferenced)
def _georeferenced(site: Site, event: MapGeoreferenced) -> None:
    site.map.georeference = event.georeference
