"""Things that lie far from the rest of their file, and the slip that most likely put them there."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from statistics import median

from domain.earth import distance_m

Point = Sequence[float]
"""Longitude and latitude, perhaps with more after them."""
_Cell = tuple[int, int]

# Things in cells of this size that touch are together, so a gap of about 10 km is always allowed.
_CELL_DEGREES = 0.1
_NEAR_M = 30_000
_FAR_HEIGHT_M = 1500
_WARNED = 20


def stray_warnings(items: Sequence[tuple[str, Sequence[Point]]]) -> list[str]:
    """A warning for each labelled item that has a point apart from the largest group."""
    cells = Counter(_cell(point) for _, points in items for point in points)
    main = max(_groups(cells), key=lambda group: sum(map(cells.__getitem__, group)), default=set())
    if len(main) == len(cells):
        return []
    rest = [point for _, points in items for point in points if _cell(point) in main]
    rest = rest[:: len(rest) // 1000 + 1]
    firsts = ((label, next((p for p in ps if _cell(p) not in main), None)) for label, ps in items)
    strays = [(label, point) for label, point in firsts if point]
    warnings = []
    for label, point in strays[:_WARNED]:
        far, near = min((distance_m(point, other), other) for other in rest)
        cause = likely_cause(point, near)
        warnings.append(f"{label}: is {far / 1000:,.0f} km from the rest of the file; {cause}")
    if len(strays) > _WARNED:
        warnings.append(f"and {len(strays) - _WARNED:,} more are far from the rest of the file")
    return warnings


def height_warnings(items: Sequence[tuple[str, float]]) -> list[str]:
    """A warning for each elevation that differs from the others by more than a pit is deep."""
    usual = median(height for _, height in items) if len(items) > 2 else None
    warnings = []
    for label, height in items if usual is not None else ():
        if usual is not None and abs(height - usual) > _FAR_HEIGHT_M:
            in_feet = abs(height * 0.3048 - usual) < abs(height - usual) / 10
            cause = "is it in feet?" if in_feet else "is a digit wrong?"
            warnings.append(
                f"{label}: its elevation is {abs(height - usual):,.0f} m from the others'; {cause}"
            )
    return warnings[:_WARNED]


def likely_cause(point: Point, near: Point) -> str:
    """As a question, the slip that would explain why `point` is not by `near`."""
    x, y = point[:2]
    slips = {
        "is the sign of its latitude wrong?": [(x, -y)],
        "is the sign of its longitude wrong?": [(-x, y)],
        "are the signs of its latitude and longitude wrong?": [(-x, -y)],
        "are its latitude and longitude swapped?": [(y, x), (-y, x), (y, -x)],
        "is it in the next zone of the grid?": [(x - 6, y), (x + 6, y)],
    }
    far = distance_m(point, near)
    for cause, mended in slips.items():
        if min(distance_m(each, near) for each in mended) < min(_NEAR_M, far / 10):
            return cause
    if distance_m(point, (0, 0)) < _NEAR_M:
        return "was its position left at zero?"
    if min(distance_m((x, near[1]), near), distance_m((near[0], y), near)) < far / 10:
        return "is a digit of its position wrong?"
    return "is it in another coordinate system, or are its axes swapped?"


def _cell(point: Point) -> _Cell:
    return int(point[0] // _CELL_DEGREES), int(point[1] // _CELL_DEGREES)


def _groups(cells: Counter[_Cell]) -> Iterator[set[_Cell]]:
    """The cells that touch, in the order of the file."""
    left = set(cells)
    for first in cells:
        group: set[_Cell] = set()
        pending = [first]
        while pending:
            if (cell := pending.pop()) in left:
                left.remove(cell)
                group.add(cell)
                # A degree of longitude is shorter away from the equator.
                reach = round(1 / max(math.cos(math.radians(cell[1] * _CELL_DEGREES)), 0.2))
                steps = product(range(-reach, reach + 1), (-1, 0, 1))
                pending += ((cell[0] + east, cell[1] + north) for east, north in steps)
        if group:
            yield group
