"""An import, from its bytes to its reply."""

import asyncio
from functools import partial

from domain.errors import Refusal
from domain.rules.decision import Decision
from formats.files.options import ReadOptions
from projections.zones import zones_as_json
from service.file_worker import FileWorker
from service.imports.plan import Mode, Plan
from service.imports.planning import plan_import
from service.maps.editor import MapEditor
from service.maps.worker import Saving
from service.writes import Outcome, Reply, Write, etag


async def import_file(write: Write, options: ReadOptions, mode: Mode, editor: MapEditor) -> Outcome:
    """Apply the write's body in one commit, or not at all."""
    # One at a time, or two imports of one file would each find its rows new.
    async with write.service.key_locks.setdefault("imports", asyncio.Lock()):
        plan = await _plan(write, options, mode)
        if refusal := plan.refusal(mode):
            # In its turn, so that a repeat under an idempotency key still gets its first answer.
            return await write.in_turn(partial(_refuse, refusal))
        if new := plan.new_map:
            placing = None if new.baseline.georeference else new.georeference
            saving = Saving(mode.message, frozenset({new.baseline.revision}), False, placing)
            reply = Reply(201, plan.document(dry_run=False))
            return await editor.save_import(write, new.document, saving, reply)
        return await write.execute(plan.command, partial(_reply, plan))


async def dry_run(write: Write, options: ReadOptions, mode: Mode) -> Reply:
    """What `import_file` would do. Nothing of it goes on record, not even a refusal."""
    write.records_refusal = False
    plan = await _plan(write, options, mode)
    return Reply(200, plan.document(dry_run=True), etag(plan.version()))


async def _plan(write: Write, options: ReadOptions, mode: Mode) -> Plan:
    worker, limit = write.service.workers.of(FileWorker), write.service.dispatcher.hub.broker_limit
    return await worker.call(plan_import, write.body, options, mode, limit)


def _refuse(refusal: Refusal) -> None:
    raise refusal


def _reply(plan: Plan, decision: Decision) -> Reply:
    document = plan.document(dry_run=False)
    if plan.kind == "zones":
        site = decision.site
        zones = (site.zones.get(str(row.id)) for row in plan.rows if row.action != "Delete")
        return Reply(201, document, items=zones_as_json(site, filter(None, zones)))
    return Reply(201, document)
