"""Messages from the service, in the one form that it writes."""

from typing import Any, NamedTuple

from pydantic_core import to_json

from domain.errors import Refusal
from domain.fleet.fleet import Dismissal
from domain.lastmile.last_mile import LastMile, Request
from domain.places.place import Place
from domain.places.specs import SpotSpec
from domain.places.uuids import place_uuid
from domain.rules.lastmile.progress import halt_of, spot_stood_on
from domain.rules.notices import Notice
from domain.site.site import Site
from domain.times import iso
from formats.wire.descriptions import attributes, fleet_definition

_DETAIL_LENGTH = 2000


class Outgoing(NamedTuple):
    parts: tuple[str, ...]
    """In parts, so that two thousand trucks share one copy of a zone until it is sent."""
    notice: Notice | None = None
    """What it was made from, if it is for one truck."""
    request_id: str | None = None

    @property
    def text(self) -> str:
        return "".join(self.parts)


def dumps(value: Any) -> str:
    return to_json(value).decode()


class Envelope(NamedTuple):
    now_ms: int
    correlation_id: str | None = None

    def opening(
        self, version: int = 1, truck: str | None = None, protocol: str = "Open-Autonomy"
    ) -> str:
        """The message up to the key that names its type."""
        text = f'{{"Protocol":"{protocol}","Version":{version},"Timestamp":"{iso(self.now_ms)}",'
        if self.correlation_id is not None:
            text += f'"CorrelationId":{dumps(self.correlation_id)},'
        return f'{text}"EquipmentId":"{truck}",' if truck else text

    def message(self, kind: str, body: Any, version: int = 1) -> Outgoing:
        return Outgoing((f'{self.opening(version)}"{kind}":{dumps(body)}}}',))

    def greeting(self, edition: int) -> Outgoing:
        return self.message("SpotServiceV1", {"API": edition}, edition)

    def own_equipment(self, site: Site) -> Outgoing:
        body = dumps(fleet_definition(site.own_equipment))
        return Outgoing((f'{self.opening(protocol="ISO23725")}"FleetDefinitionV2":{body}}}',))

    def rejection(self, refusal: Refusal) -> Outgoing:
        body = {"Reason": refusal.reason, "Detail": refusal.detail[:_DETAIL_LENGTH]}
        return self.message("MessageRejectedV1", body)


