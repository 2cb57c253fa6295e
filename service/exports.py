"""Exporting the site's places, zones or roads. A worker writes the file from a copy of the site."""

from typing import NamedTuple

from domain.errors import Conflict, Unknown
from domain.site.site import Site
from formats.exports.layers import Layer, places_layer, zones_layer
from formats.exports.writers import ExportFormat, write_layer
from formats.files.crs import conversion_for
from formats.files.options import Kind
from formats.map.findings import Findings
from formats.map.reading import read_map
from formats.wording import plural
from projections import queries
from service import reads
from service.file_worker import FileWorker
from service.mine_grid import grid_of
from service.service import Service


class Export(NamedTuple):
    position: int
    content: bytes
    notes: list[str]
    """What it holds, and then how accurately it was converted."""


async def export(
    service: Service, kind: Kind, file_format: ExportFormat, crs: str | None, at: str | None
) -> Export:
    position, _ = await reads.ask(service, at, queries.document, "site", "site")
    return await service.workers.of(FileWorker).call(write_export, kind, file_format, crs, position)


def write_export(
    worker: FileWorker, kind: Kind, file_format: ExportFormat, crs: str | None, position: int
) -> Export:
    site = worker.site(position)
    conversion = conversion_for(crs, grid_of(site))
    layer = _layer(worker, site, kind)
    content = write_layer(layer, file_format, conversion)
    summary = f"{plural(len(layer.features), kind.removesuffix('s'))} at position {site.position}"
    notes = [f"on its way back in, {note}" for note in conversion.notes()]
    named = {"csv": None, "geojson": conversion.definition, "gpkg": conversion.wkt}[file_format]
    if conversion.definition and not named:
        notes.append("the file does not name its coordinate system, so import it with this --crs")
    return Export(site.position, content, [summary, *notes])


def _layer(worker: FileWorker, site: Site, kind: Kind) -> Layer:
    """What is being deleted is left out."""
    match kind:
        case "places":
            places = (site.places[place_id] for place_id in sorted(site.places))
            return places_layer(each for each in places if each.state != "PendingDelete")
        case "zones":
            zones = site.zones.values()
            return zones_layer(each.spec for each in zones if each.state != "PendingDelete")
        case "roads":
            return _roads(worker, site)


def _roads(worker: FileWorker, site: Site) -> Layer:
    from formats.map.transform import MapTransform
    from formats.roads.layer import roads_layer
    from formats.roads.tracing import trace_roads

    if not site.map.revision:
        raise Unknown("NoMap", "The site has no map, and so no roads.")
    if not site.map.georeference:
        detail = (
            "The map's roads are nowhere until it has a georeference: PUT /api/map/georeference."
        )
        raise Conflict("NoGeoreference", detail)
    with worker.maps() as history:
        document = history.document(site.map.revision)
    roads = trace_roads(document, read_map(document, Findings()))
    return roads_layer(roads, MapTransform(site.map.georeference))
