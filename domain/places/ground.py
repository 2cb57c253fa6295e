"""Where places lie: a grid that finds them by area, and spots that share a patch of ground.

A grid, because places move one at a time and an STRtree can only be rebuilt whole.
"""

from collections.abc import Iterator
from math import cos, floor, hypot, radians

from domain.places.place import Place

_METRES_PER_DEGREE = 111_195.0
_CELLS_PER_DEGREE = 2000  # about 55 m from north to south
_CELLS_AROUND = 360 * _CELLS_PER_DEGREE


def metres_between(lat_a: float, lon_a: float, lat_b: float, lon_b: float) -> float:
    """Level distance, good to 0.6% over a site. Elevation is left out, which errs on near."""
    east = ((lon_a - lon_b + 180) % 360 - 180) * cos(radians((lat_a + lat_b) / 2))
    return hypot(lat_a - lat_b, east) * _METRES_PER_DEGREE


def _step(degrees: float) -> int:
    return floor(degrees * _CELLS_PER_DEGREE)


def _cell(place: Place) -> tuple[int, int]:
    return _step(place.spec.latitude), _step(place.spec.longitude) % _CELLS_AROUND


class Ground:
    def __init__(self, clearance_m: float) -> None:
        self._clearance_m = clearance_m
        self._cells: dict[tuple[int, int], dict[int, Place]] = {}
        self._neighbours: dict[int, list[Place]] = {}
        self._moved: dict[int, Place] = {}

    def set_clearance(self, clearance_m: float) -> None:
        self._clearance_m = clearance_m
        self._neighbours.clear()

    def add(self, place: Place) -> None:
        self._forget_around(place)
        self._cells.setdefault(_cell(place), {})[place.place_id] = place
        if any(claim.old_ground for claim in place.claims):
            self._moved[place.place_id] = place

    def remove(self, place: Place) -> None:
        self._forget_around(place)
        self._moved.pop(place.place_id, None)
        cell = _cell(place)
        del self._cells[cell][place.place_id]
        if not self._cells[cell]:
            del self._cells[cell]

    def released(self, place: Place) -> None:
        if place.place_id in self._moved and not any(c.old_ground for c in place.claims):
            del self._moved[place.place_id]

    def moved_under_trucks(self) -> list[Place]:
        return [self._moved[place_id] for place_id in sorted(self._moved)]

    def within(self, west: float, south: float, east: float, north: float) -> Iterator[Place]:
        """Every place in the box, and some just outside it."""
        rows = range(_step(south), _step(north) + 1)
        columns = range(_step(west), _step(east) + 1)
        if len(rows) * len(columns) > len(self._cells):
            for (row, column), places in self._cells.items():
                if row in rows and (column - columns.start) % _CELLS_AROUND < len(columns):
                    yield from places.values()
            return
        for row in rows:
            for column in columns:
                yield from self._cells.get((row, column % _CELLS_AROUND), {}).values()

    def spots_near(self, latitude: float, longitude: float) -> list[Place]:
        """The spots that now lie within the clearance of a point."""
        north = self._clearance_m / _METRES_PER_DEGREE
        east = min(180.0, north / max(cos(radians(abs(latitude) + north)), 1e-9))
        box = (longitude - east, latitude - north, longitude + east, latitude + north)
        return [
            place
            for place in self.within(*box)
            if place.is_spot and self._near(place, latitude, longitude)
        ]

    def neighbours(self, spot: Place) -> list[Place]:
        """The spots within the clearance of this one, itself included."""
        found = self._neighbours.get(spot.place_id)
        if found is None:
            found = self.spots_near(spot.spec.latitude, spot.spec.longitude)
            self._neighbours[spot.place_id] = found
        return found

    def kept_clear_by(self, spot: Place) -> list[Place]:
        """The spots that a claim on this one keeps from other trucks."""
        found = self.neighbours(spot)
        for claim in spot.claims:
            for point in claim.old_ground:
                found = found + self.spots_near(*point)
        return found

    def others_on(self, spot: Place, vehicle_id: str | None) -> Place | None:
        """A spot through which some other truck has a claim on this spot's ground."""
        spec = spot.spec
        return self.others_at(spec.latitude, spec.longitude, vehicle_id, self.neighbours(spot))

    def others_at(
        self, latitude: float, longitude: float, vehicle_id: str | None, near: list[Place]
    ) -> Place | None:
        for place in near:
            for claim in place.claims:
                if claim.vehicle_id != vehicle_id:
                    return place
        for place in self._moved.values():
            for claim in place.claims:
                if claim.vehicle_id != vehicle_id and any(
                    metres_between(latitude, longitude, *point) <= self._clearance_m
                    for point in claim.old_ground
                ):
                    return place
        return None

    def _near(self, place: Place, latitude: float, longitude: float) -> bool:
        spec = place.spec
        distance_m = metres_between(spec.latitude, spec.longitude, latitude, longitude)
        return distance_m <= self._clearance_m

    def _forget_around(self, place: Place) -> None:
        if self._neighbours and place.is_spot:
            for near in self.spots_near(place.spec.latitude, place.spec.longitude):
                self._neighbours.pop(near.place_id, None)
