"""How map events change the site."""

from domain.map.events import MapGeoreferenced, MapSaved
from domain.site.site import Site


def saved(site: Site, event: MapSaved) -> None:
    site.map.follow(event)


def georeferenced(site: Site, event: MapGeoreferenced) -> None:
    site.map.georeference = event.georeference
