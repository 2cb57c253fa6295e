"""Facts about alerts."""

from domain.alerts.alert import AlertKind
from domain.base import Event


class AlertEvent(Event, abstract=True):
    alert_id: int
    kind: AlertKind
    vehicle_id: str | None
    place_id: int | None
    zone_id: str | None

    @property
    def stream(self) -> str:
        return "alerts"

    @property
    def places(self) -> tuple[int, ...]:
        return () if self.place_id is None else (self.place_id,)

    @property
    def vehicles(self) -> tuple[str, ...]:
        return () if self.vehicle_id is None else (self.vehicle_id,)

    @property
    def zones(self) -> tuple[str, ...]:
        return () if self.zone_id is None else (self.zone_id,)


class AlertRaised(AlertEvent):
    text: str
    subject: str | None


class AlertCleared(AlertEvent):
    pass
