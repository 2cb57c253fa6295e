"""The route for waits and use."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from api.http.context import service_of
from api.http.writes import POSITION
from formats.typed_times import read_period
from projections.reports import Reports
from projections.stats import Period
from projections.views import Views
from service.dispatcher import now_ms

router = APIRouter(prefix="/api", tags=["History"])


@router.get("/stats")
async def get_stats(
    request: Request,
    since: str | None = None,
    until: str | None = None,
    buckets: Annotated[int, Query(ge=1, le=1000, description="Points in `Series`")] = 24,
    detail: Annotated[bool, Query(description="Include `Places` and `Trucks`")] = True,
) -> Response:
    """Queue wait, spotting, time at the spot, idle time, exceptions and zone rollout."""
    workers, now = service_of(request).workers, now_ms()
    period = Period(*read_period(since, until, now), now, buckets)
    await workers.of(Views).call(Views.catch_up)
    position, body = await workers.of(Reports).call(Reports.stats, period, detail=detail)
    return Response(body, headers={POSITION: str(position)}, media_type="application/json")
