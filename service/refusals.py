"""Refused input goes on record, but a flood of it is only counted."""

from domain.errors import Refusal, Unavailable
from domain.site.commands import RecordRefusal
from eventstore.commits import Cause
from formats.cutting import cut
from service.dispatcher import Dispatcher, own_cause
from service.token_bucket import TokenBucket

BURST = 50
PER_SECOND = 0.2
KEPT_CHARACTERS = 2000


class Refusals:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._bucket = TokenBucket(PER_SECOND, BURST)
        self._unrecorded = 0

    def record(self, refusal: Refusal, cause: Cause, vehicle_id: str | None = None) -> None:
        """Put a refusal on record, or count it in a flood. Call from a dispatcher's step."""
        if isinstance(refusal, Unavailable) or self._dispatcher.trouble:
            return
        if self._bucket.take():
            self._unrecorded += 1
            return
        detail = cut(refusal.detail, KEPT_CHARACTERS)
        command = RecordRefusal(refusal.reason, detail, vehicle_id, self._unrecorded)
        text = cause.text and cut(cause.text, KEPT_CHARACTERS)
        self._dispatcher.apply(command, cause._replace(text=text))
        self._unrecorded = 0

    def record_count(self) -> None:
        """Put the count of unrecorded refusals on record. Call from a step, now and then."""
        if self._unrecorded and not self._bucket.take():
            detail = "More input was refused than is recorded one by one."
            command = RecordRefusal("Flood", detail, None, self._unrecorded)
            self._dispatcher.apply(command, own_cause("Tick"))
            self._unrecorded = 0
