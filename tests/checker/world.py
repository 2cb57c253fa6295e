"""One state of everything: the service, the pit, the links between them, and the faults so far.

Each part is shared between the worlds that have it, so a world is quick to hash and whatever
is worked out about a part is worked out once.
"""

from functools import cache
from typing import NamedTuple

from tests.checker import judge
from tests.checker.pit import HALT_REPORTS, Report, empty_pit
from tests.checker.service import Service

_caches = []


def remembered(function):
    _caches.append(cache(function))
    return _caches[-1]


def forget_all():
    for each in _caches:
        each.cache_clear()


class Shared:
    """A value that hashes by identity. `share` gives the one for each value."""

    __slots__ = ("value",)

    def __init__(self, value):
        self.value = value


@remembered
def share(value):
    return Shared(value)


class Radio(NamedTuple):
    """Each AHS has one link, which is in order each way and as slow as it likes."""

    reports: tuple = ()
    """(ahs, report), oldest first. An AHS keeps them while its link is down."""
    orders: tuple = ()
    down: frozenset = frozenset()
    heard: frozenset = frozenset()
    """The reports that have arrived, kept only while a fault could still repeat one."""
    halts: frozenset = frozenset()
    """Those whose beginning has arrived and whose end has not, each as its kind and its truck."""


class Trouble(NamedTuple):
    faults_left: int
    to_undo: frozenset = frozenset()
    """What will be put right in the end, each as the name and arguments of a command."""
    lost_report: bool = False
    passes: tuple = ()
    """Each truck, by approach, and how often it has been passed; None once it has a spot."""

    @property
    def exclusions(self):
        return [undo[1] for undo in self.to_undo if undo[0] == "readmit"]


class World(NamedTuple):
    service: Service
    pit: Shared
    radio: Shared
    trouble: Shared


class Broken(NamedTuple):
    """Stands in for the world after a step that breaks a promise."""

    why: str


def first_world(scenario):
    trouble = Trouble(scenario.most_faults if scenario.faults else 0)
    parts = (empty_pit(scenario), Radio(), trouble)
    return World(Service.started(scenario), *map(share, parts))


def after_move(world, pit, reports):
    """`pit` is shared already."""
    if why := _unsafe(pit):
        return Broken(why)
    radio = _with_reports(world.radio, pit.value.scenario, reports) if reports else world.radio
    return World(world.service, pit, radio, world.trouble)


def after_input(world, given):
    """The service decides, and sends what follows. None if it refuses an operator."""
    if isinstance(given, Report) and given.kind in HALT_REPORTS:
        halts, halt = world.radio.value.halts, {(given.kind, given.truck)}
        world = with_radio(world, halts=halts | halt if given.detail == "begins" else halts - halt)
    step = world.service.step(given)
    if step.refused and not isinstance(given, Report):
        return None
    if not (step.orders or step.renewed):
        return World(step.service, world.pit, world.radio, world.trouble)
    if why := _sent_into_exclusion(world.pit, world.trouble, step.orders):
        return Broken(why)
    if why := judge.despite_a_halt(world.pit.value, world.radio.value.halts, step.orders):
        return Broken(why)
    radio = _with_orders(world.radio, world.pit.value.scenario.drivers, step.orders, step.renewed)
    return World(step.service, world.pit, radio, world.trouble)


def with_radio(world, **changes):
    return world._replace(radio=share(world.radio.value._replace(**changes)))


def with_trouble(world, **changes):
    return world._replace(trouble=share(world.trouble.value._replace(**changes)))


def is_told(world, truck):
    """Whether the truck has had everything that the service has sent it."""
    radio, ahs = world.radio.value, world.pit.value.scenario.drivers[truck].ahs
    connecting = any(link == ahs and each.kind == "fleet" for link, each in radio.reports)
    waiting = any(order.truck == truck for _, order in radio.orders)
    return world.pit.value.trucks[truck].listed and not (ahs in radio.down or connecting or waiting)


def is_settled(world, truck):
    """Whether nothing is on its way to the truck or from it."""
    unheard = any(report.truck == truck for _, report in world.radio.value.reports)
    return is_told(world, truck) and not unheard


_unsafe = remembered(lambda pit: judge.unsafe(pit.value))


@remembered
def _sent_into_exclusion(pit, trouble, orders):
    for order in orders:
        truck = pit.value.trucks[order.truck]
        if truck.live and truck.trip == order.trip:
            why = judge.into_exclusion(truck, order.truck, order.places, trouble.value.exclusions)
            if why:
                return why
    return None


def _with_reports(radio, scenario, reports):
    return _queued(radio, scenario.drivers[reports[0].truck].ahs, reports)


@remembered
def _queued(radio, ahs, reports):
    queued = _by_link([*radio.value.reports, *((ahs, report) for report in reports)])
    return share(radio.value._replace(reports=queued))


@remembered
def _with_orders(radio, drivers, orders, renewed):
    old = radio.value
    reports = tuple(
        (ahs, report._replace(detail=False))
        if report.truck in renewed and report.detail is True
        else (ahs, report)
        for ahs, report in old.reports
    )
    queued = [
        (ahs, order._replace(latest=False) if order.latest and order.truck in renewed else order)
        for ahs, order in old.orders
    ]
    away = old.down | {ahs for ahs, each in reports if each.kind == "fleet" and each.detail[2]}
    queued += ((drivers[o.truck].ahs, o) for o in orders if drivers[o.truck].ahs not in away)
    return share(old._replace(reports=reports, orders=_by_link(queued)))


def _by_link(messages):
    """Only the order within a link matters, so one order of the links stands for all."""
    return tuple(sorted(messages, key=lambda message: message[0]))
