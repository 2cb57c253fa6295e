"""Places and fleets as the bodies of the messages that the service sends."""

from operator import attrgetter
from typing import Any

from pydantic_core import to_json

from domain.fleet.fleet import Fleet
from domain.places.place import Place, Status
from domain.places.specs import PlaceSpec, PrimaryQueueSpec, SpotSpec, StagingQueueSpec
from domain.times import iso

DEFAULT_OWN_ID = "6861756c-7370-8f74-8000-000000000000"
"""The `AHSId` in the service's own `FleetDefinitionV2` until it is given one."""

_SPECS_KEPT = 4096
_changeable = attrgetter(
    "dynamic_path_id", "place_state", "servicing_vehicle", "service_count", "use", "capacity_used"
)
_OF_EVERY_PLACE = "DynamicPathId", "PlaceState", "ServicingVehicleGUID", "ServiceCount"
_OF_A_QUEUE = *_OF_EVERY_PLACE, "QueueState", "CapacityUsed"
_CHANGEABLE_KEYS = {
    SpotSpec: (*_OF_EVERY_PLACE, "SpotState"),
    PrimaryQueueSpec: _OF_A_QUEUE,
    StagingQueueSpec: _OF_A_QUEUE,
}
"""The wire's names for those fields, in the same order. A spot has no capacity."""


def fleet_definition(fleet: Fleet | None) -> dict[str, Any]:
    """A `FleetDefinitionV2` body."""
    equipment = fleet.equipment if fleet else ()
    return {
        "AHSId": fleet.ahs_id if fleet else DEFAULT_OWN_ID,
        "Equipment": [each.model_dump(exclude_none=True) for each in equipment],
    }


def changeable(status: Status) -> dict[str, Any]:
    """The attributes that follow from use, as against from the place's spec."""
    return dict(zip(_CHANGEABLE_KEYS[type(status.spec)], _changeable(status), strict=False))


def changed(before: Status, after: Status) -> dict[str, Any]:
    """The attributes that differ, as they are afterwards."""
    keys = _CHANGEABLE_KEYS[type(after.spec)]
    pairs = zip(keys, _changeable(before), _changeable(after), strict=False)
    found = {key: new for key, old, new in pairs if old != new}
    if before.spec is not after.spec:
        earlier = specified(before)
        found |= {key: new for key, new in specified(after).items() if earlier[key] != new}
    return found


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


class PlaceTexts:
    """`attributes` as JSON. It keeps the text of the specs in use, which is most of the work."""

    def __init__(self) -> None:
        self._specified: dict[int, tuple[PlaceSpec, str]] = {}

    def text_of(self, place: Place) -> str:
        status = place.status()
        spec, text = self._specified.get(place.place_id, (None, ""))
        if spec is not status.spec:
            if len(self._specified) >= _SPECS_KEPT:
                self._specified.clear()
            text = to_json(specified(status)).decode()[1:-1]
            self._specified[place.place_id] = status.spec, text
        return (
            f'{{"TimeCreation":"{iso(place.created_ms)}","PlaceId":{place.place_id},'
            f'"ChangeSequence":{place.change_sequence},{text},'
            f"{to_json(changeable(status)).decode()[1:]}"
        )
