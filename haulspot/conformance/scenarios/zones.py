"""Scenarios of the Policy Zone protocol: one for each of its diagrams."""

import json
from datetime import UTC, datetime, timedelta
from uuid import uuid4

from haulspot.conformance.judge.transcript import Entry, Json
from haulspot.conformance.scenarios.drive import Drive, send
from haulspot.conformance.stage import Skipped, Stage, Stalled
from haulspot.conformance.tap import Trap

_CORNERS = ((0, 100), (40, 100), (40, 140), (0, 140), (0, 100))
"""Metres east and north of the loading spot, clear of where trucks drive."""
_DEFERRED = ["Pending", "Accepted"]


def _feature(stage: Stage, policies: Json | None = None, **properties: str) -> Json:
    corners = (stage.layout.roles["load"].point.moved(*corner) for corner in _CORNERS)
    ring = [[each["Longitude"], each["Latitude"], each["Elevation"]] for each in corners]
    properties |= {"name": "Conformance test"}
    return {
        "type": "Feature",
        "id": str(uuid4()),
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "properties": {**properties, "policies": policies or {"lowTraction": {}}},
    }


async def _create(stage: Stage, **properties: str) -> str:
    zone = await stage.site.order("POST", "/api/zones", _feature(stage, None, **properties))
    return str(zone["Zone"]["id"])


def _taking_part(stage: Stage) -> list[str]:
    """The trucks that have shown that they are at work. A fleet may list many that are not."""
    drivers = set(stage.taken.values())
    return [truck for truck in stage.fleet if truck in drivers] or [
        truck
        for truck in stage.fleet
        for stem in ("SyncActiveZonesResponse", "ActivateZoneResponse")
        if stage.first(stem, 0, truck, Status=["Activated"])
    ]


async def _show_on_line(stage: Stage, truck: str | None) -> None:
    """A truck that is off line need not answer. One that then drives was not off line."""
    stage.say("No answer has come.")
    await (await send(stage, "load", truck)).finish()


def _a_truck(stage: Stage) -> str:
    trucks = _taking_part(stage) or list(stage.fleet)
    if not trucks:
        raise Skipped("the fleet has no autonomous truck")
    return trucks[0]


async def _answered(stage: Stage, zone: str, status: str, mark: int) -> str:
    """Wait until the trucks have activated or deactivated a zone, and return one that has."""
    stem = f"{status.removesuffix('d')}ZoneResponse"

    def answers(truck: str) -> bool:
        wanted = {"Status": [status]} if status == "Activated" else {}
        return bool(stage.first(stem, mark, truck, ZoneId=[zone], **wanted))

    def all_have() -> bool:
        return bool(_taking_part(stage)) and all(map(answers, _taking_part(stage)))

    try:
        await stage.until(f"the trucks to answer {status}", all_have)
    except Stalled:
        silent = [truck for truck in _taking_part(stage) if not answers(truck)]
        await _show_on_line(stage, silent[0] if silent else None)
        raise
    return _taking_part(stage)[0]


async def _active_zone(stage: Stage) -> tuple[str, str]:
    """A zone's id, and a truck that has activated it."""
    mark, zone = stage.mark, await _create(stage)
    return zone, await _answered(stage, zone, "Activated", mark)


async def _ask(stage: Stage, request: Entry, text: str, zone: str) -> None:
    """Send a request of the kit's own making, and wait for its answer."""
    stem = request.stem.replace("Request", "Response")
    told = await stage.tap.tell(stage.heard[request.truck], text)
    try:
        await stage.until(
            "its answer", lambda: stage.first(stem, told.number, request.truck, ZoneId=[zone])
        )
    except Stalled:
        await _show_on_line(stage, request.truck)


async def activation(stage: Stage) -> None:
    mark = stage.mark
    zone, truck = await _active_zone(stage)
    request = stage.all("ActivateZoneRequest", mark, truck)[-1]
    stage.say(f"Sending {stage.name(truck)} the same request again.")
    await _ask(stage, request, request.text, zone)


async def _first_answer(stage: Stage, truck: str, zone: str) -> Entry:
    return await stage.until(
        "its answer", lambda: stage.first("ActivateZoneResponse", 0, truck, ZoneId=[zone])
    )


async def deadline(stage: Stage) -> None:
    truck = _a_truck(stage)
    text = f"Make {stage.name(truck)} unable to adhere to the next zone at once, but able later."
    stage.cue("defer zone", text, truck)
    await stage.ready()
    due = datetime.now(UTC) + timedelta(seconds=stage.terms.grace_s)
    mark, zone = stage.mark, await _create(stage, activationDeadline=f"{due:%Y-%m-%dT%H:%M:%SZ}")
    answer = await _first_answer(stage, truck, zone)
    if answer.body.get("Status") not in _DEFERRED:
        raise Skipped("the truck did not answer Pending")
    stage.cue("mend", "Let it adhere to the zone.", truck)
    await stage.until(
        "it to answer Activated",
        lambda: stage.first(
            "ActivateZoneResponse", mark, truck, ZoneId=[zone], Status=["Activated"]
        ),
    )


async def rejection(stage: Stage) -> None:
    truck = _a_truck(stage)
    stage.cue("reject zone", f"Make {stage.name(truck)} reject the next zone.", truck)
    await stage.ready()
    answer = await _first_answer(stage, truck, await _create(stage))
    stage.cue("mend", "Let it take zones again.", truck)
    if answer.body.get("Status") != "Rejected":
        raise Skipped("the truck did not reject the zone")


