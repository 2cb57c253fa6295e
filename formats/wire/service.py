"""Messages about the connection and the fleet."""

from typing import Annotated

from pydantic import AfterValidator, Field, ValidationInfo

from domain.fleet.commands import Equipment
from formats.wire.fields import Edition, Items, Name, Text, Uuid, Wire, warn
from formats.wire.fleet_warnings import type_warnings

Metres = Annotated[float, Field(ge=0, le=10_000)]


class SpotServiceV1(Wire):
    """The edition of the Spot protocol that the sender speaks."""

    api: Edition = Field(alias="API")


class Machine(Wire):
    equipment_id: Uuid
    hid: Name
    type: Name
    oem: Name
    model: Name
    autonomous: bool
    length: Metres
    width: Metres
    station_id: Name | None = None

    def as_equipment(self) -> Equipment:
        return Equipment(**vars(self))


def _each_once(machines: list[Machine]) -> list[Machine]:
    first: dict[str, int] = {}
    for index, machine in enumerate(machines):
        earlier = first.setdefault(machine.equipment_id, index)
        if earlier != index:
            raise ValueError(
                f"EquipmentId {machine.equipment_id} is listed twice, at [{earlier}] and [{index}]"
            )
    return machines


def _note_types(machines: list[Machine], info: ValidationInfo) -> list[Machine]:
    # `Hauler` is what the Zone specification's own example has.
    warn(info, *type_warnings(each.type for each in machines if each.type != "Hauler"))
    return machines


Machines = Annotated[Items[Machine], AfterValidator(_each_once), AfterValidator(_note_types)]


class FleetDefinitionV2(Wire):
    """The sender's whole fleet."""

    ahs_id: Uuid
    equipment: Machines


class AboutTruck(Wire):
    """A body that may name its truck itself, in place of the envelope."""

    equipment_id: Uuid | None = None


class MessageRejectedV1(Wire):
    """Haulspot's one extension: a message was refused and changed nothing."""

    reason: Name
    detail: Text
    message_type: Name | None = None
    vehicle_id: Uuid | None = None
    last_mile_id: Uuid | None = None
