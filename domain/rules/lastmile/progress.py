"""Where a truck is along its route, as far as its reports tell."""

from domain.lastmile.last_mile import LastMile, WaitReason
from domain.places.place import Claim
from domain.site.site import Site


def halt_of(site: Site, last_mile: LastMile, *, despite_trouble: bool = False) -> WaitReason | None:
    """Why the truck must not be told to drive on, if it must not."""
    if last_mile.trouble and not despite_trouble:
        return last_mile.trouble
    if not site.confirmed:
        return "SiteUnconfirmed"
    return None if site.trucks[last_mile.vehicle_id].may_operate else "MayNotOperate"


def claim_on(site: Site, last_mile: LastMile, place_id: int) -> Claim:
    claim = site.places[place_id].claim_of(last_mile.vehicle_id)
    assert claim is not None
    return claim


def furthest(site: Site, last_mile: LastMile) -> int:
    """The index in its route of the last place that it has reached or left; -1 if none."""
    for index in range(len(last_mile.route) - 1, -1, -1):
        place_id = last_mile.route[index]
        if place_id not in last_mile.held or claim_on(site, last_mile, place_id).reached:
            return index
    return -1


def yet_to_reach(site: Site, last_mile: LastMile) -> tuple[int, ...]:
    return last_mile.route[furthest(site, last_mile) + 1 :]


def has_passed(site: Site, last_mile: LastMile, queue_id: int) -> bool:
    """Whether it has reported a place beyond this queue, though not leaving it."""
    return furthest(site, last_mile) > last_mile.route.index(queue_id)


def may_move_on(site: Site, claim: Claim, queue_id: int) -> bool:
    """Whether this truck will clear the queue without any further decision."""
    if not claim.granted:
        return False
    last_mile = site.last_miles[claim.vehicle_id]
    if last_mile.route[-1] == queue_id:
        return False
    return halt_of(site, last_mile) is None or has_passed(site, last_mile, queue_id)


def spot_stood_on(site: Site, last_mile: LastMile) -> int | None:
    """The spot, granted or since withdrawn, where the truck has reported arriving."""
    spot_id = last_mile.spot_id or last_mile.displaced_from
    return spot_id if spot_id and claim_on(site, last_mile, spot_id).reached else None
