"""Policy zones from GeoJSON, as operators post it and as QGIS and geojson.io save it."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from domain.errors import Malformed, Refusal
from domain.zones.specs import ZoneSpec
from formats.files.zones_crs import Reproject, reprojection
from formats.files.zones_geometry import polygon_of, read_rings
from formats.wire.faults import keys_of, validated
from formats.wire.fields import UUID_PATTERN, Items, Name, TimeMs, Uuid, same_meaning
from formats.wire.jsontext import MAX_FILE_BYTES, parse_json
from formats.wire.policies import POLICIES, Policies, read_policies
from formats.wire.zones import GeoJson
from formats.wording import MAX_FAULTS, abridged, file_refusal, nearest, path_of, refusal, show

MAX_PROPERTY_BYTES = 65_536
# A zone's own properties travel inside a sync request, which must stay within the nesting limit.
_MAX_PROPERTY_DEPTH = 16
_GEOMETRIES = ("Polygon", "MultiPolygon", "GeometryCollection", "Point", "MultiPoint")
_LINES = ("LineString", "MultiLineString")

# A fourth number is a surveyor's measure, which is dropped.
_Position = Annotated[list[float], Field(min_length=2, max_length=4)]


class DrawnPolygon(GeoJson):
    """Closed rings of longitude, latitude and optional elevation: the outline, then any holes."""

    type: Literal["Polygon"]
    coordinates: Annotated[Items[Items[_Position]], Field(min_length=1)]


class FeatureProperties(GeoJson):
    """A zone's properties. Any others are passed on to the trucks."""

    model_config = ConfigDict(extra="allow")

    name: Name | None = None
    policies: Policies
    activation_deadline: TimeMs | None = None


class ZoneFeature(GeoJson):
    """A policy zone, as a GeoJSON Feature. The service gives it an `id` if it has none."""

    type: Literal["Feature"]
    id: Uuid | None = None
    geometry: DrawnPolygon
    properties: FeatureProperties


def read_zone(data: Any, warnings: list[str], new_id: Callable[[], str]) -> ZoneSpec:
    """The zone of one parsed Feature."""
    return _Reader(new_id).zone(data, warnings)


def read_zones(
    data: bytes,
    warnings: list[str],
    new_id: Callable[[], str],
    policies: dict[str, Any] | None = None,
) -> tuple[ZoneSpec, ...]:
    """Every zone of a file. `policies` are added to those that each feature has."""
    return read_given_zones(data, warnings, new_id, policies)[0]


def read_given_zones(
    data: bytes, warnings: list[str], new_id: Callable[[], str], policies: dict[str, Any] | None
) -> tuple[tuple[ZoneSpec, ...], tuple[frozenset[str], ...]]:
    """The zones, and for each whether the file gave its `id` and `name`."""
    given: list[frozenset[str]] = []
    document = parse_json(data, warnings, max_bytes=MAX_FILE_BYTES, same=same_meaning)
    features = _features_of(document)
    crs = document.get("crs") if isinstance(document, dict) else None
    reader = _Reader(new_id, reprojection(crs, warnings), _given(policies))
    zones: list[ZoneSpec] = []
    labels: dict[str, str] = {}
    faults: list[str] = []
    notes: list[str] = []
    for number, feature in enumerate(features, 1):
        if len(faults) >= MAX_FAULTS:
            break
        label, own = _label(number, feature), list[str]()
        try:
            zone = reader.zone(feature := _with_usable_id(feature, own), own)
        except Refusal as error:
            faults += (f"{label}: {fault}" for fault in error.faults or (error.detail,))
            continue
        notes += (f"{label}: {note}" for note in own)
        if labels.setdefault(zone.zone_id, label) != label:
            faults.append(f"{label}: id {zone.zone_id} is also that of {labels[zone.zone_id]}")
        zones.append(zone)
        has = {"id": feature.get("id"), "name": zone.name != f"Zone {zone.zone_id[:8]}"}
        given.append(frozenset(key for key, value in has.items() if value))
    warnings += abridged(notes)
    if faults:
        raise file_refusal("BadZones", faults)
    return tuple(zones), tuple(given)


def _given(policies: Any) -> dict[str, Any] | None:
    if policies is None or policies == {}:
        return None
    try:
        # Its warnings come again with each zone.
        return read_policies(policies, [])
    except Malformed as error:
        raise refusal("BadPolicy", [f"the policies given: {f}" for f in error.faults]) from None


def _features_of(document: Any) -> list[Any]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection" or isinstance(document, list):
        features = document if isinstance(document, list) else document.get("features")
        if not isinstance(features, list) or not features:
            raise Malformed("BadZones", "features: must be an array of at least one Feature")
        return features
    if kind != "Feature" and kind not in (*_GEOMETRIES, *_LINES):
        raise Malformed(
            "BadZones", f"type: must be Feature, FeatureCollection or Polygon, not {show(kind)}"
        )
    whole = {key: value for key, value in document.items() if key != "crs"}
    return [whole if kind == "Feature" else {"type": "Feature", "geometry": whole}]


