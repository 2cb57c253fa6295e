"""Files of places and zones: read by a worker, then created in one commit or not at all."""

from typing import Any

from domain.places.commands import CreatePlaces
from domain.rules.decision import Decision
from domain.zones.commands import CreateZones
from formats.files.places import read_places
from formats.files.zones import read_zones
from projections.zones import zone_document
from service.file_worker import FileWorker
from service.orders import new_zone_id
from service.writes import Outcome, Reply, Write


async def import_places(write: Write, data: bytes) -> Outcome:
    worker = write.service.workers.of(FileWorker)
    places, warnings = await worker.call(FileWorker.read_file, read_places, data)
    reply = Reply(201, {"Created": len(places), "Warnings": warnings})
    return await write.execute(CreatePlaces(places), lambda _: reply)


async def import_zones(write: Write, data: bytes, policies: Any) -> Outcome:
    """`policies` are added to those that each feature has."""
    worker = write.service.workers.of(FileWorker)
    specs, warnings = await worker.call(
        FileWorker.read_file, read_zones, data, new_zone_id, policies
    )

    def reply(decision: Decision) -> Reply:
        site = decision.site
        items = [zone_document(site, site.zones[spec.zone_id]) for spec in specs]
        return Reply(201, {"Items": items, "Warnings": warnings})

    return await write.execute(CreateZones(specs), reply)
