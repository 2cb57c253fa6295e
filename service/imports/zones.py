"""The plan for a file of zones: what is new, what differs from the site, and what is missing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from uuid import uuid4

from domain.site.site import Site
from domain.times import iso
from domain.zones.commands import CreateZones, DeleteZone, ReviseZones, UpdateZone
from domain.zones.specs import ZoneSpec
from formats.files.site_file import SiteFile
from formats.wording import show, show_json
from service.imports.plan import SAME_POINT_M, UPDATE_HINT, Action, Mode, Plan, Row
from service.imports.zone_matching import match_zones, shift_m
from service.zone_sizes import ZoneSizes


def plan_zones(site: Site, file: SiteFile, mode: Mode, broker_limit: int | None) -> Plan:
    live = [zone for zone in site.zones.values() if zone.state != "PendingDelete"]
    matches = match_zones(site, live, file.zones, file.given)
    create: list[ZoneSpec] = []
    update: list[UpdateZone] = []
    rows: list[Row] = []
    faults: list[str] = []
    for n, (new, given) in enumerate(zip(file.zones, file.given, strict=True)):
        label = f"zone {n + 1}"
        if (old := matches.get(n)) is None:
            create.append(new)
            rows.append(_row("Create", label, new))
            continue
        successor = _successor(old, new, given)
        moved_m, words = shift_m(old, successor), tuple(_in_words(old, successor))
        moved = moved_m if moved_m > SAME_POINT_M else None
        if not (moved or words):
            rows.append(_row("Unchanged", label, old))
            continue
        row = replace(_row("Change", label, successor), moved_m=moved, changes=words)
        if mode.update:
            update.append(UpdateZone(old.zone_id, successor))
            rows.append(row)
        else:
            rows.append(replace(row, action="Refuse", id=old.zone_id))
            summary = ", ".join((f"{moved:,.2f} m", *words) if moved else words)
            other = "" if "id" in given else ", or give it another name if it is another zone"
            faults.append(f"{label}: {_subject(old)} differs ({summary}); {UPDATE_HINT}{other}")
    listed = {old.zone_id for old in matches.values()}
    missing = [zone.spec for zone in live if mode.delete_missing and zone.zone_id not in listed]
    rows += (_row("Delete", None, spec) for spec in missing)
    delete = tuple(DeleteZone(spec.zone_id) for spec in missing)
    revises = update or delete
    command = (
        ReviseZones(tuple(create), tuple(update), delete) if revises else CreateZones(tuple(create))
    )
    plan = Plan("zones", command, rows, "ZoneIdTaken", faults)
    if create or update:
        gone = {each.zone_id for each in update} | {each.zone_id for each in delete}
        kept = [zone.spec for zone in live if zone.zone_id not in gone]
        successors = [each.successor for each in update]
        plan.warnings += ZoneSizes().warnings([*kept, *create, *successors], broker_limit)
    return plan


def _successor(old: ZoneSpec, new: ZoneSpec, given: frozenset[str]) -> ZoneSpec:
    """The zone as the file would have it, which keeps the name and properties that it omits."""
    kept = {"name": old.name} if "name" not in given else {}
    properties = old.properties | new.properties
    return new.model_copy(update={"zone_id": str(uuid4()), "properties": properties, **kept})


def _in_words(old: ZoneSpec, new: ZoneSpec) -> Iterator[str]:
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
