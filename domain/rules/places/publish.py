"""The end of a command: choose the `Next` spots and number what has changed."""

from domain.places.events import PlacesPublished
from domain.places.spot import Spot, SpotGroup
from domain.rules.decision import Decision, PlaceChange
from domain.site.site import Site

_MANY = 200


def grantable(site: Site, spot: Spot, near_trucks: set[int] | None = None) -> bool:
    """Whether a truck with no claim here could be given this spot.

    `near_trucks`, if given, has every spot that a claim could be in the way of.
    """
    is_clear = near_trucks is not None and spot.place_id not in near_trucks
    return (
        spot.state == "Open"
        and not (spot.claims or spot.excluded_by or spot.exhausted or spot.may_be_exhausted)
        and (is_clear or not site.index.ground.in_the_way(spot, None))
    )


def has_chain_in_service(site: Site, spot: Spot) -> bool:
    """Whether a truck on some road could get to this spot without an operator's help."""
    return any(_is_in_service(site, chain.queues, spot) for chain in spot.spec.service_chain)


def _is_in_service(site: Site, queue_ids: tuple[int, ...], spot: Spot) -> bool:
    via = 0  # No place has this id.
    for queue_id in queue_ids:
        queue = site.places[queue_id]
        if queue.state != "Open" or queue.excluded_by or queue.exhausted:
            return False
        if queue.paths.get(via) == 0:
            return False
        via = queue_id
    return spot.paths.get(via) != 0


def next_of(site: Site, group: SpotGroup, near_trucks: set[int] | None = None) -> int | None:
    for spot in site.index.spots.get(group, {}).values():
        if grantable(site, spot, near_trucks) and has_chain_in_service(site, spot):
            return spot.place_id
    return None


def publish(decision: Decision) -> None:
    site = decision.site
    becomes_next: dict[int, bool] = {}
    groups = decision.rechecks.next_groups
    # With many spots to look at, it is quicker to start from the trucks.
    many = decision.adopted or len(groups) + len(decision.before) > _MANY
    near_trucks = _spots_near_trucks(site) if many else None
    for group in groups:
        old, new = site.index.next_spot.get(group), next_of(site, group, near_trucks)
        if old != new:
            for place_id in (old, new):
                if place_id is not None:
                    decision.remember(place_id)
                    becomes_next[place_id] = place_id == new

    next_ids = []
    for place_id, before in sorted(decision.before.items()):
        place = site.places.get(place_id)
        is_next = becomes_next.get(place_id)
        after = (
            place.status(is_next) if isinstance(place, Spot) else place.status() if place else None
        )
        if after != before:
            decision.changes.append(PlaceChange(place_id, before, after))
            if after and after.use == "Next":
                next_ids.append(place_id)
    if decision.adopted:
        changes = decision.adopted | {change.place_id: change for change in decision.changes}
        decision.changes = [changes[place_id] for place_id in sorted(changes)]
    if decision.changes:
        decision.emit(
            PlacesPublished(
                change_set=site.change_set + 1,
                place_ids=tuple([change.place_id for change in decision.changes]),
                next_place_ids=tuple(next_ids),
            )
        )


def _spots_near_trucks(site: Site) -> set[int]:
    claimed = (site.places[each] for ids in site.index.claims_of.values() for each in ids)
    spots = (place for place in claimed if isinstance(place, Spot))
    return {near.place_id for spot in spots for near in site.index.ground.affected_by(spot)}
