"""Messages from the service, in the one form that it writes."""

from typing import Any, NamedTuple, assert_never

from pydantic_core import to_json

from domain.lastmile.last_mile import LastMile, Request
from domain.places.place import Place
from domain.places.specs import SpotSpec
from domain.places.uuids import place_uuid
from domain.rules.notices import (
    ActivateZoneNotice,
    DeactivateZoneNotice,
    DismissalNotice,
    GrantNotice,
    KickOutNotice,
    Notice,
    SyncNotice,
    TaskStartNotice,
)
from domain.rules.owed import places_in_grant
from domain.site.site import Site
from domain.times import iso
from formats.wire.descriptions import PlaceTexts, fleet_definition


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

    def greeting(self, edition: int, site: Site) -> list[Outgoing]:
        return [self.message("SpotServiceV1", {"API": edition}, edition), self.own_equipment(site)]

    def own_equipment(self, site: Site) -> Outgoing:
        body = dumps(fleet_definition(site.own_equipment))
        return Outgoing((f'{self.opening(protocol="ISO23725")}"FleetDefinitionV2":{body}}}',))


class Notices:
    """Puts notices into words, from the site as their decision left it."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._features: dict[str, str] = {}
        self._places = PlaceTexts()

    def render(self, notice: Notice, envelope: Envelope) -> Outgoing | None:
        """None if the same decision went on to make the notice pointless."""
        site, vehicle_id = self._site, notice.vehicle_id
        last_mile = site.last_miles.get(vehicle_id)
        match notice:
            case GrantNotice() if last_mile and last_mile.edition == 1:
                return self._grant_v1(notice, last_mile, envelope.opening())
            case GrantNotice():
                worded = _grant_v2(site, last_mile) if last_mile else None
            case KickOutNotice():
                worded = _kick_out(last_mile) if last_mile else None
            case TaskStartNotice():
                worded = _task_start(last_mile) if last_mile else None
            case DismissalNotice():
                worded = _Worded(notice.dismissal.edition, _dismissal(notice))
            case SyncNotice():
                return self._sync(notice, envelope.opening(1, vehicle_id))
            case ActivateZoneNotice():
                key, zone = '"ActivateZoneRequestV1":{"Zone":', self._feature(notice.zone_id)
                return Outgoing((envelope.opening(1, vehicle_id), key, zone, "}}"), notice)
            case DeactivateZoneNotice():
                body = f'"DeactivateZoneRequestV1":{{"ZoneId":"{notice.zone_id}"}}}}'
                return Outgoing((envelope.opening(1, vehicle_id), body), notice)
            case _:
                assert_never(notice)
        if worded is None:
            return None
        opening = envelope.opening(worded.edition, vehicle_id if worded.edition == 2 else None)
        request_id = worded.request.request_id if worded.request else None
        return Outgoing((opening + dumps(worded.content)[1:],), notice, request_id)

    def _grant_v1(self, notice: Notice, last_mile: LastMile, opening: str) -> Outgoing:
        """The permissions, and beside them a copy of each place."""
        held = places_in_grant(self._site, last_mile)
        body = {
            "VehicleId": last_mile.vehicle_id,
            "LastMileId": last_mile.last_mile_id,
            "QueueIdPrimary": last_mile.queue_id if last_mile.queue_id in held else 0,
            "QueueIdStage": [each if each in held else 0 for each in last_mile.chain[1:]] or None,
            "SpotId": last_mile.spot_id if last_mile.spot_id in held else 0,
        }
        copies: dict[str, list[str]] = {}
        for place_id in held:
            place = self._site.places[place_id]
            copies.setdefault(place.spec.kind, []).append(self._places.text_of(place))
        text = f'{opening}"OccupyPlaceV1":{dumps(body)}'
        for kind, each in copies.items():
            text += f',"{kind}":{each[0]}' if len(each) == 1 else f',"{kind}":[{",".join(each)}]'
        return Outgoing((text + "}",), notice)

    def _sync(self, notice: SyncNotice, opening: str) -> Outgoing | None:
        sync = self._site.trucks[notice.vehicle_id].sync
        if sync is None:
            return None
        key = f'"SyncActiveZonesRequestV1":{{"RequestId":"{sync.request_id}","Zones":['
        zones = [part for zone_id in sync.zone_ids for part in (",", self._feature(zone_id))]
        return Outgoing((opening, key, *zones[1:], "]}}"), notice, sync.request_id)

    def _feature(self, zone_id: str) -> str:
        zones = self._site.zones
        if zone_id not in self._features:
            if len(self._features) > 2 * len(zones):
                self._features = {k: text for k, text in self._features.items() if k in zones}
            self._features[zone_id] = dumps(zones[zone_id].spec.feature())
        return self._features[zone_id]


class _Worded(NamedTuple):
    """A Spot message without its envelope."""

    edition: int
    content: dict[str, Any]
    request: Request | None = None


def _kick_out(last_mile: LastMile) -> _Worded:
    if last_mile.edition == 2:
        return _at_spot_v2("LeavePlaceRequestV1", last_mile, last_mile.kick_out)
    body = {**_at_spot_v1(last_mile), "LastMileId": last_mile.last_mile_id}
    return _Worded(1, {"LeavePlaceV1": body})


def _task_start(last_mile: LastMile) -> _Worded:
    if last_mile.edition == 2:
        return _at_spot_v2("TaskStartRequestV1", last_mile, last_mile.task_start)
    return _Worded(1, {"TaskStartV1": _at_spot_v1(last_mile)})


def _at_spot_v1(last_mile: LastMile) -> dict[str, Any]:
    return {"PlaceId": last_mile.spot_stood_on or 0, "VehicleId": last_mile.vehicle_id}


def _at_spot_v2(kind: str, last_mile: LastMile, request: Request | None) -> _Worded:
    body = {**_request(last_mile, request), "PlaceId": place_uuid(last_mile.spot_stood_on or 0)}
    return _Worded(2, {kind: body}, request)


def _dismissal(notice: DismissalNotice) -> dict[str, Any]:
    dismissal = notice.dismissal
    if dismissal.edition == 2:
        return {"VehicleDismissedV2": {"LastMileId": dismissal.last_mile_id}}
    body = {
        "VehicleId": notice.vehicle_id,
        "LastMileId": dismissal.last_mile_id,
        "ExceptionId": dismissal.exception_id,
        "Description": dismissal.description,
    }
    return {"VehicleDismissedV1": body}


def _grant_v2(site: Site, last_mile: LastMile) -> _Worded:
    queues: list[dict[str, Any]] = []
    spot = None
    for place in (site.places[each] for each in places_in_grant(site, last_mile)):
        if isinstance(place.spec, SpotSpec):
            spot = {**_place_v2(place), "Task": place.spec.action}
        else:
            queues.append({**_place_v2(place), "Sequence": len(queues) + 1})
    body = {**_request(last_mile, last_mile.grant), "Queues": queues, "Spot": spot}
    return _Worded(2, {"OccupyPlaceRequestV1": body}, last_mile.grant)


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
