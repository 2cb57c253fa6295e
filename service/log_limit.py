"""How much each client may add to the log. One that has used it up waits, and loses nothing."""

import asyncio
import logging
from collections import Counter
from collections.abc import Callable

from domain.alerts.commands import NoteLogLimit
from domain.errors import Unavailable
from eventstore.commits import Cause
from service.dispatcher import Dispatcher, own_cause
from service.token_bucket import TokenBucket

_BROKER = "The MQTT broker"
_LONGEST_REQUEST_WAIT_S = 5.0
_LOOK_EVERY_S = 0.25
_USUAL_COMMIT_BYTES = 2048

logger = logging.getLogger(__name__)


class LogLimit:
    """A bucket of bytes for each client. It is charged afterwards, so it can fall into debt."""

    def __init__(
        self, dispatcher: Dispatcher, mib_per_hour: float, stopping: Callable[[], bool]
    ) -> None:
        self._stopping = stopping
        self._dispatcher = dispatcher
        self._mib_per_hour = mib_per_hour
        self._burst = mib_per_hour * 2**20
        self._buckets: dict[str, TokenBucket] = {}
        self._spent_by_fleets: Counter[str] = Counter()
        """What each AHS has taken from the broker's bucket since that was last full."""
        self._alerts = TokenBucket(1, 5)
        dispatcher.on_staged = self._charge

    async def before_message(self, actor: str, via: str) -> None:
        """Wait until the sender may add to the log. Refusing would leave a gap in its reports."""
        client = _client_of(actor, via)
        bucket = self._bucket(client)
        if bucket.seconds_until(self._burst / 2 + self._dispatcher.waiting * _USUAL_COMMIT_BYTES):
            await asyncio.sleep(0)  # What it has queued is charged first, which keeps debts small.
        while (wait_s := bucket.seconds_until(0)) and not self._stopping():
            self._alert(client)
            await asyncio.sleep(min(wait_s, _LOOK_EVERY_S))

    async def before_request(self, actor: str) -> None:
        """As for a message, but an HTTP client is not kept waiting for long."""
        client = _client_of(actor, "HTTP")
        if (wait_s := self._bucket(client).seconds_until(0)) > _LONGEST_REQUEST_WAIT_S:
            self._alert(client)
            detail = f"{self._in_words(client)}. Repeat this in {wait_s:.0f} s."
            raise Unavailable("LogLimit", detail)
        await self.before_message(actor, "HTTP")

    def _charge(self, cause: Cause, size: int) -> None:
        if cause.via == "Service":
            return
        bucket = self._bucket(client := _client_of(cause.actor, cause.via))
        if client == _BROKER and size:
            if not bucket.seconds_until(self._burst):
                self._spent_by_fleets.clear()
            self._spent_by_fleets[cause.actor] += size
        bucket.spend(size)

    def _bucket(self, client: str) -> TokenBucket:
        if client not in self._buckets:
            self._buckets[client] = TokenBucket(self._burst / 3600, self._burst)
        return self._buckets[client]

    def _alert(self, client: str) -> None:
        dispatcher = self._dispatcher
        if dispatcher.trouble or dispatcher.site.open_alert("LogLimit", None, subject=client):
            return
        if not self._alerts.take():
            text = f"{self._in_words(client)}, and is being slowed down."
            if client == _BROKER:
                text += (
                    f" The largest share came from {self._spent_by_fleets.most_common(1)[0][0]}."
                )
            logger.warning("%s", text)
            dispatcher.apply_soon(NoteLogLimit(client, text), own_cause("LogLimit"))

    def _in_words(self, client: str) -> str:
        return f"{client} has reached its limit of {self._mib_per_hour:g} MiB of log an hour"


def _client_of(actor: str, via: str) -> str:
    """A token, whatever its connections. A broker is one client, since anyone can name a topic."""
    return _BROKER if via == "MQTT" else f"The client {actor}"
