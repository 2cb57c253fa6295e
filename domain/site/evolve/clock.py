"""How a step of the clock changes the site. Every time that a timer counts from is listed here."""

from domain.site.events import ClockStepped
from domain.site.site import Site


def stepped(site: Site, event: ClockStepped) -> None:
    def moved(time_ms: int) -> int:
        # Unless the step was measured, only a time in the future is known to be by the old clock.
        by_old_clock = time_ms > 0 if event.measured else time_ms > site.time_ms
        return max(time_ms + event.by_ms, 0) if by_old_clock else time_ms

    site.changed_ms = moved(site.changed_ms)
    for last_mile in site.last_miles.values():
        last_mile.began_ms = moved(last_mile.began_ms)
        last_mile.heard_ms = moved(last_mile.heard_ms)
        for request in (last_mile.grant, last_mile.kick_out, last_mile.task_start):
            if request:
                request.since_ms = moved(request.since_ms)
    for truck in site.trucks.values():
        truck.asked_ms = moved(truck.asked_ms)
        if truck.sync:
            truck.sync.since_ms = moved(truck.sync.since_ms)
    for zone in site.zones.values():
        zone.changed_ms = moved(zone.changed_ms)
    for zone_id in event.zone_ids:
        site.zones[zone_id].deadline_missed = False
