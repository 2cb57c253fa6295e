"""How telemetry changes the site."""

from domain.fleet import telemetry_events as events
from domain.fleet.fleet import REMEMBERED
from domain.fleet.telemetry import AllStop, Payload
from domain.site.site import Site


def all_stop_changed(site: Site, event: events.AllStopChanged) -> None:
    fleet = site.fleets[event.ahs_id]
    ids = fleet.all_stop.ids if fleet.all_stop else ()
    if event.on:
        ids = (*(each for each in ids if each != event.all_stop_id), event.all_stop_id)
    fleet.all_stop = AllStop(event.on, ids[-REMEMBERED:])
    for vehicle_id in event.vehicle_ids:
        restart_silence(site, vehicle_id)


def ways_reported(site: Site, event: events.WaysReported) -> None:
    site.fleets[event.ahs_id].ways = event.ways


def mode_changed(site: Site, event: events.ModeChanged) -> None:
    truck = site.trucks[event.vehicle_id]
    if truck.mode_halt:
        restart_silence(site, event.vehicle_id)
    truck.mode = event.mode


def faults_changed(site: Site, event: events.FaultsChanged) -> None:
    site.trucks[event.vehicle_id].faults = event.faults


def payload_reported(site: Site, event: events.PayloadReported) -> None:
    site.trucks[event.vehicle_id].payload = Payload(event.tonnes, event.last_mile_id, event.spot_id)


def restart_silence(site: Site, vehicle_id: str) -> None:
    """Time spent halted is not silence."""
    if last_mile := site.last_miles.get(vehicle_id):
        last_mile.heard_ms = site.time_ms
