"""Questions to the tables of `projections.current`. Answers are finished JSON."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import to_json
from sqlite_utils import Database

from domain.errors import Conflict, Unavailable, Unknown
from domain.times import iso
from projections.deleted_zones import DeletedZones
from projections.payloads import TONNES_MOVED
from projections.places import place_key

_ALL_ZONES = "(SELECT * FROM zones UNION ALL SELECT * FROM deleted_zones)"


class Found(NamedTuple):
    body: bytes
    version: int | None = None
    """What an ETag is made of."""


class Page(NamedTuple):
    limit: int
    after: str | None = None


def listing(documents: Sequence[str | bytes], cursor: str | None) -> Found:
    items = b",".join(each.encode() if isinstance(each, str) else each for each in documents)
    return Found(b'{"Items":[%b],"Next":%b}' % (items, to_json(cursor)))


def page_of(db: Database, table: str, page: Page, filters: Mapping[str, Sequence[object]]) -> Found:
    """Keys of `filters` are columns, or `a|b` for either; a row needs one value of each."""
    conditions = ["key > ?"]
    parameters: list[object] = [page.after or ""]
    for columns, wanted in filters.items():
        if wanted:
            marks = ",".join("?" * len(wanted))
            either = [f"{column} IN ({marks})" for column in columns.split("|")]
            conditions.append(f"({' OR '.join(either)})")
            parameters += list(wanted) * len(either)
    rows = db.execute(
        f"SELECT key, document FROM {table} WHERE {' AND '.join(conditions)} ORDER BY key LIMIT ?",
        [*parameters, page.limit + 1],
    ).fetchall()
    cursor = rows[page.limit - 1][0] if len(rows) > page.limit else None
    return listing([document for _, document in rows[: page.limit]], cursor)


def place(db: Database, place_id: int) -> Found:
    sql = "SELECT document, change_sequence FROM places WHERE key = ?"
    if row := db.execute(sql, [place_key(place_id)]).fetchone():
        return Found(row[0].encode(), row[1])
    raise Unknown("UnknownPlace", f"There is no place with PlaceId {place_id}.")


def vehicle_id_of(db: Database, name: str) -> str:
    return truck_named(name, db.execute("SELECT key, hid, listed FROM trucks").fetchall())


def truck_named(name: str, trucks: Sequence[tuple[str, str | None, bool]]) -> str:
    """The truck that a name means, for reads and orders alike.

    `trucks` are each one's `EquipmentId`, its `HID`, and whether it is listed. A name is an
    `EquipmentId` or else a `HID`, in either case.
    """
    wanted = name.lower()
    if any(key == wanted for key, _, _ in trucks):
        return wanted
    named = [(key, listed) for key, hid, listed in trucks if hid and hid.lower() == wanted]
    return the_one(name, sorted(named))


def the_one(name: str, found: Sequence[tuple[str, bool]]) -> str:
    """Of the trucks that go by a name, each with whether it is listed, the one that is meant."""
    keys = [key for key, listed in found if listed] or [key for key, _ in found]
    if len(keys) > 1:
        detail = f"Several trucks have the HID {name}; name one of {', '.join(keys[:5])}."
        raise Conflict("AmbiguousVehicle", detail)
    if not keys:
        raise Unknown("UnknownVehicle", f"No truck has the EquipmentId or HID {name}.")
    return keys[0]


def truck(db: Database, name: str) -> Found:
    return document(db, "trucks", vehicle_id_of(db, name))


def zone(db: Database, zone_id: str) -> Found:
    sql = "SELECT document, version FROM {} WHERE zone_id = ?"
    if row := (
        db.execute(sql.format("zones"), [zone_id]).fetchone()
        or db.execute(sql.format(_zones_in(db, ["Deleted"])), [zone_id]).fetchone()
    ):
        return Found(row[0].encode(), row[1])
    raise Unknown("UnknownZone", f"There is no zone with ZoneId {zone_id}.")


def zone_page(db: Database, page: Page, states: Sequence[str]) -> Found:
    """With no `states`, the zones in force do not wait for the deleted ones to be filled in."""
    complete = bool(states) or has_deleted_zones(db)
    table = _zones_in(db, states or ["Deleted"]) if complete else "zones"
    body = page_of(db, table, page, {"state": states}).body
    return Found(b'%b,"Complete":%b}' % (body[:-1], to_json(complete)))


def has_deleted_zones(db: Database) -> bool:
    """Whether every zone that has been deleted is in its read model."""
    deleted = int(document(db, "site", "deleted_zones").body)
    sql = "SELECT 1 FROM models WHERE name = ? AND version = ?"
    usable = db.execute(sql, [DeletedZones.name, DeletedZones.version]).fetchone()
    return bool(usable) and db.table("deleted_zones").count == deleted


def _zones_in(db: Database, states: Sequence[str]) -> str:
    """SQL for a table with every zone that is in one of these states."""
    if "Deleted" not in states:
        return "zones"
    if not has_deleted_zones(db):
        raise Unavailable("Rebuilding", "Deleted zones are still being read from the log.")
    return _ALL_ZONES


def zone_collection(db: Database, states: Sequence[str]) -> Found:
    """A GeoJSON FeatureCollection, with each zone's state among its properties."""
    marks = ",".join("?" * len(states))
    table = _zones_in(db, states)
    sql = f"SELECT document, state FROM {table} WHERE state IN ({marks}) ORDER BY key"
    features = []
    for text, state in db.execute(sql, list(states)):
        features.append(json.loads(text)["Zone"])
        features[-1]["properties"]["state"] = state
    return Found(to_json({"type": "FeatureCollection", "features": features}))


