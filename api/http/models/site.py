"""Answers about the site as a whole: its summary, alerts and fleets."""

from typing import Literal

from api.http.models.base import Answer, Id, Page, Serial, Time, Uuid, key, optional_key
from domain.alerts.alert import AlertKind


class Site(Answer):
    """The site in summary, and the settings in force."""

    position: Serial = key("The last commit.")
    time: Time | None = key("When that was made. Null while the log is empty.")
    confirmed: bool = key("False from a restore until an operator confirms the site.", True)
    change_set: Serial = key("Rises whenever places change.")
    clearance_metres: float = key("The least distance between spots that are held at once.", 10.0)
    silence_seconds: float = key("How long a truck may be silent before an alert.", 1800.0)
    map_revision: int = key("The current revision of the map; 0 if there is none.", 3)
    places: int = key("How many places there are.", 24)
    last_miles: int = key("How many last miles are live.", 9)
    alerts: int = key("How many alerts are open.", 0)


class Alert(Answer):
    """Something that needs an operator."""

    alert_id: Serial = key("Its number.")
    kind: AlertKind = key("What is wrong, for programs.")
    text: str = key("What is wrong, for people.", "HT001 reported an exception")
    since: Time = key("When it was raised.")
    vehicle_id: Uuid | None = key("The truck that it is about.")
    vehicle_ids: list[Uuid] = key("Every truck that it is about: several, for a deadlock.")
    place_id: Id | None = key("The place that it is about.")
    zone_id: Uuid | None = key("The zone that it is about.")
    ahs_id: Uuid | None = key("The fleet that it is about.")
    remedies: list[str] = key("The orders that can clear it.", ["reissue", "dismiss"])


class AlertList(Page):
    """A page of open alerts."""

    items: list[Alert] = key("From the oldest.")


class Equipment(Answer):
    """A machine, as a `FleetDefinitionV2` lists it."""

    equipment_id: Uuid = key("Its id.")
    hid: str = key("Its name for people.", "EX01")
    type: str = key("The kind of machine.", "Shovel")
    oem: str = key("Its maker.", "Acme")
    model: str = key("The maker's name for it.", "9000")
    autonomous: bool = key("Whether it drives itself.", False)
    length: float = key("Metres.", 20.0)
    width: float = key("Metres.", 10.0)
    station_id: str = optional_key("The station that its fleet gave it.", "North")


class FleetDefinition(Answer):
    """The body of a `FleetDefinitionV2`."""

    ahs_id: Uuid = key("The fleet's id.")
    equipment: list[Equipment] = key("All its machines.")


class SavedEquipment(FleetDefinition):
    """The site's own machines, as they were saved."""

    warnings: list[str] = optional_key(
        "What was accepted but may be a mistake, if anything was.",
        ['Type: "Shovle" is not in the Dispatch specification\'s list; did you mean Shovel?'],
    )


class Fleet(FleetDefinition):
    """A haulage system's fleet."""

    owner: str | None = key("The name on the token that defined it.", "north")
    connected: bool = optional_key(
        "Whether messages can reach it now. This and the next two keys are absent from the past, "
        "and on a node that does not lead.",
        True,
    )
    transport: Literal["WebSocket", "REST", "MQTT"] | None = optional_key(
        "How it is connected, or how it was last heard."
    )
    last_heard: Time | None = optional_key("When it last spoke to this node since that started.")
    all_stop: bool = key("Whether it reports an all-stop, which halts all its trucks.", False)


class FleetList(Page):
    """A page of fleets."""

    items: list[Fleet] = key("In order of `AHSId`.")
