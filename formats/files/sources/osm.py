"""OSM XML 0.6: ways as roads and areas, exclusions as zones, and tagged nodes as places."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any
from uuid import NAMESPACE_URL, uuid5
from xml.etree.ElementTree import Element

from domain.errors import Malformed
from formats.files.layers import Layer, Record, label_of
from formats.files.options import ReadOptions
from formats.files.places import for_all
from formats.wording import plural, show

_CLOSED_TO_TRUCKS = ("exclusion", "obstacle")
_AREA_TAGS = ("default_task", "autonomy:area", "autonomy")
_NO_ROADS = frozenset(
    """construction proposed abandoned footway path cycleway bridleway steps pedestrian
    platform corridor""".split()  # noqa: SIM905
)
Nodes = dict[str, Element]


def osm_layers(chunks: Sequence[Element], options: ReadOptions, warnings: list[str]) -> list[Layer]:
    """The chunks of one map may refer to each other's nodes."""
    nodes = _elements(chunks, "node")
    ways = [_way(way, nodes) for way in _elements(chunks, "way").values()]
    relations = _elements(chunks, "relation")
    exclusions = [way for way in ways if _is_exclusion(way.attributes)]
    kind = options.kind or (
        "places" if not ways else "zones" if options.policies or exclusions == ways else "roads"
    )
    if relations:
        warnings.append(f"{plural(len(relations), 'relation')} went unread")
    if kind == "places":
        records = [_place(node) for node in nodes.values() if _tags(node).keys() - {"ele"}]
    elif kind == "zones":
        outlines = exclusions or [way for way in ways if options.policies and _is_area(way)]
        records = [_zone(way) for way in outlines]
        records += (
            Record(f"relation {show(key)}", None, fault="draw this exclusion as a closed way")
            for key, relation in relations.items()
            if _is_exclusion(_tags(relation))
        )
        if not records:
            cause = "no way is tagged autonomy:area=exclusion; to read every area, give --policy"
            raise Malformed("NotImportable", cause)
    else:
        note = "an exclusion, which no truck obeys until the file is also imported with --as zones"
        warnings += for_all([way.label for way in exclusions], note)
        records = list(_roads(ways, warnings))
    return [Layer("", records, "EPSG:4326")]


def _elements(chunks: Sequence[Element], tag: str) -> Nodes:
    found: Nodes = {}
    for element in (each for chunk in chunks for each in chunk.iterfind(tag)):
        if element.get("visible") != "false" and element.get("action") != "delete":
            first = found.setdefault(element.get("id", ""), element)
            if first is not element and _content(first) != _content(element):
                cause = f"{tag} {show(element.get('id', ''))} is given twice, differently"
                raise Malformed("BadXml", cause)
    return found


def _content(element: Element) -> list[dict[str, str]]:
    return [each.attrib for each in element.iter()]


def _tags(element: Element) -> dict[str, str]:
    return {tag.get("k", ""): tag.get("v", "") for tag in element.iterfind("tag")}


def _label(element: Element) -> str:
    return label_of(f"{element.tag} {show(element.get('id', ''))[1:-1]}", _tags(element))


def _position(node: Element) -> list[float]:
    height = node.get("ele") or _tags(node).get("ele")
    texts = [node.get("lon", ""), node.get("lat", ""), *filter(None, [height])]
    try:
        if any("_" in text for text in texts):
            raise ValueError
        return [float(text.removesuffix("m")) for text in texts]
    except ValueError:
        raise ValueError(f"{_label(node)} needs numbers for lat, lon and any ele") from None


def _way(way: Element, nodes: Nodes) -> Record:
    refs, label, tags = (
        [each.get("ref", "") for each in way.iterfind("nd")],
        _label(way),
        _tags(way),
    )
    if missing := [ref for ref in refs if ref not in nodes]:
        cause = f"there is no node {show(missing[0])}; zip the chunks of a map together"
        return Record(label, None, tags, way.get("id"), fault=cause)
    try:
        line = [_position(nodes[ref]) for ref in refs]
    except ValueError as error:
        return Record(label, None, tags, way.get("id"), fault=str(error))
    return Record(label, {"type": "LineString", "coordinates": _filled(line)}, tags, way.get("id"))


def _filled(line: list[list[float]]) -> list[list[float]]:
    """A node with no elevation takes that of the one before, so that no road drops to the sea."""
    height = next((position[2:] for position in line if position[2:]), [])
    return [[*position[:2], *(height := position[2:] or height)] for position in line]


def _is_exclusion(tags: dict[str, Any]) -> bool:
    return tags.get("autonomy:area", "").strip().lower() in _CLOSED_TO_TRUCKS


def _is_area(way: Record) -> bool:
    """A closed way is an area, unless it is a road that runs in a loop."""
    line, tags = way.geometry["coordinates"] if way.geometry else [], way.attributes
    loop = "highway" in tags and tags.get("area") != "yes" and tags.keys().isdisjoint(_AREA_TAGS)
    return len(line) > 3 and line[0] == line[-1] and not loop


def _roads(ways: Sequence[Record], warnings: list[str]) -> Iterator[Record]:
    skipped = []
    # A file with no `highway` at all calls every open way a road.
    tagged = any("highway" in way.attributes for way in ways)
    for way in ways:
        tags, geometry = way.attributes, way.geometry
        # An editor numbers what is new below zero, and afresh each time.
        own = {"wayId": None if str(way.id).startswith("-") else way.id}
        is_road = "highway" in tags or "oneway" in tags or not tagged
        if _is_area(way):
            geometry = {"type": "Polygon", "coordinates": [geometry["coordinates"]]}
        elif tags.get("highway") in _NO_ROADS or tags.get("autonomy") == "excluded" or not is_road:
            skipped.append(way.label)
            continue
        else:
            one_way = tags.get("oneway") or (
                "yes" if tags.get("junction") == "roundabout" else "no"
            )
            own |= {"autoJoin": "no", "oneway": one_way}
        kept = {key: value for key, value in tags.items() if key != "direction"}
        yield replace(way, geometry=geometry, attributes=kept | own, id=None)
    warnings += for_all(skipped, "skipped, as it is no road that an autonomous truck may use")


def _zone(way: Record) -> Record:
    attributes: dict[str, Any] = {"name": way.attributes.get("name") or f"Area {way.id}"}
    if _is_exclusion(way.attributes):
        attributes["policies"] = {"exclusion": {}}
    # The same way is the same zone in the next edition of the file.
    zone_id = None if str(way.id).startswith("-") else str(uuid5(NAMESPACE_URL, f"way/{way.id}"))
    return replace(way, attributes=attributes, id=zone_id)


def _place(node: Element) -> Record:
    tags = {key: value for key, value in _tags(node).items() if key != "ele"}
    try:
        return Record(_label(node), {"type": "Point", "coordinates": _position(node)}, tags)
    except ValueError as error:
        return Record(_label(node), None, tags, fault=str(error))
