"""What an import would do to the site, row by row."""

from collections import Counter
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any, Literal

from domain.base import Command
from domain.errors import Conflict, Refusal, Stale
from domain.map.commands import MapBaseline
from domain.map.georeference import Georeference
from formats.files.options import Kind
from formats.wording import file_refusal

Action = Literal["Create", "Change", "Unchanged", "Delete", "Refuse"]

SAME_POINT_M = 0.02
"""Two positions this close are one. It covers the rounding of a file and of its conversion."""
UPDATE_HINT = "import with --update (update=true) to change it"


@dataclass(frozen=True, slots=True)
class Mode:
    """What an import may do besides creating."""

    dry_run: bool = False
    update: bool = False
    delete_missing: bool = False
    message: str = "Import of a file"
    """Of the revision, if it changes the map."""
    if_version: frozenset[int] | None = None
    """Refuse unless the plan's `version` is one of these."""


@dataclass(frozen=True, slots=True)
class NewMap:
    document: bytes
    baseline: MapBaseline
    georeference: Georeference | None


@dataclass(frozen=True, slots=True)
class Row:
    """One place, zone or road, and what would become of it."""

    action: Action
    label: str | None
    """Where the file has it; None for what the file lacks."""
    subject: str
    """In words, such as `spot 30`."""
    id: int | str | None = None
    geometry: dict[str, Any] | None = None
    """GeoJSON, as the file has it."""
    moved_m: float | None = None
    changes: tuple[str, ...] = ()
    vehicles: tuple[str, ...] = ()
    """The trucks that hold it."""

    def document(self) -> dict[str, Any]:
        return {
            "Action": self.action,
            "Row": self.label,
            "Subject": self.subject,
            "Id": None if self.id is None else str(self.id),
            "MovedMetres": None if self.moved_m is None else round(self.moved_m, 2),
            "Changes": self.changes,
            "Vehicles": self.vehicles,
            "Geometry": self.geometry,
        }


@dataclass(slots=True)
class Plan:
    """The command that does an import, and the account of it."""

    kind: Kind
    command: Command
    rows: list[Row]
    reason: str
    """Of the refusal, if there are faults."""
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    new_map: NewMap | None = None
    """A map is saved by its own editor, and this then takes the place of the command."""

    def version(self) -> int:
        """A number that two plans for one file share if they do the same, under the same trucks."""
        gist = [
            (row.action, row.label)
            # What is new may have a fresh id in each plan, and who holds the rest does not matter.
            if row.action in ("Create", "Unchanged")
            else (row.action, row.subject, row.moved_m, row.changes, sorted(row.vehicles))
            for row in self.rows
        ]
        return int.from_bytes(sha256(ascii(gist).encode()).digest()[:6])

    def refusal(self, mode: Mode) -> Refusal | None:
        if mode.if_version is not None and self.version() not in mode.if_version:
            return Stale("PlanChanged", "The import would no longer do what its dry run said.")
        if not self.faults:
            return None
        return Conflict(self.reason, file_refusal(self.reason, self.faults).detail, self.faults)

    def document(self, *, dry_run: bool) -> dict[str, Any]:
        """Only a dry run lists what is new or unchanged, which can be tens of thousands of rows."""
        counts = Counter(row.action for row in self.rows)
        listed = (row for row in self.rows if dry_run or row.action in ("Change", "Delete"))
        return {
            "Kind": self.kind,
            "DryRun": dry_run,
            "Created": counts["Create"],
            "Changed": counts["Change"],
            "Unchanged": counts["Unchanged"],
            "Deleted": counts["Delete"],
            "Rows": [row.document() for row in listed],
            "Faults": self.faults,
            "Warnings": self.warnings,
        }