class Notices:
    """Puts notices into words, from the site as their decision left it."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._features: dict[str, str] = {}

    def render(self, notice: Notice, envelope: Envelope) -> Outgoing | None:
        """None if the same decision went on to make the notice pointless."""
        if notice.kind in ("Sync", "ActivateZone", "DeactivateZone"):
            return self._about_zones(notice, envelope.opening(1, notice.vehicle_id))
        request: Request | None = None
        if notice.dismissal:
            edition, content = notice.dismissal.edition, _dismissal(notice, notice.dismissal)
        elif last_mile := self._site.last_miles.get(notice.vehicle_id):
            edition = last_mile.edition
            request, content = self._about_last_mile(notice, last_mile)
        else:
            return None
        opening = envelope.opening(edition, notice.vehicle_id if edition == 2 else None)
        request_id = request.request_id if request else None
        return Outgoing((opening + dumps(content)[1:],), notice, request_id)

    def _about_last_mile(
        self, notice: Notice, last_mile: LastMile
    ) -> tuple[Request | None, dict[str, Any]]:
        site = self._site
        if notice.kind == "Grant":
            held = () if halt_of(site, last_mile) else last_mile.held
            places = [site.places[place_id] for place_id in held]
            grant = _grant_v1 if last_mile.edition == 1 else _grant_v2
            return last_mile.grant, grant(last_mile, places)
        spot_id = spot_stood_on(site, last_mile) or 0
        kick_out = notice.kind == "KickOut"
        request = last_mile.kick_out if kick_out else last_mile.task_start
        if last_mile.edition == 2:
            kind = "LeavePlaceRequestV1" if kick_out else "TaskStartRequestV1"
            return request, {kind: {**_request(last_mile, request), "PlaceId": place_uuid(spot_id)}}
        body = {"PlaceId": spot_id, "VehicleId": last_mile.vehicle_id}
        if kick_out:
            return request, {"LeavePlaceV1": {**body, "LastMileId": last_mile.last_mile_id}}
        return request, {"TaskStartV1": body}

    def _about_zones(self, notice: Notice, opening: str) -> Outgoing | None:
        if notice.kind == "DeactivateZone":
            body = f'"DeactivateZoneRequestV1":{{"ZoneId":"{notice.zone_id}"}}}}'
            return Outgoing((opening, body), notice)
        if notice.zone_id:
            key = '"ActivateZoneRequestV1":{"Zone":'
            return Outgoing((opening, key, self._feature(notice.zone_id), "}}"), notice)
        sync = self._site.trucks[notice.vehicle_id].sync
        if sync is None:
            return None
        key = f'"SyncActiveZonesRequestV1":{{"RequestId":"{sync.request_id}","Zones":['
        zones = [part for zone_id in sync.zone_ids for part in (",", self._feature(zone_id))]
        return Outgoing((opening, key, *zones[1:], "]}}"), notice, sync.request_id)

    def _feature(self, zone_id: str) -> str:
        zones = self._site.zones
        if zone_id not in self._features:
            self._features = {key: text for key, text in self._features.items() if key in zones}
            self._features[zone_id] = dumps(zones[zone_id].spec.feature())
        return self._features[zone_id]


def _dismissal(notice: Notice, dismissal: Dismissal) -> dict[str, Any]:
    if dismissal.edition == 2:
        return {"VehicleDismissedV2": {"LastMileId": dismissal.last_mile_id}}
    body = {
        "VehicleId": notice.vehicle_id,
        "LastMileId": dismissal.last_mile_id,
        "ExceptionId": dismissal.exception_id,
        "Description": dismissal.description,
    }
    return {"VehicleDismissedV1": body}


def _grant_v1(last_mile: LastMile, places: list[Place]) -> dict[str, Any]:
    held = {place.place_id for place in places}
    body = {
        "VehicleId": last_mile.vehicle_id,
        "LastMileId": last_mile.last_mile_id,
        "QueueIdPrimary": last_mile.queue_id if last_mile.queue_id in held else 0,
        "QueueIdStage": [each if each in held else 0 for each in last_mile.chain[1:]] or None,
        "SpotId": last_mile.spot_id if last_mile.spot_id in held else 0,
    }
    copies: dict[str, list[dict[str, Any]]] = {}
    for place in places:
        status = place.status(place.is_next)
        copy = attributes(place.place_id, place.created_ms, place.change_sequence, status)
        copies.setdefault(place.spec.kind, []).append(copy)
    beside = {kind: each[0] if len(each) == 1 else each for kind, each in copies.items()}
    return {"OccupyPlaceV1": body, **beside}


def _grant_v2(last_mile: LastMile, places: list[Place]) -> dict[str, Any]:
    queues: list[dict[str, Any]] = []
    spot = None
    for place in places:
        if isinstance(place.spec, SpotSpec):
            spot = {**_place_v2(place), "Task": place.spec.action}
        else:
            queues.append({**_place_v2(place), "Sequence": len(queues) + 1})
    body = {**_request(last_mile, last_mile.grant), "Queues": queues, "Spot": spot}
    return {"OccupyPlaceRequestV1": body}


def _request(last_mile: LastMile, request: Request | None) -> dict[str, Any]:
    return {"LastMileId": last_mile.last_mile_id, "RequestId": request and request.request_id}


def _place_v2(place: Place) -> dict[str, Any]:
    spec = place.spec
    pose = {
        "Latitude": spec.latitude,
        "Longitude": spec.longitude,
        "Elevation": spec.elevation,
        "Heading": spec.heading,
    }
    described = {"PlaceId": place_uuid(place.place_id), "Pose": pose}
    if spec.tolerance:
        described["Tolerance"] = spec.tolerance.model_dump(exclude_none=True)
    return {**described, "PlaceIO": spec.place_io, "Origin": spec.origin}
