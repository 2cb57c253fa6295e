"""What operators ask of zones, and what trucks answer."""

from dataclasses import dataclass
from typing import Literal

from domain.base import Command
from domain.fleet.commands import TruckCommand
from domain.zones.specs import ZoneSpec


@dataclass(frozen=True, slots=True)
class CreateZones(Command):
    """Create zones, all or nothing."""

    zones: tuple[ZoneSpec, ...]


@dataclass(frozen=True, slots=True)
class UpdateZone(Command):
    zone_id: str
    successor: ZoneSpec
    if_version: frozenset[int] | None = None


@dataclass(frozen=True, slots=True)
class DeleteZone(Command):
    zone_id: str
    if_version: frozenset[int] | None = None


@dataclass(frozen=True, slots=True)
class ReviseZones(Command):
    """Create, update and delete zones together, all or nothing. No zone is named twice."""

    create: tuple[ZoneSpec, ...] = ()
    update: tuple[UpdateZone, ...] = ()
    delete: tuple[DeleteZone, ...] = ()


@dataclass(frozen=True, slots=True)
class AnswerZone(TruckCommand):
    zone_id: str
    status: Literal["Accepted", "Activated", "Rejected", "Deactivated"]
    reason: str | None = None


@dataclass(frozen=True, slots=True)
class ReportOutOfSync(TruckCommand):
    event_id: str | None


@dataclass(frozen=True, slots=True)
class AnswerSync(TruckCommand):
    request_id: str | None
    """None if the truck gave none and its connection knows of no request to match."""
    activated: bool
    reason: str | None = None
    """The rejection's reason, with any reasons by zone, as one text."""


@dataclass(frozen=True, slots=True)
class Resync(TruckCommand):
    pass


@dataclass(frozen=True, slots=True)
class Excuse(TruckCommand):
    pass


@dataclass(frozen=True, slots=True)
class SendZoneRequests(TruckCommand):
    """Send a truck the zone requests that an earlier command had no room for."""
