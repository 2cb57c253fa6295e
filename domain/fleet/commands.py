"""What haulage systems and operators may say about fleets."""

from dataclasses import dataclass

from domain.base import Command, Value


class Equipment(Value):
    equipment_id: str
    hid: str
    type: str
    oem: str
    model: str
    autonomous: bool
    length: float
    width: float
    station_id: str | None = None


@dataclass(frozen=True, slots=True)
class DefineFleet(Command):
    """The whole fleet of one haulage system."""

    ahs_id: str
    equipment: tuple[Equipment, ...]
    owner: str | None = None
    """The name on the sender's token. The first to define a fleet owns it."""
    reconnected: bool = False
    """First on its connection, so everything that its trucks are owed is sent again."""


@dataclass(frozen=True, slots=True)
class ResendOwed(Command):
    """Send a fleet's trucks all that they are owed, as their way out has changed."""

    ahs_id: str


@dataclass(frozen=True, slots=True)
class NoteRefusedFleet(Command):
    """A `DefineFleet` with these contents was refused."""

    ahs_id: str
    vehicle_ids: tuple[str, ...]
    owner: str | None


@dataclass(frozen=True, slots=True)
class ReviewConnections(Command):
    """Which haulage systems have a connection now, and which have had none for too long."""

    connected: frozenset[str]
    away: frozenset[str]


@dataclass(frozen=True, slots=True)
class NoteWebhook(Command):
    ahs_id: str
    url: str | None


@dataclass(frozen=True, slots=True)
class RetireFleet(Command):
    ahs_id: str


@dataclass(frozen=True, slots=True)
class DefineOwnEquipment(Command):
    """The machines on the fleet-management side: shovels, crushers, fuel bays."""

    ahs_id: str
    equipment: tuple[Equipment, ...]


@dataclass(frozen=True, slots=True)
class TruckCommand(Command):
    """A command from or about one truck."""

    vehicle_id: str
