"""Surveyed places from a file, which is `PlaceAllV1` JSON or CSV."""

from typing import Any

from domain.places.commands import NewPlace
from domain.rules.places.layout import layout_faults
from formats.files.detect import is_json
from formats.files.places_csv import csv_entries
from formats.files.places_entry import Entry
from formats.files.places_json import json_entries
from formats.wire.fields import usual_spelling
from formats.wire.jsontext import MAX_FILE_BYTES, check_size
from formats.wire.new_places import place_or_faults
from formats.wording import MAX_FAULTS, abridged, file_refusal, plural


def read_places(data: bytes, warnings: list[str]) -> tuple[NewPlace, ...]:
    """Every place in the file, or a refusal that lists every fault."""
    return read_given_places(data, warnings)[0]


def read_given_places(
    data: bytes, warnings: list[str]
) -> tuple[tuple[NewPlace, ...], tuple[frozenset[str], ...]]:
    """The places, and the attributes that the file gave for each."""
    check_size(data, MAX_FILE_BYTES)
    given: list[frozenset[str]] = []
    notes: list[str] = []
    places: list[NewPlace] = []
    faults: list[str] = []
    owned: list[str] = []
    pending: list[str] = []
    in_json = is_json(data)
    for entry in (json_entries if in_json else csv_entries)(data, notes):
        attributes = _as_surveyed(entry, owned, pending)
        if place := _place(entry, attributes, faults, in_json=in_json):
            places.append(place)
            given.append(frozenset(key for key, value in attributes.items() if value is not None))
        if len(faults) >= MAX_FAULTS:
            break
    warnings += _for_all(owned, "OwnerGUID was dropped, as a surveyed spot has no owner")
    warnings += _for_all(pending, "a pending PlaceState was read as Closed")
    warnings += abridged(notes)
    if faults:
        # The good places' faults come along, to save the user a second attempt.
        raise file_refusal("BadPlaces", [*faults, *layout_faults(places, None)])
    if not places:
        warnings.append("the file holds no places")
    return tuple(places), tuple(given)


def _as_surveyed(entry: Entry, owned: list[str], pending: list[str]) -> Any:
    if not isinstance(entry.attributes, dict):
        return entry.attributes
    attributes = dict(entry.attributes)
    if attributes.pop("OwnerGUID", None) is not None and entry.kind == "SpotV1":
        owned.append(entry.label)
    state = usual_spelling("PlaceState", attributes.get("PlaceState"))
    if state in ("PendingClosed", "PendingDelete"):
        attributes["PlaceState"] = "Closed"
        pending.append(entry.label)
    return attributes


def _place(entry: Entry, attributes: Any, faults: list[str], *, in_json: bool) -> NewPlace | None:
    faults += (f"{entry.label}: {fault}" for fault in entry.faults)
    if entry.kind is None:
        return None
    place = place_or_faults(entry.kind, attributes, entry.label if in_json else "", entry.label)
    if not isinstance(place, list):
        return None if entry.faults else place
    for key, kind, text in place:
        if key == "Latitude" and kind in ("greater_than_equal", "less_than_equal"):
            text += _swap_hint(attributes)
        if kind != "missing" or key not in entry.unread:
            faults.append(text if in_json else f"{entry.label}: {text}")
    return None


def _swap_hint(attributes: Any) -> str:
    latitude, longitude = attributes.get("Latitude"), attributes.get("Longitude")
    numbers = isinstance(latitude, int | float) and isinstance(longitude, int | float)
    swapped = numbers and abs(latitude) <= 180 and abs(longitude) <= 90
    return "; are Latitude and Longitude swapped?" if swapped else ""


def _for_all(labels: list[str], note: str) -> list[str]:
    if not labels:
        return []
    others = f" and {plural(len(labels) - 1, 'other')}" if len(labels) > 1 else ""
    return [f"{labels[0]}{others}: {note}"]
