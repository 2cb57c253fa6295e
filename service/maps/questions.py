"""The questions that the map's worker answers, each as JSON text."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from domain.errors import Conflict, Malformed, Unknown
from domain.map.georeference import Georeference
from domain.zones.specs import ZoneSpec
from formats.map.model import RouteQuery
from projections.maps.history import revision_document
from projections.queries import Page
from service.maps.worker import Answer, MapWorker

_encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def export(worker: MapWorker, revision: int | None, now_ms: int, strict: bool = False) -> Answer:
    save = worker.history.save(revision)
    return Answer(save.revision, worker.history.export(save, now_ms, strict=strict))


def revisions(worker: MapWorker, page: Page) -> Answer:
    listed = _page_of(worker.history.saves, page)
    listed["Items"] = [revision_document(save) for save in listed["Items"]]
    return Answer(len(worker.history.saves), [_encode(listed)])


def diff(worker: MapWorker, before: int | None, after: int | None, page: Page) -> Answer:
    after = worker.history.save(after).revision
    before = after - 1 if before is None else before
    listed = _page_of(worker.changes(before, after), page)
    return Answer(after, [_encode({"From": before, "To": after, **listed})])


def georeference(worker: MapWorker) -> Answer:
    found = worker.history.georeference
    if found is None:
        raise Unknown("NoGeoreference", "The map has no georeference.")
    return Answer(len(worker.history.saves), [found.model_dump_json(exclude_none=True)])


def route(worker: MapWorker, query: RouteQuery, zone_collection: bytes) -> Answer:
    zones = [
        ZoneSpec.model_construct(
            rings=feature["geometry"]["coordinates"], policies=feature["properties"]["policies"]
        )
        for feature in json.loads(zone_collection)["features"]
    ]
    found = worker.routable().route(query, worker.history.georeference, zones)
    revision = len(worker.history.saves)
    return Answer(revision, [_encode(found | {"Revision": revision})])


def geojson(worker: MapWorker, revision: int | None, placed: Georeference | None = None) -> Answer:
    """By default under the present georeference."""
    from formats.map.geojson import features
    from formats.map.transform import MapTransform

    revision = worker.history.save(revision).revision
    placed = placed or worker.history.georeference
    if placed is None:
        detail = "GeoJSON is in WGS84, so the map needs a georeference: PUT /api/map/georeference."
        raise Conflict("NoGeoreference", detail)
    found = features(worker.site_map(revision), MapTransform(placed))

    def texts() -> Iterator[str]:
        yield '{"type":"FeatureCollection","features":['
        for index, feature in enumerate(found):
            yield (",\n" if index else "\n") + _encode(feature)
        yield "\n]}\n"

    return Answer(revision, texts())


def _page_of(items: Sequence[object], page: Page) -> dict[str, Any]:
    if not re.fullmatch(r"[0-9]{1,18}", page.after or "0"):
        raise Malformed("BadCursor", "after: must be the Next of the page before.")
    start = int(page.after or 0)
    end = start + page.limit
    return {"Items": items[start:end], "Next": str(end) if end < len(items) else None}
