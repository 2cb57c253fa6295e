"""Routes that take a file of places, zones or roads."""

from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import JSONResponse

from api.http.models.imports import Imported
from api.http.models.requests import SURVEY_CSV, PlaceFile, ZoneFile
from api.http.openapi import takes
from api.http.reads import GeoJsonResponse
from api.http.writes import HttpWrite, Writing, answer
from domain.errors import Malformed
from formats.files.options import Kind, ReadOptions, from_query
from formats.wire.jsontext import MAX_FILE_BYTES
from formats.wording import nearest, show
from service.imports import importing
from service.imports.plan import Mode

_PARAMETERS = {
    *("as", "layer", "crs", "column", "default", "policies"),
    *("dry_run", "update", "delete_missing", "message"),
}
_ANSWERS: dict[str, Any] = {
    "status_code": 201,
    "response_model": Imported,
    "responses": {200: {"model": Imported, "description": "A dry run, with an `ETag`"}},
}
_BYTES = {"schema": {"type": "string", "format": "binary"}, "example": SURVEY_CSV}
_ANY_FILE = takes(if_match=True) | {
    "requestBody": {"required": True, "content": {"application/octet-stream": _BYTES}}
}

router = APIRouter(prefix="/api")


async def _read_options(
    request: Request,
    kind: Annotated[
        Kind | None, Query(alias="as", description="What it holds, if its contents leave doubt")
    ] = None,
    layer: Annotated[str | None, Query(description="The layer, sheet or folder to read")] = None,
    crs: Annotated[
        str | None, Query(description="Such as `EPSG:28350`, or `local` for the mine grid")
    ] = None,
    column: Annotated[
        tuple[str, ...], Query(description="Where the file has a column: `Heading=Brg`")
    ] = (),
    default: Annotated[
        tuple[str, ...], Query(description="A value for what it lacks: `Action=DumpPaddock`")
    ] = (),
    policies: Annotated[
        str | None, Query(description="A JSON object of policies to add to each zone")
    ] = None,
) -> ReadOptions:
    """The parameters are named here to be described. They are read as the command line's are."""
    return from_query(request.query_params.multi_items())


async def _mode(
    dry_run: Annotated[bool, Query(description="Only say what it would do")] = False,
    update: Annotated[bool, Query(description="Change what differs from the file")] = False,
    delete_missing: Annotated[bool, Query(description="Delete what the file lacks")] = False,
    message: Annotated[
        str, Query(max_length=2000, description="For roads and maps: why the map changed")
    ] = "",
) -> Mode:
    return Mode(dry_run, update, delete_missing, message.strip() or Mode().message)


Options = Annotated[ReadOptions, Depends(_read_options)]
ImportMode = Annotated[Mode, Depends(_mode)]


@router.post("/import", tags=["Files"], openapi_extra=_ANY_FILE, **_ANSWERS)
async def import_file(write: Writing, options: Options, mode: ImportMode) -> Response:
    """Import places, zones or roads in any format that is read, or a map, all or nothing."""
    return await _import(write, options, mode)


@router.post(
    "/places/import",
    tags=["Places"],
    openapi_extra=takes(PlaceFile, csv=SURVEY_CSV, if_match=True),
    **_ANSWERS,
)
async def import_places(write: Writing, options: Options, mode: ImportMode) -> Response:
    """Import a file as places, all or nothing."""
    return await _import(write, _only("places", options), mode)


@router.post(
    "/zones/import",
    tags=["Zones"],
    openapi_extra=takes(ZoneFile, media_type=GeoJsonResponse.media_type, if_match=True),
    **_ANSWERS,
)
async def import_zones(write: Writing, options: Options, mode: ImportMode) -> Response:
    """Import a file as zones, all or nothing."""
    return await _import(write, _only("zones", options), mode)


def _only(kind: Kind, options: ReadOptions) -> ReadOptions:
    if options.kind not in (None, kind):
        raise Malformed("BadOption", f"as: this route imports {kind}; use /api/import.")
    return replace(options, kind=kind)


async def _import(write: HttpWrite, options: ReadOptions, mode: Mode) -> Response:
    for name in write.request.query_params.keys() - _PARAMETERS:
        # A misspelt `dry_run` must not import the file, nor `policy` leave a zone open.
        if meant := "policies" if name == "policy" else nearest(name, _PARAMETERS):
            raise Malformed("BadOption", f"{show(name)} is no parameter; did you mean {meant}?")
    await write.read_body(MAX_FILE_BYTES)
    if mode.dry_run:
        reply = await importing.dry_run(write, options, mode)
        return JSONResponse(reply.document, headers=reply.headers)
    # A proxy that compresses the dry run marks its tag as weak.
    mode = replace(mode, if_version=write.if_match(weak=True))
    editor = write.request.app.state.map_editor
    return answer(await importing.import_file(write, options, mode, editor))
