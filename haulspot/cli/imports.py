"""`haulspot import`: send a file of places, zones or a map to a running service."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from domain.errors import Malformed, Refusal
from formats.wording import plural, printable, show
from haulspot.cli.file_options import (
    PolicyOption,
    read_file,
    read_policy_options,
    report,
    report_refusal,
    say,
)
from haulspot.cli.options import option
from haulspot.cli.remote import Token, call, listed, not_haulspot, object_of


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
    url: Annotated[str, option("url", "The service's address.")],
    token: Token = None,
    policy: PolicyOption = None,
    message: Annotated[
        str | None,
        option("message", "Why the map changed.", show_default="Import of the file's name"),
    ] = None,
) -> None:
    """Load places, zones or a map into a running service, all or nothing.

    Example: haulspot import blast.geojson --url http://127.0.0.1:8080 --policy exclusion
    """
    policies = read_policy_options(policy)
    try:
        data = read_file(file)
        upload = _upload(data, policies, printable(message or f"Import of {file.name}"))
        answer = _send(upload, data, url, token)
    except Refusal as error:
        report_refusal(file, error.detail, error.faults, (), err=True)
        raise typer.Exit(1) from None
    warnings = listed(answer, "Warnings")
    if policies and "policies" not in upload.query:
        warnings.append("--policy was ignored, as the file holds no zones")
    report(file, f"imported {_summary(upload, answer)}", warnings)
    for item in listed(answer, "Items"):
        zone = item["Zone"]
        say([f"  {zone['id']}  {item['State']}  {zone['properties']['name']}"])


def _upload(data: bytes, policies: dict[str, Any] | None, message: str) -> _Upload:
    from formats.files.detect import detect, is_json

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
    response = call(url, token, upload.method, upload.route, upload.query, data, upload.media_type)
    answer = object_of(response)
    if upload.answer_key not in answer:
        raise not_haulspot(upload.route, response.status_code)
    return answer


def _summary(upload: _Upload, answer: dict[str, Any]) -> str:
    if upload.answer_key == "Created":
        return plural(answer["Created"], "place")
    if upload.answer_key == "Items":
        return plural(len(answer["Items"]), "zone")
    return f"the map as revision {answer['Revision']}, version {show(answer.get('Version'))}"
