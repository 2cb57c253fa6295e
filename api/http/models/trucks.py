"""Answers about trucks and their last miles."""

from typing import Literal

from api.http.models.base import Answer, Id, Page, Time, Uuid, key, optional_key
from api.http.models.telemetry import Fault, Telemetry
from domain.fleet.telemetry import AutonomyMode, Halt
from domain.lastmile.events import Ending
from domain.lastmile.wait import WaitReason
from formats.wire.destinations import ToType

LastMileState = Literal["Waiting", "Queuing", "Spotting", "AtSpot", "Exception", "GrantRejected"]


class _LastMile(Answer):
    last_mile_id: Uuid = key("The id that the truck gave it.")
    edition: int = key("The edition of the Spot protocol that it began in: 1 or 2.", 1)


class LiveLastMile(_LastMile):
    """A truck's way from the haul road to a spot and off it, as it stands."""

    state: LastMileState = key("How far it has come.")
    since: Time = key("When the truck approached.")
    from_way_id: Id = key("The road by which it came.")
    to_type: ToType = key("What it is bound for. The key with that name has the id.")
    equipment_id: Uuid = optional_key("The machine that it is bound for.")
    area_id: Id = optional_key("The area that it is bound for.")
    place_id: Id = optional_key("The place that it is bound for.")
    holds: list[Id] = key("The places that it is granted, in the order that it drives them.")
    spot_id: Id | None = key("The spot that it is granted.")
    waiting_for: Id | None = key("The place that it waits for.")
    reason: WaitReason | None = key("Why it waits, for programs.")
    why: str | None = key("Why it waits, for people.", "queue 2 is full")
    task_started: bool = key("It has been told to begin its task.", False)
    task_complete: bool = key("It has reported its task complete.", False)
    kicked_out: bool = key("It has been told to leave its spot.", False)


class ZoneSync(Answer):
    """A request that a truck replace all its zones, which it has not yet accepted."""

    request_id: Uuid = key("The id of the request.")
    state: Literal["Open", "Rejected"] = key("Whether it is unanswered or rejected.")
    since: Time = key("When it began.")


class Truck(Answer):
    """A vehicle: its description, if a fleet has ever listed it, and what it is doing."""

    equipment_id: Uuid = key("Its id.")
    hid: str | None = key("Its name for people.", "HT001")
    type: str = optional_key("The kind of machine.", "HaulTruck")
    oem: str = optional_key("Its maker.", "Acme")
    model: str = optional_key("The maker's name for it.", "400")
    autonomous: bool = optional_key("Whether it drives itself, and so is sent zones.", True)
    length: float = optional_key("Metres.", 15.0)
    width: float = optional_key("Metres.", 9.0)
    station_id: str | None = optional_key("The station that its fleet gave it.", "North")
    ahs_id: Uuid | None = key("The fleet that lists it now.")
    connected: bool = optional_key(
        "Whether its AHS is connected. If not, the rest is only what was last heard. A read of "
        "the present from the leader has it.",
        True,
    )
    may_operate: bool = key("Whether it may be given a place.", False)
    why_not: str | None = key("Why it may not operate.", "it has not confirmed every active zone")
    halted: Halt | None = key("The stop or mode, as its AHS reports it, that halts it.")
    autonomy_mode: AutonomyMode | None = key("The mode that it last reported.")
    faults: list[Fault] = key("The faults that stand on it.")
    excused: bool = key("An operator has stopped zones from waiting for it.", False)
    sync: ZoneSync | None = key("Its zone sync, while one is outstanding.")
    fences: list[Id] = key("The places that are kept from others because it may be there.")
    last_place_id: Id | None = key("The last place that it reported.")
    last_mile: LiveLastMile | None = key("Its live last mile.")
    telemetry: Telemetry = optional_key("Only when this one truck is read, and not with `at`.")


class TruckList(Page):
    """A page of trucks."""

    items: list[Truck] = key("In order of `EquipmentId`.")


class LastMileRecord(_LastMile):
    """A last mile, live or ended, with the time of each step."""

    vehicle_id: Uuid = key("The truck.")
    queue_id: Id | None = key("The primary queue that it came to.")
    spot_id: Id | None = key("The last spot that it was granted.")
    began: Time = key("When the truck approached.")
    granted: Time | None = key("When it was granted that spot.")
    spotted: Time | None = key("When it reported that it was on that spot.")
    ended: Time | None = key("When the last mile ended.")
    ending: Ending | None = key("How it ended.")
    exceptions: int = key("How many exceptions the truck reported.", 0)
    tonnes: int | None = key("What it loaded or dumped there, if it reported a payload.", 231)


class LastMileList(Page):
    """A page of last miles."""

    items: list[LastMileRecord] = key("In the order that they began.")
