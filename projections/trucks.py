"""The read model of trucks: what each holds, what it is waiting for, and why."""

import re
from collections.abc import Callable
from typing import Any

from pydantic_core import to_json

from domain.fleet.fleet import BarredReason, Truck
from domain.lastmile.last_mile import LastMile, State
from domain.lastmile.wait import Wait, WaitReason
from domain.site.site import Site
from domain.times import iso

COLUMNS = {"key": str, "hid": str, "ahs_id": str, "listed": int, "document": str}

_WAITS: dict[WaitReason, str] = {
    "Exception": "it is in exception until an operator reissues it",
    "GrantRejected": "it rejected its grant and waits for an operator to reissue it",
    "MayNotOperate": "it may not operate until it has confirmed its zones",
    "SiteUnconfirmed": "the site was restored and is not yet confirmed",
    "AllStop": "its AHS reports an all-stop",
    "EmergencyStop": "it reports an emergency stop",
    "ManualMode": "it is not in autonomous mode",
    "EarlierApproach": "a truck that approached earlier must get to or past place {} first",
    "QueueFull": "queue {} is full",
    "BehindInLine": "a truck ahead of it in queue {} cannot move on yet",
    "BehindFence": "a fenced truck keeps its turn ahead of it in queue {}",
    "Merging": "another truck must first get into queue {}",
    "Closed": "place {} is closed",
    "Exhausted": "place {} is exhausted, or may be",
    "Excluded": "place {} is inside an exclusion zone",
    "Unreachable": "the AHS has found no path to place {}",
    "NoSpot": "its destination has no spot yet",
    "NoChain": "no chain leads from where it is to its destination",
    "SpotTaken": "another truck holds spot {}",
    "SpotFenced": "spot {} is fenced",
    "TooClose": "another truck holds ground too close to spot {}",
    "OnFencedSpot": "it stands on spot {}, whose grant was withdrawn",
}

_PLACE = re.compile(r"(place|queue|spot) \{\}")

_SHOWN_AS: dict[State, State] = {"OnFencedSpot": "AtSpot"}
"""The API's `State` says where the truck is; its `Reason` says that the spot is fenced."""

BARRED_REASONS: dict[BarredReason, str] = {
    "SyncOpen": "it has not yet answered its zone sync",
    "SyncRejected": "it rejected its zone sync",
    "Excused": "it was excused from zones and has not synced since",
    "ZoneUnconfirmed": "it has not confirmed every active zone",
}


def why(wait: Wait, called: Callable[[str, int], str] = "{} {}".format) -> str:
    """A wait in words, to follow "because". `called` puts a noun and an id into words."""
    return _PLACE.sub(lambda found: called(found[1], wait.place_id or 0), _WAITS[wait.reason])


def truck_document(site: Site, truck: Truck) -> dict[str, Any]:
    last_mile = site.last_miles.get(truck.vehicle_id)
    described = truck.equipment.model_dump() if truck.equipment else {"HID": None}
    why_not = (
        "it is in no fleet"
        if truck.ahs_id is None
        else truck.barred_because and BARRED_REASONS[truck.barred_because]
    )
    return {
        "EquipmentId": truck.vehicle_id,
        **described,
        "AHSId": truck.ahs_id,
        "MayOperate": truck.may_operate,
        "WhyNot": why_not,
        "Halted": site.reported_halt(truck),
        "AutonomyMode": truck.mode,
        "Faults": [fault.model_dump() for fault in truck.faults],
        "Excused": truck.excused,
        "Sync": truck.sync
        and {
            "RequestId": truck.sync.request_id,
            "State": "Rejected" if truck.sync.rejected else "Open",
            "Since": iso(truck.sync.since_ms),
        },
        "Fences": [place.place_id for place, _ in site.fences_of(truck.vehicle_id)],
        "LastPlaceId": truck.last_place_id,
        "LastMile": last_mile and _last_mile(last_mile),
    }


def truck_row(site: Site, truck: Truck) -> dict[str, Any]:
    claims = site.index.claims_of.get(truck.vehicle_id)
    return {
        "key": truck.vehicle_id,
        "hid": truck.equipment.hid if truck.equipment else None,
        "ahs_id": truck.ahs_id,
        "listed": truck.ahs_id is not None or bool(claims),
        "document": to_json(truck_document(site, truck)).decode(),
    }


def _last_mile(last_mile: LastMile) -> dict[str, Any]:
    wait, destination = last_mile.wait, last_mile.destination
    return {
        "LastMileId": last_mile.last_mile_id,
        "Edition": last_mile.edition,
        "State": last_mile.trouble or _SHOWN_AS.get(last_mile.state, last_mile.state),
        "Since": iso(last_mile.began_ms),
        "FromWayId": last_mile.from_way_id,
        "ToType": destination.to_type,
        f"{destination.to_type}Id": destination.id,
        "Holds": last_mile.held,
        "SpotId": last_mile.spot_id,
        "WaitingFor": wait and wait.place_id,
        "Reason": wait and wait.reason,
        "Why": wait and why(wait),
        "TaskStarted": last_mile.task_start is not None,
        "TaskComplete": last_mile.task_complete,
        "KickedOut": last_mile.kick_out is not None,
    }
