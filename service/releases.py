"""Orders that free a fenced place, which first need its truck to have been told of the fence."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from domain.errors import Conflict
from domain.lastmile.commands import Dismiss, ReleaseDismissed
from domain.places.claim import Claim
from domain.places.commands import LiftFences
from domain.rules.owed import awaits_delivery
from service.orders import place_reply, truck_reply, vehicle_ids
from service.writes import Outcome, Write

TOLD_WITHIN_S = 2.0
"""An operator's word that a place is clear is good only for a moment."""
_LOOK_EVERY_S = 0.005


async def release_place(write: Write, command: LiftFences) -> Outcome:
    asked_at = write.site.event_number

    def fences() -> list[Claim]:
        place = write.site.places.get(command.place_id)
        fenced = (claim for claim in (place.claims if place else ()) if not claim.granted)
        return [claim for claim in fenced if command.vehicle_id in (None, claim.vehicle_id)]

    def step() -> None:
        for claim in () if command.force else fences():
            if max(claim.fenced_at, claim.reached_at) > asked_at:
                raise Conflict(
                    "FenceChanged",
                    f"{write.site.name_of(claim.vehicle_id)} has reached place {command.place_id}, "
                    "or been fenced on it, since this was asked. Look at the place again.",
                )
        write.apply(command, partial(place_reply, command.place_id))

    if not command.force:
        await _wait_until_told(write, fences)
    return await write.in_turn(step)


async def dismiss_truck(write: Write, name: str, *, force: bool) -> Outcome:
    """Dismiss a truck in one commit, and free its places in another if it is told in time."""
    vehicle_id, dismissed_at = "", 0

    def step() -> None:
        nonlocal vehicle_id, dismissed_at
        (vehicle_id,) = vehicle_ids(write.site, [name])
        write.vehicle_id = vehicle_id
        write.apply(Dismiss(vehicle_id, force), partial(truck_reply, vehicle_id))
        dismissed_at = write.site.event_number

    def fences() -> list[Claim]:
        return [claim for _, claim in write.site.fences_of(vehicle_id)]

    async with write.holding_key():
        outcome = await write.in_turn(step)
        if outcome.replayed or not fences() or not await _wait_until_told(write, fences):
            return outcome
        release = ReleaseDismissed(vehicle_id, dismissed_at)
        return await write.follow_up(release, partial(truck_reply, vehicle_id))


async def _wait_until_told(write: Write, fences: Callable[[], list[Claim]]) -> bool:
    """Whether the trucks of all these fences have been told, after a short wait if they may be."""
    with suppress(TimeoutError):
        async with asyncio.timeout(TOLD_WITHIN_S):
            while untold := [claim.vehicle_id for claim in fences() if not claim.told]:
                if not all(_can_confirm(write, each) for each in untold):
                    return False
                await asyncio.sleep(_LOOK_EVERY_S)
            return True
    return False


def _can_confirm(write: Write, vehicle_id: str) -> bool:
    """Whether proof can come: from the transport, or in V2 as the truck's own answer."""
    site = write.site
    link = write.service.dispatcher.hub.route(site.trucks[vehicle_id].ahs_id)
    return link is not None and (link.proves_delivery or not awaits_delivery(site, vehicle_id))
