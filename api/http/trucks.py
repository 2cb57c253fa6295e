"""Routes for trucks, their last miles, and what operators order them to do."""

from dataclasses import replace

from fastapi import APIRouter, Request, Response

from api.http.context import At, Force, Paging, TruckInPath, TruckInQuery, service_of
from api.http.models.trucks import LastMileList, Truck, TruckList
from api.http.openapi import takes
from api.http.reads import passed_on
from api.http.writes import Writing, answer
from domain.lastmile.commands import KickOut, StartTask
from domain.zones.commands import Excuse, Resync
from formats.wire.bodies import ReissueBody, read_reissue
from service import reads, releases
from service.orders import order_truck

router = APIRouter(prefix="/api", tags=["Trucks"])


@router.get("/trucks", response_model=TruckList)
async def list_trucks(request: Request, page: Paging, at: At = None) -> Response:
    """Every vehicle that is in a fleet or has a fence."""
    return passed_on(await reads.trucks(service_of(request), at, page))


@router.get("/trucks/{truck}", response_model=Truck)
async def get_truck(request: Request, truck: TruckInPath, at: At = None) -> Response:
    """One truck: what it holds, what it is waiting for and why, and its latest telemetry."""
    return passed_on(await reads.truck(service_of(request), at, truck))


@router.get("/last-miles", response_model=LastMileList)
async def list_last_miles(request: Request, page: Paging, vehicle: TruckInQuery = None) -> Response:
    """Last miles, live and ended, in the order that they began."""
    return passed_on(await reads.last_miles(service_of(request), page, vehicle))


@router.post("/trucks/{truck}/kickout", response_model=Truck)
async def kick_out(write: Writing, truck: TruckInPath) -> Response:
    """Tell a truck that stands at its spot to leave it."""
    return answer(await order_truck(write, truck, KickOut))


@router.post("/trucks/{truck}/start-task", response_model=Truck)
async def start_task(write: Writing, truck: TruckInPath) -> Response:
    """Tell a truck that stands at its spot to begin. This is sent once and never again."""
    return answer(await order_truck(write, truck, StartTask))


@router.post(
    "/trucks/{truck}/reissue",
    response_model=Truck,
    openapi_extra=takes(ReissueBody, required=False),
)
async def reissue(write: Writing, truck: TruckInPath) -> Response:
    """Let a truck drive on after an exception, to the same destination or another."""
    command = read_reissue(truck, await write.read_json())
    return answer(await order_truck(write, truck, lambda id_: replace(command, vehicle_id=id_)))


@router.post("/trucks/{truck}/dismiss", response_model=Truck)
async def dismiss(write: Writing, truck: TruckInPath, force: Force = False) -> Response:
    """End a truck's last mile and free all its places. Be sure first that it is clear of them.

    If its haulage system is not known to have the dismissal within 2 s, they stay in `Fences`.
    """
    return answer(await releases.dismiss_truck(write, truck, force=force))


@router.post("/trucks/{truck}/resync", response_model=Truck)
async def resync(write: Writing, truck: TruckInPath) -> Response:
    """Send a truck its active zones and pending requests, then its grant once it has answered."""
    return answer(await order_truck(write, truck, Resync))


@router.post("/trucks/{truck}/excuse", response_model=Truck)
async def excuse(write: Writing, truck: TruckInPath) -> Response:
    """Stop zones waiting for a truck. It may not operate until it has synced."""
    return answer(await order_truck(write, truck, Excuse))
