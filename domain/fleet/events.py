"""Facts about fleets."""

from domain.base import Event
from domain.fleet.commands import Equipment


class FleetEvent(Event):
    ahs_id: str

    @property
    def stream(self) -> str:
        return f"fleet/{self.ahs_id}"


class VehicleEvent(Event):
    """A fact about one truck, outside any last mile."""

    vehicle_id: str

    @property
    def stream(self) -> str:
        return f"truck/{self.vehicle_id}"

    @property
    def vehicles(self) -> tuple[str, ...]:
        return (self.vehicle_id,)


class FleetChanged(FleetEvent):
    """Vehicles joined, changed or left. The rest, which may be thousands, are not stored again."""

    owner: str | None
    listed: tuple[Equipment, ...]
    """Vehicles that joined, or whose description changed."""
    dropped: tuple[str, ...]

    @property
    def vehicles(self) -> tuple[str, ...]:
        return (*(equipment.equipment_id for equipment in self.listed), *self.dropped)


class FleetRetired(FleetEvent):
    pass


class WebhookChanged(FleetEvent):
    """A webhook was set or removed. It is kept outside the log, since it has secrets."""

    url: str | None
    """Without its secrets. None if the webhook was removed."""


class OwnEquipmentDefined(FleetEvent):
    equipment: tuple[Equipment, ...]
