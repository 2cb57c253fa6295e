"""What follows when the clock is stepped: every timer keeps its age, and an operator is told."""

from domain.rules.alerts import clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.site.commands import NoteClockStep
from domain.site.events import ClockStepped
from domain.times import duration, iso


def note_clock_step(decision: Decision, command: NoteClockStep) -> None:
    site, by_ms = decision.site, command.by_ms
    now_ms = decision.now_ms = command.now_ms  # The one commit whose time may fall.
    if command.measured:
        text = f"The clock was stepped {'forward' if by_ms > 0 else 'back'} by {duration(by_ms)}"
    else:
        text = f"The clock is {duration(by_ms)} behind the log's last commit"
    reopened = tuple(
        zone.zone_id
        for zone in site.zones.values()
        if zone.deadline_missed and now_ms < (zone.spec.deadline_ms or 0)
    )
    syncing = (vehicle_id for vehicle_id, truck in site.trucks.items() if truck.sync)
    decision.emit(
        ClockStepped(
            position=site.position + 1,
            by_ms=by_ms,
            measured=command.measured,
            vehicle_ids=tuple(sorted({*site.last_miles, *syncing})),
            zone_ids=reopened,
        )
    )
    for zone_id in reopened:
        clear_alerts(decision, None, "DeadlineMissed", zone_id=zone_id)
    clear_alerts(decision, None, "ClockSkew")
    raise_alert(
        decision,
        "ClockSkew",
        f"{text}: it read {iso(now_ms)} where {iso(now_ms - by_ms)} was expected. Dispatch goes "
        "on, but messages and zone deadlines follow this clock. Check it on every node.",
    )