def document(db: Database, table: str, key: str) -> Found:
    row = db.execute(f"SELECT document FROM {table} WHERE key = ?", [key]).fetchone()
    return Found(row[0].encode())


def last_miles(db: Database, page: Page, vehicle: str | None) -> Found:
    where, values = "number > ?", [page.after or "0"]
    if vehicle:
        where, values = f"{where} AND vehicle_id = ?", [*values, vehicle_id_of(db, vehicle)]
    sql = f"SELECT *, {TONNES_MOVED} AS moved FROM last_miles LEFT JOIN payloads USING (number)"
    rows = list(db.query(f"{sql} WHERE {where} ORDER BY number LIMIT {page.limit + 1}", values))
    documents = [
        {
            "VehicleId": row["vehicle_id"],
            "LastMileId": row["last_mile_id"],
            "Edition": row["edition"],
            "QueueId": row["queue_id"] and int(row["queue_id"]),
            "SpotId": row["spot_id"] and int(row["spot_id"]),
            **{
                step.capitalize(): row[f"{step}_ms"] and iso(row[f"{step}_ms"])
                for step in ("began", "granted", "spotted", "ended")
            },
            "Ending": row["ending"],
            "Exceptions": row["exceptions"],
            "Tonnes": row["moved"],
        }
        for row in rows[: page.limit]
    ]
    cursor = str(rows[page.limit - 1]["number"]) if len(rows) > page.limit else None
    return listing([to_json(each) for each in documents], cursor)


def whole_site(db: Database) -> dict[str, Any]:
    """The site's summary, with every other document beside it."""
    site: dict[str, Any] = json.loads(document(db, "site", "site").body)
    for table in ("places", "trucks", "zones", "alerts", "fleets"):
        source = _zones_in(db, ["Deleted"]) if table == "zones" else table
        rows = db.execute(f"SELECT document FROM {source} ORDER BY key")
        site.pop(table.capitalize(), None)  # A count, which the list makes needless.
        site[table.capitalize()] = [json.loads(text) for (text,) in rows]
    return {**site, "Equipment": json.loads(document(db, "site", "equipment").body)}
