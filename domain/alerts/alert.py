"""An open alert."""

from dataclasses import dataclass
from typing import Literal

AlertKind = Literal[
    "Exception",
    "GrantRejected",
    "RequestRejected",
    "Fence",
    "OutOfOrder",
    "UnknownLastMile",
    "Silence",
    "NoChain",
    "EntranceBlocked",
    "TaskStartUndelivered",
    "InExclusion",
    "ZoneRejected",
    "SyncRejected",
    "DeadlineMissed",
    "SiteUnconfirmed",
    "ClockSkew",
    "QueuesWaiting",
    "WayRemoved",
    "WayMoved",
    "LogLimit",
    "ExclusionFarAway",
    "Deadlock",
    "MayHaveFinished",
    "MayBeExhausted",
    "AllStop",
    "TruckHalted",
    "MapMismatch",
    "NoSpot",
    "SyncUnanswered",
    "UnsupportedPolicy",
    "AhsAway",
    "FleetRefused",
    "Undelivered",
    "MessageTooLarge",
]

ACKNOWLEDGEABLE: frozenset[AlertKind] = frozenset(
    {
        "RequestRejected",
        "UnknownLastMile",
        "TaskStartUndelivered",
        "DeadlineMissed",
        "AllStop",
        "MapMismatch",
        "WayMoved",
        "ClockSkew",
        "LogLimit",
        "ExclusionFarAway",
        "MayBeExhausted",
        "FleetRefused",
        "Undelivered",
        "MessageTooLarge",
    }
)
"""These tell of something that happened. The others last as long as their cause."""

AlertKey = tuple[AlertKind, int | None, str | None, str | None]


@dataclass(frozen=True, slots=True)
class Alert:
    alert_id: int
    kind: AlertKind
    text: str
    since_ms: int
    vehicle_id: str | None
    place_id: int | None
    zone_id: str | None
    subject: str | None
    """What it is about, where that is neither a truck, a place nor a zone."""

    @property
    def key(self) -> AlertKey:
        """A truck has at most one open alert under each key."""
        return self.kind, self.place_id, self.zone_id, self.subject

    @property
    def ahs_id(self) -> str | None:
        """The fleet that it is about, with which its subject begins."""
        about_fleet = self.kind in (
            "AllStop",
            "AhsAway",
            "FleetRefused",
            "Undelivered",
            "MessageTooLarge",
        )
        return self.subject.split()[0] if about_fleet and self.subject else None

    @property
    def vehicle_ids(self) -> tuple[str, ...]:
        """Every truck that it is about. A deadlock's subject lists its trucks."""
        if self.kind == "Deadlock" and self.subject:
            return tuple(self.subject.split())
        return (self.vehicle_id,) if self.vehicle_id else ()
