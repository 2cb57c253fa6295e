"""From the cells of one row to the attributes of a place, as the wire has them."""

import math
from collections.abc import Callable
from typing import Any, get_args

from domain.places.specs import Action, Origin, PlaceIO, PlaceState
from formats.files.crs import Conversion
from formats.files.places_entry import Entry
from formats.files.tables.angles import degrees
from formats.files.tables.cells import BadCell, Numbers, choice, clean_cell, unguarded
from formats.files.tables.columns import Columns, bad_option
from formats.files.tables.titles import fold
from formats.wire.faults import keys_of
from formats.wire.new_places import NEW_PLACE_MODELS
from formats.wording import show

_KIND_NAMES = {
    "SpotV1": ("spot",),
    "PrimaryQueueSpotV1": ("primary", "primaryqueue", "primaryqueuespot", "queueprimaryspotv1"),
    "StagingQueueSpotV1": (
        "stage",
        "staging",
        "stagingqueue",
        "stagingqueuespot",
        "queuestagespotv1",
    ),
}
_KINDS = {name: kind for kind, names in _KIND_NAMES.items() for name in (fold(kind), *names)}
_CHOICES = {
    column: {fold(value): value for value in values}
    for column, values in {
        "Action": get_args(Action),
        "Origin": get_args(Origin),
        "PlaceIO": get_args(PlaceIO),
        "PlaceState": (*get_args(PlaceState), "Opened", "Available", "Pending"),
    }.items()
}
_LINKS = ("LinkWayId", "LinkQueuePrimary", "LinkQueueStage")
_CHAINED = ("ServiceChain", "LinkQueuePrimary")
_POSITION = ("Longitude", "Latitude")


