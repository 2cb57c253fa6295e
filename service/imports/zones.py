"""The plan for a file of zones: what is new, what differs from the site, and what is missing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from uuid import uuid4

import shapely

from domain.site.site import Site
from domain.times import iso
from domain.zones.commands import CreateZones, DeleteZone, ReviseZones, UpdateZone
from domain.zones.specs import ZoneSpec
from domain.zones.zone import PolicyZone
from formats.files.site_file import SiteFile
from formats.wording import show, show_json
from service.imports.far_away import is_astray
from service.imports.plan import SAME_POINT_M, UPDATE_HINT, Action, Mode, Plan, Row
from service.imports.zone_matching import match_zones, opened_m2, shift_m, was_used
from service.zone_sizes import ZoneSizes


def plan_zones(site: Site, file: SiteFile, mode: Mode, broker_limit: int | None) -> Plan:
    live = [zone for zone in site.zones.values() if zone.state != "PendingDelete"]
    matches = match_zones(site, live, file.zones, file.given)
    listed = {old.zone_id for old in matches.values()}
    missing = [zone.spec for zone in live if mode.delete_missing and zone.zone_id not in listed]
    planner = _Planner(site, mode, live, missing)
    for n, (new, given) in enumerate(zip(file.zones, file.given, strict=True)):
        if old := matches.get(n):
            planner.compare(f"zone {n + 1}", new, given, old)
        else:
            planner.add(f"zone {n + 1}", new)
    create, update = planner.create, planner.update
    rows = [*planner.rows, *(_row("Delete", None, spec) for spec in missing)]
    delete = tuple(DeleteZone(spec.zone_id) for spec in missing)
    revises = update or delete
    command = (
        ReviseZones(tuple(create), tuple(update), delete) if revises else CreateZones(tuple(create))
    )
    plan = Plan("zones", command, rows, "ZoneIdTaken", planner.faults)
    if create or update:
        gone = {each.zone_id for each in update} | {each.zone_id for each in delete}
        kept = [zone.spec for zone in live if zone.zone_id not in gone]
        successors = [each.successor for each in update]
        plan.warnings += ZoneSizes().warnings([*kept, *create, *successors], broker_limit)
    return plan


class _Planner:
    def __init__(
        self, site: Site, mode: Mode, live: list[PolicyZone], missing: list[ZoneSpec]
    ) -> None:
        self._site = site
        self._mode = mode
        self._missing = missing
        self._former_ids = {each for zone in live for each in (zone.first_id, zone.replaces)}
        self.create: list[ZoneSpec] = []
        self.update: list[UpdateZone] = []
        self.rows: list[Row] = []
        self.faults: list[str] = []

    def add(self, label: str, new: ZoneSpec) -> None:
        row = _row("Create", label, new)
        deleted = was_used(self._site, new.zone_id) and new.zone_id not in self._former_ids
        if fault := self._astray(new, self._missing):
            self._refuse(row, fault)
        elif deleted and not self._mode.update:
            taken = f"the id {new.zone_id} is taken, by a zone that was deleted"
            hint = "import with --update (update=true) to create it again under a new id"
            self._refuse(row, f"{taken}; {hint}")
        else:
            zone_id = str(uuid4()) if deleted else new.zone_id
            self.create.append(new.model_copy(update={"zone_id": zone_id}))
            self.rows.append(replace(row, id=zone_id))

    def compare(self, label: str, new: ZoneSpec, given: frozenset[str], old: ZoneSpec) -> None:
        successor = _successor(old, new, given)
        moved_m, words = shift_m(old, successor), tuple(_in_words(old, successor))
        moved = moved_m if moved_m > SAME_POINT_M else None
        if not (moved or words):
            self.rows.append(_row("Unchanged", label, old))
            return
        if (opened := opened_m2(old, successor)) >= 1:
            words += (f"opens {opened:,.0f} m² of excluded ground",)
        row = replace(_row("Change", label, successor), moved_m=moved, changes=words)
        if fault := self._astray(successor, [old]):
            self._refuse(replace(row, id=old.zone_id), fault)
        elif self._mode.update:
            self.update.append(UpdateZone(old.zone_id, successor))
            self.rows.append(row)
        else:
            summary = ", ".join((f"{moved:,.2f} m", *words) if moved else words)
            by_name = moved and "id" not in given
            other = ", or give it another name if it is another zone" if by_name else ""
            fault = f"{_subject(old)} differs ({summary}); {UPDATE_HINT}{other}"
            self._refuse(replace(row, id=old.zone_id), fault)

    def _astray(self, new: ZoneSpec, going: list[ZoneSpec]) -> str | None:
        """A file in the wrong coordinates may add an exclusion, but not lift a true one."""
        if going and is_astray(self._site, new):
            for old in going:
                if old.excludes and not is_astray(self._site, old):
                    return (
                        f"it is far from the site, and would lift the exclusion {show(old.name)}, "
                        "which is on it; check the file's coordinates and --crs"
                    )
        return None

    def _refuse(self, row: Row, fault: str) -> None:
        self.rows.append(replace(row, action="Refuse"))
        self.faults.append(f"{row.label}: {fault}")


def _successor(old: ZoneSpec, new: ZoneSpec, given: frozenset[str]) -> ZoneSpec:
    """The zone as the file would have it, which keeps what the file omits."""
    kept: dict[str, Any] = {"name": old.name} if "name" not in given else {}
    if any(_levels(old)) and not any(_levels(new)):
        kept["rings"] = _raised(new, old)
    properties = old.properties | new.properties
    return new.model_copy(update={"zone_id": str(uuid4()), "properties": properties, **kept})


def _levels(spec: ZoneSpec) -> tuple[float, float]:
    """Its bottom and top. A file with no elevations has both as 0."""
    heights = [point[2] for ring in spec.rings for point in ring]
    return min(heights), max(heights)


def _raised(flat: ZoneSpec, old: ZoneSpec) -> tuple[Any, ...]:
    """The flat zone's rings, each point at the elevation of the old zone's nearest."""
    known = [point for ring in old.rings for point in ring]
    tree = shapely.STRtree(shapely.points(known))
    return tuple(
        tuple(
            (x, y, known[n][2])
            for (x, y, _), n in zip(ring, tree.nearest(shapely.points(ring)), strict=True)
        )
        for ring in flat.rings
    )


def _in_words(old: ZoneSpec, new: ZoneSpec) -> Iterator[str]:
    rise = max(abs(a - b) for a, b in zip(_levels(old), _levels(new), strict=True))
    if rise > SAME_POINT_M:
        yield f"its height changes by {rise:,.2f} m"
    values: list[tuple[str, Any, Any]] = [
        ("name", old.name, new.name),
        ("policies", old.policies, new.policies),
        *((show(key), old.properties.get(key), value) for key, value in new.properties.items()),
    ]
    if new.deadline_ms is not None:
        before = old.deadline_ms and iso(old.deadline_ms)
        values.append(("activationDeadline", before, iso(new.deadline_ms)))
    for key, was, becomes in values:
        if was != becomes:
            yield f"{key} {show_json(was)} to {show_json(becomes)}"


def _row(action: Action, label: str | None, spec: ZoneSpec) -> Row:
    return Row(action, label, _subject(spec), spec.zone_id, spec.feature()["geometry"])


def _subject(spec: ZoneSpec) -> str:
    return f"zone {show(spec.name)}"
