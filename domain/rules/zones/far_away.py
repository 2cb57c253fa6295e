"""An exclusion that is nowhere near the site, and so leaves the ground that was meant open."""

from math import cos, radians

from domain.earth import FAR_FROM_SITE_M, METRES_PER_DEGREE, distance_m
from domain.rules.alerts import raise_alert
from domain.rules.decision import Decision
from domain.zones.zone import PolicyZone


def alert_if_far_away(decision: Decision, zone: PolicyZone) -> None:
    site = decision.site
    if not (zone.spec.excludes and site.places) or zone.state == "PendingDelete":
        return
    west, south, east, north = zone.spec.polygon().bounds
    up = FAR_FROM_SITE_M / METRES_PER_DEGREE
    along = min(180.0, up / max(cos(radians(max(abs(south), abs(north)))), 1e-9))
    if next(site.index.ground.within(west - along, south - up, east + along, north + up), None):
        return
    place = site.places[min(site.places)].spec
    nearest = min(max(place.longitude, west), east), min(max(place.latitude, south), north)
    km = distance_m((place.longitude, place.latitude), nearest) / 1000
    text = (
        f"The exclusion zone {zone.spec.name} is about {km:,.0f} km from the site. If its "
        "coordinates are wrong, the ground that it was meant for is still open."
    )
    raise_alert(decision, "ExclusionFarAway", text, zone_id=zone.zone_id)
