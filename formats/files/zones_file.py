"""The zones of a file, from the shapes of its layers."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, get_args

from domain.errors import Malformed, Refusal
from domain.zones.specs import ZoneSpec
from domain.zones.zone import ZoneState
from formats.files.crs import Conversions
from formats.files.geometry import Attributes, conversion_of, split
from formats.files.layers import Layer, Record, kind_of_part
from formats.files.options import ReadOptions
from formats.files.tables.titles import SHAPEFILE_LETTERS, ZONE_COLUMNS, bare_name, column_of, fold
from formats.files.zones import ZoneReader
from formats.wire.fields import MAX_NAME, UUID_PATTERN
from formats.wire.jsontext import parse_json
from formats.wire.policies import read_policies
from formats.wording import MAX_FAULTS, file_refusal, refusal, show

_DEADLINE = "activationDeadline"
_OURS = {fold(name): name for name in ZONE_COLUMNS}

Found = tuple[str, ZoneSpec, frozenset[str]]
"""A zone's label, the zone, and which of `id` and `name` the file gave."""


def zones_of(
    layers: Iterable[Layer],
    options: ReadOptions,
    conversions: Conversions,
    warnings: list[str],
    new_id: Callable[[], str],
) -> list[Found]:
    """A zone for each outline, or a refusal that lists every fault."""
    reader = ZoneReader(new_id, _given(options.policies))
    found: list[Found] = []
    labels: dict[str, str] = {}
    faults: list[str] = []
    for layer in layers:
        attributes = Attributes(layer, options, warnings)
        for record, part in split(layer, "zones", warnings):
            if len(faults) >= MAX_FAULTS:
                break
            label, notes = record.label, list[str]()
            try:
                if record.fault:
                    raise Malformed("BadZone", record.fault)
                conversion = conversion_of(layer, record, conversions)
                feature, given = _feature(record, part, attributes, options, notes)
                if layer.has_short_titles:
                    _restore_deadline(feature["properties"])
                zone = reader.zone(feature, notes, conversion, attributes.level(record, conversion))
            except Refusal as error:
                if error.reason in ("BadCrs", "NoCrs") and not record.crs:
                    raise
                faults += (f"{label}: {fault}" for fault in error.faults or (error.detail,))
                continue
            warnings += (f"{label}: {note}" for note in notes)
            if labels.setdefault(zone.zone_id, label) != label:
                faults.append(f"{label}: id {zone.zone_id} is also that of {labels[zone.zone_id]}")
            found.append((label, zone, given))
    if faults:
        raise file_refusal("BadZones", faults)
    return found


def _given(policies: Any) -> dict[str, Any] | None:
    if policies is None or policies == {}:
        return None
    try:
        # Its warnings come again with each zone.
        return read_policies(policies, [])
    except Malformed as error:
        raise refusal("BadPolicy", [f"the policies given: {f}" for f in error.faults]) from None


def _feature(
    record: Record, part: Any, attributes: Attributes, options: ReadOptions, warnings: list[str]
) -> tuple[dict[str, Any], frozenset[str]]:
    """The part as a GeoJSON Feature, and what of it the file gave."""
    properties, defaulted = attributes.of(record)
    for name in (*options.columns, *options.defaults):
        if fold(name) in _OURS and name in properties:
            properties[_OURS[fold(name)]] = properties.pop(name)
        elif column_of(name)[0]:
            # It is for places, or has given the elevation.
            properties = {k: v for k, v in properties.items() if bare_name(k) != bare_name(name)}
    packed = _undo_export(record, properties, warnings)
    zone_id = _id_of(record, properties, warnings)
    properties |= {key: value for key, value in packed.items() if key not in properties}
    key = "name" if "name" in properties else next(filter(_is_name, properties), "name")
    title = properties.get(key)
    named = title is not None and bool(str(title).strip())
    if record.part and named and type(title) in (str, int, float):
        properties[key] = f"{str(title).strip()[: MAX_NAME - 16]} (part {record.part})"
    if kind_of_part(part) == "zones" and part["type"] == "LineString":
        part = {"type": "Polygon", "coordinates": [part["coordinates"]]}
    feature = {"type": "Feature", "id": zone_id, "geometry": part, "properties": properties}
    given = {key for key, has in (("id", zone_id), ("name", named)) if has}
    return feature, frozenset(given - defaulted)


def _is_name(key: str) -> bool:
    return key.lower() == "name"


def _undo_export(record: Record, properties: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """Take out what an export adds, and return the properties that it packed into one column."""
    packed = properties.get("properties")
    if isinstance(packed, str) and packed.startswith("{"):
        with suppress(Malformed):
            packed = parse_json(packed, [])
    # An export always has an id. Without one, this is a property like any other.
    if isinstance(packed, dict) and _uuid(properties.get("id")):
        del properties["properties"]
    else:
        packed = {}
    if (state := properties.get("state")) in get_args(ZoneState):
        if _uuid(record.id) or _uuid(properties.get("id")):
            del properties["state"]
        if "Delete" in str(state):
            warnings.append(f"its state was {state}, yet it is read as a zone to obey")
    return packed


def _restore_deadline(properties: dict[str, Any]) -> None:
    """Give a deadline its whole name again, after a Shapefile has cut it to `activation`."""
    for key, value in list(properties.items()):
        if key.lower() == _DEADLINE[:SHAPEFILE_LETTERS] and re.match(r"\d{4}-", str(value)):
            properties.setdefault(_DEADLINE, properties.pop(key))


def _id_of(record: Record, properties: dict[str, Any], warnings: list[str]) -> str | None:
    """A bare UUID or no id. GIS programs write numbers or braces, and move the id to a column."""
    zone_id = _uuid(record.id)
    for key in [key for key in properties if key.lower() == "id"]:
        if (own := _uuid(properties[key])) and own == (zone_id or own):
            zone_id = own
            del properties[key]
    if zone_id is None and record.id is not None:
        warnings.append(f"id {show(record.id)} is not a UUID, so the zone gets a new one")
    # Only one part can have the feature's id.
    return zone_id if record.part < 2 else None


def _uuid(value: Any) -> str | None:
    bare = str(value).strip("{} ").lower()
    return bare if re.fullmatch(UUID_PATTERN, bare) else None
