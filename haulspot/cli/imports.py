"""`haulspot import`: send a file of places, zones or a map to a running service."""

import json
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
        why = printable(message or f"Import of {file.name}")
        summary, answer = _upload(read_file(file), url, token, policies, why)
    except Refusal as error:
        report_refusal(file, error, [], err=True)
        raise typer.Exit(1) from None
    warnings = listed(answer, "Warnings")
    if policies and "Items" not in answer:
        warnings.append("--policy was ignored, as the file holds no zones")
    report(file, f"imported {summary}", warnings)
    for item in listed(answer, "Items"):
        zone = item["Zone"]
        say([f"  {zone['id']}  {item['State']}  {zone['properties']['name']}"])


def _upload(
    data: bytes, url: str, token: str | None, policies: dict[str, Any] | None, message: str
) -> tuple[str, dict[str, Any]]:
    """Send the file to the route for its kind. Returns what it held in words, and the answer."""
    from formats.files.detect import detect, is_json

    def send(method: str, route: str, media_type: str, key: str, **query: str) -> dict[str, Any]:
        response = call(url, token, method, route, query, data, media_type)
        if key not in (answer := object_of(response)):
            raise not_haulspot(route, response.status_code)
        return answer

    match detect(data, importing=True):
        case "places":
            media_type = "application/json" if is_json(data) else "text/csv"
            answer = send("POST", "/api/places/import", media_type, "Created")
            return plural(answer["Created"], "place"), answer
        case "zones":
            query = {"policies": json.dumps(policies)} if policies else {}
            answer = send("POST", "/api/zones/import", "application/geo+json", "Items", **query)
            return plural(len(answer["Items"]), "zone"), answer
        case "map":
            answer = send("PUT", "/api/map", "application/json", "Revision", message=message)
            version = show(answer.get("Version"))
            return f"the map as revision {answer['Revision']}, version {version}", answer
        case "message":
            raise Malformed("NotImportable", "this is a message, not places, zones or a map")
