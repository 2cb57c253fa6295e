"""A place as its creator describes it, in a request or in a file."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import Field

from domain.errors import Malformed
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
    PrimaryQueueSpec,
    SpotSpec,
    StagingQueueSpec,
    WayId,
)
from formats.wire.faults import misspellings, validated
from formats.wire.fields import MAX_LINKS, Heading, PlaceStateSpellings, Uuid, Wire
from formats.wire.places import PlaceTolerance, ServiceChain
from formats.wire.wording import path_of, refusal

OpenOrClosed = Annotated[Literal["Open", "Closed"], PlaceStateSpellings]


class _NewPlace(Wire):
    place_id: PlaceId | None = None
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
_SPECS: dict[str, type[SpotSpec | PrimaryQueueSpec | StagingQueueSpec]] = {
    "SpotV1": SpotSpec,
    "PrimaryQueueSpotV1": PrimaryQueueSpec,
    "StagingQueueSpotV1": StagingQueueSpec,
}


def new_place(kind: str, attributes: Any, *, at: str = "", label: str = "") -> NewPlace:
    """The place of that kind. Faults name their field by its path below `at`."""
    typos = list(_typos(kind, attributes, at))
    try:
        place = validated(NEW_PLACE_MODELS[kind], attributes, at=at)
    except Malformed as error:
        raise refusal("BadField", [*error.faults, *typos]) from None
    if typos:
        raise refusal("BadField", typos)
    spec = _SPECS[kind].model_validate(place.model_dump())
    is_open = place.place_state == "Open"
    return NewPlace(spec, place.place_id, is_open, place.service_count or 0, label)


def _typos(kind: str, attributes: Any, at: str) -> Iterator[str]:
    """Unknown keys are ignored, but not one whose loss would change the place unnoticed."""
    if not isinstance(attributes, dict):
        return
    parts: list[tuple[tuple[str | int, ...], type[Wire], Any]] = [
        ((), NEW_PLACE_MODELS[kind], attributes),
        (("Tolerance",), PlaceTolerance, attributes.get("Tolerance")),
    ]
    if isinstance(chains := attributes.get("ServiceChain"), list):
        parts += [(("ServiceChain", n), ServiceChain, chain) for n, chain in enumerate(chains)]
    for steps, model, data in parts:
        for key, meant in misspellings(model, data) if isinstance(data, dict) else ():
            if key != "PlaceUuid" and not _required(model, meant):
                path = ".".join(filter(None, (at, path_of((*steps, key)))))
                yield f"{path}: is not an attribute; did you mean {meant}?"


def _required(model: type[Wire], key: str) -> bool:
    return any(field.alias == key and field.is_required() for field in model.model_fields.values())
