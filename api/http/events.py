"""Routes for the history."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import APIRouter, Depends, Query, Request, Response

from api.http.context import Paging, read_place_id, service_of
from api.http.writes import POSITION
from formats.typed_times import read_period
from projections.history import HistoryFilter
from projections.history_pages import history_page
from projections.views import Views
from service.dispatcher import now_ms

router = APIRouter(prefix="/api", tags=["History"])


async def _filter(
    vehicle: Annotated[str | None, Query(max_length=200, description="EquipmentId or HID")] = None,
    place: str | None = None,
    zone: UUID | None = None,
    last_mile: UUID | None = None,
    types: Annotated[tuple[str, ...], Query(alias="type", max_length=100)] = (),
    since: str | None = None,
    until: str | None = None,
    bookkeeping: Annotated[
        bool, Query(description="Include PlacesPublished, ReceiptIssued and MapPartStored")
    ] = True,
) -> HistoryFilter:
    since_ms, until_ms = read_period(since, until, now_ms())
    return HistoryFilter(
        vehicle=vehicle,
        place_id=None if place is None else read_place_id("place", place),
        zone_id=str(zone) if zone else None,
        last_mile_id=str(last_mile) if last_mile else None,
        types=tuple(name.strip() for names in types for name in names.split(",")),
        since_ms=since_ms,
        until_ms=until_ms,
        bookkeeping=bookkeeping,
    )


Wanted = Annotated[HistoryFilter, Depends(_filter)]


@router.get("/events")
async def list_events(
    request: Request,
    page: Paging,
    wanted: Wanted,
    order: Literal["asc", "desc"] = "asc",
    full: Annotated[bool, Query(description="Do not abridge long causes and map data")] = False,
) -> Response:
    """Events, each as a sentence, with its actor and the message or request that caused it."""
    views = service_of(request).workers.of(Views)
    position, found = await views.call(
        history_page, wanted, page, newest_first=order == "desc", full=full
    )
    return Response(found.body, headers={POSITION: str(position)}, media_type="application/json")
