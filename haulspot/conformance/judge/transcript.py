"""What was said between a haulage system and the service, in the order that it was seen."""

import json
import re
from dataclasses import dataclass, field
from typing import Any, Literal

Json = dict[str, Any]
PlaceId = int | str
"""A number in Spot V1, and a UUID in lower case in V2."""

Source = Literal["AHS", "Haulspot", "Note"]
"""A note is no message. Its kind is `Connected`, `Disconnected`, or one that only a log has:
`Gap`, where messages may be missing; `Freed`, after which a truck's `LeftPlace` would be; and
`Retired`, for a fleet. The judge only takes the time of any other."""

_TYPE = re.compile(r"[A-Z]\w*V\d+")
_COMPANIONS = {
    *("MachinePositionV1", "VehiclePositionV1"),
    *("SpotV1", "PrimaryQueueSpotV1", "StagingQueueSpotV1"),
}
"""Keys that may stand beside the one that names a message's type."""


@dataclass(slots=True, eq=False)
class Entry:
    number: int
    time: float
    """Seconds, on the clock of whoever recorded it."""
    source: Source
    kind: str
    text: str = ""
    document: Json = field(default_factory=dict)
    truck: str = ""
    connection: int = 0
    label: str = ""
    """How a report refers to it."""
    abridged: bool = False
    """A log kept only its meaning, so its form cannot be judged."""
    lost: bool = False
    """The kit cut the link in place of passing this on."""
    received: float | None = None
    """When the AHS answered the ping that followed this message to it."""

    @property
    def body(self) -> Json:
        body = self.document.get(self.kind)
        return body if isinstance(body, dict) else {}

    @property
    def stem(self) -> str:
        """Its type without the version, which is the same in both editions."""
        return self.kind.rpartition("V")[0] if _TYPE.fullmatch(self.kind) else self.kind

    def id(self, key: str) -> Any:
        """An id in its body, in the one spelling by which ids are compared."""
        return plain_id(self.body.get(key))


def plain_id(value: Any) -> Any:
    if isinstance(value, str):
        return value.strip().lower()
    return value if isinstance(value, int) else None


def read_entry(number: int, time: float, source: Source, text: str) -> Entry:
    """A message, however faulty. If it is no JSON object, its document is empty."""
    try:
        document = json.loads(text, parse_constant=_refuse)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        return Entry(number, time, source, "", text, label=f"#{number}")
    kinds = sorted(filter(_TYPE.fullmatch, document), key=_COMPANIONS.__contains__)
    entry = Entry(number, time, source, kinds[0] if kinds else "", text, document)
    names = [entry.body.get("VehicleId"), document.get("EquipmentId")]
    if entry.stem != "ApproachingLastMile":  # There it names the destination.
        names.append(entry.body.get("EquipmentId"))
    entry.truck = next((plain_id(name) for name in names if name and isinstance(name, str)), "")
    entry.label = f"#{number}"
    return entry


def _refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not JSON")


@dataclass(frozen=True, slots=True)
class Place:
    """A place as a grant describes it."""

    id: PlaceId
    latitude: float
    longitude: float
    task: str | None
    """None for a queue."""

    def __str__(self) -> str:
        return f"{'spot' if self.task else 'queue'} {self.id}"


def places_granted(grant: Entry) -> dict[PlaceId, Place]:
    """The places of a grant in either edition, in driving order."""
    body = grant.body
    if grant.kind == "OccupyPlaceV1":
        beside = [grant.document.get(key) or [] for key in _COMPANIONS]
        copies = [one for each in beside for one in (each if isinstance(each, list) else [each])]
        by_id = {copy["PlaceId"]: copy for copy in copies}
        ids = [body["QueueIdPrimary"], *(body["QueueIdStage"] or ()), body["SpotId"]]
        found = [(by_id[each], by_id[each], by_id[each].get("Action")) for each in ids if each]
    else:
        listed = [*sorted(body["Queues"], key=lambda queue: queue["Sequence"]), body["Spot"]]
        found = [(place, place["Pose"], place.get("Task")) for place in listed if place]
    return {
        place["PlaceId"]: Place(place["PlaceId"], pose["Latitude"], pose["Longitude"], task)
        for place, pose, task in found
    }
