"""Facts about a place itself. What trucks do at places is in `domain.lastmile.events`."""

from domain.base import Event
from domain.places.specs import PlaceSpec, PlaceState


class PlaceEvent(Event):
    place_id: int

    @property
    def stream(self) -> str:
        return f"place/{self.place_id}"

    @property
    def places(self) -> tuple[int, ...]:
        return (self.place_id,)


class PlaceCreated(PlaceEvent):
    spec: PlaceSpec
    place_state: PlaceState
    service_count: int


class PlaceChanged(PlaceEvent):
    spec: PlaceSpec
    changed: tuple[str, ...]
    """The wire names of the attributes that differ."""


class PlaceNamed(PlaceEvent):
    """What people call a place. No truck is told of it."""

    bears_on_dispatch = False

    name: str | None


class PlaceStateChanged(PlaceEvent):
    place_state: PlaceState


class ServiceCountSet(PlaceEvent):
    service_count: int


class UseSuspected(PlaceEvent):
    """A truck left the spot without having reported arriving, so it may have used it."""


class LineReordered(PlaceEvent):
    vehicle_ids: tuple[str, ...]
    """Front first. Those that have no claim wait outside."""

    @property
    def vehicles(self) -> tuple[str, ...]:
        return self.vehicle_ids


class PathSet(PlaceEvent):
    start_place_id: int
    dynamic_path_id: int | None


class PlaceDeleted(PlaceEvent):
    pass


class PlacesPublished(Event):
    """Closes each command that changes what is published about any place.

    It is recorded rather than worked out in replay, so the sequence numbers and `Next` spots
    that clients were told stay true under any later rules.
    """

    bears_on_dispatch = False

    change_set: int
    place_ids: tuple[int, ...]
    next_place_ids: tuple[int, ...]
    """Those of `place_ids` that are `Next` from here on."""

    @property
    def places(self) -> tuple[int, ...]:
        return self.place_ids