async def deletion(stage: Stage) -> None:
    zone, _ = await _active_zone(stage)
    mark = stage.mark
    await stage.site.order("DELETE", f"/api/zones/{zone}")
    truck = await _answered(stage, zone, "Deactivated", mark)
    request, unknown = stage.all("DeactivateZoneRequest", mark, truck)[-1], str(uuid4())
    stage.say(f"Sending {stage.name(truck)} that again, and then one for a zone that it never had.")
    await _ask(stage, request, request.text, zone)
    stage.tap.trap = Trap(lambda entry: entry.id("ZoneId") == unknown)
    body = {**request.body, "ZoneId": unknown}
    await _ask(stage, request, json.dumps({**request.document, request.kind: body}), unknown)
    stage.tap.trap = None


async def update(stage: Stage) -> None:
    old, _ = await _active_zone(stage)
    mark, feature = stage.mark, _feature(stage, {"speedLimit": {"type": "absolute", "value": 5}})
    del feature["id"]
    new = await stage.site.order("PUT", f"/api/zones/{old}", feature)
    await _answered(stage, new["Zone"]["id"], "Activated", mark)
    await _answered(stage, old, "Deactivated", mark)


def _out_of_sync(stage: Stage, truck: str, mark: int) -> Entry | None:
    """Its first `OutOfSyncV1` since a mark that does not repeat an earlier one."""
    every = stage.all("OutOfSync", 0, truck)
    old = {each.id("EventId") for each in every if each.number <= mark} - {None}
    return next((e for e in every if e.number > mark and e.id("EventId") not in old), None)


async def _synced(stage: Stage, truck: str, mark: int) -> None:
    def activated() -> Entry | None:
        return stage.first("SyncActiveZonesResponse", mark, truck, Status=["Activated"])

    await stage.until(f"{stage.name(truck)} to activate its sync", activated)


def _cue_reconnect(stage: Stage, truck: str) -> None:
    text = f"Break {stage.name(truck)}'s link to the AHS, and let it connect again."
    stage.cue("reconnect truck", text, truck)


async def _grant_out_of_sync(drive: Drive) -> None:
    """Hold its `OutOfSyncV1` up, since the service grants nothing once it has heard that."""
    stage, mark = drive.stage, drive.stage.mark
    stage.tap.trap = Trap(lambda e: e.kind == "OutOfSyncV1" and e.truck == drive.truck)
    _cue_reconnect(stage, drive.truck)
    await stage.until("its OutOfSyncV1", lambda: _out_of_sync(stage, drive.truck, mark))
    await drive.grant()


async def sync(stage: Stage) -> None:
    await _active_zone(stage)
    drive = await send(stage, "load")
    await drive.queue()
    mark = stage.mark
    await _grant_out_of_sync(drive)
    await stage.watch(f"that is held up, and {drive.name} must stand still despite its grant")
    await stage.tap.release()
    await _synced(stage, drive.truck, mark)
    await drive.resume()
    await drive.finish()


async def sync_pending_zone(stage: Stage) -> None:
    _, truck = await _active_zone(stage)
    name = stage.name(truck)
    stage.cue("offline", f"Power {name} off, or cut its link to the AHS.", truck)
    await stage.ready()
    zone = await _create(stage)
    stage.say("The AHS may answer for it, with Pending or Rejected.")
    await stage.within(
        stage.terms.grace_s, lambda: stage.first("ActivateZoneResponse", 0, truck, ZoneId=[zone])
    )
    mark = stage.mark
    stage.cue("reconnect truck", f"Bring {name} back on line.", truck)
    await _synced(stage, truck, mark)
    await _answered(stage, zone, "Activated", 0)


async def sync_rejection(stage: Stage) -> None:
    await _active_zone(stage)
    drive = await send(stage, "load")
    await drive.queue()
    mark, truck = stage.mark, drive.truck
    stage.cue("reject sync", f"Make {drive.name} reject its next sync.", truck)
    await _grant_out_of_sync(drive)
    await stage.tap.release()
    answer = await stage.until(
        "its answer to the sync",
        lambda: (
            stage.first("SyncActiveZonesResponse", mark, truck)
            or stage.first("ActivateZoneResponse", mark, truck, Status=["Rejected"])
        ),
    )
    if rejected := answer.body.get("Status") == "Rejected":
        await stage.watch(f"{drive.name} has rejected its sync, and must stand still")
    stage.cue("mend", "Let it take zones again.", truck)
    if not rejected:
        await drive.finish()
        raise Skipped("the truck did not reject the sync")
    await stage.ready()
    await stage.site.order("POST", f"/api/trucks/{truck}/resync")
    await _synced(stage, truck, answer.number)
    await drive.resume()
    await drive.finish()


async def commissioning(stage: Stage) -> None:
    await _active_zone(stage)
    mark, before = stage.mark, set(stage.fleet)
    stage.cue("commission", "Add a new autonomous truck to the fleet, and connect it.")
    added = await stage.until("a fleet definition with it", lambda: stage.fleet.keys() - before)
    try:
        await _synced(stage, min(added), mark)
    except Stalled:
        await _show_on_line(stage, min(added))
        raise
