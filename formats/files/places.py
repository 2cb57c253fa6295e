"""Surveyed places, from the entries of a table or of JSON."""

from collections.abc import Iterable
from typing import Any

from domain.places.commands import NewPlace
from domain.rules.places.layout import layout_faults
from formats.files.places_entry import Entry
from formats.wire.fields import MAX_NAME, usual_spelling
from formats.wire.new_places import place_or_faults
from formats.wording import MAX_FAULTS, file_refusal, plural


def places_of(
    entries: Iterable[Entry], warnings: list[str], *, in_json: bool = False
) -> list[tuple[NewPlace, frozenset[str]]]:
    """Every place with the attributes that the file gave, or a refusal that lists every fault."""
    found: list[tuple[NewPlace, frozenset[str]]] = []
    faults: list[str] = []
    owned: list[str] = []
    pending: list[str] = []
    misnamed: list[str] = []
    level: list[str] = []
    # Most places give the same attributes, and can share one set.
    sets: dict[frozenset[str], frozenset[str]] = {}
    for entry in entries:
        attributes = _as_surveyed(entry, owned, pending, misnamed)
        if place := _place(entry, attributes, faults, in_json=in_json):
            filled = frozenset(key for key, value in attributes.items() if value is not None)
            given = filled.difference(entry.defaulted)
            found.append((place, sets.setdefault(given, given)))
            if "Elevation" not in filled:
                level.append(entry.label)
        if len(faults) >= MAX_FAULTS:
            break
    warnings += for_all(owned, "OwnerGUID was dropped, as a surveyed spot has no owner")
    warnings += for_all(pending, "a pending PlaceState was read as Closed")
    warnings += for_all(misnamed, f"Name was ignored; give text of up to {MAX_NAME} characters")
    if level and len(level) == len(found) and not faults:
        warnings.append("the file gives no Elevation, so every place is at 0 m")
    else:
        warnings += for_all(level, "no Elevation is given, so it is 0 m")
    if faults:
        # The good places' faults come along, to save the user a second attempt.
        others = layout_faults([place for place, _ in found], None)
        raise file_refusal("BadPlaces", [*faults, *others])
    if not found:
        warnings.append("the file holds no places")
    return found


def _as_surveyed(entry: Entry, owned: list[str], pending: list[str], misnamed: list[str]) -> Any:
    if not isinstance(entry.attributes, dict):
        return entry.attributes
    attributes = dict(entry.attributes)
    if attributes.pop("OwnerGUID", None) is not None and entry.kind == "SpotV1":
        owned.append(entry.label)
    state = usual_spelling("PlaceState", attributes.get("PlaceState"))
    if state in ("PendingClosed", "PendingDelete"):
        attributes["PlaceState"] = "Closed"
        pending.append(entry.label)
    # No truck goes by a name, so a bad one does not keep a survey out.
    name = attributes.get("Name")
    if name is not None and (not isinstance(name, str) or len(name) > MAX_NAME or "\0" in name):
        del attributes["Name"]
        misnamed.append(entry.label)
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


def for_all(labels: list[str], note: str) -> list[str]:
    """One warning for all that it is true of."""
    if not labels:
        return []
    others = f" and {plural(len(labels) - 1, 'other')}" if len(labels) > 1 else ""
    return [f"{labels[0]}{others}: {note}"]
