"""Places and fleets as the bodies of the messages that the service sends."""

from typing import Any

from domain.fleet.fleet import Fleet
from domain.places.place import Status
from domain.places.specs import SpotSpec
from domain.times import iso

DEFAULT_OWN_ID = "6861756c-7370-8f74-8000-000000000000"
"""The `AHSId` in the service's own `FleetDefinitionV2` until it is given one."""


def fleet_definition(fleet: Fleet | None) -> dict[str, Any]:
    """A `FleetDefinitionV2` body."""
    equipment = fleet.equipment if fleet else ()
    return {
        "AHSId": fleet.ahs_id if fleet else DEFAULT_OWN_ID,
        "Equipment": [each.model_dump(exclude_none=True) for each in equipment],
    }


def changeable(status: Status) -> dict[str, Any]:
    """The attributes that follow from use, as against from the place's spec."""
    attributes: dict[str, Any] = {
        "DynamicPathId": status.dynamic_path_id,
        "PlaceState": status.place_state,
        "ServicingVehicleGUID": status.servicing_vehicle,
        "ServiceCount": status.service_count,
    }
    if isinstance(status.spec, SpotSpec):
        attributes["SpotState"] = status.use
    else:
        attributes["QueueState"] = status.use
        attributes["CapacityUsed"] = status.capacity_used
    return attributes


def specified(status: Status) -> dict[str, Any]:
    attributes = status.spec.model_dump()
    del attributes["Kind"], attributes["Tolerance"]
    return attributes


def attributes(place_id: int, created_ms: int, sequence: int, status: Status) -> dict[str, Any]:
    """A whole place, as Spot V1 has it."""
    return {
        "TimeCreation": iso(created_ms),
        "PlaceId": place_id,
        "ChangeSequence": sequence,
        **specified(status),
        **changeable(status),
    }
