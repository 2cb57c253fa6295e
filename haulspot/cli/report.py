"""`haulspot report`."""

import json
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from domain.errors import Malformed
from formats.wording import printable
from haulspot.cli.export import write_whole
from haulspot.cli.history import Since, Until
from haulspot.cli.options import Data, Database

_MEASURES = {
    "QueueWaitSeconds": "Queue wait",
    "SpottingSeconds": "Spotting",
    "AtSpotSeconds": "At spot",
    "IdleSeconds": "Spot idle",
    "RolloutSeconds": "Zone rollout",
}
_FIGURES = ("Mean", "Median", "P95", "Max")


def report(
    data: Data,
    since: Since = None,
    until: Until = None,
    form: Annotated[
        Literal["table", "json", "html"] | None,
        typer.Option("--format", show_default="table; html for an incident report"),
    ] = None,
    buckets: Annotated[int, typer.Option(min=1, max=1000, help="Points in JSON's Series.")] = 24,
    database: Database = None,
    vehicle: Annotated[
        str | None, typer.Option(metavar="V", help="An incident report on this HID or EquipmentId.")
    ] = None,
    place: Annotated[
        str | None,
        typer.Option(metavar="P", help="An incident report on this PlaceId or PlaceUuid."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write an incident report.")
    ] = None,
) -> None:
    """Print a period's measures, or make an incident report.

    The measures are waits, spot use, exceptions, tonnes and zone rollout, by place and truck. With
    --vehicle or --place it makes an incident report instead: one printable HTML file.

    Example: haulspot report --data site --since "yesterday 18:00" --until 06:00
    """
    if vehicle is not None or place is not None or output or form == "html":
        if (vehicle is None) == (place is None) or form not in (None, "html"):
            detail = "An incident report takes either --vehicle or --place, and is always HTML."
            raise Malformed("BadOption", detail)
        _incident_report(data, database, vehicle, place, since, until, output)
        return

    from eventstore.location import Location
    from eventstore.read_only import readable
    from formats.typed_times import read_period
    from projections.reading import Reports
    from projections.stats import Period
    from service.clock import now_ms

    now = now_ms()
    period = Period(*read_period(since, until, now), now, buckets)
    with readable(Location(data, database)) as location, closing(Reports(location)) as reports:
        stats = json.loads(reports.stats(period, reports.log.head()[0])[1])
    understood = f"From {stats['Since']} to {stats['Until']}. Times are UTC."
    if stats["Approximate"]:
        understood += " Medians and P95 are within 1.6%."
    if form == "json":
        print(understood, file=sys.stderr)
        print(json.dumps(stats, indent=2))
    else:
        print(understood)
        _print_tables(stats)


def _incident_report(
    data: Path,
    database: str | None,
    vehicle: str | None,
    place: str | None,
    since: str | None,
    until: str | None,
    output: Path | None,
) -> None:
    from api.http.context import read_place_id
    from eventstore.location import Location
    from eventstore.read_only import readable
    from formats.typed_times import read_period
    from projections.incident.report import Incidents, Question
    from service.clock import now_ms

    if output is None and sys.stdout.isatty():
        raise Malformed("BadOption", "An incident report is an HTML file: give --output FILE.")
    now, place_id = now_ms(), None if place is None else read_place_id("place", place)
    question = Question(vehicle, place_id, *read_period(since, until, now), now)
    with readable(Location(data, database)) as location:
        made = Incidents(location).report(question)
    if output:
        write_whole(output, made.html)
    else:
        sys.stdout.buffer.write(made.html)
    for line in (made.summary, *(f"WARNING: {gap}" for gap in made.gaps)):
        print(printable(line), file=sys.stdout if output else sys.stderr)


def _print_tables(stats: dict[str, Any]) -> None:
    site = stats["Site"]
    print(
        f"Last miles: {site['LastMiles']:,}. Exceptions: {site['Exceptions']:,}. "
        f"Spot use: {_percent(site['SpotUse'])}."
    )
    _table(
        ("Seconds", "Count", *_FIGURES),
        [
            (name, site[key]["Count"], *(_seconds(site[key][each]) for each in _FIGURES))
            for key, name in _MEASURES.items()
        ],
    )
    of_spots, of_trucks = list(_MEASURES)[:4], list(_MEASURES)[:3]
    if stats["Places"]:
        print("\nBy place and truck, times are the mean / p95 in seconds.")
    _table(
        ("Place", "Last miles", *map(_MEASURES.get, of_spots), "Exceptions", "Use"),
        [
            (
                _place(place),
                *_cells(place, of_spots),
                _percent(place["SpotUse"]),
            )
            for place in stats["Places"]
        ],
    )
    _table(
        ("Truck", "Last miles", *map(_MEASURES.get, of_trucks), "Exceptions"),
        [(truck["HID"], *_cells(truck, of_trucks)) for truck in stats["Trucks"]],
    )
    _print_tonnes(stats)
    _table(
        ("Zone", "Rollout"),
        [(zone["Name"], _seconds(zone["RolloutSeconds"])) for zone in stats["Zones"]],
    )


def _print_tonnes(stats: dict[str, Any]) -> None:
    for name in ("Shovel", "Dump"):
        _table(
            (name, "Loads", "Tonnes"),
            [(row["Name"], f"{row['Loads']:,}", f"{row['Tonnes']:,}") for row in stats[f"{name}s"]],
        )
    _table(
        ("Truck", "Tonnes loaded", "Tonnes dumped"),
        [
            (truck["HID"], f"{truck['TonnesLoaded']:,}", f"{truck['TonnesDumped']:,}")
            for truck in stats["Trucks"]
            if truck["TonnesLoaded"] or truck["TonnesDumped"]
        ],
    )


def _place(place: dict[str, Any]) -> str:
    from domain.places.place import with_name

    plain = f"{'spot' if place['Kind'] == 'SpotV1' else 'queue'} {place['PlaceId']}"
    return printable(with_name(place.get("Name"), plain))


def _cells(row: dict[str, Any], measures: list[str]) -> list[object]:
    times = (row[key] for key in measures)
    pairs = (f"{t['Mean']:,.1f} / {t['P95']:,.1f}" if t["Count"] else "-" for t in times)
    return [row["LastMiles"], *pairs, row["Exceptions"]]


def _table(heads: Sequence[object], rows: Sequence[Sequence[object]]) -> None:
    """Print a table that, unlike one fitted to the terminal, never cuts an id or a figure."""
    from rich.cells import cell_len

    if rows:
        cells = [[printable(str(cell)) for cell in row] for row in (heads, *rows)]
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        print()
        for name, *figures in cells:
            padding = " " * (widths[0] - cell_len(name))
            print(name + padding, *map(str.rjust, figures, widths[1:]), sep="  ")


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}"


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.0%}"
