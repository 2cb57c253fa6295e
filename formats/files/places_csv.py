"""From the rows of a table to the attributes of places, as the wire has them."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any, get_args

from domain.errors import Malformed
from domain.places.specs import Action, Origin, PlaceIO, PlaceState
from formats.files.places_cells import BadCell, Numbers, choice, clean_cell, decimal_mark, degrees
from formats.files.places_entry import Entry
from formats.files.places_table import Row, fold, read_table
from formats.wire.faults import keys_of
from formats.wire.new_places import NEW_PLACE_MODELS
from formats.wording import show

_KIND_NAMES = {
    "SpotV1": ("spot",),
    "PrimaryQueueSpotV1": ("primary", "primaryqueue", "primaryqueuespot", "queueprimaryspotv1"),
    "StagingQueueSpotV1": (
        "stage",
        "staging",
        "stagingqueue",
        "stagingqueuespot",
        "queuestagespotv1",
    ),
}
_KINDS = {name: kind for kind, names in _KIND_NAMES.items() for name in (fold(kind), *names)}
_CHOICES = {
    column: {fold(value): value for value in values}
    for column, values in {
        "Action": get_args(Action),
        "Origin": get_args(Origin),
        "PlaceIO": get_args(PlaceIO),
        "PlaceState": (*get_args(PlaceState), "Opened", "Available", "Pending"),
    }.items()
}
_LINKS = ("LinkWayId", "LinkQueuePrimary", "LinkQueueStage")
_SAMPLE_ROWS = 1000


def csv_entries(data: bytes, warnings: list[str]) -> Iterator[Entry]:
    rows = read_table(data, warnings)
    sample = list(islice(rows, _SAMPLE_ROWS))
    if not sample:
        raise Malformed("BadPlaces", "the table has a header, but no place below it")
    positions = (row.cells.get(axis, "") for row in sample for axis in ("Latitude", "Longitude"))
    numbers = Numbers(decimal_mark(positions), notes=[])
    readers = _readers(numbers)
    for row in chain(sample, rows):
        entry = _entry(row, readers, numbers.notes)
        warnings += (f"{entry.label}: {note}" for note in numbers.notes)
        numbers.notes.clear()
        yield entry


def _readers(numbers: Numbers) -> dict[str, Callable[[str], Any]]:
    """The columns that hold something other than a whole number or a choice."""
    wholes = ("PlaceId", "OwnerWayId", "LinkWayId", "LinkQueuePrimary")
    counts = ("Capacity", "ServiceMaxUtilization", "ServiceCount")
    return dict.fromkeys((*wholes, *counts), numbers.whole) | {
        "Latitude": lambda cell: degrees(cell, "NS"),
        "Longitude": lambda cell: degrees(cell, "EW"),
        "Elevation": numbers.metres,
        "Heading": lambda cell: _heading(cell, numbers.notes),
        "ServiceChain": numbers.chains,
        "LinkQueueStage": numbers.ids,
        "ParentQueueId": numbers.ids,
        "ToleranceLinear": numbers.metres,
        "ToleranceAngular": degrees,
    }


def _heading(cell: str, notes: list[str]) -> float:
    """A heading rounded to whole degrees, as the protocol has no fractions."""
    heading = degrees(cell)
    if heading.is_integer() or not 0 <= heading <= 360:
        return heading
    rounded = math.floor(heading + 0.5) % 360
    notes.append(f"Heading {cell} was rounded to {rounded}")
    return rounded


def _entry(row: Row, readers: dict[str, Callable[[str], Any]], notes: list[str]) -> Entry:
    label = f"row {row.number}"
    if row.fault:
        return Entry(label, None, {}, [row.fault])
    cells = {column: text for column, cell in row.cells.items() if (text := clean_cell(cell))}
    values: dict[str, Any] = {}
    faults: list[str] = []
    for column, cell in cells.items():
        try:
            read = readers.get(column)
            values[column] = read(cell) if read else choice(cell, _CHOICES.get(column, {}))
        except BadCell as error:
            faults.append(f"{column}: {error}")
    try:
        kind = _kind(cells)
    except BadCell as error:
        return Entry(label, None, {}, [*faults, f"Type: {error}"])
    unread = cells.keys() - values.keys()
    values.pop("Type", None)
    _nest(kind, cells, values, faults)
    unused = values.keys() - keys_of(NEW_PLACE_MODELS[kind])
    notes += (f"{column} was ignored, as a {kind} has none" for column in sorted(unused))
    return Entry(label, kind, {k: v for k, v in values.items() if k not in unused}, faults, unread)


def _kind(cells: dict[str, str]) -> str:
    given = cells.get("Type")
    if given and fold(given) in _KINDS:
        return _KINDS[fold(given)]
    if given and fold(given) != "queue":
        raise BadCell(f"must be Spot, Primary or Staging, not {show(given)}")
    chained = not cells.keys().isdisjoint(("ServiceChain", "LinkQueuePrimary"))
    parented = "ParentQueueId" in cells
    if not given and not parented and (chained or ("Action" in cells and "Capacity" not in cells)):
        return "SpotV1"
    if not chained and parented != ("LinkWayId" in cells):
        return "StagingQueueSpotV1" if parented else "PrimaryQueueSpotV1"
    raise BadCell(
        "can't be told; give Spot, Primary or Staging, "
        "or just one of ServiceChain, LinkWayId and ParentQueueId"
    )


def _nest(kind: str, cells: dict[str, str], values: dict[str, Any], faults: list[str]) -> None:
    """Gather the columns that are one object on the wire."""
    columns = {part: f"Tolerance{part}" for part in ("Linear", "Angular")}
    if tolerance := {part: values.pop(name) for part, name in columns.items() if name in values}:
        values["Tolerance"] = tolerance
    if kind != "SpotV1" or cells.keys().isdisjoint(_LINKS[1:]):
        return
    links = {column: values.pop(column) for column in _LINKS if column in values}
    if "ServiceChain" in cells:
        faults.append("ServiceChain: give either this or LinkQueuePrimary and LinkQueueStage")
    else:
        values["ServiceChain"] = [links]
