"""How map events change the site."""

from domain.map.events import MapGeoreferenced, MapPartStored, MapSaved
from domain.registry import evolves
from domain.site.site import Site


@evolves(MapPartStored)
def _part_stored(site: Site, event: MapPartStored) -> None:
    """Only the log keeps it."""


@evolves(MapSaved)
def _saved(site: Site, event: MapSaved) -> None:
    site.map.follow(event)


@evolves(MapGeoreferenced)
def _georeferenced(site: Site, event: MapGeoreferenced) -> None:
    site.map.georeference = event.georeference
