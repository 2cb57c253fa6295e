"""Routes for trucks, their last miles, and what operators order them to do."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from api.http.context import At, Paging, TruckInPath, service_of
from api.http.openapi import takes
from api.http.reads import read
from api.http.writes import Reply, json_of, write
from domain.fleet.commands import TruckCommand
from domain.lastmile.commands import Dismiss, KickOut, StartTask
from domain.rules.decision import Decision
from domain.site.site import Site
from domain.zones.commands import Excuse, Resync
from formats.wire.bodies import ReissueBody, read_reissue
from formats.wire.outbound import dumps
from projections import queries
from projections.trucks import truck_document

router = APIRouter(prefix="/api", tags=["Trucks"])


@router.get("/trucks")
async def list_trucks(request: Request, page: Paging, at: At = None) -> Response:
    """Every vehicle that is in a fleet or has a fence."""
    return await read(request, at, queries.page_of, "trucks", page, {"listed": [1]})


@router.get("/trucks/{truck}")
async def get_truck(request: Request, truck: TruckInPath, at: At = None) -> Response:
    """One truck: what it holds, what it is waiting for, and why."""
    return await read(request, at, queries.truck, truck)


@router.get("/last-miles")
async def list_last_miles(
    request: Request, page: Paging, vehicle: Annotated[str | None, Query(max_length=200)] = None
) -> Response:
    """Last miles, live and ended, in the order that they began."""
    return await read(request, None, queries.last_miles, page, vehicle)


@router.get("/positions")
async def list_positions(request: Request) -> Response:
    """Each truck's latest `MachinePositionV1`. They are kept in memory only, by the leader."""
    document = {"Items": service_of(request).traffic.positions(), "Next": None}
    return Response(dumps(document), media_type="application/json")


@router.post("/trucks/{truck}/kickout")
async def kick_out(request: Request, truck: TruckInPath) -> Response:
    """Tell a truck that stands at its spot to leave it."""
    return await _order(request, truck, KickOut)


@router.post("/trucks/{truck}/start-task")
async def start_task(request: Request, truck: TruckInPath) -> Response:
    """Tell a truck that stands at its spot to begin. This is sent once and never again."""
    return await _order(request, truck, StartTask)


@router.post("/trucks/{truck}/reissue", openapi_extra=takes(ReissueBody, required=False))
async def reissue(request: Request, truck: TruckInPath) -> Response:
    """Let a truck drive on after an exception, to the same destination or another."""
    command = read_reissue(truck, await json_of(request))
    return await _order(request, truck, lambda vehicle_id: replace(command, vehicle_id=vehicle_id))


@router.post("/trucks/{truck}/dismiss")
async def dismiss(request: Request, truck: TruckInPath) -> Response:
    """End a truck's last mile and free all its places. Be sure first that it is clear of them."""
    return await _order(request, truck, Dismiss)


@router.post("/trucks/{truck}/resync")
async def resync(request: Request, truck: TruckInPath) -> Response:
    """Send a truck its active zones and pending requests, then its grant once it has answered."""
    return await _order(request, truck, Resync)


@router.post("/trucks/{truck}/excuse")
async def excuse(request: Request, truck: TruckInPath) -> Response:
    """Stop zones waiting for a truck. It may not operate until it has synced."""
    return await _order(request, truck, Excuse)


async def _order(request: Request, name: str, order: Callable[[str], TruckCommand]) -> Response:
    def command(site: Site) -> TruckCommand:
        request.state.vehicle_id = _vehicle_id(site, name)
        return order(request.state.vehicle_id)

    def reply(decision: Decision) -> Reply:
        site = decision.site
        return Reply(200, truck_document(site, site.trucks[request.state.vehicle_id]))

    return await write(request, command, reply)


def _vehicle_id(site: Site, name: str) -> str:
    if name.lower() in site.trucks:
        return name.lower()
    named = [t for t in site.trucks.values() if site.name_of(t.vehicle_id).lower() == name.lower()]
    return queries.the_one(name, [(truck.vehicle_id, truck.ahs_id is not None) for truck in named])
