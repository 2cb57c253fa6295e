"""A policy zone from a GeoJSON Feature, as operators post it and as GIS programs save it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from domain.errors import Malformed, Refusal
from domain.zones.specs import ZoneSpec
from formats.files.crs import Conversion, conversion_for
from formats.files.sources.geojson import crs_name, own_crs
from formats.files.zones_geometry import polygon_of, read_rings
from formats.wire.faults import keys_of, validated
from formats.wire.fields import Items, Name, TimeMs, Uuid
from formats.wire.jsontext import parse_json
from formats.wire.policies import POLICIES, Policies
from formats.wire.zones import GeoJson
from formats.wording import nearest, path_of, refusal, show

MAX_PROPERTY_BYTES = 65_536
# A zone's own properties travel inside a sync request, which must stay within the nesting limit.
_MAX_PROPERTY_DEPTH = 16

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
    if not isinstance(data, dict) or data.get("type") != "Feature":
        found = data.get("type") if isinstance(data, dict) else data
        raise refusal("BadZone", [f"type: must be Feature, not {show(found)}"])
    try:
        conversion = conversion_for(crs_name(own_crs(data) or None))
    except Malformed as error:
        raise refusal("BadZone", [error.detail]) from None
    zone = ZoneReader(new_id).zone(data, warnings, conversion)
    warnings += conversion.notes()
    return zone


def stand_in_name(zone_id: str) -> str:
    """The name of a zone that was given none."""
    return f"Zone {zone_id[:8]}"


@contextmanager
def _noting(faults: list[str]) -> Iterator[None]:
    try:
        yield
    except Refusal as error:
        if error.reason == "BadCrs":
            raise
        faults += error.faults or (error.detail,)


@dataclass(frozen=True, slots=True)
class ZoneReader:
    new_id: Callable[[], str]
    policies: dict[str, Any] | None = None
    """Added to those that each zone has."""

    def zone(
        self,
        data: dict[str, Any],
        warnings: list[str],
        conversion: Conversion,
        level: float | None = None,
    ) -> ZoneSpec:
        # The parts are read apart so that a fault in one does not hide those of another.
        faults: list[str] = []
        with _noting(faults):
            polygon = validated(DrawnPolygon, polygon_of(data.get("geometry")), at="geometry")
            rings = read_rings(polygon.coordinates, conversion, level, warnings)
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
                name=(properties.name or "").strip() or stand_in_name(zone_id),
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
