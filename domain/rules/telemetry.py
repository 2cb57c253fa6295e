"""Decisions on telemetry. Only a change is an event, since most of it is sent again and again."""

from domain.fleet.fleet import Fleet
from domain.fleet.telemetry import REPLACED_BY_COARSE, Fault, Payload, listed
from domain.fleet.telemetry_commands import ReportAllStop, ReportFaults, ReportMode, ReportPayload
from domain.fleet.telemetry_events import (
    AllStopChanged,
    FaultsChanged,
    ModeChanged,
    PayloadReported,
)
from domain.rules.alerts import clear_alert, raise_alert
from domain.rules.decision import Decision
from domain.rules.lastmile.halts import resume

_WITH_AN_EXCEPTION_MS = 2_000
"""An exception and its diagnostic are sent together, so either may come first."""
_ROAD_NOISE = 0.1
"""A tray's scale swings as the truck drives. A smaller share than this is no change."""


def report_all_stop(decision: Decision, report: ReportAllStop) -> None:
    for fleet in [decision.site.fleet(ahs_id) for ahs_id in report.ahs_ids]:
        if not _is_news(fleet, report):
            continue
        ahs_id, trucks = fleet.ahs_id, tuple(each.equipment_id for each in fleet.equipment)
        decision.emit(
            AllStopChanged(
                ahs_id=ahs_id, on=report.on, all_stop_id=report.all_stop_id, vehicle_ids=trucks
            )
        )
        if report.on:
            text = (
                f"AHS {ahs_id} reports an all-stop. Its trucks keep their places, and are granted "
                "nothing until it is ended at the AHS."
            )
            raise_alert(decision, "AllStop", text, subject=ahs_id)
        else:
            if alert := decision.site.open_alert("AllStop", None, subject=ahs_id):
                clear_alert(decision, alert)
            for vehicle_id in trucks:
                resume(decision, vehicle_id)


def report_mode(decision: Decision, report: ReportMode) -> None:
    truck = decision.site.truck(report.vehicle_id)
    was, halted = truck.mode, truck.mode_halt
    if was == report.mode or (report.coarse and was not in REPLACED_BY_COARSE[report.mode]):
        return
    decision.emit(ModeChanged(vehicle_id=report.vehicle_id, mode=report.mode))
    if halted:
        resume(decision, report.vehicle_id)


def report_faults(decision: Decision, report: ReportFaults) -> None:
    stood = set(decision.site.truck(report.vehicle_id).faults)
    faults = tuple(dict.fromkeys(report.faults))
    if stood == set(faults):
        return
    decision.emit(FaultsChanged(vehicle_id=report.vehicle_id, faults=faults))
    if new := [fault for fault in faults if fault not in stood]:
        _add_to_exception(decision, report.vehicle_id, new)


def report_payload(decision: Decision, report: ReportPayload) -> None:
    truck = decision.site.truck(report.vehicle_id)
    live = decision.site.last_miles.get(truck.vehicle_id)
    last_mile_id = live.last_mile_id if live else next(reversed(truck.ended), None)
    spot_id = live.spot_stood_on if live else None
    now, was = Payload(report.tonnes, last_mile_id, spot_id), truck.payload
    if was and (was.last_mile_id, was.spot_id) == (now.last_mile_id, now.spot_id):
        noise = 0 if now.spot_id else _ROAD_NOISE * was.tonnes
        if abs(now.tonnes - was.tonnes) <= noise:
            return
    decision.emit(
        PayloadReported(
            vehicle_id=truck.vehicle_id,
            tonnes=now.tonnes,
            last_mile_id=now.last_mile_id,
            spot_id=now.spot_id,
        )
    )


def _is_news(fleet: Fleet, report: ReportAllStop) -> bool:
    if not (fleet.all_stop and fleet.all_stop.on):
        return report.on
    *earlier, standing = fleet.all_stop.ids
    if report.on and report.all_stop_id == standing:
        return False
    # The Off that is sent at connection need not know the id. That of an earlier stop is a repeat.
    return report.all_stop_id is None or report.all_stop_id not in earlier


def _add_to_exception(decision: Decision, vehicle_id: str, faults: list[Fault]) -> None:
    site = decision.site
    last_mile = site.last_miles.get(vehicle_id)
    if last_mile is None or decision.now_ms - last_mile.heard_ms > _WITH_AN_EXCEPTION_MS:
        return
    for alert in [site.alerts[each] for each in site.index.alerts_of.get(vehicle_id, {}).values()]:
        if alert.kind == "Exception" and decision.now_ms - alert.since_ms <= _WITH_AN_EXCEPTION_MS:
            clear_alert(decision, alert)
            text = f"{alert.text} (faults just after: {listed(faults)})"
            raise_alert(decision, "Exception", text, vehicle_id=vehicle_id, place_id=alert.place_id)
