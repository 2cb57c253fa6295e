"""Whose telemetry a client may send, and the keeping of the streams in its messages."""

from collections.abc import Callable

from domain.errors import Conflict
from formats.wire.inbound import Message
from service import own_positions
from service.callers import Caller
from service.links import Link
from service.service import Service
from service.streams import STREAM_OF


class TelemetrySource:
    """One client, as a sender of telemetry. Call its methods from a step."""

    def __init__(
        self,
        service: Service,
        caller: Caller,
        link: Link | None,
        check_speaks_for: Callable[[str], None],
    ) -> None:
        self._service = service
        self._name = caller.name
        self._link = link
        self._check_speaks_for = check_speaks_for

    def keep_streams(self, message: Message) -> None:
        streams, sent_ms = self._service.streams, message.timestamp_ms
        if message.position:
            machine_id, position = message.position
            if self._may_stream(machine_id):
                streams.move(machine_id, position, sent_ms)
            elif self._may_place_own_machine(machine_id):
                own_positions.report(self._service, machine_id, position, sent_ms)
        truck = message.equipment_id
        if message.kind in STREAM_OF and truck and self._may_stream(truck):
            streams.note(truck, message.kind, message.body, sent_ms)

    def fleets_meant_by(self, message: Message) -> tuple[str, ...]:
        """For a message about the sender's whole haulage system, which names none."""
        site = self._service.dispatcher.site
        truck = site.trucks.get(message.equipment_id or "")
        if self._name is not None:
            own = [ahs_id for ahs_id, fleet in site.fleets.items() if fleet.owner == self._name]
        elif self._link:
            own = sorted(self._link.ahs_ids & site.fleets.keys())
        elif truck and truck.ahs_id:
            own = [truck.ahs_id]
        else:
            own = list(site.fleets) if len(site.fleets) == 1 else []
        if not own:
            raise Conflict(
                "NoFleet",
                f"It is not known which fleet this {message.kind} is about. Send your "
                "FleetDefinitionV2 first; over REST with no token, name one of its EquipmentIds.",
            )
        return tuple(own)

    def _may_stream(self, vehicle_id: str) -> bool:
        """Whether the truck is one to keep streams of. Another sender's is refused."""
        truck = self._service.dispatcher.site.trucks.get(vehicle_id)
        # No token speaks for a truck that has been dropped from its fleet.
        if truck is None or not (self._name is None or truck.ahs_id):
            return False
        self._check_speaks_for(vehicle_id)
        return True

    def _may_place_own_machine(self, machine_id: str) -> bool:
        """Never a haulage system, which may only be echoing what it was sent."""
        if self._name is not None or (self._link and self._link.ahs_ids):
            return False
        return machine_id in own_positions.own_machines(self._service.dispatcher.site)
