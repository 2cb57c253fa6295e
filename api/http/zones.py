"""Routes for policy zones."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Path, Query, Request, Response

from api.http.context import At, Paging
from api.http.models.zones import CreatedZone, Zone, ZoneCollection, ZoneList
from api.http.openapi import takes
from api.http.reads import GeoJsonResponse, read
from api.http.writes import Writing, answer
from domain.zones.zone import ZoneState
from formats.files.zones import ZoneFeature, read_zone
from projections import queries
from service import orders

States = Annotated[tuple[ZoneState, ...], Query(max_length=4, description="Only these states")]
ZoneInPath = Annotated[UUID, Path(description="A zone's id")]

router = APIRouter(prefix="/api", tags=["Zones"])


@router.get("/zones", response_model=ZoneList)
async def list_zones(request: Request, page: Paging, at: At = None, state: States = ()) -> Response:
    """Zones from the oldest, deleted ones too, each with the trucks that it is waiting for."""
    return await read(request, at, queries.zone_page, page, state)


@router.get("/zones.geojson", response_model=ZoneCollection, response_class=GeoJsonResponse)
async def export_zones(
    request: Request, at: At = None, state: States = ("Pending", "Active", "PendingDelete")
) -> Response:
    """A FeatureCollection for GIS programs."""
    return await read(
        request, at, queries.zone_collection, state, media_type=GeoJsonResponse.media_type
    )


@router.post(
    "/zones", status_code=201, response_model=CreatedZone, openapi_extra=takes(ZoneFeature)
)
async def create_zone(write: Writing) -> Response:
    """Create a zone and send it to every autonomous truck."""
    warnings: list[str] = []
    spec = read_zone(await write.read_json(warnings), warnings, orders.new_zone_id)
    return answer(await orders.create_zone(write, spec, warnings))


@router.get("/zones/{zone}", response_model=Zone)
async def get_zone(request: Request, zone: ZoneInPath, at: At = None) -> Response:
    """One zone. Its `ETag` rises with each change of state."""
    return await read(request, at, queries.zone, str(zone))


@router.put(
    "/zones/{zone}", response_model=CreatedZone, openapi_extra=takes(ZoneFeature, if_match=True)
)
async def update_zone(write: Writing, zone: ZoneInPath) -> Response:
    """Replace a zone with a new one, which has a new id. No truck is ever without both."""
    warnings: list[str] = []
    spec = read_zone(await write.read_json(warnings), warnings, orders.new_zone_id)
    return answer(await orders.replace_zone(write, str(zone), spec, warnings, write.if_match()))


@router.delete(
    "/zones/{zone}",
    response_model=Zone,
    responses={204: {"description": "It was deleted before"}},
    openapi_extra=takes(if_match=True),
)
async def delete_zone(write: Writing, zone: ZoneInPath) -> Response:
    """Tell every truck to drop a zone. It is `Deleted` when all have."""
    return answer(await orders.delete_zone(write, str(zone), write.if_match()))
