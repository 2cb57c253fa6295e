"""What operators and haulage systems may ask of places."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from domain.base import Command
from domain.places.specs import PlaceSpec


@dataclass(frozen=True, slots=True)
class NewPlace:
    spec: PlaceSpec
    place_id: int | None = None
    open: bool = False
    service_count: int = 0
    label: str = ""
    """Where it came from, such as `row 7`, to name it in a fault."""
    name: str | None = None


@dataclass(frozen=True, slots=True)
class CreatePlaces(Command):
    """Create places, all or nothing. They may refer to each other in any order."""

    places: tuple[NewPlace, ...]


@dataclass(frozen=True, slots=True)
class PlaceCommand(Command):
    place_id: int
    if_sequence: frozenset[int] | None = field(default=None, kw_only=True)
    """Refuse unless the place's `ChangeSequence` is one of these."""


@dataclass(frozen=True, slots=True)
class ChangePlace(PlaceCommand):
    attributes: Mapping[str, object] = field(default_factory=dict)
    """New values for fields of the place's spec, by their Python names."""
    state: Literal["Open", "Closed"] | None = None
    service_count: int | None = None
    name: str | None = None
    """An empty one takes its name away."""


@dataclass(frozen=True, slots=True)
class DeletePlace(PlaceCommand):
    pass


@dataclass(frozen=True, slots=True)
class RevisePlaces(Command):
    """Create, change and delete places together, all or nothing. No place is named twice."""

    create: tuple[NewPlace, ...] = ()
    change: tuple[ChangePlace, ...] = ()
    delete: tuple[DeletePlace, ...] = ()


@dataclass(frozen=True, slots=True)
class LiftFences(PlaceCommand):
    vehicle_id: str | None = None
    """Lift only this truck's fence."""
    force: bool = False
    """Even if the truck may not have been told of the withdrawal."""


@dataclass(frozen=True, slots=True)
class WithdrawPlace(PlaceCommand):
    """Close a place, and take it from the trucks that are not there yet."""


@dataclass(frozen=True, slots=True)
class ReorderLine(PlaceCommand):
    vehicle_ids: tuple[str, ...]
    """Front first: every truck in the queue's line, and any that wait to enter it."""


@dataclass(frozen=True, slots=True)
class SetPath(Command):
    start_place_id: int
    end_place_id: int
    dynamic_path_id: int | None
    """None: not set. 0: unreachable."""
