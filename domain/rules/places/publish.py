"""The end of a command: choose the `Next` spots and number what has changed."""

from itertools import pairwise

from domain.places.events import PlacesPublished
from domain.places.spot import Spot, SpotGroup
from domain.rules.decision import Decision, PlaceChange
from domain.site.site import Site


def grantable(site: Site, spot: Spot) -> bool:
    """Whether a truck with no claim here could be given this spot."""
    return (
        spot.state == "Open"
        and not (spot.claims or spot.excluded_by or spot.exhausted or spot.may_be_exhausted)
        and not site.index.ground.in_the_way(spot, None)
    )


def has_chain_in_service(site: Site, spot: Spot) -> bool:
    """Whether a truck on some road could get to this spot without an operator's help."""
    for chain in spot.spec.service_chain:
        queues = [site.places[queue_id] for queue_id in chain.queues]
        usable = all(q.state == "Open" and not (q.excluded_by or q.exhausted) for q in queues)
        legs = pairwise([*queues, spot])
        if usable and all(end.paths.get(start.place_id) != 0 for start, end in legs):
            return True
    return False


def next_of(site: Site, group: SpotGroup) -> int | None:
    for spot in site.index.spots.get(group, {}).values():
        if grantable(site, spot) and has_chain_in_service(site, spot):
            return spot.place_id
    return None


def publish(decision: Decision) -> None:
    site = decision.site
    becomes_next: dict[int, bool] = {}
    for group in decision.rechecks.next_groups:
        old, new = site.index.next_spot.get(group), next_of(site, group)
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
    if decision.changes:
        decision.emit(
            PlacesPublished(
                change_set=site.change_set + 1,
                place_ids=tuple(change.place_id for change in decision.changes),
                next_place_ids=tuple(next_ids),
            )
        )
