"""The LastMile aggregate: one truck's way from its approach to leaving its spot.

It holds what the truck is permitted, and what it has been told and has reported under this
`LastMileId`. Where the truck may be is in the places' claims, which can outlive it.
"""

from dataclasses import dataclass, field
from typing import Literal

from domain.fleet.fleet import Edition
from domain.lastmile.commands import Destination, RequestKind
from domain.lastmile.wait import Wait
from domain.lifecycle import Lifecycle

Route = tuple[int, ...]
State = Literal["Waiting", "Queuing", "Spotting", "AtSpot", "OnFencedSpot", "Ended"]
Trigger = Literal[
    "queue granted",
    "holds nothing",
    "spot granted",
    "spot withdrawn",
    "reaches its spot",
    "sent on or released",
    "ends",
]

# A truck can be halted in any state, and goes on from the same one, so a halt is no row here.
# An arrival can cross the withdrawal of its spot, which is why a waiting truck can reach one.
LAST_MILE: Lifecycle[State, Trigger] = Lifecycle(
    "Waiting",
    ("Waiting", "queue granted", "Queuing"),
    ("Waiting", "spot granted", "Spotting"),
    ("Waiting", "reaches its spot", "OnFencedSpot"),
    ("Waiting", "ends", "Ended"),
    ("Queuing", "holds nothing", "Waiting"),
    ("Queuing", "spot granted", "Spotting"),
    ("Queuing", "reaches its spot", "OnFencedSpot"),
    ("Queuing", "ends", "Ended"),
    ("Spotting", "reaches its spot", "AtSpot"),
    ("Spotting", "spot withdrawn", "Queuing"),
    ("Spotting", "ends", "Ended"),
    ("AtSpot", "spot withdrawn", "OnFencedSpot"),
    ("AtSpot", "ends", "Ended"),
    ("OnFencedSpot", "spot granted", "Spotting"),
    ("OnFencedSpot", "sent on or released", "Queuing"),
    ("OnFencedSpot", "ends", "Ended"),
)


@dataclass(slots=True)
class Request:
    """Something sent to the truck. In V1 it has no id and is never answered."""

    request_id: str | None
    number: int
    """The event that made it."""
    since_ms: int
    answered: bool = False


@dataclass(slots=True)
class Visit:
    """What has passed between the service and the truck about one place."""

    since: int = 0
    """The event that a report of arriving cannot be older than: normally the first grant."""
    path: Route | None = None
    """The queues before it in its latest grant; None if it has had none."""
    arrived: bool = False
    left: bool = False
    diverted: bool = False
    """The truck may have driven off without finishing here, as when it was granted elsewhere."""
    forced: bool = False
    """An operator released it before the truck had been told, so the truck may yet come."""

    def is_revisited_by(self, path: Route) -> bool:
        """Whether a truck that is granted it again, after these queues, may leave it on the way."""
        goes_round = self.path is not None and not set(path) <= set(self.path)
        return self.left or self.diverted or goes_round