def _label(number: int, feature: Any) -> str:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    name = properties.get("name", properties.get("Name")) if isinstance(properties, dict) else None
    return f"feature {number}" + (f" ({show(name)})" if name and isinstance(name, str) else "")


def _with_usable_id(feature: Any, warnings: list[str]) -> Any:
    """The feature with a bare UUID or no id. GIS programs write numbers, or UUIDs in braces."""
    if not isinstance(feature, dict) or (given := feature.get("id")) is None:
        return feature
    bare = str(given).strip("{} ")
    if re.fullmatch(UUID_PATTERN, bare):
        return feature | {"id": bare}
    warnings.append(f"id {show(given)} is not a UUID, so the zone gets a new one")
    return feature | {"id": None}


@contextmanager
def _noting(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except Refusal as error:
        faults += error.faults or (error.detail,)


@dataclass(frozen=True, slots=True)
class _Reader:
    new_id: Callable[[], str]
    reproject: Reproject | None = None
    policies: dict[str, Any] | None = None

    def zone(self, data: Any, warnings: list[str]) -> ZoneSpec:
        if not isinstance(data, dict) or data.get("type") != "Feature":
            found = data.get("type") if isinstance(data, dict) else data
            raise refusal("BadZone", [f"type: must be Feature, not {show(found)}"])
        # The parts are read apart so that a fault in one does not hide those of another.
        faults: list[str] = []
        with _noting(faults):
            polygon = validated(DrawnPolygon, polygon_of(data.get("geometry")), at="geometry")
            crs = data["geometry"].get("crs") or data.get("crs")
            reproject = reprojection(crs, warnings) if crs else self.reproject
            rings = read_rings(polygon.coordinates, reproject, warnings)
        with _noting(faults):
            given = self._properties(data.get("properties"), warnings)
            properties = validated(FeatureProperties, given, warnings, at="properties")
            others = _passed_on(given, warnings)
        if not faults:
            parts = {"geometry": polygon, "properties": properties}
            feature = validated(ZoneFeature, data | parts)
            zone_id = feature.id or self.new_id()
            return ZoneSpec(
                zone_id=zone_id,
                name=(properties.name or "").strip() or f"Zone {zone_id[:8]}",
                rings=rings,
                policies=properties.policies,
                deadline_ms=properties.activation_deadline,
                properties=others,
            )
        raise refusal("BadZone", faults)

    def _properties(self, given: Any, warnings: list[str]) -> Any:
        """Undo what a GIS program's table of attributes does to properties."""
        if given is not None and not isinstance(given, dict):
            return given
        properties = dict(given or {})
        for known in keys_of(FeatureProperties) - properties.keys():
            for key in [key for key in properties if key.lower() == known.lower()][:1]:
                properties[known] = properties.pop(key)
        if type(properties.get("name")) in (int, float):
            properties["name"] = str(properties["name"])
        if properties.get("activationDeadline") == "":
            del properties["activationDeadline"]
        own = _own_policies(properties.get("policies"), warnings)
        if self.policies and isinstance(own, dict):
            for name in sorted(own.keys() & self.policies.keys()):
                if own[name] != self.policies[name]:
                    raise _bad_policies(f"{name} differs from the {name} given for all zones")
            own = own | self.policies
        return properties | {"policies": own}


def _own_policies(value: Any, warnings: list[str]) -> Any:
    if not isinstance(value, str):
        return {} if value is None else value
    try:
        return parse_json(value, warnings) if value.strip() else {}
    except Refusal as error:
        example = '{"exclusion": {}}'
        raise _bad_policies(f"must hold JSON such as {example}; {error.detail}") from None


def _bad_policies(cause: str) -> Malformed:
    return refusal("BadPolicy", [f"properties.policies: {cause}"])


def _passed_on(properties: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    others = {k: v for k, v in properties.items() if k not in keys_of(FeatureProperties)}
    text = json.dumps([others, properties["policies"]], ensure_ascii=False)
    if len(text.encode()) > MAX_PROPERTY_BYTES:
        raise refusal(
            "BadZone", [f"properties: are over the limit of {MAX_PROPERTY_BYTES:,} bytes"]
        )
    if fault := _unfit(properties, _MAX_PROPERTY_DEPTH):
        raise refusal("BadZone", [f"properties: {fault}"])
    for key in list(others)[:100]:
        where = path_of(("properties", key))
        if "deadline" in key.lower() or nearest(key, ["activationDeadline"], 0.7):
            warnings.append(f"{where} sets no deadline; did you mean activationDeadline?")
        elif key.lower() == "policy" or nearest(key, [*POLICIES, "policies"], 0.85):
            warnings.append(f"{where} has no effect; a policy belongs inside policies")
    return others


def _unfit(value: Any, depth: int) -> str | None:
    if isinstance(value, str):
        return "must not hold a NUL character" if "\0" in value else None
    if not isinstance(value, dict | list):
        return None
    if depth == 0:
        return f"are nested more than {_MAX_PROPERTY_DEPTH} deep"
    parts = [*value, *value.values()] if isinstance(value, dict) else value
    return next(filter(None, (_unfit(part, depth - 1) for part in parts)), None)
