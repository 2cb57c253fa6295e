"""Clients whose fleet was refused, and who therefore speak for no truck.

Their approaches could be answered, but every later grant would go to the fleet that has the truck.
"""

from weakref import WeakSet

from domain.errors import Conflict
from domain.fleet.commands import DefineFleet, NoteRefusedFleet
from service.dispatcher import Dispatcher, own_cause
from service.links import Link


class RefusedFleets:
    """A client is its link; or, if it posts its messages, the name on its token."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._links: WeakSet[Link] = WeakSet()
        self._names: set[str] = set()

    def refused(self, fleet: DefineFleet, name: str | None, link: Link | None) -> None:
        """Call from a step."""
        if link:
            self._links.add(link)
        elif name is not None:
            self._names.add(name)
        vehicle_ids = tuple(each.equipment_id for each in fleet.equipment)
        command = NoteRefusedFleet(fleet.ahs_id, vehicle_ids, name)
        self._dispatcher.apply(command, own_cause("Delivery"))

    def accepted(self, name: str | None) -> None:
        self._names.discard(name or "")

    def check(self, name: str | None, link: Link | None) -> None:
        """A link that already carries a fleet goes on doing so."""
        if (not link.ahs_ids and link in self._links) if link else name in self._names:
            raise Conflict(
                "FleetRefused",
                "Your FleetDefinitionV2 was refused. Nothing about a truck is taken from you "
                "until one is accepted.",
            )
