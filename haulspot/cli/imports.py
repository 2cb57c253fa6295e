"""`haulspot import`: send a file of places, zones or a map to a running service."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import typer

from api.wire.wording import plural, printable, show
from domain.errors import Malformed, Refusal, Unavailable
from haulspot.cli.file_options import (
    PolicyOption,
    read_file,
    read_policy_options,
    report,
    report_refusal,
    say,
)

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 600


@dataclass(frozen=True, slots=True)
class _Upload:
    method: str
    route: str
    media_type: str
    query: dict[str, str]
    answer_key: str
    """A key that the answer has if it really comes from Haulspot."""


def import_file(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            readable=False,
            help="Places (CSV or PlaceAllV1), zones (GeoJSON) or a map.",
        ),
    ],
    url: Annotated[str, typer.Option(envvar="HAULSPOT_URL", help="The service's address.")],
    token: Annotated[
        str | None,
        typer.Option(envvar="HAULSPOT_TOKEN", help="An operator's token, if the site has tokens."),
    ] = None,
    policy: PolicyOption = None,
    message: Annotated[
        str | None,
        typer.Option(
            envvar="HAULSPOT_MESSAGE",
            help="Why the map changed.",
            show_default="Import of the file's name",
        ),
    ] = None,
) -> None:
    """Load places, zones or a map into a running service, all or nothing.

    Example: haulspot import blast.geojson --url http://127.0.0.1:8000 --policy exclusion
    """
    policies = read_policy_options(policy)
    try:
        data = read_file(file)
        upload = _upload(data, policies, printable(message or f"Import of {file.name}"))
        answer = _send(upload, data, url, token)
    except Refusal as error:
        report_refusal(file, error.detail, error.faults, (), err=True)
        raise typer.Exit(1) from None
    warnings = _listed(answer, "Warnings")
    if policies and "policies" not in upload.query:
        warnings.append("--policy was ignored, as the file holds no zones")
    report(file, f"imported {_summary(upload, answer)}", warnings)
    for item in _listed(answer, "Items"):
        zone = item["Zone"]
        say([f"  {zone['id']}  {item['State']}  {zone['properties']['name']}"])


def _upload(data: bytes, policies: dict[str, Any] | None, message: str) -> _Upload:
    from api.files.detect import detect, is_json

    match detect(data, importing=True):
        case "places":
            media_type = "application/json" if is_json(data) else "text/csv"
            return _Upload("POST", "/api/places/import", media_type, {}, "Created")
        case "zones":
            query = {"policies": json.dumps(policies)} if policies else {}
            return _Upload("POST", "/api/zones/import", "application/geo+json", query, "Items")
        case "map":
            return _Upload("PUT", "/api/map", "application/json", {"message": message}, "Revision")
        case "message":
            raise Malformed("NotImportable", "this is a message, not places, zones or a map")


def _send(upload: _Upload, data: bytes, url: str, token: str | None) -> dict[str, Any]:
    import httpx

    try:
        response = httpx.request(
            upload.method,
            _base(url) + upload.route,
            params=upload.query,
            content=data,
            headers={"Content-Type": upload.media_type, **_authorization(token)},
            timeout=httpx.Timeout(_ANSWER_SECONDS, connect=_CONNECT_SECONDS),
        )
    except (httpx.InvalidURL, ValueError):
        raise Malformed("BadUrl", "--url must be an address like http://127.0.0.1:8000") from None
    except (httpx.ConnectError, httpx.ConnectTimeout) as error:
        where = error.request.url.netloc.decode()
        raise Unavailable(
            "Unreachable", f"can't reach {where} ({error}); is `haulspot serve` running there?"
        ) from None
    except httpx.HTTPError as error:
        raise Unavailable(
            "NoAnswer",
            f"the service gave no answer ({type(error).__name__}); "
            "see whether the file was imported before trying again",
        ) from None
    try:
        answer = response.json()
    except ValueError:
        answer = None
    return _accepted(upload, response.status_code, answer if isinstance(answer, dict) else {})


def _base(url: str) -> str:
    url = url.strip()
    parts = urlsplit(url if "://" in url else f"http://{url}")
    # Asking for the port is what checks its range.
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError(url)
    return f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}"


def _authorization(token: str | None) -> dict[str, str]:
    if not (token := (token or "").strip()):
        return {}
    if not (token.isascii() and token.isprintable()):
        raise Malformed("BadToken", "--token holds characters that no token has")
    return {"Authorization": f"Bearer {token}"}


def _accepted(upload: _Upload, status: int, answer: dict[str, Any]) -> dict[str, Any]:
    if 200 <= status < 300 and upload.answer_key in answer:
        return answer
    detail = answer.get("detail")
    if not isinstance(detail, str) or status in (404, 405):
        detail = f"{upload.route} answered with status {status}; is --url Haulspot's address?"
    elif status == 401:
        detail += " (give one with --token or HAULSPOT_TOKEN)"
    raise Refusal("Refused", detail, _listed(answer, "Faults"))


def _listed(answer: dict[str, Any], key: str) -> list[Any]:
    items = answer.get(key)
    return list(items) if isinstance(items, list) else []


def _summary(upload: _Upload, answer: dict[str, Any]) -> str:
    if upload.answer_key == "Created":
        return plural(answer["Created"], "place")
    if upload.answer_key == "Items":
        return plural(len(answer["Items"]), "zone")
    return f"the map as revision {answer['Revision']}, version {show(answer.get('Version'))}"
