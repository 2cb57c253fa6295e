"""Routes for the history: its events, their live stream, and the measures made from them."""

from typing import Annotated, Literal
from uuid import UUID

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from api.http.context import POSITION, Paging, TruckInQuery, read_place_id, service_of
from api.http.models.history import EventList, Stats
from api.http.reads import passed_on
from formats.typed_times import read_period
from projections.history import HistoryFilter, read_cursor
from projections.stats import Period
from service import reads
from service.clock import now_ms
from service.feed import Feed

Since = Annotated[str | None, Query(description="From this time on")]
Until = Annotated[str | None, Query(description="Up to this time, which is left out")]

router = APIRouter(prefix="/api", tags=["History"])


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


async def _filter(
    vehicle: TruckInQuery = None,
    place: Annotated[str | None, Query(description="A PlaceId or PlaceUuid")] = None,
    zone: Annotated[UUID | None, Query(description="A zone's id")] = None,
    last_mile: Annotated[UUID | None, Query(description="A LastMileId")] = None,
    types: Annotated[
        tuple[str, ...],
        Query(alias="type", max_length=100, description="Types of event: repeated, or with commas"),
    ] = (),
    since: Since = None,
    until: Until = None,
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


@router.get("/events", response_model=EventList)
async def list_events(
    request: Request,
    page: Paging,
    wanted: Wanted,
    order: Annotated[Literal["asc", "desc"], Query(description="`desc` is newest first")] = "asc",
    full: Annotated[bool, Query(description="Do not abridge long causes and map data")] = False,
) -> Response:
    """Events, each as a sentence, with its actor and the message or request that caused it."""
    service, newest_first = service_of(request), order == "desc"
    return passed_on(
        await reads.events(service, wanted, page, newest_first=newest_first, full=full)
    )


@router.get("/stream", response_class=EventStream)
async def stream_events(
    request: Request,
    wanted: Wanted,
    after: Annotated[str | None, Query(description="An event's Id, or a position")] = None,
    last_event_id: Annotated[str | None, Header(description="Overrides `after`")] = None,
) -> EventStream:
    """Server-sent events as they are committed, from the head, a cursor or `since`.

    The `data` of each is an `Event`. The answer never ends, so try it with `curl -N`.
    """
    if last_event_id:
        read_cursor(last_event_id, "Last-Event-ID")
    feed: Feed = request.app.state.feed
    head, frames = await feed.follow(wanted, last_event_id or after)
    return EventStream(frames, headers={POSITION: str(head), "X-Accel-Buffering": "no"})


@router.get("/stats", response_model=Stats)
async def get_stats(
    request: Request,
    since: Since = None,
    until: Until = None,
    buckets: Annotated[int, Query(ge=1, le=1000, description="Points in `Series`")] = 24,
    detail: Annotated[bool, Query(description="Include `Places` and `Trucks`")] = True,
) -> Response:
    """Queue wait, spotting, time at the spot, idle time, exceptions and zone rollout."""
    now = now_ms()
    period = Period(*read_period(since, until, now), now, buckets)
    return passed_on(await reads.stats(service_of(request), period, detail=detail))
