"""`haulspot import`: send a file of places, zones or roads to a running service."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from domain.errors import Malformed, Refusal
from formats.files.options import to_query
from formats.wording import plural, printable, show
from haulspot.cli import file_options
from haulspot.cli.file_options import read_file, read_options, report, report_refusal, say
from haulspot.cli.options import option
from haulspot.cli.remote import Token, Url, answer_with, call, listed

_ROWS_SHOWN = 200
"""Of those that are new or unchanged. Every change and deletion is shown."""


def import_file(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", readable=False, help="Places, zones, roads or a map."),
    ],
    url: Url,
    token: Token = None,
    kind: file_options.KindOption = None,
    layer: file_options.LayerOption = None,
    crs: file_options.CrsOption = None,
    column: file_options.ColumnOption = None,
    default: file_options.DefaultOption = None,
    policy: file_options.PolicyOption = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it would do, and change nothing.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Change what differs from the file.")
    ] = False,
    delete_missing: Annotated[
        bool, typer.Option("--delete-missing", help="Delete all of its kind that the file lacks.")
    ] = False,
    message: Annotated[
        str | None,
        option("message", "Why the map changed.", show_default="Import of the file's name"),
    ] = None,
) -> None:
    """Load places, zones or roads into a running service.

    It is all or nothing: one refused row keeps the whole file out.

    Example: haulspot import survey.xlsx --url http://127.0.0.1:8080 --update --dry-run
    """
    options = read_options(kind, layer, crs, column, default, policy)
    modes = {"dry_run": dry_run, "update": update, "delete_missing": delete_missing}
    query = [*to_query(options), *((name, "true") for name, asked in modes.items() if asked)]
    why = printable(message or f"Import of {file.name}")
    try:
        data = read_file(file)
        if _is_map(data) and not dry_run:
            answer = answer_with(
                "Revision", call(url, token, "PUT", "/api/map", {"message": why}, data)
            )
            version = show(answer.get("Version"))
            outcome = f"imported the map as revision {answer['Revision']}, version {version}"
        else:
            query.append(("message", why))
            answer = answer_with("Created", call(url, token, "POST", "/api/import", query, data))
            outcome = _outcome(answer)
    except Refusal as error:
        report_refusal(file, error, [], err=True)
        raise typer.Exit(1) from None
    warnings = listed(answer, "Warnings")
    if options.policies and answer.get("Kind") != "zones":
        warnings.append("--policy was ignored, as the file holds no zones")
    report(file, outcome, warnings)
    if lines := list(_details(answer)):
        say(lines)
    if listed(answer, "Faults"):
        raise typer.Exit(1)


def _is_map(data: bytes) -> bool:
    from formats.files.detect import detect, is_json

    kind = detect(data, importing=True) if is_json(data) else None
    if kind == "message":
        raise Malformed("NotImportable", "this is a message, not places, zones or a map")
    return kind == "map"


def _outcome(answer: dict[str, Any]) -> str:
    created = plural(answer["Created"], answer["Kind"].removesuffix("s"))
    counts = [(answer[key], key.lower()) for key in ("Changed", "Deleted", "Unchanged")]
    others = "".join(f", {count:,} {word}" for count, word in counts if count)
    if faults := listed(answer, "Faults"):
        return f"dry run: would be refused, for {plural(len(faults), 'fault')}"
    others += f", as revision {answer['Revision']} of the map" if "Revision" in answer else ""
    return f"{'dry run: would import' if answer['DryRun'] else 'imported'} {created}{others}"


def _details(answer: dict[str, Any]) -> Iterator[str]:
    plain = 0
    for row in listed(answer, "Rows"):
        plain += (is_plain := row["Action"] in ("Create", "Unchanged"))
        if row["Action"] != "Refuse" and not (is_plain and plain > _ROWS_SHOWN):
            yield f"  {row['Action'].lower() + ':':<11}{_in_words(row)}"
    if plain > _ROWS_SHOWN:
        yield f"  and {plain - _ROWS_SHOWN:,} more that are new or unchanged"
    yield from (f"  {'refuse:':<11}{fault}" for fault in listed(answer, "Faults"))
    for queue_id in listed(answer, "QueuesCreated") if "Kind" in answer else ():
        yield f"  {'create:':<11}primary queue {queue_id}, closed, at the end of its road"
    for item in listed(answer, "Items"):
        zone = item["Zone"]
        yield f"  {zone['id']}  {item['State']}  {zone['properties']['name']}"


def _in_words(row: dict[str, Any]) -> str:
    moved = [f"moves {row['MovedMetres']:,.2f} m"] if row["MovedMetres"] else []
    held = row["Vehicles"] and row["Action"] != "Unchanged"
    trucks = [f"held by {' and '.join(row['Vehicles'])}"] if held else []
    subject = f"{row['Row']}: {row['Subject']}" if row["Row"] else row["Subject"]
    return ", ".join([subject, *moved, *row["Changes"], *trucks])
