"""Where places lie: a grid that finds them by area, and the trucks that are in a spot's way.

A grid, because places move one at a time and an STRtree can only be rebuilt whole.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from math import cos, floor, hypot, radians
from typing import Any

from domain.earth import METRES_PER_DEGREE
from domain.fleet.fleet import Truck
from domain.places.claim import Claim
from domain.places.outline import LARGEST_M, Pose, Size, clash, offset_m
from domain.places.place import Place
from domain.places.spot import Spot

_CELLS_PER_DEGREE = 2000  # about 55 m from north to south
_CELLS_AROUND = 360 * _CELLS_PER_DEGREE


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
        self._reach_m = max((self._size_of(each).reach_m for each in trucks), default=0.0)
        """Of the largest truck, which bounds how far apart two spots can be and still clash."""
        self._cells: dict[tuple[int, int], dict[int, Place]] = {}
        self._neighbours: dict[int, list[Spot]] = {}
        self._moved: dict[int, Spot] = {}

    def set_clearance(self, clearance_m: float) -> None:
        self._clearance_m = clearance_m
        self._neighbours.clear()

    def allow_for(self, vehicle_id: str) -> None:
        """Take in a truck's newly declared size."""
        if (reach_m := self._size_of(vehicle_id).reach_m) > self._reach_m:
            self._reach_m = reach_m
            self._neighbours.clear()

    def add(self, place: Place) -> None:
        self._forget_around(place)
        self._cells.setdefault(_cell(place), {})[place.place_id] = place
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

    def affected_by(self, spot: Spot) -> list[Spot]:
        """Every spot that a claim on this one could keep from other trucks, itself included."""
        if (found := self._neighbours.get(spot.place_id)) is None:
            found = self._neighbours[spot.place_id] = self._spots_near(spot.pose)
        for claim in spot.claims:
            for pose in claim.old_poses:
                found = found + self._spots_near(pose)
        return found

    def in_the_way(
        self, spot: Spot, vehicle_id: str | None, pose: Pose | None = None
    ) -> list[tuple[Spot, Claim]]:
        """Other trucks' claims on the ground that this truck needs at the spot, or at `pose`."""
        near = None if pose else self._neighbours.get(spot.place_id)
        if near is None:
            near = self._spots_near(pose or spot.pose, only_claimed=True)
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
        return found

    def clash(self, pose: Pose, vehicle_id: str | None, other_pose: Pose, other_id: str) -> bool:
        """A truck that is not named is taken to be as large as the other."""
        size, other_size = self._size_of(vehicle_id or other_id), self._size_of(other_id)
        return clash(pose, size, other_pose, other_size, self._clearance_m)

    def _size_of(self, vehicle_id: str) -> Size:
        truck = self._trucks.get(vehicle_id)
        if truck is None or truck.equipment is None:
            return Size()
        return _size(truck.equipment.length, truck.equipment.width)

    def _spots_near(self, pose: Pose, *, only_claimed: bool = False) -> list[Spot]:
        radius_m = max(self._clearance_m, 2 * self._reach_m)
        latitude, longitude, north = pose.latitude, pose.longitude, radius_m / METRES_PER_DEGREE
        east = min(180.0, north / max(cos(radians(abs(latitude) + north)), 1e-9))
        box = (longitude - east, latitude - north, longitude + east, latitude + north)
        return [
            place
            for place in self.within(*box)
            if place.claims or not only_claimed
            if isinstance(place, Spot) and hypot(*offset_m(pose, place.pose)) <= radius_m
        ]

    def _forget_around(self, place: Place) -> None:
        if self._neighbours and isinstance(place, Spot):
            for near in self._spots_near(place.pose):
                self._neighbours.pop(near.place_id, None)
