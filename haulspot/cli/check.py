"""`haulspot check`: validate files without a service."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from domain.errors import Refusal
from formats.files.options import ReadOptions
from formats.wording import file_refusal, plural
from haulspot.cli.file_options import (
    ColumnOption,
    CrsOption,
    DefaultOption,
    KindOption,
    LayerOption,
    PolicyOption,
    read_file,
    read_named_file,
    read_options,
    report,
    report_refusal,
)

if TYPE_CHECKING:
    from domain.places.commands import NewPlace


def check(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", readable=False, help="Messages, places, zones, roads or maps."
        ),
    ],
    kind: KindOption = None,
    layer: LayerOption = None,
    crs: CrsOption = None,
    column: ColumnOption = None,
    default: DefaultOption = None,
    policy: PolicyOption = None,
    grid: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Control points in WGS 84, for --crs local."),
    ] = None,
) -> None:
    """Validate messages, maps and files of places, zones or roads. Exits 1 if any is refused.

    Example: haulspot check survey.csv blast.dxf --crs EPSG:28350 --policy exclusion
    """
    options = read_options(kind, layer, crs, column, default, policy)
    if grid:
        from formats.files.control_points import read_control_points
        from formats.files.mine_grid import MineGrid

        points = read_control_points(read_named_file(grid), [])
        options = replace(options, grid=MineGrid(points))
    refused = False
    for path in files:
        warnings: list[str] = []
        try:
            summary = _summary(read_file(path), options, warnings)
        except Refusal as error:
            report_refusal(path, error, warnings)
            refused = True
        else:
            report(path, f"ok: {summary}", warnings)
    if refused:
        raise typer.Exit(1)


def _summary(data: bytes, options: ReadOptions, warnings: list[str]) -> str:
    # Each reader is loaded only when a file needs it, which keeps start-up quick.
    from formats.files.detect import detect

    match None if options.kind else detect(data):
        case "message":
            from formats.wire.inbound import read_message

            message = read_message(data)
            warnings += message.warnings
            return message.kind + (", which is only counted" if message.body is None else "")
        case "map":
            from formats.files.maps import check_map

            return check_map(data, warnings)
    from formats.files.site_file import read_site_file

    file = read_site_file(data, warnings, options)
    match file.kind:
        case "places":
            return _places_summary(file.places)
        case "zones":
            return plural(len(file.zones), "zone")
        case "roads":
            from formats.roads.checking import check_roads

            return check_roads(file.roads, options, warnings)


def _places_summary(places: Sequence["NewPlace"]) -> str:
    from domain.rules.places.layout import layout_faults

    if faults := layout_faults(places, None):
        raise file_refusal("BadPlaces", faults)
    counts = Counter(place.spec.kind for place in places)
    return (
        f"{plural(counts['SpotV1'], 'spot')}, "
        f"{plural(counts['PrimaryQueueSpotV1'], 'primary queue')}, "
        f"{plural(counts['StagingQueueSpotV1'], 'staging queue')}"
    )
