"""A place as its creator describes it, in a request or in a file."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError

from domain.places.commands import NewPlace
from domain.places.specs import (
    Action,
    Count,
    Elevation,
    Latitude,
    Longitude,
    Origin,
    PlaceId,
    PlaceIO,
    PlaceSpec,
    WayId,
)
from formats.wire.faults import FieldFault, field_faults, misspellings
from formats.wire.fields import MAX_LINKS, Heading, Name, PlaceStateSpellings, Uuid, Wire
from formats.wire.places import PlaceTolerance, ServiceChain
from formats.wording import Path, path_of

OpenOrClosed = Annotated[Literal["Open", "Closed"], PlaceStateSpellings]


class _NewPlace(Wire):
    place_id: PlaceId | None = None
    name: Name | None = None
    place_state: OpenOrClosed = "Closed"
    latitude: Latitude
    longitude: Longitude
    elevation: Elevation = 0.0
    heading: Heading
    tolerance: PlaceTolerance | None = None
    service_max_utilization: Count | None = None
    service_count: Count | None = None


class NewSpot(_NewPlace):
    place_io: PlaceIO
    origin: Origin
    action: Action
    owner_way_id: WayId
    owner_guid: Uuid | None = None
    service_chain: Annotated[list[ServiceChain], Field(min_length=1, max_length=MAX_LINKS)]


class _NewQueue(_NewPlace):
    place_io: PlaceIO = "PullThrough"
    origin: Origin = "Front"
    capacity: Count


class NewPrimaryQueue(_NewQueue):
    link_way_id: WayId


class NewStagingQueue(_NewQueue):
    parent_queue_id: Annotated[list[PlaceId], Field(min_length=1, max_length=MAX_LINKS)]


NEW_PLACE_MODELS: dict[str, type[_NewPlace]] = {
    "SpotV1": NewSpot,
    "PrimaryQueueSpotV1": NewPrimaryQueue,
    "StagingQueueSpotV1": NewStagingQueue,
}
_SPEC: TypeAdapter[PlaceSpec] = TypeAdapter(PlaceSpec)


def place_or_faults(kind: str, attributes: Any, at: str, label: str) -> NewPlace | list[FieldFault]:
    """The place of that kind, or its faults, each naming a bad field by its path below `at`."""
    model, typos = NEW_PLACE_MODELS[kind], list(_typos(kind, attributes, at))
    try:
        place = model.model_validate(attributes)
    except ValidationError as error:
        return field_faults(error, model, at) + typos
    if typos:
        return typos
    spec = _SPEC.validate_python({"Kind": kind, **place.model_dump()})
    is_open = place.place_state == "Open"
    name = (place.name or "").strip() or None
    return NewPlace(spec, place.place_id, is_open, place.service_count or 0, label, name)


def _typos(kind: str, attributes: Any, at: str) -> Iterator[FieldFault]:
    """The unknown keys that look like optional attributes, whose loss would go unnoticed."""
    if not isinstance(attributes, dict):
        return
    parts: list[tuple[Path, type[Wire], Any]] = [
        ((), NEW_PLACE_MODELS[kind], attributes),
        (("Tolerance",), PlaceTolerance, attributes.get("Tolerance")),
    ]
    if isinstance(chains := attributes.get("ServiceChain"), list):
        parts += [(("ServiceChain", n), ServiceChain, chain) for n, chain in enumerate(chains)]
    for steps, model, data in parts:
        for key, meant in misspellings(model, data) if isinstance(data, dict) else ():
            # Programs have keys of their own such as `name`, and a lost name misleads no truck.
            if key != "PlaceUuid" and meant != "Name" and not _required(model, meant):
                text = f"{path_of((*steps, key), at)}: is not an attribute; did you mean {meant}?"
                yield FieldFault(key, "misspelt", text)


def _required(model: type[Wire], key: str) -> bool:
    return any(field.alias == key and field.is_required() for field in model.model_fields.values())
