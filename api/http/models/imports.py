"""Answers about files that are imported."""

from typing import Any

from api.http.models.base import Answer, Warnings, key, optional_key
from api.http.models.zones import Zone
from formats.files.options import Kind
from service.imports.plan import Action


class ImportRow(Answer):
    """One place, zone or road, and what becomes of it."""

    action: Action = key("What is done.")
    row: str | None = key("Where the file has it. Null for what the file lacks.", "row 5")
    subject: str = key("What it is, in words.", 'spot 30 "Crusher bay"')
    id: str | None = key("Its `PlaceId`, zone id or way id, as text, if that is known.", "30")
    moved_metres: float | None = key("How far it moves, if it does.", 10.21)
    changes: list[str] = key("Its other changes, in words.", ["Heading 270 to 265"])
    vehicles: list[str] = key("The trucks that hold it.", ["HT001"])
    geometry: dict[str, Any] | None = key(
        "As GeoJSON.", {"type": "Point", "coordinates": [119.73, -23.36, 510]}
    )


class Imported(Answer):
    """What an import did, or what a dry run would do."""

    kind: Kind = key("What the file holds.")
    dry_run: bool = key("Nothing was changed.", False)
    created: int = key("How many are new.", 24)
    changed: int = key("How many are corrected.", 1)
    unchanged: int = key("How many match the site.", 3)
    deleted: int = key("How many are deleted.", 0)
    rows: list[ImportRow] = key("The changes and deletions. A dry run lists every row.")
    faults: list[str] = key("Why a dry run's import would be refused.", ["row 5: spot 30 differs"])
    warnings: Warnings
    revision: int = optional_key("The map's new revision, if it has one.", 2)
    queues_created: list[int] = optional_key("With a new revision, its automatic queues.", [7])
    items: list[Zone] = optional_key("The file's zones as they now stand. Not in a dry run.")
