"""Facts about alerts."""

from typing import Any

from domain.alerts.alert import AlertKind
from domain.base import Event


class AlertEvent(Event):
    schema_version = 2
    bears_on_dispatch = False

    alert_id: int
    kind: AlertKind
    vehicle_id: str | None
    place_id: int | None
    zone_id: str | None

    @staticmethod
    def upcast_v1_v2(data: dict[str, Any]) -> None:
        """Version 2 only has more kinds."""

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
