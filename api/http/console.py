"""The console's files. They hold no data of the site, so they need no token."""

from pathlib import Path

from fastapi import APIRouter, Request, Response

from api.http.files import MEDIA_TYPES, serve_file
from domain.errors import Unknown

_FOLDER = Path(__file__).resolve().parents[1] / "console"

# A request only ever picks from this table, so no path of a caller's reaches the file system.
_FILES = {
    path.relative_to(_FOLDER).as_posix(): path
    for path in _FOLDER.rglob("*")
    if path.suffix in MEDIA_TYPES
}
_PAGE = _FILES.pop("index.html")

_POLICY = ("img-src 'self'", "require-trusted-types-for 'script'")

router = APIRouter(include_in_schema=False)


@router.get("/")
def page(request: Request) -> Response:
    return serve_file(request, _PAGE, _POLICY)


@router.get("/console/{name:path}")
def part(request: Request, name: str) -> Response:
    if name not in _FILES:
        raise Unknown("UnknownFile", "The console has no such file. Its page is at /.")
    return serve_file(request, _FILES[name], _POLICY)
