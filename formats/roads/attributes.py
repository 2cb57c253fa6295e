"""What a feature's attributes say of a road: its way id, name, direction and speed."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median_low
from typing import Any

from domain.errors import Malformed
from domain.map.georeference import Georeference, MapOrigin
from domain.places.specs import MAX_ID
from formats.files.features import Feature
from formats.files.options import ReadOptions
from formats.files.places import for_all
from formats.map.transform import MapTransform
from formats.roads.road import Road, vertices
from formats.wire.fields import MAX_NAME
from formats.wording import MAX_FAULTS, file_refusal, nearest, printable, show, suggestion

_TITLES = {
    **dict.fromkeys(("wayid", "osmid", "roadid", "areaid"), "wayId"),
    **dict.fromkeys(("name", "roadname"), "name"),
    **dict.fromkeys(("oneway", "direction"), "oneway"),
    **dict.fromkeys(("task", "defaulttask"), "task"),
    "autojoin": "autoJoin",
}
_SPEED_TITLE = re.compile(r"(maxspeed|speedlimit|operatingspeed|speed)(kmh|kph|mph|ms|mps)?")
_SPEED = re.compile(r"([0-9]{1,4}(?:\.[0-9]+)?) *(km/?h|kph|mph|m/s)?")
_IN_M_S = {"kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704, "ms": 1.0, "mps": 1.0}
_USUAL_UNITS = {"maxspeed": "kmh", "operatingspeed": "ms"}
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "1"), True),
    **dict.fromkeys(("no", "n", "false", "0"), False),
}
_DIRECTIONS = {
    **{word: int(meaning) for word, meaning in _YES_OR_NO.items()},
    **dict.fromkeys(("ft", "forward", "oneway", "one-way"), 1),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), -1),
    **dict.fromkeys(("b", "both", "twoway", "two-way", "reversible", "alternating"), 0),
}


def georeference_for(features: Sequence[Feature]) -> Georeference:
    """An origin among the roads, which a stray one does not drag away."""
    longitude, latitude = median_low(tuple(_positions(each)[0][:2]) for each in features)
    return Georeference(
        origin=MapOrigin(latitude=round(latitude, 3), longitude=round(longitude, 3))
    )


def check_options(options: ReadOptions) -> None:
    for name in (*options.columns, *options.defaults):
        placing = _fold(name).startswith(("wkt", "string", "east", "north", "lat", "lon", "elev"))
        if not (placing or _meaning(name)):
            hint = suggestion(name, {*_TITLES.values(), "speed"})
            raise Malformed("BadOption", f"{show(name)} is not a column of roads{hint}")


def read_roads(
    features: Sequence[Feature], transform: MapTransform, warnings: list[str]
) -> list[Road]:
    """A road or area for each feature, or a refusal that lists every fault."""
    roads, faults = [], []
    noted: defaultdict[str, list[str]] = defaultdict(list)
    first_of: dict[int | None, Road] = {}
    for feature in features:
        notes: list[str] = []
        try:
            roads.append(road := _road(feature, transform, notes))
        except ValueError as error:
            faults.append(f"{feature.label}: {error}")
            continue
        first = first_of.setdefault(road.way_id, road)
        if road.way_id is not None and first.is_area != road.is_area:
            faults.append(f"{road.label}: way id {road.way_id} is also that of {first.label}")
        for note in notes:
            noted[note].append(feature.label)
    if faults:
        raise file_refusal("BadRoads", faults[:MAX_FAULTS])
    warnings += (each for note, labels in noted.items() for each in for_all(labels, note))
    return roads


def _road(feature: Feature, transform: MapTransform, notes: list[str]) -> Road:
    given = _given(feature.attributes, notes)
    positions, is_area = _positions(feature), feature.geometry["type"] == "Polygon"
    plane = transform.from_wgs84([each[:2] for each in positions]).tolist()
    points = [(x, y, each[2]) for (x, y), each in zip(plane, positions, strict=True)]
    line = vertices([*points, points[0]] if is_area else points)
    if len(line) < (4 if is_area else 2):
        raise ValueError("it has fewer than 3 corners" if is_area else "it has no length")
    if is_area and feature.geometry["coordinates"][1:]:
        notes.append("an area has no holes, so only its outline is kept")
    way_id = _way_id(given["wayId"][1]) if "wayId" in given else None
    name, task = (
        printable(given[k][1])[:MAX_NAME] if k in given else None for k in ("name", "task")
    )
    if is_area:
        return Road(feature.label, line, way_id, name, is_area=True, task=task)
    direction = _choice(given.get("oneway"), _DIRECTIONS, "yes, no or -1")
    return Road(
        feature.label,
        line[::-1] if direction == -1 else line,
        way_id,
        name,
        one_way=None if direction is None else bool(direction),
        speed=_speed(*given["speed"], notes) if "speed" in given else None,
        auto_join=_choice(given.get("autoJoin"), _YES_OR_NO, "yes or no"),
    )


def _given(attributes: Mapping[str, Any], notes: list[str]) -> dict[str, tuple[str, str]]:
    """The title and the text of each attribute that is read."""
    given: dict[str, tuple[str, str]] = {}
    for title, value in attributes.items():
        whole = isinstance(value, float) and value.is_integer()
        if not (text := "" if value is None else str(int(value) if whole else value).strip()):
            continue
        if meaning := _meaning(title):
            first, said = given.setdefault(meaning, (title, text))
            if first != title and (said != text or meaning == "speed"):
                cause = f"{show(first)} and {show(title)} both give its {meaning}"
                raise ValueError(f"{cause}; choose with --column {meaning}=TITLE")
        elif re.search("speed|oneway", _fold(title)) or nearest(title, ("wayid", "oneway"), 0.8):
            notes.append(f"{show(title)} was ignored; to read it, name it with --column")
    return given


def _meaning(title: str) -> str | None:
    return "speed" if _SPEED_TITLE.fullmatch(_fold(title)) else _TITLES.get(_fold(title))


def _way_id(text: str) -> int:
    if not (re.fullmatch("[0-9]{1,20}", text) and int(text) <= MAX_ID):
        raise ValueError(f"wayId: {show(text)} is not a whole number from 0 to {MAX_ID}")
    return int(text)


def _choice(given: tuple[str, str] | None, words: Mapping[str, Any], expected: str) -> Any:
    if given and given[1].lower() not in words:
        raise ValueError(f"{show(given[0])} must be {expected}, not {show(given[1])}")
    return given and words[given[1].lower()]


def _speed(title: str, text: str, notes: list[str]) -> float | None:
    titled, found = _SPEED_TITLE.fullmatch(_fold(title)), _SPEED.fullmatch(text.lower())
    if not (titled and found):
        if title != "maxspeed":  # OSM has words for it too, such as `walk`.
            raise ValueError(f"{show(title)}: {show(text)} is not a speed, such as 40 km/h")
    elif float(found[1]) >= 0.01:
        unit = _fold(found[2] or "") or titled[2] or _USUAL_UNITS.get(titled[1])
        if not unit:
            notes.append(f'{show(title)} was read as km/h; if it is not, title it "speed (m/s)"')
        return round(float(found[1]) * _IN_M_S[unit or "kmh"], 4)
    notes.append(f"a {show(title)} of {show(text)} was taken for no limit")
    return None


def _positions(feature: Feature) -> Sequence[Sequence[float]]:
    shape = feature.geometry
    found: Sequence[Any] = shape["coordinates"]
    return found[0] if shape["type"] == "Polygon" else found


def _fold(title: str) -> str:
    return re.sub(r"[\W_]", "", title.lower())
