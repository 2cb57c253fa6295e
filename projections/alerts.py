"""The read model of open alerts, each with the remedies that an operator has for it."""

from typing import Any

from pydantic_core import to_json

from domain.alerts.alert import ACKNOWLEDGEABLE, Alert, AlertKind
from domain.times import iso

COLUMNS = {"key": str, "kind": str, "vehicle_id": str, "document": str}

_REMEDIES: dict[AlertKind, tuple[str, ...]] = {
    "Exception": ("reissue", "dismiss"),
    "GrantRejected": ("reissue", "dismiss"),
    "Fence": ("release",),
    "OutOfOrder": ("line", "dismiss"),
    "UnknownLastMile": ("dismiss",),
    "Silence": ("reissue", "line", "dismiss"),
    "Deadlock": ("reissue", "line", "dismiss"),
    "MayHaveFinished": ("dismiss",),
    "MayBeExhausted": ("reset",),
    "NoChain": ("reissue", "dismiss"),
    "NoSpot": ("reissue", "dismiss"),
    "EntranceBlocked": ("resync", "dismiss"),
    "TaskStartUndelivered": ("start-task",),
    "InExclusion": ("dismiss", "delete-zone"),
    "ExclusionFarAway": ("delete-zone",),
    "ZoneRejected": ("resync", "excuse"),
    "SyncRejected": ("resync", "excuse"),
    "SyncUnanswered": ("resync", "excuse"),
    "DeadlineMissed": ("resync", "excuse"),
    "UnsupportedPolicy": ("delete-zone",),
    "AhsAway": ("retire-fleet",),
    "FleetRefused": ("retire-fleet",),
    "TruckHalted": ("dismiss",),
    "MessageTooLarge": ("delete-zone", "resync"),
    "SiteUnconfirmed": ("confirm",),
    "QueuesWaiting": ("georeference",),
    "WayRemoved": ("save-map", "delete-place"),
    "WayMoved": ("save-map", "delete-place"),
}


def alert_key(alert_id: int) -> str:
    return f"{alert_id:015d}"


def _remedies(alert: Alert) -> list[str]:
    found = list(_REMEDIES.get(alert.kind, ()))
    # A deadlock names a place only if no truck has reported standing on it.
    if alert.kind == "Deadlock" and alert.place_id:
        found.insert(0, "release")
    if alert.kind == "RequestRejected":
        found.append("start-task" if alert.subject == "TaskStart" else "kickout")
    if alert.kind in ACKNOWLEDGEABLE:
        found.append("acknowledge")
    return found


def alert_row(alert: Alert) -> dict[str, Any]:
    document = {
        "AlertId": alert.alert_id,
        "Kind": alert.kind,
        "Text": alert.text,
        "Since": iso(alert.since_ms),
        "VehicleId": alert.vehicle_id,
        "VehicleIds": alert.vehicle_ids,
        "PlaceId": alert.place_id,
        "ZoneId": alert.zone_id,
        "AHSId": alert.ahs_id,
        "Remedies": _remedies(alert),
    }
    return {
        "key": alert_key(alert.alert_id),
        "kind": alert.kind,
        "vehicle_id": alert.vehicle_id,
        "document": to_json(document).decode(),
    }
