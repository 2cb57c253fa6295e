"""The telemetry that the site keeps: stops, modes, faults, payloads and ways."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from domain.base import Value

_LISTED = 20

AutonomyMode = Literal[
    "Autonomous",
    "Manual",
    "TransitionToAutonomous",
    "TransitionToManual",
    "RemoteControl",
    "AllStop",
    "EmergencyStop",
]
Halt = Literal["AllStop", "EmergencyStop", "ManualMode"]
"""Why a haulage system's own word halts a truck."""
WayType = Literal["Road", "Area"]

HALTS: dict[AutonomyMode | None, Halt] = {
    "Manual": "ManualMode",
    "TransitionToAutonomous": "ManualMode",
    "TransitionToManual": "ManualMode",
    "RemoteControl": "ManualMode",
    "AllStop": "AllStop",
    "EmergencyStop": "EmergencyStop",
}

REPLACED_BY_COARSE: dict[AutonomyMode, tuple[AutonomyMode | None, ...]] = {
    "Autonomous": (None, "Manual", "TransitionToAutonomous"),
    "Manual": (None, "Autonomous", "TransitionToManual"),
}
"""A stopped truck is still autonomous, so a message that knows two modes ends no stop."""


class Fault(Value):
    component_id: int
    fault_code: int

    def __str__(self) -> str:
        return f"{self.component_id}:{self.fault_code}"


class Way(Value):
    """A road or an area of a haulage system's map, and those that it joins."""

    way_id: int
    way_type: WayType
    connection: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Payload:
    """The last weight on record for a truck, and how far the truck had got."""

    tonnes: int
    last_mile_id: str | None
    """Its last mile then: the live one, or else the last to end."""
    spot_id: int | None
    """The spot that it stood on."""


@dataclass(slots=True)
class AllStop:
    """A haulage system's all-stop, from the first time that it was on."""

    on: bool
    ids: tuple[str | None, ...]
    """Those of its latest all-stops, oldest first."""


def listed(faults: Sequence[Fault]) -> str:
    """The faults as component and code, or the first few of many."""
    more = f" and {len(faults) - _LISTED:,} more" if len(faults) > _LISTED else ""
    return ", ".join(map(str, faults[:_LISTED])) + more
