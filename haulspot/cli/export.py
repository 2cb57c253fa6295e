"""`haulspot export`: write a site's places, zones or roads to a file."""

import json
from enum import StrEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

import typer

from domain.errors import Malformed
from haulspot.cli.file_options import say
from haulspot.cli.options import At, Database, option
from haulspot.cli.remote import Folder, OptionalUrl, Token, call, chosen_url, not_haulspot

_FORMATS = {".csv": "csv", ".geojson": "geojson", ".json": "geojson", ".gpkg": "gpkg"}


class What(StrEnum):
    places = "places"
    zones = "zones"
    roads = "roads"


def export(
    context: typer.Context,
    what: Annotated[What, typer.Argument(metavar="places|zones|roads", help="What to export.")],
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Its name ends in .csv, .geojson or .gpkg.")
    ],
    url: OptionalUrl = None,
    token: Token = None,
    data: Folder = None,
    database: Database = None,
    at: At = None,
    crs: Annotated[
        str | None,
        option(
            "crs",
            "Such as EPSG:28350, or local for the mine grid.",
            metavar="CRS",
            show_default="WGS 84",
        ),
    ] = None,
) -> None:
    """Write places, zones or roads to a file that `import` reads.

    Example: haulspot export places places.csv --url http://127.0.0.1:8080 --crs EPSG:28350
    """
    if not (file_format := _FORMATS.get(file.suffix.lower())):
        raise Malformed("BadOption", f"{file}: its name must end in .csv, .geojson or .gpkg")
    if url := chosen_url(context, url):
        given = {"format": file_format, "crs": crs, "at": at}
        route = f"/api/export/{what}"
        response = call(url, token, "GET", route, {k: v for k, v in given.items() if v})
        if "Haulspot-Notes" not in response.headers:
            raise not_haulspot(route, response.status_code)
        content, notes = response.content, json.loads(response.headers["Haulspot-Notes"])
    elif data or database:
        content, notes = _from_log(data or Path(), database, what.value, file_format, crs, at)
    else:
        raise Malformed("NoSite", "Give --url or --data to say which site is meant.")
    write_whole(file, content)
    say([f"{file}: {notes[0]}", *(f"  note: {note}" for note in notes[1:])])


def _from_log(
    data: Path, database: str | None, kind: Any, file_format: Any, crs: str | None, at: str | None
) -> tuple[bytes, list[str]]:
    from eventstore.location import Location
    from eventstore.read_only import readable
    from formats.typed_times import read_moment
    from projections.past import position_of
    from service.clock import now_ms
    from service.exports import write_export
    from service.file_worker import FileWorker

    moment = None if at is None else read_moment("at", at, now_ms())
    with readable(Location(data, database)) as location:
        with location.open_log() as log:
            head, _ = log.head()
            position = position_of(log, moment or (head, None), head)
        found = write_export(FileWorker(location), kind, file_format, crs, position)
    return found.content, found.notes


def write_whole(file: Path, content: bytes) -> None:
    """An earlier file of this name stays until the new one is whole."""
    try:
        with TemporaryDirectory(prefix=".haulspot-export-", dir=file.parent) as folder:
            draft = Path(folder) / file.name
            draft.write_bytes(content)
            draft.replace(file)
    except OSError as error:
        raise Malformed("Unwritable", f"{file}: can't be written: {error.strerror}") from None
