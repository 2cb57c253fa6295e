"""Scenarios of the Spot protocol."""

from contextlib import suppress

from haulspot.conformance.judge.transcript import Entry
from haulspot.conformance.scenarios.drive import Drive, send
from haulspot.conformance.stage import Skipped, Stage, Stalled
from haulspot.conformance.tap import Trap

_MOVED_M = 4


async def _queued(stage: Stage) -> Drive:
    drive = await send(stage, "load")
    await drive.queue()
    return drive


async def last_mile(stage: Stage) -> None:
    drive = await send(stage, "load")
    await drive.arrive()
    await drive.kick_out()
    with suppress(Stalled):
        await drive.leave()
    await drive.another_trip()
    await drive.leave()


async def revocation(stage: Stage) -> None:
    drive = await _queued(stage)
    await drive.grant()
    await stage.site.order("POST", f"/api/places/{drive.spot.id}/withdraw")
    await stage.watch(f"{drive.name} has lost {drive.spot}, and must stop")
    await drive.resume()
    await drive.finish()


async def diversion(stage: Stage) -> None:
    drive = await _queued(stage)
    await drive.grant()
    mark, first = stage.mark, drive.spot
    await drive.divert(stage.layout.roles["other"])

    def outcome() -> Entry | None:
        rejected = stage.first("OccupyPlaceResponse", mark, drive.truck, Response=["Rejected"])
        return (
            drive.said("OccupyingPlace", drive.spot)
            or drive.said("OccupyingPlace", first)
            or rejected
        )

    await stage.until(f"{drive.name} to reach {drive.spot} in place of {first}", outcome)
    if not drive.said("OccupyingPlace", drive.spot):
        await drive.divert(first)
    await drive.finish()


async def kick_out(stage: Stage) -> None:
    drive = await send(stage, "load")
    await drive.arrive()
    await stage.watch(f"{drive.name} must stay on {drive.spot}")
    await drive.finish()


async def task_start(stage: Stage) -> None:
    drive = await send(stage, "crusher")
    await drive.arrive()
    if await stage.within(stage.terms.grace_s, lambda: drive.said("LeftPlace", drive.spot)):
        raise Skipped("the truck does not wait for a task start, which each site agrees for itself")
    mark = stage.mark
    await drive.order("start-task")
    await drive.answer("TaskStartResponse", mark)
    await drive.leave()


async def dismissal(stage: Stage) -> None:
    drive = await _queued(stage)
    await drive.grant()
    mark = stage.mark
    await drive.order("dismiss")
    await drive.begin_again(mark)
    await drive.finish()


async def exception(stage: Stage) -> None:
    drive = await _queued(stage)
    text = f"Make {drive.name} report an exception on its way to {drive.spot}, as at an obstacle."
    stage.cue("exception", text, drive.truck, drive.spot.id)
    await stage.ready()
    await drive.grant()
    await stage.until(
        "the exception",
        lambda: (
            drive.said("LastMileDispatchingException") or drive.said("OccupyingPlace", drive.spot)
        ),
    )
    if not drive.said("LastMileDispatchingException"):
        await drive.finish()
        raise Stalled(f"{drive.name} reached its spot without an exception")
    stage.cue("mend", "Take the cause away, but do not restart the truck.", drive.truck)
    await stage.watch(f"{drive.name} must wait for a new grant")
    await drive.resume()
    await drive.finish()


async def _quit(drive: Drive, when: str) -> None:
    stage = drive.stage
    stage.cue("quit", f"Make {drive.name} quit its last mile {when}, and drive clear.", drive.truck)
    await stage.until("it to quit", lambda: drive.said("LastMileDispatchingQuit"))
    await stage.watch(f"{drive.name} must get clear")
    await drive.another_trip()


async def quit_in_queue(stage: Stage) -> None:
    await _quit(await _queued(stage), "now")


async def quit_under_way(stage: Stage) -> None:
    drive = await _queued(stage)
    stage.cue("prepare", f"Be ready to make {drive.name} quit on its way to {drive.spot}.")
    await stage.ready()
    mark = stage.mark
    await drive.grant()
    await stage.until(
        f"{drive.name} to leave the queue", lambda: drive.said("LeftPlace", after=mark)
    )
    await _quit(drive, "before it reaches the spot")


async def single_file(stage: Stage) -> None:
    if len(stage.fleet) < 2:
        raise Skipped("it needs two autonomous trucks")
    ahead = await _queued(stage)
    behind = await send(stage, "load", who="a second truck")
    await stage.watch(f"{behind.name} must wait behind {ahead.name}")
    await ahead.finish()
    await behind.finish()


async def moved_spot(stage: Stage) -> None:
    drive = await send(stage, "load")
    await drive.arrive()
    await stage.site.change(drive.spot.id, **drive.spot.point.moved(0, _MOVED_M))
    await stage.watch(f"{drive.spot} has moved {_MOVED_M} m, and {drive.name} must not release it")
    await drive.finish()


async def late_grant(stage: Stage) -> None:
    drive = await send(stage, "load")
    await drive.arrive()

    def is_leaving_or_later(entry: Entry) -> bool:
        leaving = entry.stem == "LeftPlace" and entry.id("PlaceId") in drive.spot.names
        mine = entry.truck == drive.truck and "LastMileId" in entry.body
        return mine and bool(trap.caught or (leaving and entry.id("LastMileId") in drive.ids))

    stage.tap.trap = trap = Trap(is_leaving_or_later)
    await drive.finish()
    await drive.divert(stage.layout.roles["other"])
    await stage.watch(f"its LeftPlace is held up, and {drive.name} must ignore a further grant")
    await stage.tap.release()


async def reconnect(stage: Stage) -> None:
    drive = await _queued(stage)

    def is_next_report(entry: Entry) -> bool:
        mine = entry.truck == drive.truck and entry.stem in ("LeftPlace", "OccupyingPlace")
        place = [entry.id("PlaceId")]
        return mine and entry is stage.first(
            entry.stem, 0, drive.truck, LastMileId=drive.ids, PlaceId=place
        )

    stage.tap.trap = trap = Trap(is_next_report, "cut")
    await drive.open()
    await stage.until(f"{drive.name}'s next report, which the link will lose", lambda: trap.caught)
    stage.cue("prepare", "If the AHS does not reconnect by itself, reconnect it.")
    lost = trap.caught[0]
    await stage.until("the AHS to reconnect", lambda: stage.heard[drive.truck] != lost.connection)
    await drive.finish()


async def decommissioning(stage: Stage) -> None:
    drive = await _queued(stage)
    name, truck = drive.name, drive.truck
    stage.tap.trap = trap = Trap(
        lambda e: e.kind == "FleetDefinitionV2" and truck not in stage.fleet
    )
    stage.cue("drop", f"Remove {name} from the fleet, and leave it where it is.", truck)
    await stage.until(f"a fleet definition without {name}", lambda: trap.caught)
    await drive.grant()
    await stage.watch(f"that is held up, and {name} must not drive by the grant that crosses it")
    await stage.tap.release()
    mark = stage.mark
    stage.cue("list", f"Add {name} to the fleet again.", truck)
    await stage.until(f"a fleet definition with {name}", lambda: truck in stage.fleet)
    await drive.begin_again(mark)
    await drive.finish()
