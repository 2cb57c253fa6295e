"""Carries messages between the trucks and the service, in the order that they were made."""

from collections import deque
from collections.abc import Callable, Sequence

from haulspot.simulator.link import Link
from haulspot.simulator.messages import opened
from haulspot.simulator.options import Json


class Radio:
    def __init__(self, links: Sequence[Link]) -> None:
        self.links = links
        self.listeners: dict[str, Callable[[Json], None]] = {}
        """By `EquipmentId`."""
        self.refusals: list[str] = []
        self._outbox: deque[tuple[Link, Json]] = deque()
        self._unheard: list[Link] = []

    @property
    def all_up(self) -> bool:
        return all(link.up for link in self.links)

    def send(self, link: Link, message: Json) -> None:
        self._outbox.append((link, message))

    def expect_news(self) -> None:
        self._unheard = list(self.links)

    async def settle(self) -> None:
        """Return once neither side has anything more to say."""
        while self._outbox or self._unheard:
            if self._outbox:
                # One link at a time, or the service could see two fleets' trucks approach in
                # another order than the one they stand in.
                link = self._outbox[0][0]
                while self._outbox and self._outbox[0][0] is link:
                    link.unacknowledged.append(self._outbox.popleft()[1])
                if link.up:
                    self._unheard = [other for other in self.links if other is not link]
            else:
                link = self._unheard.pop(0)
            await self.exchange(link)

    async def exchange(self, link: Link, positions: Sequence[Json] = ()) -> None:
        if not link.up:
            return
        for message in await link.exchange(positions):
            kind, body = opened(message)
            if kind == "MessageRejectedV1":
                self.refusals.append(f"refused, {body['Reason']}: {body['Detail']}")
            elif isinstance(body, dict):
                truck_id = message.get("EquipmentId") or body.get("VehicleId", "")
                if listener := self.listeners.get(truck_id):
                    listener(message)
