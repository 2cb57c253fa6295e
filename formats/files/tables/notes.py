"""The note in a column's title, such as `(ftUS)` or `(DD.MMSS)`. None is dropped in silence."""

import math
import re
from dataclasses import dataclass
from typing import Any, Literal

from formats.files.tables.titles import fold


@dataclass(frozen=True, slots=True)
class Note:
    unit: float | None = None
    """The metres or degrees in one."""
    form: Literal["packed", "packed minutes", "dms"] | None = None
    side: str | None = None
    """The hemisphere of a value that has no sign."""
    north: Literal["true", "grid"] | None = None
    crs: str | None = None
    grid: str | None = None
    """Words about a grid that are not enough to identify it."""


# Each phrase, with the field of a note that it sets and the value. Longer phrases come first.
_Phrases = tuple[tuple[str, str | None, Any], ...]
_LENGTHS: _Phrases = (
    (r"ft ?us|us ?(survey )?(ft|feet|foot)|survey (ft|feet|foot)|sft", "unit", 1200 / 3937),
    (r"(international |intl? ?)?(ft|feet|foot)|ift", "unit", 0.3048),
    (r"m|met(re|er|ro)s?|m ?(rl|ahd|asl|amsl|snm)|m\.a\.s\.l", "unit", 1.0),
    (r"mm|millimet(re|er)s?", "unit", 0.001),
    (r"cm|centimet(re|er)s?", "unit", 0.01),
    (r"km|kilomet(re|er)s?", "unit", 1000.0),
    (r"yd|yards?", "unit", 0.9144),
)
_ANGLES: _Phrases = (
    (r"d{1,3}\.mmss+|d\.ms|hp", "form", "packed"),
    (r"d{2,3}mm\.m+|nmea", "form", "packed minutes"),
    (r"dms|ddm|d+ m+ s+(\.s+)?|deg(rees)? min(utes)? sec(onds)?", "form", "dms"),
    (r"rad|radians?", "unit", 180 / math.pi),
    (r"gons?|grads|gradians?", "unit", 0.9),
    (r"d{1,3}\.d+|dd|dec|decimal|degs?|degrees?|grados|0 (to )?3(59|60)", None, None),
)
_CODE = (r"epsg ?\d{4,5}", "crs", None)
_DATUM = r"(wgs|gda|agd|nad|etrs|sad|psad|ed|sirgas|nzgd|osgb|cgcs|itrf) ?\d{2,4}"
# The usual names of datums that the EPSG registry knows by another.
_DATUM_NAMES = {
    "WGS1984": "WGS84",
    "GDA1994": "GDA94",
    "NAD1983": "NAD83",
    "ETRS1989": "ETRS89",
    "CGCS2000": "EPSG:4490",
}
_DEGREES: _Phrases = (*_ANGLES, _CODE, (_DATUM, "crs", None), ("signed|wgs", None, None))
_GRID: _Phrases = (
    _CODE,
    (r"(local|mine)( mine)?( grid)?", "crs", "local"),
    (rf"((mga|amg|utm|zone|z|lo) ?\d*[ns]?|{_DATUM}|state plane)( \d\d?[ns]?)?", "grid", None),
    *_LENGTHS,
    ("m[en]", "unit", 1.0),
    ("grid|[xyen]", None, None),
)
_HEIGHTS = (
    r"rl|z|ahd|a?msl|asl|above (mean )?sea level|navd ?88|ngvd ?29|egm ?\d+|ortho(metric)?"
    r"|ellipsoid(al)?|hae|geoid|(local|mine)( datum| grid)?"
)
_COUNT: _Phrases = (
    ("trucks?|vehicles?|units|loads?|uses|dumps|tips|trips|visits|cycles|times", None, None),
    ("count|no?|nr|num|number|qty|quantity|of|max|maximum|total", None, None),
)
_PHRASES: dict[str, _Phrases] = {
    "Latitude": (
        *_DEGREES,
        ("n s|y", None, None),
        ("n|north", "side", "N"),
        ("s|south", "side", "S"),
    ),
    "Longitude": (
        *_DEGREES,
        ("e w|x", None, None),
        ("e|east", "side", "E"),
        ("w|west", "side", "W"),
    ),
    "Easting": _GRID,
    "Northing": _GRID,
    "Elevation": (*_LENGTHS, (f"{_HEIGHTS}|{_DATUM}", None, None)),
    "Heading": (
        *_ANGLES,
        (r"true( north)?|t|tn|wgs ?84", "north", "true"),
        (r"grid( north)?|gn", "north", "grid"),
        (r"clockwise|cw|from|north|n|azimuth|bearing", None, None),
    ),
    "ToleranceLinear": _LENGTHS,
    "ToleranceAngular": _ANGLES,
    "Capacity": _COUNT,
    "ServiceMaxUtilization": _COUNT,
    "ServiceCount": _COUNT,
}
# These say where a value came from or whether it is needed, and not how to read it.
_REMARKS = (
    "in|optional|required|(as )?(built|surveyed|design(ed)?|planned)|measured|actual|final"
    "|approx(imate)?|cent(re|er)|gps|gnss|rtk"
)
# These say that south or west is negative, as it is anyway.
_SIDE = "(s|south|w|west)"
_NEGATIVE = re.compile(rf"(?<!\w)-(ve )?{_SIDE}\b|\b{_SIDE} ?(=|is)? ?(-ve|-|negative)(?!\w)")
MEASURES = frozenset(_PHRASES)
"""The columns whose values a note can change."""


def read_note(column: str, text: str) -> Note | None:
    """What the note means for the column, or None if any of it is not understood."""
    words = _NEGATIVE.sub("", text.casefold())
    words = " ".join(re.findall(r"[\w.%]+", words.replace("_", " ")))
    if not words and re.search("['\u2032]", text):
        return None
    fields: dict[str, Any] = {}
    phrases = (*_PHRASES.get(column, ()), (_REMARKS, None, None))
    for pattern, field, value in phrases:
        whole = re.compile(rf"(?<![\w.])(?:{pattern})\.?(?![\w.])")
        for found in whole.finditer(words) if field else ():
            meant = value or _named(found[0])
            if field == "grid":
                fields[field] = f"{fields.get(field, '')} {found[0]}".strip()
            elif field and fields.setdefault(field, meant) != meant:
                return None
        words = whole.sub("", words)
    return None if words.strip(" .") else Note(**fields)


def _named(system: str) -> str:
    name = fold(system).upper()
    return _DATUM_NAMES.get(name) or name.replace("EPSG", "EPSG:")
