"""Passing the positions of the site's own machines on to the haulage systems."""

from collections.abc import Iterable
from functools import partial

from domain.errors import Conflict, Unknown
from domain.site.site import Site
from domain.times import iso
from formats.wire.outbound import Envelope, Outgoing, dumps
from formats.wire.positions import MachinePositionV1
from service.clock import now_ms
from service.links import Link
from service.service import Service
from service.streams import Reading

_MOST_BACKLOG_BYTES = 4096
"""A link further behind is sent no position: another will come, and grants must not wait."""


def own_machines(site: Site) -> dict[str, str]:
    """The `HID` of each of the site's own machines, by its `EquipmentId`."""
    own = site.own_equipment.equipment if site.own_equipment else ()
    return {each.equipment_id: each.hid for each in own}


def machine_named(site: Site, name: str) -> str:
    """The site's own machine with this `EquipmentId` or `HID`, in either case."""
    machines, wanted = own_machines(site), name.lower()
    found = [key for key, hid in machines.items() if wanted in (key, hid.lower())]
    if not found:
        raise Unknown("UnknownEquipment", f"The site's own machines have none called {name}.")
    if len(found) > 1:
        detail = f"Several machines have the HID {name}; name one of {', '.join(found[:5])}."
        raise Conflict("AmbiguousEquipment", detail)
    return found[0]


def report_by_name(service: Service, name: str, position: MachinePositionV1) -> None:
    """A step of the dispatcher."""
    machine_id = machine_named(service.dispatcher.site, name)
    if position.equipment_id not in (None, machine_id):
        detail = f"EquipmentId is {position.equipment_id}, but the path names {machine_id}."
        raise Conflict("WrongEquipment", detail)
    report(service, machine_id, position, now_ms())


def report(service: Service, machine_id: str, position: MachinePositionV1, sent_ms: int) -> None:
    dispatcher = service.dispatcher
    if reading := service.streams.move(machine_id, position, sent_ms):
        links = {
            link for ahs_id in dispatcher.site.fleets if (link := dispatcher.hub.route(ahs_id))
        }
        dispatcher.after_commit(partial(_offer, links, _message(machine_id, reading)))


def send_latest(service: Service, ahs_id: str) -> None:
    """For a haulage system that has sent its fleet. Each position says when it was measured."""
    dispatcher, positions = service.dispatcher, service.streams.positions
    known = [key for key in own_machines(dispatcher.site) if key in positions]
    if known and (link := dispatcher.hub.route(ahs_id)):
        dispatcher.after_commit(
            partial(link.push, [_message(key, positions[key]) for key in known])
        )


def _offer(links: Iterable[Link], message: Outgoing) -> None:
    for link in links:
        if link.backlog_bytes <= _MOST_BACKLOG_BYTES:
            link.push([message])


def _message(machine_id: str, reading: Reading) -> Outgoing:
    body = reading.body.model_dump(exclude={"equipment_id"}, exclude_none=True)
    body["Timestamp"] = iso(reading.timestamp_ms)
    return Outgoing(
        (f'{Envelope(now_ms()).opening(1, machine_id)}"MachinePositionV1":{dumps(body)}}}',)
    )
