"""A site's log as a transcript.

An AHS's messages are there as it sent them. The service's are rebuilt from the events that say
what it sent. Nothing that it concluded about a truck is used against that truck.
"""

import json
from collections.abc import Iterator
from itertools import count

from domain.base import Event
from domain.fleet.events import FleetRetired
from domain.lastmile import events as last_mile
from domain.places.events import PlaceChanged, PlaceCreated
from domain.places.specs import PlaceSpec, SpotSpec
from domain.places.uuids import place_uuid
from domain.site.events import InputRefused, SiteRestored
from eventstore.commits import Record
from eventstore.log import Log
from haulspot.conformance.judge.shapes import SHAPES
from haulspot.conformance.judge.transcript import Entry, Json, Source, read_entry
from service.refusals import KEPT_CHARACTERS

_TRANSPORTS = ("WebSocket", "REST", "MQTT")

_Said = tuple[Source, str, Json]
"""Who said it, its type, and the whole message."""


def entries_in(log: Log) -> Iterator[Entry]:
    numbers, rebuilder = count(1), _Rebuilder()
    for commit in log.commits():
        record, events = commit.record(), commit.events()
        time, label = record.time_ms / 1000, f"position {record.position}"
        entries = []
        if record.cause.via in _TRANSPORTS and record.cause.text is not None:
            entries.append(_heard(next(numbers), record, events))
        for event in events:
            for source, kind, document in rebuilder.said(event):
                text, truck = json.dumps(document), document.get("EquipmentId", "")
                entries.append(Entry(next(numbers), time, source, kind, text, document, truck))
        for entry in entries:
            entry.label = label
            yield entry


def _heard(number: int, record: Record, events: list[Event]) -> Entry:
    text, time = record.cause.text or "", record.time_ms / 1000
    entry = read_entry(number, time, "AHS", text)
    refusal = next((each for each in events if isinstance(each, InputRefused)), None)
    # The log keeps only the start of some long messages.
    if not entry.document and (not refusal or len(text) >= KEPT_CHARACTERS // 4):
        return Entry(number, time, "Note", "Gap")
    if refusal and entry.kind in SHAPES and refusal.reason.startswith("NotYour"):
        return Entry(number, time, "Note", "Ignored")
    return entry


class _Rebuilder:
    def __init__(self) -> None:
        self._specs: dict[int, PlaceSpec] = {}
        self._editions: dict[str, int] = {}

    def said(self, event: Event) -> Iterator[_Said]:
        match event:
            case PlaceCreated() | PlaceChanged():
                self._specs[event.place_id] = event.spec
            case SiteRestored():
                yield "Note", "Gap", {}
            case InputRefused() if event.unrecorded:
                yield "Note", "Gap", {}
            case FleetRetired():
                yield "Note", "Retired", {"Retired": {"AHSId": event.ahs_id}}
            case last_mile.LastMileBegan():
                self._editions[event.vehicle_id] = event.edition
            case last_mile.PlaceReleased() | last_mile.FenceLifted():
                for name in (event.place_id, place_uuid(event.place_id)):
                    yield (
                        "Note",
                        "Freed",
                        {"EquipmentId": event.vehicle_id, "Freed": {"PlaceId": name}},
                    )
            case last_mile.LastMileEvent():
                yield from self._order(event)

    def _order(self, event: last_mile.LastMileEvent) -> Iterator[_Said]:
        v1 = self._editions.get(event.vehicle_id) == 1
        body: Json = {"LastMileId": event.last_mile_id}
        beside: Json = {}
        match event:
            case last_mile.OccupyGranted() | last_mile.OccupyWithheld():
                ids = event.place_ids if isinstance(event, last_mile.OccupyGranted) else ()
                if v1:
                    kind, (places, beside) = "OccupyPlaceV1", self._grant_v1(ids)
                else:
                    kind, places = "OccupyPlaceRequestV1", self._grant_v2(ids)
                    body["RequestId"] = event.request_id
                body |= places
            case last_mile.KickOutOrdered():
                kind = "LeavePlaceV1" if v1 else "LeavePlaceRequestV1"
                body["PlaceId"] = event.place_id if v1 else place_uuid(event.place_id)
            case last_mile.VehicleDismissed():
                kind = f"VehicleDismissedV{event.edition}"
            case _:
                return
        yield "Haulspot", kind, {"EquipmentId": event.vehicle_id, kind: body, **beside}

    def _grant_v1(self, ids: tuple[int, ...]) -> tuple[Json, Json]:
        """The body's ids, and the copies that stand beside it."""
        copies: dict[str, list[Json]] = {}
        for place_id in ids:
            spec = self._specs[place_id]
            task = {"Action": spec.action} if isinstance(spec, SpotSpec) else {}
            copies.setdefault(spec.kind, []).append({"PlaceId": place_id, **_pose(spec), **task})
        primary, staging, spot = (
            [copy["PlaceId"] for copy in copies.get(kind, ())] or [0]
            for kind in ("PrimaryQueueSpotV1", "StagingQueueSpotV1", "SpotV1")
        )
        return {"QueueIdPrimary": primary[0], "QueueIdStage": staging, "SpotId": spot[0]}, copies

    def _grant_v2(self, ids: tuple[int, ...]) -> Json:
        grant: Json = {"Queues": [], "Spot": None}
        for sequence, place_id in enumerate(ids, 1):
            spec = self._specs[place_id]
            place = {"PlaceId": place_uuid(place_id), "Pose": _pose(spec)}
            if isinstance(spec, SpotSpec):
                grant["Spot"] = {**place, "Task": spec.action}
            else:
                grant["Queues"].append({**place, "Sequence": sequence})
        return grant


def _pose(spec: PlaceSpec) -> Json:
    return {"Latitude": spec.latitude, "Longitude": spec.longitude}
