"""What a truck is owed: the messages that follow from the site as it stands.

There is no outbox in the log. A reconnect, a retry and a transport that has held a message back
all ask here.
"""

from collections.abc import Iterable
from typing import assert_never

from domain.fleet.fleet import Truck
from domain.lastmile.last_mile import LastMile, Route
from domain.lastmile.wait import WaitReason
from domain.rules.notices import (
    ActivateZoneNotice,
    DeactivateZoneNotice,
    DismissalNotice,
    GrantNotice,
    KickOutNotice,
    Notice,
    SyncNotice,
    TaskStartNotice,
    ZoneNotice,
)
from domain.site.site import Site
from domain.zones.zone import PolicyZone


def owed_to(site: Site, truck: Truck, *, zones: bool = True) -> list[Notice]:
    """Everything that a truck is sent again. A task start, a go signal for its moment, is not."""
    vehicle_id = truck.vehicle_id
    notices: list[Notice] = [SyncNotice(vehicle_id)]
    notices += zone_requests(site, truck, site.zones.values() if zones else ())
    notices += [GrantNotice(vehicle_id), KickOutNotice(vehicle_id)]
    if truck.dismissal and truck.dismissal.owed:
        notices.append(DismissalNotice(vehicle_id, truck.dismissal))
    return [notice for notice in notices if is_owed(site, notice)]


def is_owed(site: Site, notice: Notice) -> bool:
    """Whether the notice may still go out."""
    last_mile = site.last_miles.get(notice.vehicle_id)
    match notice:
        case GrantNotice():
            # A grant that names a place means "drive on", so a halted truck is only told to stop.
            return last_mile is not None and (last_mile.stopped or not halt_of(site, last_mile))
        case KickOutNotice():
            request = last_mile and last_mile.kick_out
            return bool(request and not request.answered) and _may_act(site, last_mile)
        case TaskStartNotice():
            ordered = last_mile and last_mile.task_start and last_mile.spot_id
            return bool(ordered and last_mile and not last_mile.trouble) and _may_act(
                site, last_mile
            )
        case DismissalNotice():
            return last_mile is None or last_mile.last_mile_id != notice.dismissal.last_mile_id
        case SyncNotice():
            return site.trucks[notice.vehicle_id].sync_is_owed
        case ActivateZoneNotice() | DeactivateZoneNotice():
            if zone := site.zones.get(notice.zone_id):
                return notice in zone_requests(site, site.trucks[notice.vehicle_id], [zone])
            # A sync can bring back a zone that has since been deleted, and the truck must drop it.
            return isinstance(notice, DeactivateZoneNotice)
        case _:
            assert_never(notice)


def places_in_grant(site: Site, last_mile: LastMile) -> Route:
    """What a grant sent now names. A halted truck keeps its places, but is sent all zeros."""
    return () if halt_of(site, last_mile) else last_mile.held


def halt_of(site: Site, last_mile: LastMile, *, despite_trouble: bool = False) -> WaitReason | None:
    """Why the truck must not be told to drive on, if it must not."""
    if last_mile.trouble and not despite_trouble:
        return last_mile.trouble
    if not site.confirmed:
        return "SiteUnconfirmed"
    truck = site.trucks[last_mile.vehicle_id]
    return site.reported_halt(truck) or (None if truck.may_operate else "MayNotOperate")


def zone_requests(site: Site, truck: Truck, zones: Iterable[PolicyZone]) -> list[ZoneNotice]:
    """Those about these zones that the truck has not finally answered.

    Activations come first, so that a truck never has less than it had.
    """
    vehicle_id = truck.vehicle_id
    if truck.ahs_id is None or not truck.autonomous or (truck.excused and not truck.sync):
        return []
    activate: list[ZoneNotice] = []
    deactivate: list[ZoneNotice] = []
    for zone in zones:
        if zone.state == "PendingDelete":
            keeps_it = zone.heir_id and vehicle_id not in site.zones[zone.heir_id].activated
            if not (keeps_it or vehicle_id in zone.deactivated):
                deactivate.append(DeactivateZoneNotice(vehicle_id, zone.zone_id))
        elif vehicle_id not in zone.activated and not (
            truck.sync and zone.zone_id in truck.sync.zone_ids
        ):
            activate.append(ActivateZoneNotice(vehicle_id, zone.zone_id))
    return activate + deactivate


def awaits_delivery(site: Site, vehicle_id: str) -> bool:
    """Whether a `ConfirmDelivery` would show that the truck has been told of a withdrawal.

    In V2 only the truck's own acceptance shows that, as long as its last mile is live.
    """
    if vehicle_id not in site.index.fences_of:
        return False
    last_mile = site.last_miles.get(vehicle_id)
    answers = last_mile is not None and last_mile.edition == 2
    return not answers and any(not claim.told for _, claim in site.fences_of(vehicle_id))


def _may_act(site: Site, last_mile: LastMile | None) -> bool:
    """Whether the truck stands on its spot, and nothing but its own trouble halts it."""
    if last_mile is None or last_mile.spot_stood_on is None:
        return False
    return halt_of(site, last_mile, despite_trouble=True) is None
