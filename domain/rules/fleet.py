"""Decisions on who is in which fleet."""

from domain.errors import Conflict, Forbidden
from domain.fleet.commands import (
    DefineFleet,
    DefineOwnEquipment,
    Equipment,
    NoteWebhook,
    ResendOwed,
    RetireFleet,
)
from domain.fleet.events import FleetChanged, FleetRetired, OwnEquipmentDefined, WebhookChanged
from domain.fleet.fleet import Fleet, Truck
from domain.rules.alerts import clear_alerts
from domain.rules.connections import clear_fleet_alerts
from domain.rules.decision import Decision
from domain.rules.lastmile.ending import DismissalCode, abandon, dismiss
from domain.rules.lastmile.fences import keep_clear, note_told
from domain.rules.lastmile.halts import resume
from domain.rules.owed import owed_to
from domain.rules.places.connectivity import review_ways
from domain.rules.zones.rollout import advance_zones, postpone_requests, review_truck
from domain.rules.zones.sync import renew_sync
from domain.site.site import Site


def define_fleet(decision: Decision, command: DefineFleet) -> None:
    site = decision.site
    old = site.fleets.get(command.ahs_id)
    _check_ownership(site, command, old)
    known = {each.equipment_id: each for each in old.equipment} if old else {}
    listed = tuple(each for each in command.equipment if known.get(each.equipment_id) != each)
    dropped = tuple(sorted(known.keys() - {each.equipment_id for each in command.equipment}))
    owner = command.owner or (old.owner if old else None)
    if old is None or listed or dropped or owner != old.owner:
        _change(decision, command.ahs_id, owner, listed, dropped)
    clear_fleet_alerts(decision, command.ahs_id, "FleetRefused")
    for vehicle_id in dropped:
        # Its own AHS has stopped driving it. That is not known of a fleet that is retired.
        note_told(decision, vehicle_id, site.event_number)
    for equipment in command.equipment:
        was = known.get(equipment.equipment_id)
        if command.reconnected or was is None or was.autonomous != equipment.autonomous:
            _resend(decision, equipment)


def resend_owed(decision: Decision, command: ResendOwed) -> None:
    if fleet := decision.site.fleets.get(command.ahs_id):
        for equipment in fleet.equipment:
            _resend(decision, equipment)


def note_webhook(decision: Decision, command: NoteWebhook) -> None:
    decision.emit(WebhookChanged(ahs_id=command.ahs_id, url=command.url))
    resend_owed(decision, ResendOwed(command.ahs_id))


def retire_fleet(decision: Decision, command: RetireFleet) -> None:
    fleet = decision.site.fleet(command.ahs_id)
    dropped = tuple(sorted(each.equipment_id for each in fleet.equipment))
    _change(decision, fleet.ahs_id, fleet.owner, (), dropped)
    clear_fleet_alerts(decision, fleet.ahs_id, "FleetRefused", "AhsAway", "AllStop")
    decision.emit(FleetRetired(ahs_id=fleet.ahs_id))
    if fleet.ways:
        review_ways(decision)


def define_own_equipment(decision: Decision, command: DefineOwnEquipment) -> None:
    if decision.site.own_equipment != Fleet(command.ahs_id, command.equipment):
        decision.emit(OwnEquipmentDefined(ahs_id=command.ahs_id, equipment=command.equipment))


def _resend(decision: Decision, equipment: Equipment) -> None:
    truck = decision.site.trucks[equipment.equipment_id]
    renew_sync(decision, truck)
    for notice in owed_to(decision.site, truck, zones=not postpone_requests(decision, truck)):
        decision.send(notice)


def _check_ownership(site: Site, command: DefineFleet, old: Fleet | None) -> None:
    if command.owner is not None:
        if old and old.owner not in (None, command.owner):
            raise Forbidden("NotYourFleet", f"AHSId {old.ahs_id} belongs to another token.")
        for fleet in site.fleets.values():
            if fleet.owner == command.owner and fleet is not old:
                raise Forbidden("NotYourFleet", f"This token speaks for AHSId {fleet.ahs_id}.")
    for equipment in command.equipment:
        truck = site.trucks.get(equipment.equipment_id)
        if truck and truck.ahs_id not in (None, command.ahs_id):
            raise Conflict(
                "VehicleInAnotherFleet",
                f"EquipmentId {truck.vehicle_id} is in the fleet of AHS {truck.ahs_id}, "
                "which must drop it or be retired first.",
            )
        if truck and truck.ahs_id is None and site.fences_of(truck.vehicle_id):
            _check_may_adopt(truck, command.owner)


def _check_may_adopt(truck: Truck, owner: str | None) -> None:
    """Listing a truck would let a stranger report it gone from where it may still stand."""
    if None not in (owner, truck.last_owner) and owner != truck.last_owner:
        raise Conflict(
            "VehicleFenced",
            f"EquipmentId {truck.vehicle_id} has fences from another fleet, which an operator "
            "must lift first.",
        )


def _change(
    decision: Decision,
    ahs_id: str,
    owner: str | None,
    listed: tuple[Equipment, ...],
    dropped: tuple[str, ...],
) -> None:
    site = decision.site
    known = filter(None, (site.trucks.get(each.equipment_id) for each in listed))
    halted = [truck for truck in known if truck.mode_halt]
    decision.emit(FleetChanged(ahs_id=ahs_id, owner=owner, listed=listed, dropped=dropped))
    for truck in halted:
        resume(decision, truck.vehicle_id)  # It may now be listed as manned.
    for vehicle_id in dropped:
        clear_alerts(
            decision,
            vehicle_id,
            "ZoneRejected",
            "SyncRejected",
            "SyncUnanswered",
            "UnknownLastMile",
        )
        if last_mile := site.last_miles.get(vehicle_id):
            abandon(decision, last_mile, "Dropped")
            dismiss(decision, last_mile, DismissalCode.DROPPED_FROM_FLEET, owed=True)
    advance_zones(decision)
    for equipment in listed:
        review_truck(decision, site.trucks[equipment.equipment_id])
        keep_clear(decision, equipment.equipment_id, f"{equipment.hid} was declared larger")
