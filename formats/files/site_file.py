"""The one way in for a file of places, zones or roads, whatever its format."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain
from uuid import uuid4

from domain.errors import Malformed
from domain.places.commands import NewPlace
from domain.zones.specs import ZoneSpec
from formats.files.crs import Conversions
from formats.files.features import Feature
from formats.files.layers import Layer, choose, named, several
from formats.files.options import Kind, ReadOptions
from formats.files.places import places_of
from formats.files.places_entry import Entry
from formats.files.places_json import json_entries
from formats.files.places_table import point_entries, table_entries
from formats.files.roads import roads_of
from formats.files.sources.opening import open_file
from formats.files.strays import height_warnings, stray_warnings
from formats.files.tables.columns import bad_option, check_names
from formats.files.tables.shapes import vertex_layer, wkt_column, wkt_layer
from formats.files.tables.table import HEADER_WITHIN, Sheet, best_header, read_table
from formats.files.zones_file import zones_of
from formats.wording import abridged, show


@dataclass(frozen=True, slots=True)
class SiteFile:
    """What a file holds. Only the fields of its kind are filled."""

    kind: Kind
    places: tuple[NewPlace, ...] = ()
    zones: tuple[ZoneSpec, ...] = ()
    roads: tuple[Feature, ...] = ()
    given: tuple[frozenset[str], ...] = ()
    """For each place or zone in turn, what the file itself gave: no blank and no default.

    A place's attributes have their names on the wire, such as `PlaceState` and `Tolerance`.
    Of a zone it tells `id` and `name`.
    """


def read_site_file(
    data: bytes,
    warnings: list[str],
    options: ReadOptions | None = None,
    new_id: Callable[[], str] = lambda: str(uuid4()),
) -> SiteFile:
    """Everything in the file, or a refusal that lists every fault."""
    reading = _Reading(options or ReadOptions(), new_id)
    try:
        return reading.read(data)
    finally:
        # What concerns the whole file is never among the warnings that are cut for their number.
        warnings += (*reading.conversions.notes(), *reading.major, *abridged(reading.minor))


class _Reading:
    def __init__(self, options: ReadOptions, new_id: Callable[[], str]) -> None:
        self._options, self._new_id = options, new_id
        self.conversions = Conversions(options)
        self.major: list[str] = []
        self.minor: list[str] = []

    def read(self, data: bytes) -> SiteFile:
        options = self._options
        contents = open_file(data, options, self.major)
        if contents.sheets:
            return self._sheets(contents.sheets)
        if contents.places_json is None:
            return self._layers(*choose(contents.layers, options, self.major))
        if options.kind not in (None, "places"):
            raise Malformed("NotImportable", f"this JSON holds places, not {options.kind}")
        if options.layer or options.crs or options.columns or options.defaults:
            self.major.append("--layer, --crs, --column and --default do nothing to PlaceAllV1")
        return self._places(json_entries(contents.places_json, self.minor), in_json=True)

    def _sheets(self, sheets: list[Sheet]) -> SiteFile:
        options, layers, tables = self._options, list[Layer](), []
        sheets = self._chosen(sheets)
        for sheet in sheets:
            where = f"sheet {show(sheet.name)} " if len(sheets) > 1 else ""
            table = read_table(sheet, options, self.minor, where)
            if (column := wkt_column(table, options)) is not None:
                layers.append(wkt_layer(sheet.name, table, column, options))
            elif options.kind in ("zones", "roads"):
                layers.append(
                    vertex_layer(sheet.name, table, options, self.conversions, self.minor)
                )
            else:
                tables.append(table)
        if layers and tables:
            raise several([sheet.name for sheet in sheets])
        if layers:
            return self._layers(*choose(layers, replace(options, layer="all"), self.major))
        check_names(options, "places", self.major)
        entries = (table_entries(table, options, self.conversions, self.minor) for table in tables)
        return self._places(chain.from_iterable(entries))

    def _chosen(self, sheets: list[Sheet]) -> list[Sheet]:
        """The sheets that the options name, or else the only one that has a table."""
        wanted = self._options.layer
        if len(sheets) == 1 and not wanted:
            return sheets
        if wanted and wanted.lower() != "all":
            return [sheets[n] for n in named([sheet.name for sheet in sheets], wanted)]
        if len(sheets) == 1:
            return sheets
        filled = [sheet for sheet in sheets if any(map(any, filter(None, sheet.records)))]
        shown = [sheet for sheet in filled if not sheet.hidden] or filled or sheets[:1]
        heads = ((each, list(each.records)[:HEADER_WITHIN]) for each in shown)
        tables = [each for each, head in heads if best_header(head, self._options)[0]] or shown
        if len(tables) > 1 and not wanted:
            raise several([sheet.name for sheet in tables])
        self.major += (
            f"sheet {show(each.name)} was not read" for each in filled if each not in tables
        )
        return tables

    def _layers(self, kind: Kind, layers: list[Layer]) -> SiteFile:
        options, conversions = self._options, self.conversions
        check_names(options, kind, self.major)
        if any(map(str.isdigit, options.columns.values())) and not layers[0].is_mapped:
            raise bad_option("--column: only a table's columns have numbers; give the name")
        if kind == "places":
            entries = (point_entries(layer, options, conversions, self.minor) for layer in layers)
            return self._places(chain.from_iterable(entries))
        if kind == "zones":
            found = zones_of(layers, options, conversions, self.minor, self._new_id)
            self.major += stray_warnings([(label, zone.rings[0][:1]) for label, zone, _ in found])
            _, zones, given = zip(*found, strict=True)
            return SiteFile(kind, zones=zones, given=given)
        roads = roads_of(layers, options, conversions, self.minor)
        lines = ((road.label, road.geometry) for road in roads)
        self.major += stray_warnings(
            [(label, g["coordinates"]) for label, g in lines if g["type"] == "LineString"]
        )
        return SiteFile(kind, roads=tuple(roads))

    def _places(self, entries: Iterable[Entry], *, in_json: bool = False) -> SiteFile:
        found = places_of(entries, self.major, in_json=in_json)
        specs = [(place.label, place.spec, given) for place, given in found]
        self.major += stray_warnings([(at, [(s.longitude, s.latitude)]) for at, s, _ in specs])
        self.major += height_warnings([(at, s.elevation) for at, s, g in specs if "Elevation" in g])
        places, given = tuple(each[0] for each in found), tuple(each[1] for each in found)
        return SiteFile("places", places=places, given=given)
