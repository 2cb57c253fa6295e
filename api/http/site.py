"""Routes for the site as a whole: its summary, alerts, fleets and own equipment."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Path, Query, Request, Response

from api.http.context import At, Paging
from api.http.openapi import takes
from api.http.reads import read
from api.http.writes import Reply, json_of, write
from domain.alerts.alert import AlertKind
from domain.fleet.commands import DefineOwnEquipment, RetireFleet
from domain.rules.alerts import AcknowledgeAlert
from domain.site.commands import ConfirmSite
from domain.site.site import Site
from formats.wire.bodies import EquipmentBody, read_equipment
from formats.wire.descriptions import fleet_definition
from projections import queries
from projections.fleets import site_document

router = APIRouter(prefix="/api", tags=["Site"])


@router.get("/site")
async def get_site(request: Request, at: At = None) -> Response:
    """The position, its time, the settings in force, and whether the site is confirmed."""
    return await read(request, at, queries.document, "site", "site")


@router.post("/site/confirm")
async def confirm_site(request: Request) -> Response:
    """Resume dispatch after a restore, once the site has been checked against the pit."""
    return await write(request, ConfirmSite(), lambda d: Reply(200, site_document(d.site)))


@router.get("/alerts")
async def list_alerts(
    request: Request,
    page: Paging,
    at: At = None,
    kind: Annotated[tuple[AlertKind, ...], Query(max_length=30)] = (),
    vehicle: UUID | None = None,
) -> Response:
    """Open alerts from the oldest, each with its remedies."""
    filters = {"kind": kind, "vehicle_id": [str(vehicle)] if vehicle else []}
    return await read(request, at, queries.page_of, "alerts", page, filters)


@router.delete("/alerts/{alert}", status_code=204)
async def acknowledge_alert(request: Request, alert: Annotated[int, Path(ge=1)]) -> Response:
    """Acknowledge an alert about something that happened. Others clear with their cause."""
    return await write(request, AcknowledgeAlert(alert), lambda _: Reply(204))


@router.get("/fleets")
async def list_fleets(request: Request, page: Paging, at: At = None) -> Response:
    """Each haulage system's latest `FleetDefinitionV2`."""
    return await read(request, at, queries.page_of, "fleets", page, {})


@router.delete("/fleets/{fleet}", status_code=204)
async def retire_fleet(request: Request, fleet: UUID) -> Response:
    """Retire a haulage system. Zones stop waiting for its trucks; their places stay fenced."""
    return await write(request, RetireFleet(str(fleet)), lambda _: Reply(204))


@router.get("/equipment")
async def get_equipment(request: Request, at: At = None) -> Response:
    """The site's own machines, as a `FleetDefinitionV2` body."""
    return await read(request, at, queries.document, "site", "equipment")


@router.put("/equipment", openapi_extra=takes(EquipmentBody))
async def put_equipment(request: Request) -> Response:
    """Replace the site's own machines: shovels, crushers, fuel bays."""
    ahs_id, equipment = read_equipment(await json_of(request))

    def command(site: Site) -> DefineOwnEquipment:
        return DefineOwnEquipment(
            ahs_id or fleet_definition(site.own_equipment)["AHSId"], equipment
        )

    return await write(
        request, command, lambda d: Reply(200, fleet_definition(d.site.own_equipment))
    )
