"""What is known of the wire in memory only: message counts and where trucks last were."""

from collections import Counter
from typing import Any

from domain.times import iso
from formats.wire.fields import Pose
from formats.wire.positions import MachinePositionV1
from service.dispatcher import now_ms


class Traffic:
    def __init__(self) -> None:
        self.received: Counter[str] = Counter()
        self.refused: Counter[str] = Counter()
        self.denied: Counter[str] = Counter()
        """Requests that the guard turned away, by reason."""
        self._positions: dict[str, tuple[int, MachinePositionV1]] = {}

    def move(self, vehicle_id: str, position: MachinePositionV1) -> None:
        self._positions[vehicle_id] = now_ms(), position

    def positions(self) -> list[dict[str, Any]]:
        now = now_ms()
        return [
            {
                **position.model_dump(include={"speed", *Pose.model_fields}),
                "EquipmentId": vehicle_id,
                "Received": iso(received_ms),
                "AgeSeconds": (now - received_ms) / 1000,
            }
            for vehicle_id, (received_ms, position) in self._positions.items()
        ]
