"""Answers about the history: events, and the measures made from them."""

from typing import Any

from api.http.models.base import Answer, Id, Page, Serial, Time, Uuid, key, optional_key
from domain.places.specs import PlaceKind


class Cause(Answer):
    """The message or request behind a commit."""

    via: str = key("The transport, or `Service` for what the service does by itself.", "HTTP")
    type: str = key("A type of message, or a method and path.", "POST /api/trucks/HT001/reissue")
    text: str | None = key("The message or body as it was received.", '{"FromWayId": 10}')


class ZoneNames(Answer):
    """Some zones."""

    count: int = key("How many there are.", 1)
    names: list[str] = key("The names of the newest.", ["Blast 14"])


class GrantContext(Answer):
    """How things stood for a truck when it was sent a grant."""

    destination: str = key("What it was bound for.", "EX01")
    seconds_since_approach: float = key("How long before it had approached.", 42.5)
    new_place_ids: list[Id] = key("The places that it did not hold before.")
    waited_because: str | None = key("Why it had been waiting.", "queue 2 is full")
    zones_active: ZoneNames = key("The zones that it had activated.")
    zones_not_yet_active: ZoneNames = key("The zones that it had still to activate.")


class Event(Answer):
    """One event of the log, in words and as data."""

    id: str = key("Its commit's position, and its number in that commit.", "4711.2")
    position: Serial = key("Its commit.")
    time: Time = key("When that was made.")
    type: str = key("The type of event.", "OccupyGranted")
    sentence: str = key("What happened, for people.", "HT001 was granted spot 12")
    actor: str = key("Who caused it: the name on a token, a role, or `haulspot`.", "control")
    cause: Cause = key("What they sent.")
    trigger: str | None = key(
        "The first sentence of its commit, if it follows another.", "HT002 left spot 12"
    )
    context: GrantContext | None = key("For a grant, how things stood.")
    data: dict[str, Any] = key("Its fields, which depend on `Type`.", {"PlaceIds": [1, 12]})
    abridged: bool = key("Whether `Cause.Text` or `Data` was cut short.", False)


class EventList(Page):
    """A page of events. It ends early once it has reached 4 MiB."""

    items: list[Event] = key("In the order asked for.")


class Durations(Answer):
    """A summary of durations in seconds. With a `Count` of 0 the rest is null."""

    count: int = key("How many ended in the period.", 120)
    mean: float | None = key("Their mean.", 48.2)
    median: float | None = key("Their median.", 41.0)
    p95: float | None = key("Their 95th percentile, by nearest rank.", 130.5)
    max: float | None = key("The longest.", 212.0)


class _Measures(Answer):
    last_miles: int = key("Last miles completed.", 120)
    queue_wait_seconds: Durations = key("From an approach to the first grant of a spot.")
    spotting_seconds: Durations = key("From the grant of a spot to the arrival on it.")
    at_spot_seconds: Durations = key("From the arrival on a spot until the truck is off it.")
    exceptions: int = key("Exceptions reported.", 2)
    tonnes_loaded: int = key("The payloads of the visits to load.", 27720)
    tonnes_dumped: int = key("The payloads of the visits to dump.", 27489)


class _MeasuresOfGround(_Measures):
    idle_seconds: Durations = key("From one truck's leaving a spot to the next one's arrival.")
    spot_use: float | None = key("The share of the time with a truck on the spot, 0 to 1.", 0.72)


class SiteStats(_MeasuresOfGround):
    """The measures over the whole site."""

    rollout_seconds: Durations = key("From a zone's creation until it is active.")


class PlaceStats(_MeasuresOfGround):
    """The measures of one place."""

    place_id: Id = key("The place.")
    kind: PlaceKind | None = key("Its type.")
    name: str | None = key("Its name, if it has one.", "Crusher bay")


class TruckStats(_Measures):
    """The measures of one truck."""

    equipment_id: Uuid = key("The truck.")
    hid: str = key("Its name for people.", "HT001")


class Tonnage(Answer):
    """The payloads of one shovel or dump: the machine that owns some spots, or else their area."""

    name: str = key("Its name for people.", "EX01")
    equipment_id: Uuid | None = key("The machine.")
    area_id: Id | None = key("The area, for spots that no machine owns.")
    loads: int = key("The visits whose payload is known.", 120)
    tonnes: int = key("Their sum.", 27720)


class ZoneStats(Answer):
    """One zone's rollout."""

    zone_id: Uuid = key("The zone.")
    name: str = key("Its name for people.", "Blast 14")
    rollout_seconds: float = key("From its creation until it was active.", 3.2)


class StatsPoint(Answer):
    """One of the equal parts of the period."""

    start: Time = key("When it begins.")
    last_miles: int = key("Last miles completed.", 5)
    queue_wait_seconds: float | None = key("The mean wait for a spot.", 48.2)
    spot_use: float | None = key("The share of the time with a truck on a spot, 0 to 1.", 0.72)
    tonnes_loaded: int = key("The payloads of the visits to load that ended in it.", 1155)
    tonnes_dumped: int = key("The payloads of the visits to dump that ended in it.", 924)


class Stats(Answer):
    """Waits and use in a period."""

    since: Time = key("The start of the period.")
    until: Time = key("Its end, which is left out.")
    approximate: bool = key(
        "From roll-ups: `Median` and `P95` are within 1.6%, and `Series` is cut to 5 minutes.",
        False,
    )
    site: SiteStats = key("Over the whole site.")
    places: list[PlaceStats] = optional_key("By place. Absent with `detail=false`.")
    trucks: list[TruckStats] = optional_key("By truck. Absent with `detail=false`.")
    shovels: list[Tonnage] = key("What was loaded, by shovel.")
    dumps: list[Tonnage] = key("What was dumped, by dump.")
    zones: list[ZoneStats] = key("The zones that became active.")
    series: list[StatsPoint] = key("Over time.")
