"""Carries messages between the trucks and the service: in order each way, but not at once."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from haulspot.simulator.clock import Clock, Timer
from haulspot.simulator.link import Link
from haulspot.simulator.messages import opened, truck_of
from haulspot.simulator.options import Json

MOST_REPEATS = 12


class Listener(Protocol):
    def overhear(self, message: Json) -> None:
        """The service has just sent this. The truck knows nothing of it yet."""

    def hear(self, message: Json) -> None:
        """It has reached the truck."""


class Channel:
    """One direction of a link. No message overtakes another, however the delay changes."""

    def __init__(self, clock: Clock, deliver: Callable[[Json], None]) -> None:
        self.delay_s = 0.0
        self.in_flight: deque[tuple[Timer, Json]] = deque()
        self._clock, self._deliver = clock, deliver

    def is_slow(self) -> bool:
        return bool(self.delay_s or self.in_flight)

    def put(self, message: Json) -> None:
        if self.is_slow():
            self.in_flight.append((self.then(self._arrive), message))
        else:
            self._deliver(message)

    def then(self, action: Callable[[], object]) -> Timer:
        """Do something at the moment when a message put in now would arrive."""
        earliest = self.in_flight[-1][0].time if self.in_flight else 0
        return self._clock.at(max(self._clock.now + self.delay_s, earliest), action)

    def cut(self) -> list[Json]:
        """Lose what is in flight, and return it."""
        lost, self.in_flight = self.in_flight, deque()
        for timer, _ in lost:
            timer.cancel()
        return [message for _, message in lost]

    def _arrive(self) -> None:
        self._deliver(self.in_flight.popleft()[1])


class Radio:
    def __init__(self, clock: Clock, links: Sequence[Link]) -> None:
        self.links = links
        self.listeners: dict[str, Listener] = {}
        """By `EquipmentId`."""
        self.refusals: list[str] = []
        """Messages of the simulator's that the service refused."""
        self.uplink = {link: Channel(clock, partial(self._hand_over, link)) for link in links}
        self.downlink = {link: Channel(clock, self._hand_down) for link in links}
        self._reported: dict[Link, deque[Json]] = {k: deque(maxlen=MOST_REPEATS) for k in links}
        self._backlog: dict[Link, list[Json]] = {}
        """For each link that is down, what its AHS will say once it is back."""
        self._outbox: deque[tuple[Link, Json]] = deque()
        self._unheard: list[Link] = []
        self._pongs: list[Callable[[], None]] = []
        """Those that have made their way down and up again."""
        for link in links:
            link.is_slow = partial(self._is_slow, link)

    def is_up(self, link: Link) -> bool:
        return link not in self._backlog

    def is_quiet(self, link: Link) -> bool:
        """Whether each side has heard all that the other has said."""
        in_flight = self.uplink[link].in_flight or self.downlink[link].in_flight
        return self.is_up(link) and not (in_flight or link.is_behind)

    def send(self, link: Link, message: Json) -> None:
        if self.is_up(link):
            self.uplink[link].put(message)
        else:
            self._backlog[link].append(message)

    def disconnect(self, link: Link, repeats: int) -> None:
        """Lose what is in flight. The AHS also doubts that its last `repeats` reports arrived."""
        link.cut()
        self.downlink[link].cut()
        listed = {each["EquipmentId"] for each in link.fleet["Equipment"]}
        doubted = list(self._reported[link])[-repeats:] if repeats else []
        self._backlog[link] = [m for m in doubted if truck_of(m) in listed]
        self._backlog[link] += self.uplink[link].cut()

    def reconnect(self, link: Link) -> None:
        for message in self._backlog.pop(link):
            self.send(link, message)
        self.expect_news()

    def expect_news(self) -> None:
        self._unheard = list(self.links)

    async def settle(self) -> None:
        """Return once the service has answered all that has reached it."""
        while self._outbox or self._unheard or self._pongs:
            if self._pongs and not self._outbox:
                while self._pongs:
                    self._pongs.pop(0)()
                self.expect_news()
            if self._outbox:
                # One link at a time, so that only a delay can put two fleets' approaches in
                # another order than the one that their trucks stand in.
                link = self._outbox[0][0]
                while self._outbox and self._outbox[0][0] is link:
                    link.unacknowledged.append(self._outbox.popleft()[1])
                self._unheard = [other for other in self.links if other is not link]
            else:
                link = self._unheard.pop(0)
            await self.exchange(link)

    async def exchange(self, link: Link, positions: Sequence[Json] = ()) -> None:
        if not self.is_up(link):
            return
        # The barrier brings in all that was sent before these pongs' pings.
        pongs, link.pongs = link.pongs, []
        for message in await link.exchange(positions):
            kind, body = opened(message)
            if kind == "MessageRejectedV1":
                self.refusals.append(f"refused, {body['Reason']}: {body['Detail']}")
            elif listener := self.listeners.get(truck_of(message)):
                listener.overhear(message)
                self.downlink[link].put(message)
        for pong in pongs:
            arrive = partial(self._pongs.append, pong)
            self.downlink[link].then(partial(self.uplink[link].then, arrive))
        if link.is_behind and link.pongs:
            self._unheard.append(link)  # Nothing more comes until these are on their way.

    def _is_slow(self, link: Link) -> bool:
        return bool(self._outbox) or self.uplink[link].is_slow() or self.downlink[link].is_slow()

    def _hand_over(self, link: Link, message: Json) -> None:
        if "LastMileId" in opened(message)[1]:
            self._reported[link].append(message)
        self._outbox.append((link, message))

    def _hand_down(self, message: Json) -> None:
        self.listeners[truck_of(message)].hear(message)
