"""Routes for the history."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response

from api.dispatcher import now_ms
from api.http.context import Paging, read_place_id, service_of
from api.http.writes import POSITION
from api.typed_times import read_time
from projections.history import HistoryFilter, history_page
from projections.views import Views

router = APIRouter(prefix="/api", tags=["History"])


@router.get("/events")
async def list_events(
    request: Request,
    page: Paging,
    vehicle: Annotated[str | None, Query(max_length=200, description="EquipmentId or HID")] = None,
    place: str | None = None,
    zone: UUID | None = None,
    last_mile: UUID | None = None,
    types: Annotated[tuple[str, ...], Query(alias="type", max_length=100)] = (),
    since: str | None = None,
    until: str | None = None,
) -> Response:
    """Events from the oldest, each with its actor and the message or request that caused it."""
    now = now_ms()
    wanted = HistoryFilter(
        vehicle=vehicle,
        place_id=None if place is None else read_place_id("place", place),
        zone_id=str(zone) if zone else None,
        last_mile_id=str(last_mile) if last_mile else None,
        types=tuple(name.strip() for names in types for name in names.split(",")),
        since_ms=None if since is None else read_time("since", since, now),
        until_ms=None if until is None else read_time("until", until, now),
    )
    position, found = await service_of(request).workers.of(Views).call(history_page, wanted, page)
    return Response(found.body, headers={POSITION: str(position)}, media_type="application/json")
