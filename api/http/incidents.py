"""The route that gives an incident report."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import HTMLResponse

from api.http.context import POSITION, TruckInQuery, read_place_id, service_of
from api.http.history import Since
from formats.typed_times import read_period
from projections.incident.report import Question
from service import reads
from service.clock import now_ms

router = APIRouter(prefix="/api", tags=["History"])


@router.get("/incident-report", response_class=HTMLResponse)
async def get_incident_report(
    request: Request,
    vehicle: TruckInQuery = None,
    place: Annotated[str | None, Query(description="A PlaceId or PlaceUuid")] = None,
    since: Since = None,
    until: Annotated[str | None, Query(description="Up to this time, which is included")] = None,
) -> Response:
    """One printable HTML file about a truck or a place over a period. Give one of the two.

    A period that is too long for one report is refused with `PeriodTooLong`.
    """
    now, place_id = now_ms(), None if place is None else read_place_id("place", place)
    question = Question(vehicle, place_id, *read_period(since, until, now), now)
    report = await reads.incident_report(service_of(request), question)
    headers = {
        POSITION: str(report.position),
        "Content-Disposition": f'inline; filename="incident-{report.position}.html"',
        "Content-Security-Policy": f"{report.policy}; frame-ancestors 'none'",
    }
    return HTMLResponse(report.html, headers=headers)
