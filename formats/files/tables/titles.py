"""The columns that a table may have, and the titles that people give them."""

import re
import unicodedata

# Each column with the other names that surveyors give it, in lower case.
COLUMNS = {
    "Type": ("kind", "placetype"),
    "PlaceId": ("id",),
    "Name": (),
    "PlaceState": ("state", "status"),
    "Latitude": ("lat",),
    "Longitude": ("lon", "long", "lng"),
    "Easting": ("east", "eastings", "e", "x"),
    "Northing": ("north", "northings", "n", "y"),
    "Elevation": ("elev", "altitude", "alt", "height", "rl", "z"),
    "Heading": ("bearing", "azimuth"),
    "PlaceIO": (),
    "Origin": (),
    "Action": ("task",),
    "OwnerWayId": ("areaid",),
    "OwnerGUID": (),
    "ServiceChain": ("servicechains", "chain", "chains"),
    "LinkWayId": (),
    "LinkQueuePrimary": (),
    "LinkQueueStage": (),
    "ParentQueueId": ("parentqueueids", "parent", "parents"),
    "Capacity": (),
    "ServiceMaxUtilization": ("servicemaxutilisation", "maxutilization", "maxutilisation"),
    "ServiceCount": (),
    "ToleranceLinear": ("lineartolerance",),
    "ToleranceAngular": ("angulartolerance",),
}
POSITION = ("Latitude", "Longitude", "Easting", "Northing", "Elevation")
ZONE_COLUMNS = ("id", "name", "policies", "activationDeadline")
WKT_TITLES = ("wkt", "geometry", "geom", "thegeom", "wktgeom")
SHAPEFILE_LETTERS = 10

_OWN = {column.lower(): column for column in COLUMNS}
_OTHER = {name: column for column, names in COLUMNS.items() for name in names}
_CUT = {name[:SHAPEFILE_LETTERS]: column for name, column in _OWN.items()}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNBRACKETED = re.compile(
    r"(?:[\s_,/°-]{1,3}(?:m|metres|meters|ft|feet|ftus|usft|deg|degrees|dd|dms|true|grid|[nsew]))+$",
    re.IGNORECASE,
)
_BEFORE = re.compile(r"(true|grid|magnetic)[\s_-]*(.+)", re.IGNORECASE)
_MAX_TITLE = 200


def fold(text: str) -> str:
    """Only the letters and digits, in lower case: `Place ID` and `place_id` are one name."""
    return "".join(filter(str.isalnum, text.casefold()))


def bare_name(title: str) -> str:
    return fold(_BRACKETED.sub("", _plain(title)))


def note_of(title: str) -> str:
    """What a title has in brackets, and any mark that its name alone would lose."""
    title = _plain(title)
    return " ".join([*_BRACKETED.findall(title), *re.findall("[%\u2032']$", title)]).strip()


def column_of(title: str) -> tuple[str | None, int, str]:
    """The column that a title names, how far it is from the column's own name, and its note."""
    name, note = bare_name(title), note_of(title)
    for rank, names in enumerate((_OWN, _OTHER, _CUT)):
        if name in names:
            return names[name], rank, note
    rest = _BRACKETED.sub("", _plain(title)).strip()
    if after := _UNBRACKETED.search(rest):
        name, note = fold(rest[: after.start()]), f"{after[0].strip(' _,/°-')} {note}"
    elif before := _BEFORE.fullmatch(rest):
        name, note = fold(before[2]), f"{before[1]} {note}"
    return _OWN.get(name) or _OTHER.get(name), 3, note.strip()


def _plain(title: str) -> str:
    """Without the wide brackets and the look-alikes of a degree sign that keyboards give."""
    return unicodedata.normalize("NFKC", title[:_MAX_TITLE].replace("º", "°"))
