"""A file's shapes as it has them, and the choice among its layers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from domain.errors import Malformed
from formats.files.options import KINDS, Kind, ReadOptions
from formats.wording import show, suggestion

MAX_RECORDS = 500_000
_LISTED = 20
_SINGLE = {"MultiPoint": "Point", "MultiLineString": "LineString", "MultiPolygon": "Polygon"}
_SHAPES = {"places": "points", "zones": "outlines", "roads": "open lines"}


@dataclass(frozen=True, slots=True)
class Record:
    """One feature in the file's own coordinates, not yet validated."""

    label: str
    geometry: Any
    """As in GeoJSON."""
    attributes: dict[str, Any] = field(default_factory=dict)
    id: Any = None
    crs: Any = None
    """Its own, as a GeoJSON `crs` member, where it differs from the layer's."""
    fault: str | None = None
    part: int = 0
    """From 1, once a feature of several parts has been split."""


@dataclass(frozen=True, slots=True)
class Layer:
    name: str
    records: list[Record]
    crs: str | None = None
    """The system that the file names."""
    degrees_by_default: bool = False
    """Whether the format means WGS 84 where it names no system."""
    is_mapped: bool = False
    """Whether the column mapping has been applied."""
    has_short_titles: bool = False
    """Whether the format cuts the names of attributes short, as a Shapefile does."""


def label_of(what: str, attributes: Any) -> str:
    """`what`, such as `feature 3`, with the name that its attributes give it."""
    given = attributes if isinstance(attributes, dict) else {}
    name = given.get("name", given.get("Name", given.get("NAME")))
    return f"{what} ({show(name)})" if name and isinstance(name, str) else what


def parts_of(geometry: Any) -> list[Any]:
    """The single geometries that make one up. Anything malformed is a part of its own."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection" and _filled(geometry.get("geometries")):
        return [part for member in geometry["geometries"] for part in parts_of(member)]
    if isinstance(kind, str) and kind in _SINGLE and _filled(geometry.get("coordinates")):
        return [{"type": _SINGLE[kind], "coordinates": part} for part in geometry["coordinates"]]
    return [geometry]


def kind_of_part(part: Any) -> Kind | None:
    """What a single geometry looks like. A closed line is an outline."""
    kind = part.get("type") if isinstance(part, dict) else None
    if kind == "LineString":
        line = part.get("coordinates")
        ends = [line[0], line[-1]] if isinstance(line, list) and len(line) > 2 else [[]]
        closed = all(map(_filled, ends)) and ends[0][:2] == ends[-1][:2]
        return "zones" if closed else "roads"
    return "places" if kind == "Point" else "zones" if kind == "Polygon" else None


def choose(
    layers: Sequence[Layer], options: ReadOptions, warnings: list[str]
) -> tuple[Kind, list[Layer]]:
    """What the file holds, and the layers to read. Where that is in doubt, it asks."""
    if options.layer:
        layers = [layers[n] for n in named([layer.name for layer in layers], options.layer)]
    layers = [layer for layer in layers if layer.records]
    if not layers:
        raise Malformed("EmptyFile", "there is no point, line or outline in it")
    if len(layers) > 1 and not options.layer:
        wanted = options.kind or ("zones" if options.policies else None)
        fitting = [layer for layer in layers if wanted in set(_kinds_in(layer))]
        if len(fitting) != 1:
            raise several([layer.name for layer in layers])
        others = listed([layer.name for layer in layers if layer is not fitting[0]])
        warnings.append(f"only layer {show(fitting[0].name)} was read, and not {others}")
        layers = fitting
    return options.kind or _kind(layers, options), layers


def named(names: Sequence[str], wanted: str) -> list[int]:
    """The layers that `--layer` means: one, several with commas between, or `all`."""
    folded = [name.casefold() for name in names]
    if wanted.casefold() == "all" and "all" not in folded:
        return list(range(len(names)))
    parts = [wanted] if wanted.casefold() in folded else [p.strip() for p in wanted.split(",")]
    for part in parts:
        if part.casefold() not in folded:
            has = f"the file has {listed(names)}" if any(names) else "the file has no layers"
            hint = suggestion(part, filter(str.isprintable, names))
            raise Malformed("BadOption", f"there is no layer {show(part)}: {has}{hint}")
    return [n for n, name in enumerate(folded) if name in map(str.casefold, parts)]


def several(names: Sequence[str]) -> Malformed:
    return Malformed(
        "SeveralLayers",
        f"the file has the layers {listed(names)}; choose with --layer NAME, or --layer all",
    )


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(map(show, names[:_LISTED])) + more


def _kinds_in(layer: Layer) -> Iterator[Kind | None]:
    return (kind_of_part(part) for record in layer.records for part in parts_of(record.geometry))


def _kind(layers: Sequence[Layer], options: ReadOptions) -> Kind:
    found = {kind for layer in layers for kind in _kinds_in(layer) if kind}
    keys = {key.lower() for layer in layers for each in layer.records for key in each.attributes}
    # An outline that was left open must be refused as a zone, and never become a road.
    if not found or (found != {"places"} and (options.policies or "policies" in keys)):
        return "zones"
    # Among roads, an outline is an area and a closed line is a loop.
    if "places" not in found and not keys.isdisjoint(("wayid", "oneway")):
        return "roads"
    if len(found) > 1:
        shapes = " and ".join(_SHAPES[kind] for kind in KINDS if kind in found)
        raise Malformed(
            "SeveralKinds", f"the file has {shapes}; say which to read with --as places|zones|roads"
        )
    return found.pop()


def _filled(value: Any) -> bool:
    return isinstance(value, list) and bool(value)
