"""`haulspot check`: validate files without a service."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any
from uuid import uuid4

import typer

from domain.errors import Refusal
from formats.wording import file_refusal, plural
from haulspot.cli.file_options import (
    PolicyOption,
    read_file,
    read_policy_options,
    report,
    report_refusal,
)


def check(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", readable=False, help="Messages, places, zones or maps."),
    ],
    policy: PolicyOption = None,
) -> None:
    """Validate messages and place, zone or map files offline. Exits 1 if any is refused.

    Example: haulspot check survey.csv blast.geojson --policy exclusion
    """
    policies = read_policy_options(policy)
    refused = False
    for path in files:
        warnings: list[str] = []
        try:
            summary = _summary(read_file(path), policies, warnings)
        except Refusal as error:
            report_refusal(path, error, warnings)
            refused = True
        else:
            report(path, f"ok: {summary}", warnings)
    if refused:
        raise typer.Exit(1)


def _summary(data: bytes, policies: dict[str, Any] | None, warnings: list[str]) -> str:
    # Each reader is loaded only when a file needs it, which keeps start-up quick.
    from formats.files.detect import detect

    match detect(data):
        case "message":
            from formats.wire.inbound import read_message

            message = read_message(data)
            warnings += message.warnings
            return message.kind + (", which is only counted" if message.body is None else "")
        case "places":
            return _places_summary(data, warnings)
        case "zones":
            from formats.files.zones import read_zones

            return plural(len(read_zones(data, warnings, lambda: str(uuid4()), policies)), "zone")
        case "map":
            from formats.files.maps import check_map

            return check_map(data, warnings)


def _places_summary(data: bytes, warnings: list[str]) -> str:
    from domain.rules.places.layout import layout_faults
    from formats.files.places import read_places

    places = read_places(data, warnings)
    if faults := layout_faults(places, None):
        raise file_refusal("BadPlaces", faults)
    counts = Counter(place.spec.kind for place in places)
    return (
        f"{plural(counts['SpotV1'], 'spot')}, "
        f"{plural(counts['PrimaryQueueSpotV1'], 'primary queue')}, "
        f"{plural(counts['StagingQueueSpotV1'], 'staging queue')}"
    )
