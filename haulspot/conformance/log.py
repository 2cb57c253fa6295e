"""A site's log as a transcript.

An AHS's messages are there as it sent them, unless they were long. The service's are rebuilt from
the events that say what it sent. Nothing that it concluded is used against a truck.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from domain.base import Event
from domain.fleet.events import FleetChanged, FleetRetired
from domain.lastmile import events as last_mile
from domain.places.events import PlaceChanged, PlaceCreated
from domain.places.specs import PlaceSpec, SpotSpec
from domain.places.uuids import place_uuid
from domain.site.events import CommitsLost, InputRefused, SiteRestored
from eventstore.log import Log
from formats.cutting import without_note
from haulspot.conformance.judge.transcript import Entry, Json, Source, read_entry
from service.refusals import KEPT_CHARACTERS

_TRANSPORTS = ("WebSocket", "REST", "MQTT")

_Said = tuple[Source, str, Json]
"""Who said it, its type, and the whole message."""


def entries_in(log: Log) -> Iterator[Entry]:
    numbers, rebuilder = count(1), _Rebuilder()
    for commit in log.commits():
        record, events = commit.record(), commit.events()
        time, entries = record.time_ms / 1000, []
        said = [each for event in events for each in rebuilder.said(event)]
        if record.cause.via in _TRANSPORTS and record.cause.text is not None:
            refusal = next((each for each in events if isinstance(each, InputRefused)), None)
            entries.append(rebuilder.heard(next(numbers), time, record.cause.text, refusal))
        for source, kind, document in said:
            text, truck = json.dumps(document), document.get("EquipmentId", "")
            entries.append(Entry(next(numbers), time, source, kind, text, document, truck))
        for entry in entries:
            entry.label = f"position {record.position}"
            yield entry


class _Rebuilder:
    def __init__(self) -> None:
        self._specs: dict[int, PlaceSpec] = {}
        self._editions: dict[str, int] = {}
        self._fleets: defaultdict[str, dict[str, Json]] = defaultdict(dict)

    def heard(self, number: int, time: float, text: str, refusal: InputRefused | None) -> Entry:
        entry = read_entry(number, time, "AHS", without_note(text))
        if refusal and refusal.reason.startswith("NotYour"):
            # It may be anyone's, so it says nothing of the truck that it names.
            return Entry(number, time, "Note", "Ignored")
        entry.abridged = entry.text != text
        # The first release cut a refused message without a note.
        if refusal and (entry.abridged or len(text.encode()) >= KEPT_CHARACTERS):
            return Entry(number, time, "Note", "Gap")
        if entry.abridged and entry.kind == "FleetDefinitionV2":
            entry.body["Equipment"] = list(self._fleets[entry.id("AHSId")].values())
        return entry

    def said(self, event: Event) -> Iterator[_Said]:
        match event:
            case PlaceCreated() | PlaceChanged():
                self._specs[event.place_id] = event.spec
            case SiteRestored() | CommitsLost():
                yield "Note", "Gap", {}
            case InputRefused() if event.unrecorded:
                yield "Note", "Gap", {}
            case FleetChanged():
                fleet = self._fleets[event.ahs_id]
                fleet |= {each.equipment_id: each.model_dump() for each in event.listed}
                for dropped in event.dropped:
                    fleet.pop(dropped, None)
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
