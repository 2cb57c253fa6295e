"""Words the incident report, and fills in its template."""

import json
import re
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from domain.alerts.alert import Alert
from domain.times import duration, iso
from domain.zones.specs import ZoneSpec
from formats.cutting import split_note
from formats.wording import plural, printable
from projections.incident import drawing
from projections.incident.reading import Reading, Step
from projections.incident.spans import Span
from projections.sentences import opening

MOST_ZONES = 200
MOST_CHARACTERS = 20_000
"""Of one message. Only an imported file is kept in the log at a greater length."""

_FOLDER = Path(__file__).parent
_LINE_BREAK_OR_TAB = re.compile(r"(\r?\n|\t)")
_KINDS = {
    "OccupyGranted": "Grant",
    "OccupyWithheld": "Withheld",
    **dict.fromkeys(("KickOutOrdered", "TaskStartOrdered", "VehicleDismissed"), "Order"),
    **dict.fromkeys(("LastMileReissued", "LineReordered"), "Order"),
    **dict.fromkeys(("LastMileBegan", "PlaceOccupied", "PlaceLeft", "DepartureDoubted"), "Report"),
    **dict.fromkeys(("RequestAnswered", "TaskCompleted", "PayloadReported"), "Report"),
    **dict.fromkeys(("ModeChanged", "AllStopChanged", "FaultsChanged"), "Report"),
    **dict.fromkeys(("ZoneAccepted", "ZoneActivated", "ZoneDeactivated"), "Report"),
    **dict.fromkeys(("ZoneRejected", "OutOfSync", "SyncConfirmed", "SyncRejected"), "Report"),
    "PlaceFenced": "Fence",
    "AlertRaised": "Alert",
    "ExceptionReported": "Exception",
    "InputRefused": "Refused",
}


class Extent(NamedTuple):
    """The part of the log that a report has, and what is known to be missing from it."""

    since_ms: int
    until_ms: int
    made_ms: int
    is_unfinished: bool
    """The period asked for was not yet over."""
    start: int
    """The last position before the period."""
    end: int
    end_hash: str
    head: int
    head_hash: str
    head_ms: int
    gaps: list[str]


def render(
    reading: Reading, steps: Sequence[Step], extent: Extent, ground: drawing.Ground, roads: str
) -> tuple[str, str]:
    """The page, and the name of its subject."""
    subject, standing, names = reading.subject, reading.standing, reading.names()
    if subject.vehicle_id:
        title = names.truck(subject.vehicle_id)
    else:
        title = opening(names.place(subject.place_id or 0))
    maps, without_close_up = drawing.drawings(ground)
    drawn = {zone.zone_id for each in maps for zone, _ in each.zones}
    zones = sorted(ground.zones, key=lambda zone: zone.zone_id not in drawn)
    one_day = iso(extent.since_ms)[:10] == iso(extent.until_ms)[:10]
    page = _templates().get_template("report.html")
    return page.render(
        title=title,
        subject=subject,
        extent=extent,
        names=names,
        reading=reading,
        standing=standing,
        steps=steps,
        maps=maps,
        without_close_up=without_close_up,
        roads=roads,
        passing={
            zone_id
            for zone_id, spans in standing.zone_states.of.items()
            if spans[0].since_ms is not None or spans[-1].until_ms is not None
        },
        zones=[(zone, _places_inside(zone, reading)) for zone in zones[:MOST_ZONES]],
        zone_count=len(zones),
        alerts=[span for span in standing.alerts.values() if _concerns(span, reading)],
        clock=lambda time_ms: iso(time_ms)[11:23] if one_day else _time(time_ms),
        policy=policy(),
        version=version("haulspot"),
    ), title


def policy() -> str:
    """It allows the page's own style sheet, and nothing else."""
    style = _templates().get_template("report.css").render()
    digest = b64encode(sha256(style.encode()).digest()).decode()
    return f"default-src 'none'; style-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"iso": iso, "time": _time, "plural": plural, "policies": _policies}
    templates.filters |= {"message": _message, "seconds": lambda s: duration(round(s * 1000))}
    templates.globals |= {"kinds": _KINDS, "width": drawing.WIDTH, "height": drawing.HEIGHT}
    return templates


def _visible(value: object) -> object:
    """Spells out the characters that would hide or reorder text. Escaping comes after it."""
    if type(value) is not str:
        return value
    parts = _LINE_BREAK_OR_TAB.split(value)
    return "".join(part if index % 2 else printable(part) for index, part in enumerate(parts))


def _time(time_ms: int) -> str:
    return iso(time_ms)[:-1].replace("T", " ")


def _message(text: str) -> tuple[str, list[str]]:
    """A cause's text as it is shown, and each way in which that is less than was received."""
    kept, whole = split_note(text)
    notes = []
    if whole and not kept:
        notes.append(f"The log did not keep its text. It was {whole}.")
    elif whole:
        notes.append(
            f"The log kept only this part: its start, or its plain fields. It was {whole}."
        )
    if len(kept) > MOST_CHARACTERS:
        notes.append(
            f"This report has the first {MOST_CHARACTERS:,} of its {len(kept):,} characters. "
            "haulspot history --all prints the rest."
        )
    return kept[:MOST_CHARACTERS], notes


def _policies(zone: ZoneSpec) -> str:
    return ", ".join(_policy(*each) for each in zone.policies.items())


def _policy(name: str, settings: dict[str, Any]) -> str:
    if name == "speedLimit" and settings.keys() == {"type", "value"}:
        value = settings["value"]
        if settings["type"] == "percent":
            return f"{name} {value}%"
        return f"{name} {value} m/s ({round(value * 3.6, 1):g} km/h)"
    return f"{name} {json.dumps(settings, ensure_ascii=False)}" if settings else name


def _places_inside(zone: ZoneSpec, reading: Reading) -> list[int]:
    polygon = zone.polygon()
    return [
        place_id
        for place_id, poses in reading.places.items()
        if any(shapely.intersects_xy(polygon, spec.longitude, spec.latitude) for _, spec in poses)
    ]


def _concerns(span: Span[Alert], reading: Reading) -> bool:
    """Whether it is about a truck or place involved, such a truck's fleet, or the whole site."""
    alert, trucks = span.what, reading.site.trucks
    if alert.ahs_id:
        return any(trucks[each].ahs_id == alert.ahs_id for each in reading.trucks if each in trucks)
    if alert.vehicle_ids or alert.place_id:
        return alert.place_id in reading.places or bool(reading.trucks.keys() & alert.vehicle_ids)
    return True
