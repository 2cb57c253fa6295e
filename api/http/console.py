"""The console's files. They hold no data of the site, so they need no token."""

from hashlib import sha256
from pathlib import Path

from fastapi import APIRouter, Request, Response

from domain.errors import Unknown

_FOLDER = Path(__file__).resolve().parents[1] / "console"

# Named here since the system's own table can give modules a type that browsers refuse.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}

# A request only ever picks from this table, so no path of a caller's reaches the file system.
_FILES = {
    path.relative_to(_FOLDER).as_posix(): path
    for path in _FOLDER.rglob("*")
    if path.suffix in _MEDIA_TYPES
}
_PAGE = _FILES.pop("index.html")

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # Checked on every load, so an upgrade never leaves a browser with modules of two versions.
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
def page(request: Request) -> Response:
    return _serve(request, _PAGE)


@router.get("/console/{name:path}")
def part(request: Request, name: str) -> Response:
    if name not in _FILES:
        raise Unknown("UnknownFile", "The console has no such file. Its page is at /.")
    return _serve(request, _FILES[name])


def _serve(request: Request, path: Path) -> Response:
    content = path.read_bytes()
    headers = {**_HEADERS, "ETag": f'"{sha256(content).hexdigest()[:32]}"'}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[path.suffix])
