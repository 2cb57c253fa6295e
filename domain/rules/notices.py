"""Notices: what a decision says must be sent to a truck.

Each names its subject only. Its content is read from the site as the decision leaves it, so it
is never stale, and `formats.wire.outbound` puts it into the wire's words.
"""

from dataclasses import dataclass

from domain.fleet.fleet import Dismissal


@dataclass(frozen=True, slots=True)
class GrantNotice:
    vehicle_id: str


@dataclass(frozen=True, slots=True)
class KickOutNotice:
    vehicle_id: str


@dataclass(frozen=True, slots=True)
class TaskStartNotice:
    vehicle_id: str


@dataclass(frozen=True, slots=True)
class DismissalNotice:
    vehicle_id: str
    dismissal: Dismissal
    """Carried here because a vehicle in no fleet has no state to read it from."""


@dataclass(frozen=True, slots=True)
class SyncNotice:
    vehicle_id: str


@dataclass(frozen=True, slots=True)
class ActivateZoneNotice:
    vehicle_id: str
    zone_id: str


@dataclass(frozen=True, slots=True)
class DeactivateZoneNotice:
    vehicle_id: str
    zone_id: str


ZoneNotice = ActivateZoneNotice | DeactivateZoneNotice
Notice = GrantNotice | KickOutNotice | TaskStartNotice | DismissalNotice | SyncNotice | ZoneNotice
