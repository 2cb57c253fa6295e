"""Deciding one command. This is the domain's only way in."""

from collections.abc import Callable
from typing import Any

from domain.alerts import commands as alert_commands
from domain.base import Command
from domain.errors import Refusal
from domain.fleet import commands as fleet_commands
from domain.fleet import telemetry_commands
from domain.lastmile import commands as last_mile_commands
from domain.map import commands as map_commands
from domain.places import commands as place_commands
from domain.rules import clock, connections, fleet, telemetry, timers, undelivered
from domain.rules import map as maps
from domain.rules import site as whole_site
from domain.rules.decision import Decision
from domain.rules.lastmile import orders, reports, requests
from domain.rules.lastmile.dispatch import dispatch
from domain.rules.places import connectivity, draft
from domain.rules.places import editing as places
from domain.rules.places.publish import publish
from domain.rules.places.states import review_places
from domain.rules.zones import editing as zones
from domain.rules.zones import rollout, sync
from domain.site import commands as site_commands
from domain.site.site import Site
from domain.zones import commands as zone_commands

DECIDERS: dict[type[Command], Callable[[Decision, Any], None]] = {
    last_mile_commands.Approach: reports.approach,
    last_mile_commands.ReportOccupying: reports.report_occupying,
    last_mile_commands.ReportLeft: reports.report_left,
    last_mile_commands.ReportTaskComplete: reports.report_task_complete,
    last_mile_commands.ReportException: reports.report_exception,
    last_mile_commands.Quit: reports.quit_last_mile,
    last_mile_commands.ConfirmDelivery: requests.confirm_delivery,
    last_mile_commands.AnswerRequest: requests.answer_request,
    last_mile_commands.KickOut: orders.kick_out,
    last_mile_commands.StartTask: orders.start_task,
    last_mile_commands.NoteUndeliveredTaskStart: orders.note_undelivered_task_start,
    last_mile_commands.Dismiss: orders.dismiss_truck,
    last_mile_commands.ReleaseDismissed: orders.release_dismissed,
    last_mile_commands.Reissue: orders.reissue,
    place_commands.CreatePlaces: places.create_places,
    place_commands.ChangePlace: places.change_place,
    place_commands.DeletePlace: places.delete_place,
    place_commands.RevisePlaces: places.revise_places,
    draft.ReviseWithDraft: draft.revise_with_draft,
    place_commands.WithdrawPlace: places.withdraw_place,
    place_commands.ReorderLine: places.reorder_line,
    place_commands.LiftFences: places.lift_fences,
    place_commands.SetPath: places.set_path,
    zone_commands.CreateZones: zones.create_zones,
    zone_commands.UpdateZone: zones.update_zone,
    zone_commands.DeleteZone: zones.delete_zone,
    zone_commands.ReviseZones: zones.revise_zones,
    zone_commands.SendZoneRequests: rollout.send_postponed,
    zone_commands.AnswerZone: zones.answer_zone,
    zone_commands.ReportOutOfSync: sync.report_out_of_sync,
    zone_commands.Resync: sync.resync,
    zone_commands.Excuse: sync.excuse,
    zone_commands.AnswerSync: sync.answer_sync,
    fleet_commands.DefineFleet: fleet.define_fleet,
    fleet_commands.ResendOwed: fleet.resend_owed,
    fleet_commands.NoteRefusedFleet: connections.note_refused_fleet,
    fleet_commands.ReviewConnections: connections.review_connections,
    fleet_commands.NoteWebhook: fleet.note_webhook,
    fleet_commands.RetireFleet: fleet.retire_fleet,
    fleet_commands.DefineOwnEquipment: fleet.define_own_equipment,
    telemetry_commands.ReportAllStop: telemetry.report_all_stop,
    telemetry_commands.ReportMode: telemetry.report_mode,
    telemetry_commands.ReportFaults: telemetry.report_faults,
    telemetry_commands.ReportPayload: telemetry.report_payload,
    telemetry_commands.ReportWays: connectivity.report_ways,
    map_commands.StoreMapPart: maps.store_map_part,
    map_commands.SaveMap: maps.save_map,
    map_commands.KeepMap: maps.keep_map,
    map_commands.DefineMineGrid: maps.define_mine_grid,
    map_commands.SetGeoreference: maps.set_georeference,
    site_commands.TakeCharge: whole_site.take_charge,
    site_commands.NoteLosses: whole_site.note_losses,
    site_commands.NoteClockStep: clock.note_clock_step,
    site_commands.ConfirmSite: whole_site.confirm_site,
    alert_commands.AcknowledgeAlert: whole_site.acknowledge_alert,
    alert_commands.NoteUndelivered: undelivered.note_undelivered,
    alert_commands.NoteLogLimit: whole_site.note_log_limit,
    site_commands.RecordRefusal: whole_site.record_refusal,
    site_commands.Tick: timers.pass_time,
}


def decide(site: Site, command: Command, now_ms: int) -> Decision:
    """Decide the command and all that follows from it, and apply the events to `site`.

    A `Refusal` leaves the site untouched. After any other error it must be loaded again.
    """
    decision = Decision(site, now_ms)
    try:
        DECIDERS[type(command)](decision, command)
    except Refusal as refusal:
        if decision.events:
            raise RuntimeError(f"{command!r} was refused half way") from refusal
        raise
    if decision.before or decision.adopted or decision.rechecks.pending:
        review_places(decision)
        dispatch(decision)
        publish(decision)
        connectivity.review_edited_places(decision)
    return decision
