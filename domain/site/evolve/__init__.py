"""Applying events to the site. Live decisions and replay both come through here.

An evolver applies a fact. It checks no rule and reads no clock, so old logs outlive new rules.
"""

from collections.abc import Callable
from typing import Any

from domain.alerts import events as alert_events
from domain.base import Event
from domain.fleet import events as fleet_events
from domain.fleet import telemetry_events
from domain.lastmile import events as last_mile_events
from domain.map import events as map_events
from domain.places import events as place_events
from domain.site import events as site_events
from domain.site.evolve import alerts, clock, fleet, lastmile, places, telemetry, whole_site, zones
from domain.site.site import Site
from domain.zones import events as zone_events


def _on_record_only(site: Site, event: Event) -> None:
    """The log keeps it, and it changes nothing of the site."""


EVOLVERS: dict[type[Event], Callable[[Site, Any], None]] = {
    place_events.PlaceCreated: places.created,
    place_events.PlaceChanged: places.changed,
    place_events.PlaceNamed: places.named,
    place_events.PlaceStateChanged: places.state_changed,
    place_events.ServiceCountSet: places.count_set,
    place_events.UseSuspected: places.use_suspected,
    place_events.LineReordered: places.line_reordered,
    place_events.PathSet: places.path_set,
    place_events.PlaceDeleted: places.deleted,
    place_events.PlacesPublished: places.published,
    last_mile_events.LastMileBegan: lastmile.began,
    last_mile_events.OccupyGranted: lastmile.granted,
    last_mile_events.OccupyWithheld: lastmile.withheld,
    last_mile_events.WaitChanged: lastmile.wait_changed,
    last_mile_events.RouteResumed: lastmile.route_resumed,
    last_mile_events.PlaceOccupied: lastmile.occupied,
    last_mile_events.PlaceLeft: lastmile.left,
    last_mile_events.DepartureDoubted: lastmile.departure_doubted,
    last_mile_events.PlaceReleased: lastmile.released,
    last_mile_events.FenceLifted: lastmile.lifted,
    last_mile_events.PlaceFenced: lastmile.fenced,
    last_mile_events.WithdrawalReceived: lastmile.withdrawal_received,
    last_mile_events.ExceptionReported: lastmile.exception_reported,
    last_mile_events.LastMileReissued: lastmile.reissued,
    last_mile_events.KickOutOrdered: lastmile.kick_out_ordered,
    last_mile_events.TaskStartOrdered: lastmile.task_start_ordered,
    last_mile_events.TaskCompleted: lastmile.task_completed,
    last_mile_events.RequestAnswered: lastmile.answered,
    last_mile_events.LastMileEnded: lastmile.ended,
    last_mile_events.VehicleDismissed: lastmile.dismissed,
    zone_events.ZoneCreated: zones.created,
    zone_events.ZoneBecameActive: zones.became_active,
    zone_events.ZoneDeletionBegan: zones.deletion_began,
    zone_events.ZoneDeleted: zones.deleted,
    zone_events.ZoneDeadlineMissed: zones.deadline_missed,
    zone_events.PlacesExcluded: zones.excluded,
    zone_events.PlacesReadmitted: zones.readmitted,
    zone_events.ZoneAccepted: zones.accepted,
    zone_events.ZoneActivated: zones.activated,
    zone_events.ZoneRejected: zones.rejected,
    zone_events.ZoneDeactivated: zones.deactivated,
    zone_events.OutOfSync: zones.out_of_sync,
    zone_events.SyncRequested: zones.sync_requested,
    zone_events.SyncRedelivered: zones.sync_redelivered,
    zone_events.SyncRejected: zones.sync_rejected,
    zone_events.SyncConfirmed: zones.sync_confirmed,
    zone_events.TruckExcused: zones.excused,
    zone_events.OperationBarred: zones.barred,
    zone_events.OperationAllowed: zones.allowed,
    fleet_events.FleetChanged: fleet.changed,
    fleet_events.FleetRetired: fleet.retired,
    fleet_events.OwnEquipmentDefined: fleet.own_defined,
    fleet_events.WebhookChanged: _on_record_only,
    telemetry_events.AllStopChanged: telemetry.all_stop_changed,
    telemetry_events.WaysReported: telemetry.ways_reported,
    telemetry_events.ModeChanged: telemetry.mode_changed,
    telemetry_events.FaultsChanged: telemetry.faults_changed,
    telemetry_events.PayloadReported: telemetry.payload_reported,
    map_events.MapSaved: whole_site.map_saved,
    map_events.WaysDescribed: whole_site.ways_described,
    map_events.MapGeoreferenced: whole_site.map_georeferenced,
    map_events.MineGridDefined: whole_site.mine_grid_defined,
    map_events.MapPartStored: _on_record_only,
    alert_events.AlertRaised: alerts.raised,
    alert_events.AlertCleared: alerts.cleared,
    site_events.SiteConfigured: whole_site.configured,
    site_events.SiteRestored: whole_site.restored,
    site_events.CommitsLost: whole_site.commits_lost,
    site_events.ClockStepped: clock.stepped,
    site_events.SiteConfirmed: whole_site.confirmed,
    site_events.ReceiptIssued: whole_site.receipt_issued,
    site_events.InputRefused: _on_record_only,
}

EVENT_TYPES = {event_type.__name__: event_type for event_type in EVOLVERS}
"""Every event, by its stored name."""


def begin_commit(site: Site, position: int, time_ms: int) -> None:
    site.position = position
    site.time_ms = time_ms
    if time_ms > site.latest_ms:
        site.latest_ms = time_ms


def evolve(site: Site, event: Event) -> None:
    site.event_number += 1
    EVOLVERS[type(event)](site, event)
