"""Words for tests of zones."""

from domain.zones.commands import ReportOutOfSync
from tests.support.ahs import uid, zone


def activate(truck, number):
    return ("ActivateZone", truck, uid(number))


def deactivate(truck, number):
    return ("DeactivateZone", truck, uid(number))


def sync(truck, *numbers):
    return ("Sync", truck, tuple(map(uid, numbers)))


def make_active(pit, number, **options):
    pit.zone(number, zone(**options))
    pit.all_answer(number)


def out_of_sync(pit, truck, event=70):
    return pit.do(ReportOutOfSync(truck, event and uid(event)))
