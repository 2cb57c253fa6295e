"""Changes in what a haulage system reports of itself and its trucks."""

from domain.fleet.events import FleetEvent, VehicleEvent
from domain.fleet.telemetry import AutonomyMode, Fault, Way


class AllStopChanged(FleetEvent):
    on: bool
    all_stop_id: str | None
    vehicle_ids: tuple[str, ...]
    """The fleet as it stood."""

    @property
    def vehicles(self) -> tuple[str, ...]:
        return self.vehicle_ids


class WaysReported(FleetEvent):
    bears_on_dispatch = False

    ways: tuple[Way, ...]


class ModeChanged(VehicleEvent):
    mode: AutonomyMode


class FaultsChanged(VehicleEvent):
    bears_on_dispatch = False

    faults: tuple[Fault, ...]
    """All that stand now."""


class PayloadReported(VehicleEvent):
    bears_on_dispatch = False

    tonnes: int
    last_mile_id: str | None
    """The truck's live last mile, or else the last to end."""
    spot_id: int | None
    """The spot that it stands on."""

    @property
    def places(self) -> tuple[int, ...]:
        return (self.spot_id,) if self.spot_id else ()
