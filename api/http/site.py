"""Routes for the site as a whole: its summary, alerts, fleets and machines, and who calls it."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import JSONResponse

from api.http.context import At, FleetInPath, Paging, VehicleIdInQuery, caller_of, service_of
from api.http.models.service import Identity
from api.http.models.site import AlertList, FleetDefinition, FleetList, SavedEquipment, Site
from api.http.openapi import takes
from api.http.reads import passed_on, read
from api.http.writes import Writing, answer
from domain.alerts.alert import AlertKind
from domain.alerts.commands import AcknowledgeAlert
from domain.fleet.commands import RetireFleet
from formats.wire.bodies import EquipmentBody, read_equipment, read_machine
from formats.wire.service import Machine
from projections import queries
from service import orders, reads
from service.writes import Reply

router = APIRouter(prefix="/api", tags=["Site"])


@router.get("/site", response_model=Site)
async def get_site(request: Request, at: At = None) -> Response:
    """The position, its time, the settings in force, and whether the site is confirmed."""
    return await read(request, at, queries.document, "site", "site")


@router.post("/site/confirm", response_model=Site)
async def confirm_site(write: Writing) -> Response:
    """Resume dispatch after a restore, once the site has been checked against the pit."""
    return answer(await orders.confirm_site(write))


@router.get("/alerts", response_model=AlertList)
async def list_alerts(
    request: Request,
    page: Paging,
    at: At = None,
    kind: Annotated[
        tuple[AlertKind, ...], Query(max_length=30, description="Only these kinds")
    ] = (),
    vehicle: VehicleIdInQuery = None,
) -> Response:
    """Open alerts from the oldest, each with its remedies."""
    filters = {"kind": kind, "vehicle_id": [str(vehicle)] if vehicle else []}
    return await read(request, at, queries.page_of, "alerts", page, filters)


@router.delete("/alerts/{alert}", status_code=204)
async def acknowledge_alert(
    write: Writing, alert: Annotated[int, Path(ge=1, description="An AlertId")]
) -> Response:
    """Acknowledge an alert about something that happened. Others clear with their cause."""
    return answer(await write.execute(AcknowledgeAlert(alert), lambda _: Reply(204)))


@router.get("/fleets", response_model=FleetList)
async def list_fleets(request: Request, page: Paging, at: At = None) -> Response:
    """Each haulage system's latest `FleetDefinitionV2`, and the state of its connection."""
    return passed_on(await reads.fleets(service_of(request), at, page))


@router.delete("/fleets/{fleet}", status_code=204)
async def retire_fleet(write: Writing, fleet: FleetInPath) -> Response:
    """Retire a haulage system. Zones stop waiting for its trucks; their places stay fenced."""
    return answer(await write.execute(RetireFleet(str(fleet)), lambda _: Reply(204)))


@router.get("/equipment", response_model=FleetDefinition)
async def get_equipment(request: Request, at: At = None) -> Response:
    """The site's own machines, as a `FleetDefinitionV2` body."""
    return await read(request, at, queries.document, "site", "equipment")


@router.put("/equipment", response_model=SavedEquipment, openapi_extra=takes(EquipmentBody))
async def put_equipment(write: Writing) -> Response:
    """Replace the site's own machines: shovels, crushers, fuel bays."""
    ahs_id, equipment = read_equipment(await write.read_json())
    return answer(await orders.define_equipment(write, ahs_id, equipment))


@router.post(
    "/equipment", status_code=201, response_model=SavedEquipment, openapi_extra=takes(Machine)
)
async def add_machine(write: Writing) -> Response:
    """Add one to the site's own machines. Its `EquipmentId` and `HID` must be new."""
    return answer(await orders.add_machine(write, read_machine(await write.read_json())))


@router.get("/whoami", response_model=Identity)
async def whoami(request: Request) -> Response:
    """The `Name` and `Role` of the token, and whether the site is `Open` to callers with none."""
    caller = caller_of(request)
    identity = {"Name": caller.name, "Role": caller.role, "Open": caller.name is None}
    return JSONResponse(identity | {"Machine": caller.machine})