class PlaceRows:
    """Reads the rows of one table. `axes` reads its two columns of position, if it has them."""

    def __init__(
        self,
        columns: Columns,
        numbers: Numbers,
        axes: dict[str, Callable[[str], float]],
        warnings: list[str],
    ) -> None:
        self._columns, self._numbers, self._warnings = columns, numbers, warnings
        self._axes = tuple(axes)
        wholes = ("PlaceId", "OwnerWayId", "LinkWayId", "LinkQueuePrimary")
        counts = ("Capacity", "ServiceMaxUtilization", "ServiceCount")
        note = columns.note
        self._readers: dict[str, Callable[[str], Any]] = {
            **dict.fromkeys((*wholes, *counts), numbers.whole),
            **axes,
            "Name": str,
            "Elevation": self._elevation,
            "Heading": lambda cell: degrees(cell, note("Heading")),
            "ServiceChain": numbers.chains,
            "LinkQueueStage": numbers.ids,
            "ParentQueueId": numbers.ids,
            "ToleranceLinear": lambda cell: numbers.length(cell, note("ToleranceLinear").unit),
            "ToleranceAngular": lambda cell: degrees(cell, note("ToleranceAngular")),
        }
        self._height_unit = 1.0
        self.turns: list[float] = []
        """By how much each heading was turned from grid north."""
        self._values(columns.defaults, faults := list[str]())
        if faults:
            raise bad_option(f"--default {faults[0]}")

    def entry(
        self, label: str, row: dict[str, str], conversion: Conversion, point: list[float] | None
    ) -> Entry:
        """`point` is a feature's own position, which takes the place of any columns."""
        own = {column: text for column, cell in row.items() if (text := _text(column, cell))}
        self._height_unit = conversion.height_unit[1]
        faults: list[str] = []
        try:
            kind = _kind_with(own, self._columns.defaults)
        except BadCell as error:
            self._values(own, faults)
            return Entry(label, None, {}, [*faults, f"Type: {error}"])
        defaults = _defaults_for(kind, own, self._columns.defaults)
        cells = defaults | own
        values = self._values(cells, faults)
        unread = cells.keys() - values.keys()
        values.pop("Type", None)
        if point and point[2:] and (point[2] or "Elevation" not in values):
            self._take_height(point[2], values, "Elevation" in own)
            defaults.pop("Elevation", None)
        if not self._place(values, conversion, point, faults, unread):
            unread |= set(_POSITION)
        _nest(kind, cells, values, faults)
        unused = values.keys() - keys_of(NEW_PLACE_MODELS[kind])
        notes = self._numbers.notes
        notes += (f"{c} was ignored, as a {kind} has none" for c in sorted(unused))
        self._warnings += (f"{label}: {note}" for note in notes)
        notes.clear()
        attributes = {key: value for key, value in values.items() if key not in unused}
        defaulted = set(map(_attribute, defaults)) - set(map(_attribute, own)) | defaults.keys()
        return Entry(label, kind, attributes, faults, unread, defaulted)

    def _values(self, cells: dict[str, str], faults: list[str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for column, cell in cells.items():
            try:
                read = self._readers.get(column)
                values[column] = read(cell) if read else choice(cell, _CHOICES.get(column, {}))
            except BadCell as error:
                faults.append(f"{column}: {error}")
        return values

    def _elevation(self, cell: str) -> float:
        return self._numbers.length(cell, self._columns.note("Elevation").unit, self._height_unit)

    def _take_height(self, z: float, values: dict[str, Any], has_own: bool) -> None:
        told = values.get("Elevation", z)
        if has_own and min(abs(told - z), abs(told - z * self._height_unit)) > 0.01:
            self._numbers.notes.append(f"Elevation {told:g} was ignored, as the point is at {z:g}")
        values["Elevation"] = z

    def _place(
        self,
        values: dict[str, Any],
        conversion: Conversion,
        point: list[float] | None,
        faults: list[str],
        unread: set[str],
    ) -> bool:
        """Put the position and the heading into WGS 84. False if there is no position."""
        given = point[:2] if point else [values.pop(axis, None) for axis in self._axes]
        x, y = given
        if x is None or y is None:
            blank = (axis for axis, value in zip(self._axes, given, strict=True) if value is None)
            faults += (f"{axis}: is missing" for axis in blank if axis not in unread)
            values.pop("Heading", None)
            unread.add("Heading")
            return False
        longitude, latitude, elevation = conversion.to_wgs84(x, y, values.get("Elevation", 0.0))
        if not math.isfinite(longitude + latitude):
            faults.append(f"the position is out of range for {conversion.name}")
            return False
        if point and not conversion.is_grid and max(abs(x), abs(y)) > 360:
            faults.append("the position is not in degrees; give its system with --crs")
            return False
        values["Longitude"], values["Latitude"] = longitude, latitude
        if "Elevation" in values:
            values["Elevation"] = elevation
        if "Heading" in values and 0 <= values["Heading"] <= 360:
            values["Heading"] = self._heading(values["Heading"], conversion, x, y, faults)
        return True

    def _heading(
        self, heading: float, conversion: Conversion, x: float, y: float, faults: list[str]
    ) -> int:
        """A true heading in whole degrees, as the protocol has no fractions."""
        north = self._columns.note("Heading").north
        if north == "grid" and not conversion.is_grid:
            faults.append("Heading: is from grid north, but the position is in no grid")
        turned = conversion.is_grid and north != "true"
        true = conversion.true_heading(x, y, heading) if turned else heading
        rounded = math.floor(true + 0.5) % 360 if math.isfinite(true) else 0
        if turned:
            self.turns.append((true - heading + 180) % 360 - 180)
        elif not heading.is_integer():
            self._numbers.notes.append(f"Heading {heading:g} was rounded to {rounded}")
        return rounded


def _text(column: str, cell: str) -> str | None:
    return unguarded(cell) if column == "Name" else clean_cell(cell)


def _attribute(column: str) -> str:
    """The attribute on the wire that a column is part of."""
    if column.startswith("Tolerance"):
        return "Tolerance"
    return "ServiceChain" if column in _LINKS[1:] else column


def _kind_with(own: dict[str, str], defaults: dict[str, str]) -> str:
    """The kind that the row's own cells tell, or else the one that the defaults make it."""
    try:
        return _kind(own)
    except BadCell:
        if not defaults:
            raise
    cells = defaults | own
    if fold(cells.get("Type", "")) == "queue":
        cells = {column: cell for column, cell in defaults.items() if column not in _CHAINED} | own
    return _kind(cells)


def _kind(cells: dict[str, str]) -> str:
    given = cells.get("Type")
    if given and fold(given) in _KINDS:
        return _KINDS[fold(given)]
    if given and fold(given) != "queue":
        raise BadCell(f"must be Spot, Primary or Staging, not {show(given)}")
    chained = not cells.keys().isdisjoint(_CHAINED)
    parented = "ParentQueueId" in cells
    if not given and not parented and (chained or ("Action" in cells and "Capacity" not in cells)):
        return "SpotV1"
    if not chained and parented != ("LinkWayId" in cells):
        return "StagingQueueSpotV1" if parented else "PrimaryQueueSpotV1"
    raise BadCell(
        "can't be told; give Spot, Primary or Staging, "
        "or just one of ServiceChain, LinkWayId and ParentQueueId"
    )


def _defaults_for(kind: str, own: dict[str, str], defaults: dict[str, str]) -> dict[str, str]:
    """The defaults that the row lacks and its kind has a use for."""
    if not defaults:
        return {}
    usable = {*keys_of(NEW_PLACE_MODELS[kind]), "ToleranceLinear", "ToleranceAngular"}
    if kind != "SpotV1":
        # Spots need these, and a default that is meant for them must not back trucks into a queue.
        usable -= {"PlaceIO", "Origin"}
    elif "ServiceChain" not in own and "LinkQueuePrimary" in defaults | own:
        usable = usable - {"ServiceChain"} | set(_LINKS)
    return {column: cell for column, cell in defaults.items() if column in usable - own.keys()}


def _nest(kind: str, cells: dict[str, str], values: dict[str, Any], faults: list[str]) -> None:
    """Gather the columns that are one object on the wire."""
    columns = {part: f"Tolerance{part}" for part in ("Linear", "Angular")}
    if tolerance := {part: values.pop(name) for part, name in columns.items() if name in values}:
        values["Tolerance"] = tolerance
    if kind != "SpotV1" or cells.keys().isdisjoint(_LINKS[1:]):
        return
    links = {column: values.pop(column) for column in _LINKS if column in values}
    if "ServiceChain" in cells:
        faults.append("ServiceChain: give either this or LinkQueuePrimary and LinkQueueStage")
    else:
        values["ServiceChain"] = [links]
