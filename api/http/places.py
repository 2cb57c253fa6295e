"""Routes for spots and queues."""

from dataclasses import replace
from typing import Annotated, Literal
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response

from api.http.context import At, Force, Paging, PlaceIdInPath, VehicleIdInQuery, read_place_id
from api.http.models.places import Place, PlaceList
from api.http.openapi import takes
from api.http.reads import read
from api.http.writes import HttpWrite, Writing, answer
from domain.places.commands import ChangePlace, DeletePlace, LiftFences, PlaceCommand, WithdrawPlace
from domain.places.specs import MAX_ID, PlaceKind, PlaceState, QueueState, SpotState
from formats.wire.bodies import (
    LineBody,
    NewPlaceBody,
    PlacePatch,
    read_new_place,
    read_place_patch,
)
from formats.wire.faults import validated
from projections import queries
from projections.places import place_key
from service import orders, releases

_SHORT_KINDS: dict[str, PlaceKind] = {
    "Spot": "SpotV1",
    "PrimaryQueue": "PrimaryQueueSpotV1",
    "StagingQueue": "StagingQueueSpotV1",
}
_GONE = {"description": "The place has been deleted"}

router = APIRouter(prefix="/api/places", tags=["Places"])


@router.get("", response_model=PlaceList)
async def list_places(
    request: Request,
    page: Paging,
    at: At = None,
    kinds: Annotated[
        tuple[Literal[PlaceKind, "Spot", "PrimaryQueue", "StagingQueue"], ...],
        Query(alias="type", max_length=6, description="Only these types"),
    ] = (),
    state: Annotated[
        tuple[Literal[PlaceState, SpotState, QueueState], ...],
        Query(max_length=12, description="Only those in one of these states"),
    ] = (),
    owner: Annotated[UUID | None, Query(description="An OwnerGUID")] = None,
    area: Annotated[int | None, Query(ge=0, le=MAX_ID, description="An OwnerWayId")] = None,
    ids: Annotated[
        tuple[str, ...], Query(alias="id", max_length=1000, description="PlaceIds or PlaceUuids")
    ] = (),
) -> Response:
    """Places in order of `PlaceId`. `state` is a `PlaceState`, `SpotState` or `QueueState`."""
    filters = {
        "kind": [_SHORT_KINDS.get(kind, kind) for kind in kinds],
        "state|use": state,
        "owner": [str(owner)] if owner else [],
        "area": [] if area is None else [str(area)],
        "key": [place_key(read_place_id("id", each)) for each in ids],
    }
    return await read(request, at, queries.page_of, "places", page, filters)


@router.post("", status_code=201, response_model=Place, openapi_extra=takes(NewPlaceBody))
async def create_place(write: Writing) -> Response:
    """Create one place. It is `Closed` unless the body says `Open`."""
    return answer(await orders.create_place(write, read_new_place(await write.read_json())))


@router.get("/{place}", response_model=Place)
async def get_place(request: Request, place_id: PlaceIdInPath, at: At = None) -> Response:
    """One place. Its `ETag` is its `ChangeSequence`."""
    return await read(request, at, queries.place, place_id)


@router.patch("/{place}", response_model=Place, openapi_extra=takes(PlacePatch, if_match=True))
async def change_place(write: Writing, place_id: PlaceIdInPath) -> Response:
    """Change the attributes given. Trucks that hold a moved place are sent its new position."""
    return await _change(write, read_place_patch(place_id, await write.read_json()))


@router.delete(
    "/{place}", response_model=Place, responses={204: _GONE}, openapi_extra=takes(if_match=True)
)
async def delete_place(write: Writing, place_id: PlaceIdInPath) -> Response:
    """Delete a place. One that is held becomes `PendingDelete` until its last release."""
    return await _change(write, DeletePlace(place_id))


@router.post("/{place}/reset", response_model=Place, openapi_extra=takes(if_match=True))
async def reset_place(write: Writing, place_id: PlaceIdInPath) -> Response:
    """Zero the `ServiceCount`."""
    return await _change(write, ChangePlace(place_id, service_count=0))


@router.post(
    "/{place}/release",
    response_model=Place,
    responses={204: _GONE},
    openapi_extra=takes(if_match=True),
)
async def release_place(
    write: Writing, place_id: PlaceIdInPath, vehicle: VehicleIdInQuery = None, force: Force = False
) -> Response:
    """Lift the place's fences, or one truck's. Be sure first that the truck is not there.

    It is refused with `NotTold` while the truck may not know that it has lost the place.
    """
    vehicle_id = str(vehicle) if vehicle else None
    command = LiftFences(place_id, vehicle_id, force, if_sequence=write.if_match())
    return answer(await releases.release_place(write, command))


@router.post("/{place}/withdraw", response_model=Place, openapi_extra=takes(if_match=True))
async def withdraw_place(write: Writing, place_id: PlaceIdInPath) -> Response:
    """Close a place, and take it from the trucks that are not there yet."""
    return await _change(write, WithdrawPlace(place_id))


@router.put("/{place}/line", response_model=Place, openapi_extra=takes(LineBody, if_match=True))
async def reorder_line(write: Writing, place_id: PlaceIdInPath) -> Response:
    """Put a queue's line in the order in which its trucks really stand."""
    names = validated(LineBody, await write.read_json()).vehicles
    return answer(await orders.reorder_line(write, place_id, names, write.if_match()))


async def _change(write: HttpWrite, command: PlaceCommand) -> Response:
    return answer(await orders.change_place(write, replace(command, if_sequence=write.if_match())))
