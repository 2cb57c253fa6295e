"""A scenario: the ground, the machines and the fleet, before any service knows of them."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from haulspot.simulator.geometry import Frame
from haulspot.simulator.options import Json
from haulspot.simulator.roads import Spur

TRUCK_LENGTH_M = 9.5
TRUCK_WIDTH_M = 6.0
QUEUE_GAP_M = 16
"""From the front of one queuing truck to the front of the next."""

Task = Literal["Load", "DumpCrusher", "DumpPaddock", "DumpOverEdge", "Fuel"]
_NAMESPACE = uuid.UUID("5d1b0c1e-6f0a-4a53-9a55-7c2f3e8b9d41")


def stable_id(name: str) -> str:
    """The same in every run, so that a site knows a machine again."""
    return str(uuid.uuid5(_NAMESPACE, name))


@dataclass(eq=False)
class Place:
    point: complex
    direction: complex
    capacity: int = 1
    id: int = 0
    """This and `uuid` are the service's names for it, known once the site is set up."""
    uuid: str = ""


@dataclass(frozen=True, eq=False)
class Entrance:
    spur: Spur
    primary: Place
    staging: Sequence[Place] = ()

    @classmethod
    def at(cls, spur: Spur, capacity: int, *staging: Place) -> "Entrance":
        return cls(spur, Place(spur.lane.points[-1], spur.direction, capacity), staging)


@dataclass(frozen=True, eq=False, kw_only=True)
class Area:
    name: str
    way_id: int
    task: Task
    entrances: Sequence[Entrance]
    spots: Sequence[Place]
    machine: str | None = None
    """The type of the machine that owns the spots, if one does."""
    material: str = "rock"
    seconds: float = 0
    seconds_per_tonne: float = 0

    @property
    def machine_id(self) -> str | None:
        return stable_id(f"machine {self.way_id}") if self.machine else None

    @property
    def queues(self) -> list[Place]:
        queues = (queue for way in self.entrances for queue in (way.primary, *way.staging))
        return list(dict.fromkeys(queues))

    @property
    def at_once(self) -> int:
        """How many trucks it serves at a time. A shovel has one bucket, whatever its spots."""
        return 1 if self.task == "Load" else len(self.spots)

    def task_seconds(self, tonnes: float) -> float:
        return self.seconds + self.seconds_per_tonne * tonnes


@dataclass(frozen=True, slots=True)
class TruckModel:
    name: str
    tonnes: float
    metres_per_second: float


@dataclass(frozen=True, slots=True)
class StandingZone:
    name: str
    outline: Sequence[complex]
    policies: Json


@dataclass(frozen=True, kw_only=True)
class Mine:
    name: str
    frame: Frame
    map: Json
    go_line: Spur
    """Where trucks park between shifts."""
    areas: Sequence[Area]
    fleet: Sequence[TruckModel]
    zones: Sequence[StandingZone] = ()
    haul_metres: Mapping[tuple[Area | None, Area], float] = field(default_factory=dict)
    """Distances that stand in for the map's own. None is the go-line."""

    def places(self) -> Iterator[Place]:
        for area in self.areas:
            yield from area.queues
            yield from area.spots

    def parking_bay(self, number: int) -> complex:
        row, column = divmod(number, 12)
        return self.go_line.beyond(45 + row * 22, (column - 5.5) * 12)
