"""Changes to the map. Each carries the outcome of work done away from the dispatcher."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from domain.base import Command
from domain.map.control_point import ControlPoint
from domain.map.events import MapContent
from domain.map.georeference import Georeference
from domain.places.specs import PrimaryQueueSpec


@dataclass(frozen=True, slots=True)
class StoreMapPart(Command):
    digest: str
    text: str


@dataclass(frozen=True, slots=True)
class MapBaseline:
    """The state of the map that a change was prepared on. It is refused if that has moved on."""

    revision: int
    georeference: Georeference | None


@dataclass(frozen=True, slots=True)
class StrayQueue:
    """A primary queue that stands far from its way."""

    way_id: int
    metres: float
    is_news: bool
    """Whether this change takes the way further from it."""


@dataclass(frozen=True, slots=True)
class SaveMap(Command):
    baseline: MapBaseline
    version: str
    message: str
    author: str
    content: MapContent
    queues: tuple[PrimaryQueueSpec, ...]
    """One for each terminal way. Those whose way has a queue already are left out."""
    strays: tuple[StrayQueue, ...] = ()
    names: Mapping[int, str] = field(default_factory=dict)
    areas: frozenset[int] = frozenset()
    georeference: Georeference | None = None
    """To set in the same commit."""


@dataclass(frozen=True, slots=True)
class SetGeoreference(Command):
    baseline: MapBaseline
    georeference: Georeference
    queues: tuple[PrimaryQueueSpec, ...]
    strays: tuple[StrayQueue, ...] = ()


@dataclass(frozen=True, slots=True)
class KeepMap(Command):
    """An import that changes nothing, provided that the map is still what it was compared with."""

    baseline: MapBaseline


@dataclass(frozen=True, slots=True)
class DefineMineGrid(Command):
    control_points: tuple[ControlPoint, ...]
