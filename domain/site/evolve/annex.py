"""Adding places that were built beside the site, as if their events were applied to it now."""

from domain.site.site import Site


def absorb(site: Site, annex: Site) -> None:
    """`annex` began empty, and has had only events that create and name places."""
    time_ms, events_before = site.time_ms, site.event_number
    for place in annex.places.values():
        place.created_ms = time_ms
        place.free_since += events_before
    site.places.update(annex.places)
    site.index.absorb(annex.index)
    site.event_number += annex.event_number
