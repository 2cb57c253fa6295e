"""Where places lie: a grid that finds them by area, and the trucks that are in a spot's way.

A grid, because places move one at a time and an STRtree can only be rebuilt whole.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import cos, floor, radians
from typing import Any

from domain.earth import METRES_PER_DEGREE
from domain.fleet.fleet import Truck
from domain.places.claim import Claim
from domain.places.outline import LARGEST_M, Pose, Size, clash
from domain.places.place import Place
from domain.places.spot import Spot

_CELLS_PER_DEGREE = 2000  # about 55 m from north to south
_CELLS_AROUND = 360 * _CELLS_PER_DEGREE
_MARGIN_M = 0.01
"""So that rounding cannot make the largest truck miss what a real one touches."""

_Entry = tuple[float, float, Place]
"""A place behind its latitude and longitude, so that a search need not open those that it skips."""


def _step(degrees: float) -> int:
    return floor(degrees * _CELLS_PER_DEGREE)


def _cell(place: Place) -> tuple[int, int]:
    return _step(place.spec.latitude), _step(place.spec.longitude) % _CELLS_AROUND


@lru_cache(maxsize=256)
def _size(length: float, width: float) -> Size:
    return Size(min(length, LARGEST_M), min(width, LARGEST_M))


def merge(groups: dict[Any, Any], new: dict[Any, Any]) -> None:
    """Add each set or dict of `new` to the end of the one under the same key, without copying."""
    for key, members in new.items():
        if groups.setdefault(key, members) is not members:
            groups[key].update(members)


class Ground:
    def __init__(self, clearance_m: float, trucks: Mapping[str, Truck]) -> None:
        self._clearance_m = clearance_m
        self._trucks = trucks
        self._largest = Size()
        """A truck whose outline holds that of any other."""
        self._cells: dict[tuple[int, int], dict[int, _Entry]] = {}
        self._neighbours: dict[int, list[Spot]] = {}
        """The spots that each could clash with, itself included. Entries are made on first use."""
        self._moved: dict[int, Spot] = {}
        for vehicle_id in trucks:
            self.allow_for(vehicle_id)

    def set_clearance(self, clearance_m: float) -> None:
        self._clearance_m = clearance_m
        self._neighbours.clear()

    def allow_for(self, vehicle_id: str) -> None:
        """Take in a truck's newly declared size."""
        size, known = self._size_of(vehicle_id), self._largest
        length, width = size.length + _MARGIN_M, size.width + _MARGIN_M
        if length > known.length or width > known.width:
            self._largest = Size(max(length, known.length), max(width, known.width))
            self._neighbours.clear()

    def add(self, place: Place) -> None:
        self._forget_around(place)
        entry = place.spec.latitude, place.spec.longitude, place
        self._cells.setdefault(_cell(place), {})[place.place_id] = entry
        if isinstance(place, Spot) and any(claim.old_poses for claim in place.claims):
            self._moved[place.place_id] = place

    def absorb(self, other: "Ground") -> None:
        """Take in another's places, which have no claims."""
        self._neighbours.clear()
        merge(self._cells, other._cells)

    def remove(self, place: Place) -> None:
        self._forget_around(place)
        self._moved.pop(place.place_id, None)
        cell = _cell(place)
        del self._cells[cell][place.place_id]
        if not self._cells[cell]:
            del self._cells[cell]

    def released(self, spot: Spot) -> None:
        if spot.place_id in self._moved and not any(claim.old_poses for claim in spot.claims):
            del self._moved[spot.place_id]

    def moved_under_trucks(self) -> list[Spot]:
        return [self._moved[place_id] for place_id in sorted(self._moved)]

    def within(self, west: float, south: float, east: float, north: float) -> Iterator[Place]:
        """Every place in the box, and some just outside it."""
        return (place for _, _, place in self._entries(west, south, east, north))

    def affected_by(self, spot: Spot) -> list[Spot]:
        """Every spot that a claim on this one could keep from other trucks, itself included."""
        found = self._neighbours_of(spot)
        for claim in spot.claims:
            for pose in claim.old_poses:
                found = found + self._spots_near(pose)
        return found

    def in_the_way(
        self, spot: Spot, vehicle_id: str | None, pose: Pose | None = None
    ) -> list[tuple[Spot, Claim]]:
        """Other trucks' claims on the ground that this truck needs at the spot, or at `pose`.

        They are in the order of their spots' ids.
        """
        near = self._spots_near(pose) if pose else self._neighbours_of(spot)
        if self._moved:
            near = [each for each in near if each.place_id not in self._moved]
            near += self._moved.values()
        found = []
        for other in near:
            for claim in other.claims:
                if claim.vehicle_id != vehicle_id:
                    pose = pose or spot.pose
                    for theirs in (other.pose, *claim.old_poses):
                        if self.clash(pose, vehicle_id, theirs, claim.vehicle_id):
                            found.append((other, claim))
                            break
        return sorted(found, key=lambda each: each[0].place_id) if found else found

    def clash(self, pose: Pose, vehicle_id: str | None, other_pose: Pose, other_id: str) -> bool:
        """A truck that is not named is taken to be as large as the other."""
        size, other_size = self._size_of(vehicle_id or other_id), self._size_of(other_id)
        return clash(pose, size, other_pose, other_size, self._clearance_m)

    def _size_of(self, vehicle_id: str) -> Size:
        truck = self._trucks.get(vehicle_id)
        if truck is None or truck.equipment is None:
            return Size()
        return _size(truck.equipment.length, truck.equipment.width)

    def _neighbours_of(self, spot: Spot) -> list[Spot]:
        if (found := self._neighbours.get(spot.place_id)) is None:
            found = self._neighbours[spot.place_id] = self._spots_near(spot.pose)
        return found

    def _spots_near(self, pose: Pose) -> list[Spot]:
        """Those at which a truck of the largest size would clash with another at this pose."""
        size, clearance_m = self._largest, self._clearance_m
        in_reach = self._spots_in_reach(pose)
        return [spot for spot in in_reach if clash(pose, size, spot.pose, size, clearance_m)]

    def _spots_in_reach(self, pose: Pose) -> list[Spot]:
        latitude, longitude = pose.latitude, pose.longitude
        north = (max(self._clearance_m, 2 * self._largest.reach_m) + _MARGIN_M) / METRES_PER_DEGREE
        east = min(180.0, north / max(cos(radians(abs(latitude) + north)), 1e-9))
        box = (longitude - east, latitude - north, longitude + east, latitude + north)
        return [
            place
            for its_latitude, its_longitude, place in self._entries(*box)
            if abs(its_latitude - latitude) <= north
            if abs((its_longitude - longitude + 180) % 360 - 180) <= east
            if isinstance(place, Spot)
        ]

    def _entries(self, west: float, south: float, east: float, north: float) -> Iterator[_Entry]:
        rows = range(_step(south), _step(north) + 1)
        columns = range(_step(west), _step(east) + 1)
        if len(rows) * len(columns) > len(self._cells):
            for (row, column), entries in self._cells.items():
                if row in rows and (column - columns.start) % _CELLS_AROUND < len(columns):
                    yield from entries.values()
            return
        for row in rows:
            for column in columns:
                if found := self._cells.get((row, column % _CELLS_AROUND)):
                    yield from found.values()

    def _forget_around(self, place: Place) -> None:
        if self._neighbours and isinstance(place, Spot):
            for near in self._spots_in_reach(place.pose):
                self._neighbours.pop(near.place_id, None)
