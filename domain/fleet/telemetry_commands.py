"""What a haulage system reports of itself and its trucks, outside any last mile."""

from dataclasses import dataclass, field

from domain.base import Command
from domain.fleet.commands import TruckCommand
from domain.fleet.telemetry import AutonomyMode, Fault, Way


@dataclass(frozen=True, slots=True)
class FleetReport(Command):
    """A report about a whole haulage system. Its message names none, so its sender decides."""

    ahs_ids: tuple[str, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True, slots=True)
class ReportAllStop(FleetReport):
    on: bool
    all_stop_id: str | None


@dataclass(frozen=True, slots=True)
class ReportWays(FleetReport):
    ways: tuple[Way, ...]


@dataclass(frozen=True, slots=True)
class ReportMode(TruckCommand):
    mode: AutonomyMode
    coarse: bool = False
    """Its message can only say `Manual` or `Autonomous`."""


@dataclass(frozen=True, slots=True)
class ReportFaults(TruckCommand):
    faults: tuple[Fault, ...]


@dataclass(frozen=True, slots=True)
class ReportPayload(TruckCommand):
    tonnes: int
