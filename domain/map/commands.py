"""Changes to the map. Each carries the outcome of work done away from the dispatcher."""

from dataclasses import dataclass

from domain.base import Command
from domain.map.events import MapContent
from domain.map.georeference import Georeference
from domain.places.specs import PrimaryQueueSpec


@dataclass(frozen=True, slots=True)
class StoreMapPart(Command):
    digest: str
    text: str


@dataclass(frozen=True, slots=True)
class Basis:
    """The state of the map that the work was done on."""

    revision: int
    georeference: Georeference | None


@dataclass(frozen=True, slots=True)
class SaveMap(Command):
    basis: Basis
    version: str
    message: str
    author: str
    content: MapContent
    queues: tuple[PrimaryQueueSpec, ...]
    """One for each terminal way. Those whose way has a queue already are left out."""


@dataclass(frozen=True, slots=True)
class SetGeoreference(Command):
    basis: Basis
    georeference: Georeference
    queues: tuple[PrimaryQueueSpec, ...]
