"""A row's position, from the columns that give it."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import product

from domain.errors import Malformed
from formats.files.crs import Conversion, Conversions
from formats.files.tables.angles import degrees
from formats.files.tables.cells import Numbers, decimal_mark
from formats.files.tables.columns import Columns
from formats.files.tables.table import Row, Table
from formats.files.tables.titles import fold
from formats.wording import file_refusal, show

DEGREES, GRID = ("Longitude", "Latitude"), ("Easting", "Northing")
_HEMISPHERE = re.compile(r"ns|ew|(lat|latitude|lon|long|longitude)?(hemi?|hemisphere|ref|dir)")


class Positions:
    """Reads positions in the file's own system, for `conversion` to turn into WGS 84."""

    def __init__(
        self,
        table: Table,
        columns: Columns,
        sample: Sequence[Row],
        conversions: Conversions,
        warnings: list[str],
    ) -> None:
        cells = [columns.cells(row.cells) for row in sample]
        self.axes = _axes(columns, cells, conversions)
        faults = [f"there is no {axis} column" for axis in self.axes if axis not in columns.index]
        faults += (columns.faults[axis] for axis in self.axes if axis in columns.faults)
        faults += _hemispheres_apart(table, columns, sample)
        if faults:
            raise file_refusal("BadPlaces", [f"{table.label}: {fault}" for fault in faults])
        self.conversion = self._conversion(table, columns, conversions, warnings)
        self._columns = columns
        self._lengths = self.conversion.is_grid
        values = (row.get(axis, "") for row in cells for axis in self.axes)
        self.numbers = Numbers(decimal_mark(values, lengths=self._lengths), notes=[])

    def readers(self) -> dict[str, Callable[[str], float]]:
        """For each of the two axes, what reads its cells."""
        x, y = map(self._columns.note, self.axes)
        if not self._lengths:
            return {
                self.axes[0]: lambda cell: degrees(cell, x, "EW"),
                self.axes[1]: lambda cell: degrees(cell, y, "NS"),
            }
        unit = self.conversion.unit_m
        return {
            self.axes[0]: lambda cell: self.numbers.length(cell, x.unit, unit),
            self.axes[1]: lambda cell: self.numbers.length(cell, y.unit, unit),
        }

    def _conversion(
        self, table: Table, columns: Columns, conversions: Conversions, warnings: list[str]
    ) -> Conversion:
        notes = [columns.note(axis) for axis in self.axes]
        named = {note.crs for note in notes if note.crs}
        if len(named) > 1:
            raise Malformed("BadCrs", f"{table.label}: the two axes name different systems")
        crs = named.pop() if named else None
        if self.axes == DEGREES:
            conversion = conversions.of(crs or None, degrees=True)
            if conversion.is_grid:
                raise Malformed("BadCrs", f"{table.label}: {conversion.name} has no latitudes")
            return conversion
        conversion = conversions.of(crs)
        words = next((note.grid for note in notes if note.grid), "")
        lengths = words or any(note.unit for note in notes)
        zones = re.findall(r"(?<!\d)(?:[1-5]\d|60|\d)(?!\d)", words)
        zone = re.search(r"zone[ _](\d+)", conversion.name, re.IGNORECASE)
        if (lengths and not conversion.is_grid) or (zones and zone and zone[1] not in zones):
            title = show(table.titles[columns.index["Easting"]])
            raise Malformed("BadCrs", f"{table.label}: {title} does not fit {conversion.name}")
        if words:
            warnings.append(f"{show(words.upper())} in the header was taken for {conversion.name}")
        if conversion.unit_m is None and any(note.unit not in (None, 1) for note in notes):
            warnings.append("the unit of Easting and Northing was taken for the mine grid's own")
        return conversion


def _hemispheres_apart(table: Table, columns: Columns, sample: Sequence[Row]) -> Iterator[str]:
    """A column of hemispheres, without which a position would be on the wrong side of the Earth."""
    apart = [n for n, title in enumerate(table.titles) if _HEMISPHERE.fullmatch(fold(title))]
    for index, (axis, side) in product(apart, (("Latitude", "S"), ("Longitude", "W"))):
        rows = (row.cells for row in sample if "".join(row.cells[index : index + 1])[:1] == side)
        cells = (columns.cells(row).get(axis, "-") for row in rows)
        if not columns.note(axis).side and any(re.fullmatch(r"[\d.,]+", cell) for cell in cells):
            title = show(table.titles[index])
            yield f"column {title} is not read; give {axis} its sign, or title it {axis} ({side})"


def _axes(
    columns: Columns, cells: Sequence[dict[str, str]], conversions: Conversions
) -> tuple[str, str]:
    """Degrees, unless the table has only a grid, or has both and the options name a grid."""
    both = [axes for axes in (DEGREES, GRID) if all(axis in columns.index for axis in axes)]
    filled = [axes for axes in both if any(axes[0] in row for row in cells)] or both
    if len(filled) == 2:
        return GRID if conversions.option_is_grid else DEGREES
    if filled:
        return filled[0]
    some_grid = any(axis in columns.index for axis in GRID)
    return GRID if some_grid and columns.index.keys().isdisjoint(DEGREES) else DEGREES
