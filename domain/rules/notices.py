"""What a decision says must be sent to a truck. The edges put it into the wire's words."""

from typing import Literal, NamedTuple

from domain.fleet.fleet import Dismissal

NoticeKind = Literal[
    "Grant", "KickOut", "TaskStart", "Dismissal", "Sync", "ActivateZone", "DeactivateZone"
]


class Notice(NamedTuple):
    """Its content is read from the site as the decision leaves it, so it is never stale."""

    kind: NoticeKind
    vehicle_id: str
    zone_id: str | None = None
    dismissal: Dismissal | None = None
    """Carried here because a vehicle in no fleet has no state to read it from."""
