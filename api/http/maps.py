"""Routes for the site map."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from api.http.context import POSITION, At, Paging, service_of
from api.http.models import maps as models
from api.http.openapi import takes
from api.http.reads import GeoJsonResponse
from api.http.writes import Writing, answer
from domain.errors import Malformed
from domain.map.georeference import Georeference
from formats.map.model import DEFAULT_SPEED, RouteQuery
from formats.wire.bodies import read_georeference
from service.clock import now_ms
from service.maps import questions, reads
from service.maps.editor import MapEditor
from service.maps.worker import Saving

Revision = Annotated[int | None, Query(description="A revision; by default the current one")]

router = APIRouter(prefix="/api", tags=["Map"])


@router.put(
    "/map", response_model=models.SavedMap, openapi_extra=takes(models.MapDocument, if_match=True)
)
async def save_map(
    write: Writing, message: Annotated[str, Query(max_length=2000, description="What and why")]
) -> Response:
    """Save a map as the next revision, all or nothing.

    It is refused if `If-Match` is not the current revision or, without that header, if its
    `version` is that of an earlier revision.
    """
    if not message.strip():
        raise Malformed("BadField", "message: must say what changed.")
    request = write.request
    editor: MapEditor = request.app.state.map_editor
    saving = Saving(message, write.if_match(weak=True), "if-match" not in request.headers)
    return answer(await editor.save(write, request.stream(), saving))


@router.get("/map", response_model=models.MapDocument)
async def export_map(
    request: Request,
    revision: Revision = None,
    at: At = None,
    strict: Annotated[
        bool, Query(description="With every list, and only strings in `metadata`")
    ] = False,
) -> Response:
    """The document as it was imported. Its `ETag` is its revision, and weak: the date varies."""
    revision, position = await reads.revision_meant(service_of(request), revision, at)
    read = await reads.ask(service_of(request), questions.export, revision, now_ms(), strict)
    response = _passed_on(read, position)
    response.headers["ETag"] = f'W/"{read.revision}"'
    return response


@router.get("/map/revisions", response_model=models.MapRevisionList)
async def list_revisions(request: Request, page: Paging) -> Response:
    """Every save, from the oldest."""
    return _passed_on(await reads.ask(service_of(request), questions.revisions, page))


@router.get("/map/diff", response_model=models.MapDiff)
async def diff_revisions(
    request: Request,
    page: Paging,
    before: Annotated[
        int | None, Query(alias="from", ge=0, description="A revision; by default `to` - 1")
    ] = None,
    to: Revision = None,
) -> Response:
    """What was added, removed and changed between two revisions."""
    return _passed_on(await reads.ask(service_of(request), questions.diff, before, to, page))


@router.get("/map/route", response_model=models.Route)
async def find_route(
    request: Request,
    agent: Annotated[str, Query(description="The agent whose graph to use")],
    profile: Annotated[str, Query(description="Which of that agent's graphs")],
    start: Annotated[str, Query(alias="from", description="The first node")],
    to: Annotated[str, Query(description="The last node")],
    occupied: Annotated[
        tuple[str, ...], Query(description="Nodes to avoid: repeated, or with commas")
    ] = (),
    fastest: Annotated[bool, Query(description="Least time, in place of least distance")] = False,
    speed: Annotated[float, Query(ge=0.01, le=1000, description="Top speed, m/s")] = DEFAULT_SPEED,
) -> Response:
    """The shortest or fastest route that avoids occupied nodes and exclusion zones."""
    query = RouteQuery(agent, profile, start, to, occupied, fastest, speed)
    return _passed_on(await reads.find_route(service_of(request), query))


@router.get("/map/georeference", response_model=models.MapGeoreference)
async def get_georeference(request: Request, at: At = None) -> Response:
    """Where the map's x and y lie on the Earth."""
    if at is not None:
        position, found = await reads.georeference_at(service_of(request), at)
        body = found.model_dump_json(exclude_none=True)
        return Response(body, headers={POSITION: str(position)}, media_type="application/json")
    return _passed_on(await reads.ask(service_of(request), questions.georeference))


@router.put(
    "/map/georeference", response_model=models.SavedGeoreference, openapi_extra=takes(Georeference)
)
async def set_georeference(write: Writing) -> Response:
    """Tie the map to the Earth, and create the primary queues that were waiting for that."""
    georeference = read_georeference(await write.read_json())
    editor: MapEditor = write.request.app.state.map_editor
    return answer(await editor.set_georeference(write, georeference))


@router.get("/map.geojson", response_model=models.RoadCollection, response_class=GeoJsonResponse)
async def export_geojson(
    request: Request,
    revision: Revision = None,
    at: At = None,
    georeference: Annotated[
        Literal["present", "then"], Query(description="`then` is the one that stood `at`")
    ] = "present",
) -> Response:
    """Every edge as a LineString in WGS84."""
    service, placed = service_of(request), None
    revision, position = await reads.revision_meant(service, revision, at)
    if georeference == "then":
        if position is None:
            raise Malformed("BadField", "georeference: then needs at.")
        _, placed = await reads.georeference_at(service, str(position))
    read = await reads.ask(service, questions.geojson, revision, placed)
    return _passed_on(read, position, GeoJsonResponse.media_type)


def _passed_on(
    read: reads.MapRead, position: int | None = None, media_type: str = "application/json"
) -> Response:
    headers = {} if position is None else {POSITION: str(position)}
    if isinstance(read.body, bytes):
        return Response(read.body, headers=headers, media_type=media_type)
    return StreamingResponse(read.body, headers=headers, media_type=media_type)
