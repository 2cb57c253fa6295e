"""A link for transports on which a message can wait: it lets out only what is still owed."""

import json
import time
from collections.abc import AsyncIterator
from typing import Any

from domain.fleet.commands import ResendOwed
from domain.rules.notices import GrantNotice, KickOutNotice, Notice, SyncNotice, TaskStartNotice
from domain.rules.owed import is_owed
from formats.wire.cache import Creations, Delta
from formats.wire.outbound import Envelope, Notices, Outgoing
from service.clock import now_ms
from service.dispatcher import Dispatcher, own_cause
from service.links import Link

MOMENT_S = 2
"""A task start that has waited longer is no longer the go signal that its operator gave."""

_ORDERS = (
    "OccupyPlaceV1",
    "OccupyPlaceRequestV1",
    "LeavePlaceV1",
    "LeavePlaceRequestV1",
    "TaskStartV1",
    "TaskStartRequestV1",
)


class Outbox(Link):
    ordinary_batch = 0
    """No socket buffer takes up a run of small commands here, so each one counts."""

    def __init__(self, dispatcher: Dispatcher, edition: int, *, proves_delivery: bool) -> None:
        super().__init__(edition, proves_delivery=proves_delivery)
        self._dispatcher = dispatcher
        self._latest: dict[Notice, Outgoing] = {}
        self._failed_at = 0.0

    def attach(self, ahs_id: str) -> None:
        """Carry this fleet's messages unless another link does. Call from a step."""
        hub = self._dispatcher.hub
        hub.bind(ahs_id, self, as_fallback=True)
        if hub.route(ahs_id) is self:
            self._dispatcher.apply(ResendOwed(ahs_id), own_cause("Delivery"))

    async def outgoing(self) -> AsyncIterator[Outgoing]:
        """Pass each through `current` just before every attempt to send it.

        Before it asks for the next, the transport reports a task start that it failed to send.
        """
        async for message in super().outgoing():
            yield message
            if self.task_starts and self.task_starts[0] is message:
                self.task_starts.popleft()
            if message.notice and self._latest.get(message.notice) is message:
                del self._latest[message.notice]

    def note_failure(self) -> None:
        """All that is queued by now is late."""
        self._failed_at = time.monotonic()

    def current(self, message: Outgoing) -> Outgoing | None:
        """The message last taken, as it may go out now. None if it is no longer owed."""
        notice, dispatcher = message.notice, self._dispatcher
        if dispatcher.trouble or not dispatcher.writer.log.still_leads():
            self.close("Unavailable")
        if self.closed.done():
            return None
        if notice is None:
            return message
        assert self.taken is not None
        queued_at = self.taken.queued_at
        late = queued_at <= self._failed_at or time.monotonic() - queued_at > MOMENT_S
        followed = self._latest[notice] is not message
        if isinstance(notice, TaskStartNotice):
            if not late and is_owed(dispatcher.site, notice) and self._unchanged(message):
                return message
            dispatcher.note_undelivered(notice.vehicle_id)
            return None
        if late and followed:
            return None
        if isinstance(notice, GrantNotice):
            return message if self._unchanged(message) else None if followed else self._anew(notice)
        if not is_owed(dispatcher.site, notice):
            return None
        if isinstance(notice, SyncNotice):
            sync = dispatcher.site.trucks[notice.vehicle_id].sync
            if sync is None or sync.request_id != message.request_id:
                return None
            super().note_sync(notice.vehicle_id, sync.request_id)
        return (
            None if isinstance(notice, KickOutNotice) and not self._unchanged(message) else message
        )

    def note_sync(self, vehicle_id: str, request_id: str) -> None:
        """A sync counts when it goes out, since one that is dropped here gets no answer."""

    def _note(self, message: Outgoing | Delta | Creations) -> int:
        if isinstance(message, Outgoing) and message.notice:
            self._latest[message.notice] = message
        return super()._note(message)

    def _unchanged(self, message: Outgoing) -> bool:
        assert message.notice is not None
        fresh = self._worded_now(message.notice)
        return fresh is not None and _order_in(fresh) == _order_in(message)

    def _anew(self, notice: Notice) -> Outgoing | None:
        """A truck that has left a place is sent no new grant, but the old one names that place."""
        return self._worded_now(notice) if is_owed(self._dispatcher.site, notice) else None

    def _worded_now(self, notice: Notice) -> Outgoing | None:
        return Notices(self._dispatcher.site).render(notice, Envelope(now_ms()))


def _order_in(message: Outgoing) -> list[Any]:
    document = json.loads(message.text)
    return [document.get(kind) for kind in _ORDERS]
