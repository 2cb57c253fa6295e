"""Serves the files of a web page, under a Content-Security-Policy."""

from hashlib import sha256
from pathlib import Path

from fastapi import Request, Response

# Named here since the system's own table can give modules a type that browsers refuse.
MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}

_OWN_FILES_ONLY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
)


def serve_file(request: Request, path: Path, policy: tuple[str, ...]) -> Response:
    """`policy` has the directives that the page needs besides those which all pages share."""
    content = path.read_bytes()
    headers = {
        "Content-Security-Policy": "; ".join(_OWN_FILES_ONLY + policy),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        # Checked on every load, so an upgrade never leaves a browser with files of two versions.
        "Cache-Control": "no-cache",
        "ETag": f'"{sha256(content).hexdigest()[:32]}"',
    }
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=MEDIA_TYPES[path.suffix])
