"""Routes for policy zones."""

from typing import Annotated
from uuid import UUID, uuid4

from fastapi import APIRouter, Query, Request, Response

from api.http.context import At, Paging, service_of
from api.http.openapi import takes
from api.http.reads import read
from api.http.writes import Reply, body_of, etag, if_match, json_of, write
from domain.rules.decision import Decision
from domain.site.site import Site
from domain.zones.commands import CreateZones, DeleteZone, UpdateZone
from domain.zones.zone import Zone, ZoneState
from formats.files.zones import ZoneFeature, read_zone, read_zones
from formats.wire.jsontext import MAX_FILE_BYTES, parse_json
from projections import queries
from projections.zones import zone_document
from service.file_worker import FileWorker

States = Annotated[tuple[ZoneState, ...], Query(max_length=4)]

router = APIRouter(prefix="/api", tags=["Zones"])


@router.get("/zones")
async def list_zones(request: Request, page: Paging, at: At = None, state: States = ()) -> Response:
    """Zones from the oldest, deleted ones too, each with the trucks that it is waiting for."""
    return await read(request, at, queries.page_of, "zones", page, {"state": state})


@router.get("/zones.geojson")
async def export_zones(
    request: Request, at: At = None, state: States = ("Pending", "Active", "PendingDelete")
) -> Response:
    """A FeatureCollection for GIS programs."""
    return await read(
        request, at, queries.zone_collection, state, media_type="application/geo+json"
    )


@router.post("/zones", status_code=201, openapi_extra=takes(ZoneFeature))
async def create_zone(request: Request) -> Response:
    """Create a zone and send it to every autonomous truck."""
    warnings: list[str] = []
    spec = read_zone(await json_of(request, warnings), warnings, new_zone_id)
    return await write(
        request, CreateZones((spec,)), lambda d: _new_zone(201, d, spec.zone_id, warnings)
    )


@router.post("/zones/import", status_code=201, openapi_extra=takes(None, "application/geo+json"))
async def import_zones(
    request: Request,
    policies: Annotated[str | None, Query(description="A JSON object of policies")] = None,
) -> Response:
    """Create zones from a GeoJSON file, all or nothing."""
    data = await body_of(request, MAX_FILE_BYTES)
    given = parse_json(policies, []) if policies else None
    chores = service_of(request).workers.of(FileWorker)
    specs, warnings = await chores.call(FileWorker.read_file, read_zones, data, new_zone_id, given)

    def reply(decision: Decision) -> Reply:
        site = decision.site
        items = [zone_document(site, site.zones[spec.zone_id]) for spec in specs]
        return Reply(201, {"Items": items, "Warnings": warnings})

    return await write(request, CreateZones(specs), reply)


@router.get("/zones/{zone}")
async def get_zone(request: Request, zone: UUID, at: At = None) -> Response:
    """One zone. Its `ETag` rises with each change of state."""
    return await read(request, at, queries.zone, str(zone))


@router.put("/zones/{zone}", openapi_extra=takes(ZoneFeature))
async def update_zone(request: Request, zone: UUID) -> Response:
    """Replace a zone with a new one, which has a new id. No truck is ever without both."""
    warnings: list[str] = []
    spec = read_zone(await json_of(request, warnings), warnings, new_zone_id)
    if spec.zone_id == str(zone):
        spec = spec.model_copy(update={"zone_id": new_zone_id()})
    command = UpdateZone(str(zone), spec, if_match(request))
    return await write(request, command, lambda d: _new_zone(200, d, spec.zone_id, warnings))


@router.delete("/zones/{zone}", responses={204: {"description": "It was deleted before"}})
async def delete_zone(request: Request, zone: UUID) -> Response:
    """Tell every truck to drop a zone. It is `Deleted` when all have."""
    found: Zone | None = None

    def command(site: Site) -> DeleteZone:
        nonlocal found
        found = site.zones.get(str(zone))
        return DeleteZone(str(zone), if_match(request))

    def reply(decision: Decision) -> Reply:
        if found is None:
            return Reply(204)
        deleted = found.zone_id not in decision.site.zones
        return Reply(200, zone_document(decision.site, found, deleted=deleted))

    return await write(request, command, reply)


def new_zone_id() -> str:
    return str(uuid4())


def _new_zone(status: int, decision: Decision, zone_id: str, warnings: list[str]) -> Reply:
    zone = decision.site.zones[zone_id]
    document = {**zone_document(decision.site, zone), "Warnings": warnings}
    return Reply(status, document, {**etag(zone.version), "Location": f"/api/zones/{zone_id}"})
