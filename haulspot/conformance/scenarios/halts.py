"""Scenarios of the Dispatch protocol: a truck that is driven by hand, and an all-stop."""

from contextlib import suppress

from haulspot.conformance.judge.modes import BY_HAND, MODE_STEMS
from haulspot.conformance.scenarios.drive import Drive, send
from haulspot.conformance.stage import Stage, Stalled


async def _change_mode(drive: Drive, action: str, text: str, modes: tuple[str, ...]) -> None:
    stage, mark = drive.stage, drive.stage.mark
    stage.cue(action, text, drive.truck)
    await stage.until(
        f"the AHS to report the mode {modes[0]}",
        lambda: any(stage.first(s, mark, drive.truck, AutonomyMode=modes) for s in MODE_STEMS),
    )


async def manual_mode(stage: Stage) -> None:
    drive = await send(stage, "load")
    await drive.arrive()
    name = drive.name
    try:
        await _change_mode(drive, "manual", f"Put {name} into manual mode.", BY_HAND)
    except Stalled:
        stage.cue("autonomous", f"Put {name} back into autonomous mode.", drive.truck)
        raise
    stage.cue("drive clear", f"Drive {name} clear of {drive.spot} by hand.", drive.truck)
    with suppress(Stalled):
        await stage.until(
            f"{name} to leave {drive.spot}",
            lambda: drive.said("LeftPlace", drive.spot) or drive.said("LastMileDispatchingQuit"),
        )
    text = f"Put {name} back into autonomous mode."
    await _change_mode(drive, "autonomous", text, ("Autonomous",))
    await drive.another_trip()


async def all_stop(stage: Stage) -> None:
    mark = stage.mark
    stage.cue("all-stop", "Set the AHS's all-stop.")
    try:
        began = await stage.until(
            "its MachineAllStopV1", lambda: stage.first("MachineAllStop", mark, ModeAllStop=["On"])
        )
    finally:
        stage.cue("end all-stop", "End the all-stop.")
    await stage.until(
        "its end", lambda: stage.first("MachineAllStop", began.number, ModeAllStop=["Off"])
    )
