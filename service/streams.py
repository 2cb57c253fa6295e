"""The latest of each stream of telemetry. It is kept in memory only, and decides nothing."""

import time
from collections import defaultdict
from typing import Any, NamedTuple

from pydantic import BaseModel, RootModel

from domain.times import iso
from formats.wire.positions import MachinePositionV1
from service.clock import now_ms

STALE_POSITION_S = 10.0
"""Positions come at least once a second."""

STREAM_OF = {
    "BasicMachineHealthV2": "Health",
    "HaulTruckProductionStateV2": "Production",
    "MachineDispatchAvailabilityV1": "Dispatch",
    "HaulTruckPayloadV1": "Payload",
    "MachineDiagnosticV2": "Diagnostics",
    "MachineDiagnosticV3": "Diagnostics",
    "VehicleDiagnosticV2": "Diagnostics",
}
_NOT_SHOWN = {"equipment_id", "timestamp"}


class Reading(NamedTuple):
    body: BaseModel
    timestamp_ms: int
    received_ms: int
    monotonic_s: float

    @classmethod
    def received_now(cls, body: BaseModel, timestamp_ms: int) -> "Reading":
        return cls(body, timestamp_ms, now_ms(), time.monotonic())

    @property
    def age_s(self) -> float:
        """Since it was measured. A sender whose clock is ahead does not make it younger."""
        on_arrival_ms = max(self.received_ms - self.timestamp_ms, 0)
        return on_arrival_ms / 1000 + time.monotonic() - self.monotonic_s

    def document(self) -> dict[str, Any]:
        shown = self.body.model_dump(exclude=_NOT_SHOWN)
        return {
            **({"Faults": shown} if isinstance(self.body, RootModel) else shown),
            "Timestamp": iso(self.timestamp_ms),
            "Received": iso(self.received_ms),
            "AgeSeconds": round(self.age_s, 3),
        }


class Streams:
    def __init__(self) -> None:
        self.positions: dict[str, Reading] = {}
        self._others: defaultdict[str, dict[str, Reading]] = defaultdict(dict)

    def move(self, machine_id: str, position: MachinePositionV1, sent_ms: int) -> Reading | None:
        """Keep a position, unless it is a late one from before a position that is still fresh."""
        new = Reading.received_now(position, position.timestamp or sent_ms)
        old = self.positions.get(machine_id)
        if old and new.timestamp_ms < old.timestamp_ms <= new.received_ms and not _is_stale(old):
            return None
        self.positions[machine_id] = new
        return new

    def note(self, vehicle_id: str, kind: str, body: BaseModel, sent_ms: int) -> None:
        self._others[STREAM_OF[kind]][vehicle_id] = Reading.received_now(body, sent_ms)

    def position_documents(self) -> list[dict[str, Any]]:
        return [_position(machine_id, each) for machine_id, each in self.positions.items()]

    def document(self, vehicle_id: str) -> dict[str, Any]:
        position = self.positions.get(vehicle_id)
        found = {name: self._others[name].get(vehicle_id) for name in STREAM_OF.values()}
        return {
            "Position": position and _position(vehicle_id, position),
            **{name: reading and reading.document() for name, reading in found.items()},
        }


def _is_stale(position: Reading) -> bool:
    return position.age_s > STALE_POSITION_S


def _position(machine_id: str, reading: Reading) -> dict[str, Any]:
    return {**reading.document(), "EquipmentId": machine_id, "Stale": _is_stale(reading)}
