"""The route that gives places, zones or roads as a file."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from api.http.context import POSITION, At, service_of
from formats.exports.writers import MEDIA_TYPES, ExportFormat
from formats.files.options import Kind
from service import exports

_BYTES = {"schema": {"type": "string", "format": "binary"}}
_FILE: dict[int | str, Any] = {200: {"content": dict.fromkeys(MEDIA_TYPES.values(), _BYTES)}}

router = APIRouter(prefix="/api", tags=["Files"])


@router.get("/export/{kind}", response_class=Response, responses=_FILE)
async def export_file(
    request: Request,
    kind: Annotated[Kind, Path(description="What to export")],
    file_format: Annotated[
        ExportFormat, Query(alias="format", description="The kind of file")
    ] = "geojson",
    crs: Annotated[
        str | None, Query(description="Such as `EPSG:28350`, or `local`; by default WGS 84")
    ] = None,
    at: At = None,
) -> Response:
    """A file that `POST /api/import` reads.

    `Haulspot-Notes` is a JSON array that says what it holds, and how accurately it was converted.
    """
    export = await exports.export(service_of(request), kind, file_format, crs, at)
    headers = {
        POSITION: str(export.position),
        "Content-Disposition": f'attachment; filename="{kind}.{file_format}"',
        "Haulspot-Notes": json.dumps(export.notes),
    }
    return Response(export.content, headers=headers, media_type=MEDIA_TYPES[file_format])
