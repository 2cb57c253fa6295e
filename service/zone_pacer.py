"""Sends the zone requests that were too many for one command, a truck at a time."""

import asyncio
from contextlib import suppress
from functools import partial

from domain.errors import Unavailable
from domain.zones.commands import SendZoneRequests
from service.dispatcher import Dispatcher, own_cause

_ROOM_BELOW_BYTES = 256 << 10
_LOOK_EVERY_S = 0.05


class ZonePacer:
    """It keeps nothing that must outlast it: a reconnect or a retry asks for the same again."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._trucks: dict[str, None] = {}
        self._has_work = asyncio.Event()
        dispatcher.on_postponed = self._add

    async def run(self) -> None:
        while await self._has_work.wait():
            with suppress(Unavailable):
                for vehicle_id in list(self._trucks):
                    await self._send_if_room(vehicle_id)
            if not self._trucks or self._dispatcher.trouble:
                self._trucks.clear()
                self._has_work.clear()
            await asyncio.sleep(_LOOK_EVERY_S)

    def _add(self, vehicle_ids: dict[str, None]) -> None:
        self._trucks |= vehicle_ids
        self._has_work.set()

    async def _send_if_room(self, vehicle_id: str) -> None:
        """A client is sent no more than it reads, and one that is slow holds up no other."""
        dispatcher = self._dispatcher
        truck = dispatcher.site.trucks.get(vehicle_id)
        link = dispatcher.hub.route(truck.ahs_id if truck else None)
        if link and link.backlog_bytes >= _ROOM_BELOW_BYTES:
            return
        del self._trucks[vehicle_id]
        if link:
            command = SendZoneRequests(vehicle_id)
            await dispatcher.run(partial(dispatcher.apply, command, own_cause("Delivery")))
