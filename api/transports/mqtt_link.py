"""One AHS's `out` topic. A broker neither slows a publisher down nor says what has arrived.

So bulk traffic is rationed, which keeps the broker's queue for the AHS short, and orders that
have no answer are repeated.
"""

import re
import time
from collections import deque
from collections.abc import Callable
from functools import partial

from api.transports import mqtt_packets
from api.transports.mqtt_client import Client
from domain.fleet.commands import ResendOwed
from domain.rules.notices import GrantNotice, Notice, TaskStartNotice
from domain.rules.owed import is_owed
from formats.wire.cache import PlaceCache
from formats.wire.outbound import Outgoing
from service.dispatcher import own_cause
from service.outbox import MOMENT_S, Outbox
from service.repeats import Repeats
from service.service import Service
from service.undelivered import type_of

TICK_S = 0.05
"""Each tick allows one bulk message and one repeat."""

_MAX_CREDIT = 32
_TICKS_AFTER_AN_ANSWER = 5
_MAX_DELTAS, _DELTAS_WORTH_A_PAGE = 100, 4
_ORDER_KEPT_S = 5
"""A broker must not keep an order for an absent AHS, since it cannot tell when it is outdated."""
_ACTED = re.compile(rb'"(OccupyingPlaceV|LeftPlaceV|\w+ResponseV)\d"')


