"""What an AHS says in the Dispatch specification, and the halts that it reports."""

import uuid
from typing import TYPE_CHECKING, Any

from haulspot.simulator.link import Link
from haulspot.simulator.messages import envelope

if TYPE_CHECKING:
    from haulspot.simulator.truck import Truck
    from haulspot.simulator.world import World

OBSTACLE = {"ComponentId": 40, "FaultCode": 1201, "FaultData": {"Range": "12.5"}}


class Telemetry:
    """One truck's mode, faults and payload. Each message has the truck's position beside it."""

    def __init__(self, truck: "Truck") -> None:
        self.manual = False
        self.known_halted = False
        """The service has heard of a halt, and its end has not yet been sent."""
        self._truck = truck
        self._obstructed = False

    @property
    def halted(self) -> bool:
        return self.manual or self._truck.link in self._truck.world.all_stops

    def report_state(self) -> None:
        self.set_manual(self.manual)
        self._report_faults()

    def set_manual(self, manual: bool) -> None:
        self.manual = manual
        self._send("MachineAutonomyModeV1", {"AutonomyMode": "Manual" if manual else "Autonomous"})

    def set_obstructed(self, obstructed: bool) -> None:
        if obstructed != self._obstructed:
            self._obstructed = obstructed
            self._report_faults()

    def report_payload(self) -> None:
        tonnes = round(self._truck.model.tonnes) if self._truck.cargo else 0
        self._send("HaulTruckPayloadV1", {"PayloadWeight": tonnes, "Accuracy": 2})

    def _report_faults(self) -> None:
        self._send("MachineDiagnosticV3", [OBSTACLE] if self._obstructed else [])

    def _send(self, kind: str, body: Any) -> None:
        truck = self._truck
        if truck.listed:
            beside = {"MachinePositionV1": truck.position()["MachinePositionV1"]}
            truck.world.radio.send(truck.link, envelope(kind, body, EquipmentId=truck.id) | beside)


def trucks_of(world: "World", link: Link) -> list["Truck"]:
    return [truck for truck in world.trucks.values() if truck.link is link]


def report_at_connection(world: "World", link: Link) -> None:
    standing = world.all_stops.get(link)
    report_all_stop(world, link, standing or str(uuid.UUID(int=0)))
    for truck in trucks_of(world, link):
        truck.telemetry.report_state()


def report_all_stop(world: "World", link: Link, all_stop_id: str) -> None:
    body = {"ModeAllStop": "On" if link in world.all_stops else "Off", "ModeAllStopId": all_stop_id}
    world.radio.send(link, envelope("MachineAllStopV1", body))
