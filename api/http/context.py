"""What every route starts from: the service, and the parameters that many routes share."""

from typing import Annotated
from uuid import UUID

from fastapi import Depends, Path, Query
from starlette.requests import HTTPConnection

from domain.errors import Malformed
from domain.places.specs import MAX_ID
from domain.places.uuids import place_id_of
from projections.queries import Page
from service.callers import Caller
from service.service import Service

MAX_PAGE = 10_000
POSITION = "Haulspot-Position"
"""The header that says which commit an answer reflects."""


def service_of(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


def read_place_id(name: str, text: str) -> int:
    """A `PlaceId`, or a `PlaceUuid`. One that names no place of ours is 0."""
    if text.isascii() and text.isdecimal() and len(text) <= 20 and int(text) <= MAX_ID:
        return int(text)
    try:
        return place_id_of(str(UUID(text)))
    except ValueError:
        detail = f"{name}: must be a PlaceId of at most 64 bits, or a PlaceUuid."
        raise Malformed("BadField", detail) from None


async def _place_id(place: Annotated[str, Path(description="A PlaceId or PlaceUuid")]) -> int:
    return read_place_id("place", place)


async def _page(
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE, description="The most items on a page")] = 100,
    after: Annotated[
        str | None, Query(max_length=100, description="The Next of the page before")
    ] = None,
) -> Page:
    return Page(limit, after)


PlaceIdInPath = Annotated[int, Depends(_place_id)]
Paging = Annotated[Page, Depends(_page)]
At = Annotated[str | None, Query(description="Answer as of this position or time")]
TruckInPath = Annotated[str, Path(max_length=200, description="An EquipmentId or HID")]
TruckInQuery = Annotated[str | None, Query(max_length=200, description="An EquipmentId or HID")]
VehicleIdInQuery = Annotated[UUID | None, Query(description="Only this EquipmentId")]
Force = Annotated[
    bool,
    Query(description="Even if the truck may not have been told. Be sure that it has stopped."),
]
FleetInPath = Annotated[UUID, Path(description="An AHSId")]


def caller_of(connection: HTTPConnection) -> Caller:
    caller: Caller = connection.scope.get("caller", Caller())
    return caller
