"""What the map's worker is told of the site's places."""

from domain.site.site import Site


def queues_of(site: Site) -> dict[int, tuple[float, float]]:
    """The longitude and latitude of each way's primary queue."""
    specs = ((way, site.places[queue].spec) for way, queue in site.index.primary_of_way.items())
    return {way: (spec.longitude, spec.latitude) for way, spec in specs}