class MqttLink(Outbox):
    def __init__(
        self, service: Service, client: Client, ahs_id: str, topic: str, edition: int
    ) -> None:
        # A PUBACK is the broker's, which may yet drop the message or let it expire.
        super().__init__(service.dispatcher, edition, proves_delivery=False)
        self.credit = _MAX_CREDIT
        self._client, self._ahs_id, self._topic = client, ahs_id, topic
        self._undelivered = service.undelivered
        self._backoff = service.settings.backoff
        self._repeats = Repeats(self._backoff)
        self._zone_requests: deque[Notice] = deque(maxlen=8 * _MAX_CREDIT)
        """The latest that were published and have not been answered."""
        self._quiet_ticks = _TICKS_AFTER_AN_ANSWER
        self._in_flight = 0
        self._has_gap = False
        """The AHS has missed a message since its last greeting."""
        self._may_greet = False
        self._greetings, self._greet_after = 0, 0.0

    @property
    def max_bytes(self) -> int | None:
        return self._client.max_payload_bytes(self._topic)

    def wants_download(self, deltas: int, cache: PlaceCache) -> bool:
        count = deltas + self._queue.bulk_deltas
        return count > _MAX_DELTAS and count > _DELTAS_WORTH_A_PAGE * cache.page_count(
            self.max_bytes
        )

    def note_received(self, payload: bytes) -> None:
        if _ACTED.search(payload):
            self._repeats.note_acted()
            self._undelivered.mend(self._ahs_id, {"Answer"})

    def tick(self, greet: Callable[[], None]) -> None:
        if self.closed.done():
            return
        self._grant_credit()
        if self._repeats.longest_due():
            self._dispatcher.submit(self._repeat, lambda _: None)
        if self._has_gap and self._may_greet and time.monotonic() >= self._greet_after:
            self._greet_after = time.monotonic() + self._backoff.pause_s(self._greetings)
            self._greetings, self._may_greet = self._greetings + 1, False
            greet()
            if self.ahs_ids:
                self._dispatcher.apply_soon(ResendOwed(self._ahs_id), own_cause("Delivery"))

    async def send_all(self) -> None:
        async for queued in self.outgoing():
            payload, limit = queued.text.encode(), self.max_bytes
            if limit is not None and len(payload) > limit:
                # It is refused at once, and outcomes must be heard in the order of sending.
                await self._client.until(lambda: not self._in_flight)
            await self._client.room()
            message = self.current(queued)
            if self.closed.done():
                return
            assert self.taken is not None
            if message is None:
                self.credit += self.taken.bulk
                continue
            if self.taken.bulk and message.notice:
                self._zone_requests.append(message.notice)
            self._publish(message, payload if message is queued else message.text.encode())

    def _publish(self, message: Outgoing, payload: bytes) -> None:
        notice, expiry_s = message.notice, None
        if notice:
            expiry_s = MOMENT_S if isinstance(notice, TaskStartNotice) else _ORDER_KEPT_S
            self._repeats.note_sent(message)
        if isinstance(notice, GrantNotice):
            self._notice_deafness(notice.vehicle_id)
        self._in_flight += 1
        on_outcome = partial(self._note_outcome, message, self.max_bytes)
        self._client.publish(self._topic, payload, on_outcome, expiry_s=expiry_s)

    def _note_outcome(self, message: Outgoing, limit_when_sent: int | None, code: int) -> None:
        self._in_flight -= 1
        undelivered, ahs_id, notice = self._undelivered, self._ahs_id, message.notice
        if code == mqtt_packets.ACCEPTED:
            undelivered.succeed(ahs_id, message)
            if self._has_gap:
                self._has_gap, self._may_greet = type_of(message) != "SpotServiceV1", True
            return
        if isinstance(notice, TaskStartNotice):
            self._dispatcher.note_undelivered(notice.vehicle_id)
        if code == mqtt_packets.TOO_LARGE:
            why = f"the MQTT broker takes no more than {self.max_bytes:,}"
            undelivered.fail_message(ahs_id, "TooLarge", message, why)
            if limit_when_sent != self.max_bytes and type_of(message) == "PlaceAllV1":
                # The broker had not named its limit. The next pages are smaller.
                self._has_gap, self._may_greet, self._greet_after = True, True, 0.0
        elif code == mqtt_packets.NO_SUBSCRIBER:
            self._has_gap, self._may_greet = True, False
            if notice and not isinstance(notice, TaskStartNotice):
                what = f"is not getting its orders: nobody subscribes to {self._topic}."
                undelivered.fail(ahs_id, "NoSubscriber", "AnyMessage", what)
            else:
                undelivered.count(ahs_id, "NoSubscriber")
        elif code != mqtt_packets.CUT_OFF:
            self._has_gap = self._may_greet = True
            what = (
                f"is not getting its messages: the MQTT broker refuses what is published to "
                f"{self._topic} ({mqtt_packets.reason_in_words(code)})."
            )
            undelivered.fail(ahs_id, "Refused", "AnyMessage", what)

    def _notice_deafness(self, vehicle_id: str) -> None:
        site = self._dispatcher.site
        if not self._has_gap and self._repeats.seems_unheard(site, vehicle_id):
            what = (
                f"may not be getting its orders: {site.name_of(vehicle_id)} was sent its grant "
                "again and again, and no truck has answered or arrived since. Check that the "
                f"MQTT broker lets it read {self._topic}."
            )
            self._undelivered.fail(self._ahs_id, "Unanswered", "Answer", what)

    def _grant_credit(self) -> None:
        """An answered zone request makes room for the next. Failing that, time does."""
        site, asked = self._dispatcher.site, self._zone_requests
        unanswered = [each for each in asked if is_owed(site, each)]
        if answered := len(asked) - len(unanswered):
            asked.clear()
            asked += unanswered
        self._quiet_ticks = 0 if answered else self._quiet_ticks + 1
        earned = answered or self._quiet_ticks >= _TICKS_AFTER_AN_ANSWER
        if self.credit < _MAX_CREDIT:
            self.allow(min(earned, _MAX_CREDIT - self.credit))

    def _repeat(self) -> None:
        dispatcher, site = self._dispatcher, self._dispatcher.site
        while vehicle_id := self._repeats.longest_due():
            truck = site.trucks.get(vehicle_id)
            if truck is None or dispatcher.hub.route(truck.ahs_id) is not self:
                self._repeats.forget(vehicle_id)
            elif messages := self._repeats.take(site, vehicle_id):
                dispatcher.after_commit(partial(self.push, messages))
                return
