"""`haulspot history`."""

import sys
from typing import Annotated, Literal
from uuid import UUID

import typer

from haulspot.cli.options import Data, Database

Since = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="Such as 03:12, '2h ago' or 2026-03-01T03:12+08:00."),
]
Until = Annotated[
    str | None, typer.Option(metavar="TIME", help="As --since. A time without a zone is UTC.")
]


def history(
    data: Data,
    vehicle: Annotated[str | None, typer.Option(metavar="V", help="An HID or EquipmentId.")] = None,
    place: Annotated[str | None, typer.Option(metavar="P", help="A PlaceId or PlaceUuid.")] = None,
    zone: Annotated[str | None, typer.Option(metavar="Z", help="A zone's id or name.")] = None,
    last_mile: Annotated[UUID | None, typer.Option(metavar="ID", help="A LastMileId.")] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="TYPE", help="Event types. Repeat it, or use commas."),
    ] = None,
    since: Since = None,
    until: Until = None,
    form: Annotated[
        Literal["table", "jsonl", "csv"],
        typer.Option("--format", help="Sentences, or a row for each event."),
    ] = "table",
    everything: Annotated[
        bool,
        typer.Option("--all", help="In the table, add bookkeeping and each message as received."),
    ] = False,
    database: Database = None,
) -> None:
    """Print what happened, who caused it, and with what message.

    Example: haulspot history --data site --vehicle HT042 --since 03:00 --until 03:15
    """
    from dataclasses import replace

    import sqlite_utils

    from api.http.context import read_place_id
    from eventstore.location import Location
    from eventstore.read_only import readable
    from formats.typed_times import read_period
    from haulspot.cli.history_formats import Csv, Jsonl, Table, describe_period
    from projections.catalogue import FOR_HISTORY
    from projections.history import HistoryFilter, entries, zone_id_of
    from projections.history_pages import documents
    from projections.reading import with_views
    from service.clock import now_ms

    since_ms, until_ms = read_period(since, until, now_ms())
    wanted = HistoryFilter(
        vehicle=vehicle and _text(vehicle),
        place_id=None if place is None else read_place_id("place", place),
        last_mile_id=str(last_mile) if last_mile else None,
        types=tuple(name.strip() for names in types or () for name in names.split(",")),
        since_ms=since_ms,
        until_ms=until_ms,
        bookkeeping=everything or form != "table",
    )
    period = describe_period(since_ms, until_ms)
    if form != "table" and (since or until):
        print(period, file=sys.stderr)
    output = Table(period, everything) if form == "table" else Csv() if form == "csv" else Jsonl()
    printed: str | None = None

    with readable(Location(data, database)) as location, location.open_log() as log:
        head, _ = log.head()

        def print_the_rest(db: sqlite_utils.Database) -> None:
            nonlocal printed
            zone_id = None if zone is None else zone_id_of(db, _text(zone))
            resolved = replace(wanted, zone_id=zone_id).resolved(db)
            found = entries(log, db, resolved, printed, head)
            for document in documents(db, found, full=True):
                output.add(document)
                printed = document["Id"]

        with_views(location, log, head, FOR_HISTORY, print_the_rest)
    output.finish()


def _text(argument: str) -> str:
    """An argument without the bytes that are not UTF-8, which SQLite would refuse."""
    return argument.encode(errors="replace").decode()
