"""The bodies of HTTP requests. Each reader takes parsed JSON and returns domain values."""

import re
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, PlainValidator, ValidationError, model_validator

from domain.base import wire_name
from domain.errors import Malformed
from domain.fleet.commands import Equipment
from domain.lastmile.commands import Reissue
from domain.map.georeference import Georeference
from domain.places.commands import ChangePlace, NewPlace
from domain.places.specs import (
    MAX_ID,
    Chain,
    Count,
    Elevation,
    Latitude,
    Longitude,
    Origin,
    PlaceId,
    PlaceIO,
    Tolerance,
    WayId,
)
from formats.wire.destinations import ID_FIELDS, DestinationFields, ToType
from formats.wire.faults import validated
from formats.wire.fields import MAX_LINKS, UUID_PATTERN, Exact, Heading, Name, Uuid, Wire
from formats.wire.new_places import (
    NewPrimaryQueue,
    NewSpot,
    NewStagingQueue,
    OpenOrClosed,
    place_or_faults,
)
from formats.wire.places import ONE_PLACE, PLACE_KEYS, PlaceTolerance, ServiceChain
from formats.wire.service import Machine, Machines
from formats.wording import path_of, refusal, show, suggestion


def _absent() -> Any:
    """The default of a field that may be left out, but is never null."""
    return None


class NewPlaceBody(Wire):
    """One new place, under exactly one of these keys. What the service owns is ignored."""

    # A `oneOf` of the three keys would be exact, but client generators then make no class of it.
    model_config = ConfigDict(json_schema_extra={"minProperties": 1})

    spot_v1: NewSpot = Field(default_factory=_absent)
    primary_queue_spot_v1: NewPrimaryQueue = Field(default_factory=_absent)
    staging_queue_spot_v1: NewStagingQueue = Field(default_factory=_absent)
    name: Name | None = None


class _Named(Wire):
    name: Name | None = None


def read_new_place(data: Any) -> NewPlace:
    given = data if isinstance(data, dict) else {}
    kinds = [key for key in given if key in PLACE_KEYS]
    if len(kinds) != 1:
        hint = "" if kinds else suggestion(next(iter(given), ""), PLACE_KEYS)
        raise Malformed("BadField", f"the body {ONE_PLACE}{hint}")
    place = place_or_faults(kinds[0], data[kinds[0]], at=kinds[0], label=kinds[0])
    if isinstance(place, list):
        raise refusal("BadField", [fault.text for fault in place])
    name = validated(_Named, {"Name": given.get("Name")}).name
    return replace(place, name=(name or "").strip() or place.name)


class ChainPatch(Exact, ServiceChain):
    """One way to a spot: a road, its primary queue, then staging queues in order."""


class TolerancePatch(Exact, PlaceTolerance):
    """How far from the pose a truck may stop, in metres and degrees."""


class PlacePatch(Exact):
    """The attributes to change. The others stay as they are."""

    model_config = ConfigDict(json_schema_extra={"minProperties": 1})

    place_state: OpenOrClosed = Field(default_factory=_absent)
    name: Name | None = None
    latitude: Latitude = Field(default_factory=_absent)
    longitude: Longitude = Field(default_factory=_absent)
    elevation: Elevation = Field(default_factory=_absent)
    heading: Heading = Field(default_factory=_absent)
    place_io: PlaceIO = Field(default_factory=_absent)
    origin: Origin = Field(default_factory=_absent)
    tolerance: TolerancePatch | None = None
    capacity: Count = Field(default_factory=_absent)
    service_chain: list[ChainPatch] = Field(
        default_factory=_absent, min_length=1, max_length=MAX_LINKS
    )
    parent_queue_id: list[PlaceId] = Field(
        default_factory=_absent, min_length=1, max_length=MAX_LINKS
    )
    service_max_utilization: Count | None = None
    service_count: Count = Field(default_factory=_absent)


def read_place_patch(place_id: int, data: Any) -> ChangePlace:
    patch = validated(PlacePatch, data)
    if not patch.model_fields_set:
        raise Malformed("BadField", 'the patch is empty; give one such as {"PlaceState": "Open"}')
    given = {name: value for name, value in patch if name in patch.model_fields_set}
    if patch.tolerance:
        given["tolerance"] = Tolerance(**vars(patch.tolerance))
    if patch.service_chain:
        given["service_chain"] = tuple(Chain(**vars(chain)) for chain in patch.service_chain)
    if patch.parent_queue_id:
        given["parent_queue_id"] = tuple(patch.parent_queue_id)
    state, count = given.pop("place_state", None), given.pop("service_count", None)
    name = (given.pop("name") or "").strip() if "name" in given else None
    return ChangePlace(place_id, given, state, count, name)


def _either_place_name(value: Any) -> int | str:
    if isinstance(value, str) and re.fullmatch(UUID_PATTERN, value):
        return value.lower()
    if type(value) is int and 1 <= value <= MAX_ID:
        return value
    raise ValueError(f"must be a place's number or its UUID, not {show(value)}")


PlaceName = Annotated[
    int | str, PlainValidator(_either_place_name, json_schema_input_type=PlaceId | Uuid)
]


class ReissueBody(Exact, DestinationFields):
    """A new destination or way in. What is left out stays as it was."""

    to_type: ToType | None = Field(default=None, description="Which of the three ids is given.")
    equipment_id: Uuid | None = Field(default=None, description="The machine to go to.")
    area_id: WayId | None = Field(default=None, description="The area to go to.")
    place_id: PlaceName | None = Field(default=None, description="The place to go to.")
    from_way_id: WayId | None = Field(default=None, description="The road that the truck is on.")

    @model_validator(mode="after")
    def _no_stray_id(self) -> Self:
        for to_type, name in ID_FIELDS.items():
            if getattr(self, name) is not None and self.to_type != to_type:
                raise ValueError(f"{wire_name(name)} is given, so ToType must be {to_type}")
        return self


def read_reissue(vehicle_id: str, data: Any) -> Reissue:
    body = validated(ReissueBody, {} if data is None else data)
    destination = body.destination(body.to_type) if body.to_type else None
    return Reissue(vehicle_id, destination, body.from_way_id)


class LineBody(Exact):
    """The order in which trucks stand in a queue."""

    vehicles: list[Annotated[str, Field(min_length=1, max_length=200)]] = Field(
        max_length=1000,
        description="EquipmentIds or HIDs, front first: every truck that is in the line, and any "
        "that wait to enter it.",
    )


class EquipmentBody(Wire):
    """The machines on the fleet-management side, as in a `FleetDefinitionV2`."""

    ahs_id: Uuid | None = None
    equipment: Machines


def read_equipment(data: Any) -> tuple[str | None, tuple[Equipment, ...]]:
    """The fleet's id, if it is given, and its machines."""
    key = "FleetDefinitionV2"
    if isinstance(data, dict) and key in data:
        body = validated(EquipmentBody, data[key], at=key)
    else:
        body = validated(EquipmentBody, data)
    return body.ahs_id, tuple(machine.as_equipment() for machine in body.equipment)


def read_machine(data: Any) -> Equipment:
    return validated(Machine, data).as_equipment()


def read_georeference(data: Any) -> Georeference:
    try:
        return Georeference.model_validate(data, strict=True)
    except ValidationError as error:
        faults = [
            f"{path_of(e['loc']) if e['loc'] else 'the body'}: {e['msg']}" for e in error.errors()
        ]
        raise refusal("InvalidGeoreference", faults) from None
