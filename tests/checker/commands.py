"""The commands behind each thing that an operator, a fleet or the clock does in the checker.

Each function yields its commands one at a time, and sees the site as the one before left it.
"""

from functools import cache

from domain.alerts.commands import AcknowledgeAlert
from domain.backoff import Backoff
from domain.fleet.commands import DefineFleet, Equipment
from domain.lastmile import commands as last_mile
from domain.places import commands as places
from domain.site.commands import TakeCharge, Tick
from domain.zones import commands as zones
from formats.files.zones import read_zone
from formats.wire.bodies import read_new_place, read_place_patch
from formats.wire.outbound import Envelope, Notices
from tests.support.ahs import equipment, pose, primary, spot, staging, uid, zone

LONG_MS = 3_600_000


@cache
def vehicle_id(number):
    return uid(0x101 + number)


def sent(decision):
    """The text of each message that the service would send."""
    notices, envelope = Notices(decision.site), Envelope(decision.now_ms)
    worded = (notices.render(notice, envelope) for notice in decision.notices)
    return [message.text for message in worded if message]


def setting_up(scenario):
    new = [
        staging(queue.id, list(queue.parents), queue.capacity)
        if queue.parents
        else primary(queue.id, queue.id, queue.capacity)
        for queue in scenario.layout.queues
    ]
    for each in scenario.layout.spots:
        more = {
            **pose(each.ground or each.id),
            "ServiceMaxUtilization": 1 if each.one_use else None,
        }
        new.append(spot(each.id, *((chain[0], *chain) for chain in each.chains), **more))
    yield places.CreatePlaces(tuple(map(read_new_place, new)))
    for ahs in sorted({driver.ahs for driver in scenario.drivers}):
        yield from define_fleet(scenario, ahs)


def define_fleet(scenario, ahs, unlisted=(), reconnected=False):
    numbers = (
        n for n, each in enumerate(scenario.drivers) if each.ahs == ahs and n not in unlisted
    )
    listed = tuple(Equipment.model_validate(equipment(vehicle_id(n))) for n in numbers)
    yield DefineFleet(uid(0xA0 + ahs), listed, reconnected=reconnected)


def restart(site):
    yield TakeCharge(site.clearance_m, site.silence_s)


def wait(site):
    yield Tick(site.time_ms, Backoff())


def reissue(site, truck, to=None, way=None):
    destination = to and last_mile.Destination(to_type="Place", id=to)
    yield last_mile.Reissue(vehicle_id(truck), destination, way)


def kick_out(site, truck):
    yield last_mile.KickOut(vehicle_id(truck))


def start_task(site, truck):
    yield last_mile.StartTask(vehicle_id(truck))


def dismiss(site, truck):
    yield last_mile.Dismiss(vehicle_id(truck))


def release(site, place, truck, delivered):
    """`delivered`: the truck's AHS has confirmed that it has all that it was sent."""
    if delivered:
        yield last_mile.ConfirmDelivery(vehicle_id(truck), site.event_number)
    yield places.LiftFences(place, vehicle_id(truck))


def order_line(site, queue, trucks):
    yield places.ReorderLine(queue, tuple(map(vehicle_id, trucks)))


def withdraw(site, place):
    yield places.WithdrawPlace(place)


def close(site, place):
    yield read_place_patch(place, {"PlaceState": "Closed"})


def reopen(site, place):
    yield read_place_patch(place, {"PlaceState": "Open"})


def move(site, place, ground):
    yield read_place_patch(place, pose(ground))


def set_capacity(site, queue, capacity):
    yield read_place_patch(queue, {"Capacity": capacity})


def delete(site, place):
    yield places.DeletePlace(place)


def reset(site, place):
    yield places.ChangePlace(place, service_count=0)


def set_path(site, start, end, path):
    yield places.SetPath(start, end, path)


def acknowledge(site, kind, place):
    for alert in list(site.alerts.values()):
        if (alert.kind, alert.place_id) == (kind, place) and alert.alert_id in site.alerts:
            yield AcknowledgeAlert(alert.alert_id)


def exclude(site, ground):
    """Trucks answer zone requests at once: the zones' own protocol is not under test here."""
    taken = len(site.zones) + len(site.deleted_zone_ids)
    yield zones.CreateZones((_exclusion(ground, taken),))
    yield from _answer_zones(site)


def readmit(site, ground):
    (zone_id,) = (key for key, each in site.zones.items() if each.spec.name == str(ground))
    yield zones.DeleteZone(zone_id)
    yield from _answer_zones(site)


def resync(site, truck):
    yield zones.Resync(vehicle_id(truck))


def excuse(site, truck):
    yield zones.Excuse(vehicle_id(truck))


def confirm_zones(site, truck):
    if site.trucks[vehicle_id(truck)].barred_because:
        yield zones.Resync(vehicle_id(truck))
        request_id = site.trucks[vehicle_id(truck)].sync.request_id
        yield zones.AnswerSync(vehicle_id(truck), request_id, True)
    yield from _answer_zones(site)


def _answer_zones(site):
    for zone_id, each in list(site.zones.items()):
        status = "Deactivated" if each.state == "PendingDelete" else "Activated"
        for truck in site.trucks.values():
            if truck.ahs_id:
                yield zones.AnswerZone(truck.vehicle_id, zone_id, status, None)


@cache
def _exclusion(ground, number):
    return read_zone(zone(str(ground), around=ground), [], lambda: uid(0x1000 + number))
