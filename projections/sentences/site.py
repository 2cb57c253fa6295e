"""Sentences about places, fleets, alerts, the map and the site as a whole."""

from domain.alerts.events import AlertCleared, AlertRaised
from domain.fleet.events import FleetChanged, FleetRetired, OwnEquipmentDefined, WebhookChanged
from domain.map.events import MapGeoreferenced, MapPartStored, MapSaved
from domain.places import events as places
from domain.places.specs import PlaceState, PrimaryQueueSpec, SpotSpec
from domain.site import events as upkeep
from projections.names import Names
from projections.sentences.phrases import count, opening, reason, says, short, some

_STATES: dict[PlaceState, str] = {
    "Open": "was opened",
    "Closed": "was closed",
    "PendingClosed": "will close once nobody holds it",
    "PendingDelete": "will be deleted once nobody holds it",
}


def _place_created(e: places.PlaceCreated, n: Names) -> str:
    spec = e.spec
    if isinstance(spec, SpotSpec):
        what = f"{spec.action}, in area {spec.owner_way_id}"
    elif isinstance(spec, PrimaryQueueSpec):
        what = f"primary, for {count(spec.capacity, 'truck')} from way {spec.link_way_id}"
    else:
        what = f"staging, for {count(spec.capacity, 'truck')}"
    return f"{opening(n.place(e.place_id))} was created: {what}, {e.place_state.lower()}"


def _path_set(e: places.PathSet, n: Names) -> str:
    between = f"from {n.place(e.start_place_id)} to {n.place(e.place_id)}"
    if e.dynamic_path_id is None:
        return f"The path {between} was cleared"
    if e.dynamic_path_id == 0:
        return f"The AHS found no path {between}"
    return f"The AHS set path {e.dynamic_path_id} {between}"


def _fleet_changed(e: FleetChanged, n: Names) -> str:
    listed = e.listed and f"listed {some(e.listed, lambda each: each.hid)}"
    dropped = e.dropped and f"dropped {some(e.dropped, n.truck)}"
    changes = ", and ".join(change for change in (listed, dropped) if change)
    return f"The fleet of AHS {e.ahs_id} {changes or 'was defined'}"


def _alert_cleared(e: AlertCleared, n: Names) -> str:
    about = [*map(n.truck, e.vehicles), *map(n.place, e.places), *map(n.zone, e.zones)]
    return f"The {e.kind} alert {f'about {some(about, str)} ' if about else ''}was cleared"


def _refused(e: upkeep.InputRefused, n: Names) -> str:
    about = f" about {n.truck(e.vehicle_id)}" if e.vehicle_id else ""
    others = f", after {e.unrecorded:,} more that were only counted" if e.unrecorded else ""
    return f"Input{about} was refused ({e.reason}){others}{reason(e.detail)}"


def _georeferenced(e: MapGeoreferenced, n: Names) -> str:
    if origin := e.georeference.origin:
        return f"The map's origin was set to {origin.latitude}, {origin.longitude}"
    return f"The map's coordinates were declared to be EPSG:{e.georeference.epsg}"


says(places.PlaceCreated, _place_created)
says(places.PathSet, _path_set)
says(
    places.PlaceChanged,
    lambda e, n: f"{opening(n.place(e.place_id))} had its {some(e.changed, str)} changed",
)
says(
    places.PlaceStateChanged,
    lambda e, n: f"{opening(n.place(e.place_id))} {_STATES[e.place_state]}",
)
says(
    places.ServiceCountSet,
    lambda e, n: f"The service count of {n.place(e.place_id)} was set to {e.service_count}",
)
says(places.PlaceDeleted, lambda e, n: f"{opening(n.place(e.place_id))} was deleted")
says(
    places.PlacesPublished,
    lambda e, n: f"Change set {e.change_set} was published, for {some(e.place_ids, n.place)}",
)
says(FleetChanged, _fleet_changed)
says(WebhookChanged, lambda e, n: f"The webhook of AHS {e.ahs_id} became {e.url or 'none'}")
says(FleetRetired, lambda e, n: f"The fleet of AHS {e.ahs_id} was retired")
says(
    OwnEquipmentDefined,
    lambda e, n: f"The site's own machines are {some(e.equipment, lambda x: x.hid) or 'none'}",
)
says(AlertRaised, lambda e, n: f"Alert ({e.kind}): {short(e.text)}")
says(AlertCleared, _alert_cleared)
says(MapPartStored, lambda e, n: f"Part of a map was stored ({count(len(e.text), 'character')})")
says(MapSaved, lambda e, n: f"{e.author} saved map revision {e.revision}{reason(e.message)}")
says(MapGeoreferenced, _georeferenced)
says(
    upkeep.SiteConfigured,
    lambda e, n: (
        f"The clearance between spots was set to {e.clearance_m:g} m, and the silence that "
        f"raises an alert to {e.silence_s:g} s"
    ),
)
says(
    upkeep.SiteRestored,
    lambda e, n: "The site was restored from a backup, and grants nothing until it is confirmed",
)
says(upkeep.SiteConfirmed, lambda e, n: "The restored site was confirmed, and dispatch resumed")
says(upkeep.InputRefused, _refused)
says(upkeep.ReceiptIssued, lambda e, n: f"The answer ({e.status}) was kept in case of a repeat")
