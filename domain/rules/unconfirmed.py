"""The orders to repeat on a link that cannot show what has arrived.

Each is what a reconnect would bring at that moment, so none is stale. V2 requests and zone
requests are not here, since they are answered, and are retried on every link until they are.
"""

from domain.lastmile.last_mile import LastMile
from domain.rules.notices import DismissalNotice, GrantNotice, KickOutNotice, Notice
from domain.rules.owed import awaits_delivery, is_owed, places_in_grant
from domain.site.site import Site


def unconfirmed_orders(site: Site, vehicle_id: str) -> list[Notice]:
    """What the truck is owed, will never answer, and has not been seen to act on."""
    notices: list[Notice] = []
    last_mile = site.last_miles.get(vehicle_id)
    if last_mile and last_mile.edition == 1:
        if _may_lack_grant(site, last_mile):
            notices.append(GrantNotice(vehicle_id))
        # A grant of the spot says "stay", so a kick-out that still stands has to follow it.
        notices.append(KickOutNotice(vehicle_id))
    dismissal = site.trucks[vehicle_id].dismissal
    if dismissal and dismissal.owed:
        notices.append(DismissalNotice(vehicle_id, dismissal))
    return [notice for notice in notices if is_owed(site, notice)]


def _may_lack_grant(site: Site, last_mile: LastMile) -> bool:
    """Whether the truck would do anything else for having its current grant."""
    if awaits_delivery(site, last_mile.vehicle_id):
        return True
    if not (place_ids := places_in_grant(site, last_mile)):
        return last_mile.stopped
    claims = site.places[place_ids[-1]].claims
    return not any(each.vehicle_id == last_mile.vehicle_id and each.is_there for each in claims)
