"""Facts about zones, and about what each truck has of them."""

from domain.base import Event
from domain.fleet.events import VehicleEvent
from domain.fleet.fleet import BarredReason
from domain.zones.specs import ZoneSpec


class ZoneEvent(Event):
    zone_id: str

    @property
    def stream(self) -> str:
        return f"zone/{self.zone_id}"

    @property
    def zones(self) -> tuple[str, ...]:
        return (self.zone_id,)


class ZoneCreated(ZoneEvent):
    spec: ZoneSpec
    replaces: str | None


class ZoneBecameActive(ZoneEvent):
    pass


class ZoneDeletionBegan(ZoneEvent):
    heir_id: str | None


class ZoneDeleted(ZoneEvent):
    pass


class ZoneDeadlineMissed(ZoneEvent):
    pass


class CoverEvent(ZoneEvent):
    changes_status = False

    place_ids: tuple[int, ...]

    @property
    def places(self) -> tuple[int, ...]:
        return self.place_ids


class PlacesExcluded(CoverEvent):
    pass


class PlacesReadmitted(CoverEvent):
    pass


class AnswerEvent(ZoneEvent):
    bears_on_dispatch = False

    vehicle_id: str

    @property
    def vehicles(self) -> tuple[str, ...]:
        return (self.vehicle_id,)


class ZoneAccepted(AnswerEvent):
    pass


class ZoneActivated(AnswerEvent):
    pass


class ZoneRejected(AnswerEvent):
    reason: str


class ZoneDeactivated(AnswerEvent):
    pass


class TruckEvent(VehicleEvent):
    """A fact about one truck's zones."""


class OutOfSync(TruckEvent):
    event_id: str | None


class SyncRequested(TruckEvent):
    """The truck was sent a sync. That replaces all its zones, so it now counts as having none."""

    request_id: str
    zone_ids: tuple[str, ...]
    crossing: bool

    @property
    def zones(self) -> tuple[str, ...]:
        return self.zone_ids


class SyncRedelivered(TruckEvent):
    """An open sync was sent again. Only the first time is recorded."""

    request_id: str


class SyncRejected(TruckEvent):
    request_id: str
    reason: str


class SyncConfirmed(TruckEvent):
    request_id: str
    zone_ids: tuple[str, ...]
    forgotten: tuple[str, ...]
    """Zones that the truck answered for meanwhile, and may have lost again in the sync."""

    @property
    def zones(self) -> tuple[str, ...]:
        return self.zone_ids + self.forgotten


class TruckExcused(TruckEvent):
    pass


class OperationBarred(TruckEvent):
    reason: BarredReason


class OperationAllowed(TruckEvent):
    pass
