"""From a Dispatch message to its command. Those that are only streams have none."""

from collections.abc import Callable
from typing import Any

from domain.base import Command
from domain.fleet.telemetry import Fault, Way
from domain.fleet.telemetry_commands import (
    ReportAllStop,
    ReportFaults,
    ReportMode,
    ReportPayload,
    ReportWays,
)
from formats.wire import telemetry


def _all_stop(body: telemetry.MachineAllStopV1) -> Command:
    all_stop_id = (body.mode_all_stop_id or "").strip().lower()
    return ReportAllStop(body.mode_all_stop == "On", all_stop_id or None)


def _ways(body: telemetry.MapConnectivityV1) -> Command:
    return ReportWays(tuple(map(_way, body.root)))


def _way(way: telemetry.ConnectedWay) -> Way:
    joined = tuple(sorted({each.way_id for each in way.connection}))
    return Way(way_id=way.way_id, way_type=way.way_type, connection=joined)


def _faults(truck: str, body: telemetry.MachineDiagnosticV2) -> Command:
    faults = (Fault(component_id=f.component_id, fault_code=f.fault_code) for f in body.root)
    return ReportFaults(truck, tuple(faults))


TELEMETRY_BY_BODY: dict[str, Callable[[Any], Command]] = {
    "MachineAllStopV1": _all_stop,
    "MapConnectivityV1": _ways,
}
TELEMETRY_BY_TRUCK: dict[str, Callable[[str, Any], Command]] = {
    "MachineAutonomyModeV1": lambda truck, body: ReportMode(truck, body.autonomy_mode, coarse=True),
    "HaulTruckProductionStateV2": lambda truck, body: ReportMode(truck, body.autonomy_mode),
    "MachineDiagnosticV2": _faults,
    "MachineDiagnosticV3": _faults,
    "VehicleDiagnosticV2": _faults,
    "HaulTruckPayloadV1": lambda truck, body: ReportPayload(
        truck, max(round(body.payload_weight), 0)
    ),
}
