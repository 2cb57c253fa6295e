"""What happens next when nothing goes wrong: a truck moves, or a message arrives.

A step is its words and the world after it, or `Broken`.
"""

from tests.checker import judge
from tests.checker.pit import HALT_REPORTS, name_of, next_move, receive
from tests.checker.world import (
    Broken,
    World,
    after_input,
    after_move,
    is_settled,
    remembered,
    share,
    with_trouble,
)

_NEVER_REPEATED = ("fleet", "accepted", "rejected", *HALT_REPORTS)
_REPEATED_BY = {"repeat", "link drop", "service restart"}


def ordinary_steps(world):
    service, pit, radio, trouble = world
    scenario, unheard = pit.value.scenario, _unheard(radio)
    for number, words, moved, reports in _moves(pit):
        if not reports or unheard.count(number) < scenario.most_unheard:
            yield words, after_move(world, moved, reports)
    for order, rest in first_orders(radio):
        words, moved, reports = _receive(pit, order)
        yield words, after_move(World(service, pit, rest, trouble), moved, reports)
    keep = trouble.value.faults_left > 0 and not scenario.faults.isdisjoint(_REPEATED_BY)
    for words, report, rest in _first_reports(radio, keep):
        after = after_input(World(service, pit, rest, trouble), report)
        if scenario.most_passes is not None and type(after) is World:
            after = _count_passes(after, report, service.step(report).orders)
        yield words, after


def left_in_exclusion(world):
    """Whether a truck has had all its orders and is still free to drive into an exclusion."""
    if exclusions := world.trouble.value.exclusions:
        for number, truck in enumerate(world.pit.value.trucks):
            why = judge.into_exclusion(truck, number, truck.grant, exclusions)
            if why and not truck.snagged and is_settled(world, number):
                return why
    return None


@remembered
def first_orders(radio):
    return [
        (order, share(radio.value._replace(orders=rest)))
        for order, rest in _first_of_each_link(radio.value.orders, ())
    ]


@remembered
def _first_reports(radio, keep):
    found = []
    for report, rest in _first_of_each_link(radio.value.reports, radio.value.down):
        repeatable = {report} if report.kind not in _NEVER_REPEATED else set()
        heard = radio.value.heard | repeatable if keep else frozenset()
        after = share(radio.value._replace(reports=rest, heard=heard))
        found.append((f"The service hears: {report}", report, after))
    return found


def _first_of_each_link(messages, down):
    for index, (ahs, message) in enumerate(messages):
        if ahs not in down and (index == 0 or messages[index - 1][0] != ahs):
            yield message, messages[:index] + messages[index + 1 :]


@remembered
def _unheard(radio):
    return [report.truck for _, report in radio.value.reports if report.kind != "fleet"]


@remembered
def _moves(pit):
    moves = ((number, next_move(pit.value, number)) for number in range(len(pit.value.trucks)))
    return [(number, move.words, share(move.pit), move.reports) for number, move in moves if move]


@remembered
def _receive(pit, order):
    words, moved, reports = receive(pit.value, order)
    return words, share(moved), reports


def _count_passes(world, report, orders):
    """Count the later trucks that get a spot while the earliest waits, settled, at a front.

    Every truck becomes the earliest in its turn, so this bounds the wait of each.
    """
    pit, passes = world.pit.value, dict(world.trouble.value.passes)
    if report.kind == "approach":
        passes[report.truck] = 0
    elif report.kind == "left" and not pit.scenario.layout.queue(report.detail):
        del passes[report.truck]
    for order in orders:
        has_spot = order.places and not pit.scenario.layout.queue(order.places[-1][0])
        if has_spot and passes[order.truck] is not None:
            passes[order.truck], first = None, next(iter(passes))
            waits = passes[first] is not None and pit.trucks[first].where == "front"
            if waits and is_settled(world, first):
                passes[first] += 1
                if passes[first] > pit.scenario.most_passes:
                    return Broken(f"Starved: {passes[first]} later trucks pass {name_of(first)}.")
    return with_trouble(world, passes=tuple(passes.items()))
