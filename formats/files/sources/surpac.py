"""Surpac string files in text: string number, northing, easting, level and descriptions."""

import math
from typing import Any

from domain.errors import Malformed
from formats.files.layers import Layer, Record
from formats.files.options import Kind
from formats.wording import show

# The number of its line, its position, and its descriptions.
_Point = tuple[int, list[float], dict[str, Any]]


def surpac_layers(text: str, kind: Kind | None) -> list[Layer]:
    """Each string number is a layer. A segment is a line, unless its points are to be places."""
    strings: dict[int, list[Record]] = {}
    for string, points in _segments(text):
        records = strings.setdefault(string, [])
        if kind == "places" or len(points) == 1:
            records += (
                Record(f"line {line}", {"type": "Point", "coordinates": position}, described)
                for line, position, described in points
            )
        else:
            geometry = {"type": "LineString", "coordinates": [point[1] for point in points]}
            line, _, described = points[0]
            records.append(Record(f"string {string} at line {line}", geometry, described))
    return [Layer(str(string), records) for string, records in strings.items()]


def _segments(text: str) -> list[tuple[int, list[_Point]]]:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if n > 1 and line.strip()]
    segments: list[tuple[int, list[_Point]]] = []
    current = 0
    for number, line in lines[1:]:
        cells = [cell.strip() for cell in line.split(",")]
        if cells[0] == "0" and "END" in map(str.upper, cells):
            if number != lines[-1][0]:
                raise Malformed("BadSurpac", f"line {number}: there is more after this END")
            return segments
        string, position = _numbers(number, cells)
        if string and string != current:
            segments.append((string, []))
        if current := string:
            described = {f"D{n}": cell for n, cell in enumerate(cells[4:], 1) if cell}
            segments[-1][1].append((number, position, described))
    raise Malformed("BadSurpac", "the string file has no END record, so it may be cut short")


def _numbers(line: int, cells: list[str]) -> tuple[int, list[float]]:
    try:
        string, (northing, easting, level) = int(cells[0]), map(float, cells[1:4])
        if math.isfinite(northing + easting + level):
            return string, [easting, northing, level]
    except ValueError:
        pass
    cause = "must be a string number, northing, easting and level"
    raise Malformed("BadSurpac", f"line {line}: {cause}, not {show(', '.join(cells))}")