@dataclass(slots=True)
class LastMile:
    # What the truck asked for.
    vehicle_id: str
    last_mile_id: str
    edition: Edition
    number: int
    """The event that began it."""
    ticket: int
    """Its place in the order of approach."""
    from_way_id: int | None
    queue_id: int | None
    """The primary queue of its way in; None if it began inside the area."""
    destination: Destination
    began_ms: int
    heard_ms: int
    first_asked: tuple[int | None, Destination] | None = None
    """The way and destination of its approach, once an operator has changed them."""

    # How far it has got.
    state: State = LAST_MILE.first
    trouble: Literal["Exception", "GrantRejected"] | None = None
    wait: Wait | None = None
    visits: dict[int, Visit] = field(default_factory=dict)

    # What it is permitted.
    route: Route = ()
    """The places granted and not withdrawn, in order, whether held or left. A spot is the last."""
    held: Route = ()
    spot_id: int | None = None
    displaced_from: int | None = None
    """The spot that was taken from it, until it is given another or is reissued."""
    chain: Route = ()
    """The queues that it is expected to pass, granted or not."""

    # What it has been sent.
    grant: Request | None = None
    stopped: bool = False
    """The last grant sent was all zeros."""
    kick_out: Request | None = None
    task_start: Request | None = None
    task_complete: bool = False

    @property
    def spot_stood_on(self) -> int | None:
        """The spot, granted or since withdrawn, where the truck has reported arriving."""
        at_spot = self.state in ("AtSpot", "OnFencedSpot")
        return (self.spot_id or self.displaced_from) if at_spot else None

    @property
    def reported(self) -> Route:
        return tuple(key for key, visit in self.visits.items() if visit.arrived or visit.left)

    @property
    def redirected(self) -> bool:
        return self.first_asked is not None

    def is_asked_for_by(self, way_id: int | None, destination: Destination) -> bool:
        """Whether an approach only repeats this one. A truck that is now inside names no way."""
        known = filter(None, [(self.from_way_id, self.destination), self.first_asked])
        return any(way_id in (None, way) and destination == to for way, to in known)

    def request(self, kind: RequestKind) -> Request | None:
        if kind == "OccupyPlace":
            return self.grant
        return self.kick_out if kind == "LeavePlace" else self.task_start

    def visit(self, place_id: int) -> Visit:
        return self.visits.get(place_id) or self.visits.setdefault(place_id, Visit())

    def permit(self, held: Route, spot_id: int | None, request: Request) -> None:
        for place_id, visit in self.visits.items():
            if (
                place_id not in held
                and not visit.left
                and (visit.arrived or visit.path is not None)
            ):
                visit.diverted |= not set(held) <= set(visit.path or ())
        for place_id in held[len(self.held) :]:
            visit = self.visits.setdefault(place_id, Visit(request.number))
            visit.diverted, visit.path = visit.is_revisited_by(self.route), self.route
            self.route += (place_id,)
            self.heard_ms = request.since_ms
        self.held, self.spot_id, self.grant, self.stopped = held, spot_id, request, False
        if spot_id is not None:
            self.displaced_from = None
        self._on("queue granted" if spot_id is None else "spot granted")

    def stop(self, request: Request) -> None:
        self.grant, self.stopped = request, True

    def withdraw(self, place_id: int) -> None:
        if place_id in self.held:
            if place_id in self.route:
                self.route = self.route[: self.route.index(place_id)]
            if place_id == self.spot_id:
                self.spot_id, self.displaced_from, self.task_start = None, place_id, None
                self._on("spot withdrawn")
            self.release(place_id)

    def reach(self, place_id: int) -> None:
        self.visit(place_id).arrived = True
        if place_id in (self.spot_id, self.displaced_from):
            self._on("reaches its spot")

    def release(self, place_id: int) -> None:
        if place_id in self.held:
            index = self.held.index(place_id)
            self.held = self.held[:index] + self.held[index + 1 :]
        elif place_id == self.displaced_from:
            self._forget_spot()
        if not self.held:
            self._on("holds nothing")

    def reissue(self, way_id: int | None, destination: Destination, route: Route) -> None:
        if not self.redirected and (way_id, destination) != (self.from_way_id, self.destination):
            self.first_asked = self.from_way_id, self.destination
        self.from_way_id, self.destination, self.route = way_id, destination, route
        self.trouble = None
        if self.spot_id is None:
            self._forget_spot()
            self.task_complete = False

    def answer(self, kind: RequestKind, *, accepted: bool) -> None:
        request = self.request(kind)
        assert request is not None
        request.answered = True
        if not accepted and kind == "OccupyPlace":
            self.trouble = self.trouble or "GrantRejected"
        elif not accepted and kind == "LeavePlace":
            self.kick_out = None

    def end(self) -> None:
        self._on("ends")

    def _forget_spot(self) -> None:
        self.displaced_from, self.kick_out = None, None
        self._on("sent on or released")
        if not self.held:
            self._on("holds nothing")

    def _on(self, trigger: Trigger) -> None:
        self.state = LAST_MILE.after(self.state, trigger)
