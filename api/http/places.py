"""Routes for spots and queues."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response

from api.http.context import At, Paging, PlaceIdInPath, read_place_id, service_of
from api.http.openapi import takes
from api.http.reads import read
from api.http.writes import Reply, body_of, etag, if_match, json_of, write
from domain.places.commands import ChangePlace, CreatePlaces, DeletePlace, LiftFences, PlaceCommand
from domain.places.events import PlaceCreated
from domain.places.specs import MAX_ID, PlaceKind, PlaceState, QueueState, SpotState
from domain.rules.decision import Decision
from formats.files.places import read_places
from formats.wire.bodies import NewPlaceBody, PlacePatch, read_new_place, read_place_patch
from formats.wire.jsontext import MAX_FILE_BYTES
from projections import queries
from projections.places import place_document, place_key
from service.file_worker import FileWorker

_SHORT_KINDS: dict[str, PlaceKind] = {
    "Spot": "SpotV1",
    "PrimaryQueue": "PrimaryQueueSpotV1",
    "StagingQueue": "StagingQueueSpotV1",
}

router = APIRouter(prefix="/api/places", tags=["Places"])


@router.get("")
async def list_places(
    request: Request,
    page: Paging,
    at: At = None,
    kinds: Annotated[
        tuple[Literal[PlaceKind, "Spot", "PrimaryQueue", "StagingQueue"], ...],
        Query(alias="type", max_length=6),
    ] = (),
    state: Annotated[
        tuple[Literal[PlaceState, SpotState, QueueState], ...], Query(max_length=12)
    ] = (),
    owner: Annotated[UUID | None, Query(description="An OwnerGUID")] = None,
    area: Annotated[int | None, Query(ge=0, le=MAX_ID, description="An OwnerWayId")] = None,
    ids: Annotated[tuple[str, ...], Query(alias="id", max_length=1000)] = (),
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


@router.post("", status_code=201, openapi_extra=takes(NewPlaceBody))
async def create_place(request: Request) -> Response:
    """Create one place. It is `Closed` unless the body says `Open`."""

    def created(decision: Decision) -> Reply:
        (place_id,) = (e.place_id for e in decision.events if isinstance(e, PlaceCreated))
        _, document, headers = _as_it_stands(place_id, decision)
        return Reply(201, document, {**(headers or {}), "Location": f"/api/places/{place_id}"})

    return await write(request, CreatePlaces((read_new_place(await json_of(request)),)), created)


@router.post("/import", status_code=201, openapi_extra=takes(None, "text/csv", "application/json"))
async def import_places(request: Request) -> Response:
    """Create surveyed places from a CSV or `PlaceAllV1` file, all or nothing."""
    data = await body_of(request, MAX_FILE_BYTES)
    chores = service_of(request).workers.of(FileWorker)
    places, warnings = await chores.call(FileWorker.read_file, read_places, data)
    answer = Reply(201, {"Created": len(places), "Warnings": warnings})
    return await write(request, CreatePlaces(places), lambda _: answer)


@router.get("/{place}")
async def get_place(request: Request, place_id: PlaceIdInPath, at: At = None) -> Response:
    """One place. Its `ETag` is its `ChangeSequence`."""
    return await read(request, at, queries.place, place_id)


@router.patch("/{place}", openapi_extra=takes(PlacePatch))
async def change_place(request: Request, place_id: PlaceIdInPath) -> Response:
    """Change the attributes given. Trucks that hold a moved place are sent its new position."""
    return await _change(request, read_place_patch(place_id, await json_of(request)))


@router.delete("/{place}", responses={204: {"description": "Deleted"}})
async def delete_place(request: Request, place_id: PlaceIdInPath) -> Response:
    """Delete a place. One that is held becomes `PendingDelete` until its last release."""
    return await _change(request, DeletePlace(place_id))


@router.post("/{place}/reset")
async def reset_place(request: Request, place_id: PlaceIdInPath) -> Response:
    """Zero the `ServiceCount`."""
    return await _change(request, ChangePlace(place_id, service_count=0))


@router.post("/{place}/release")
async def release_place(
    request: Request, place_id: PlaceIdInPath, vehicle: UUID | None = None
) -> Response:
    """Lift the place's fences, or one truck's. Be sure first that the truck is not there."""
    return await _change(request, LiftFences(place_id, str(vehicle) if vehicle else None))


async def _change(request: Request, command: PlaceCommand) -> Response:
    command = replace(command, if_sequence=if_match(request))
    return await write(request, command, partial(_as_it_stands, command.place_id))


def _as_it_stands(place_id: int, decision: Decision) -> Reply:
    place = decision.site.places.get(place_id)
    return Reply(200, place_document(place), etag(place.change_sequence)) if place else Reply(204)
