"""What can go wrong, or cross a report, and how each fault is put right in the end."""

from itertools import permutations

from tests.checker import pit as physical
from tests.checker.pit import HALT_REPORTS, Report, name_of
from tests.checker.steps import first_orders
from tests.checker.world import (
    after_input,
    after_move,
    remembered,
    share,
    with_radio,
    with_trouble,
)

OF_TRUCKS = frozenset({"exception", "rejection", "quit", "truck restart", "redispatch", "dropped"})
OF_LINKS = frozenset({"repeat", "link drop", "service restart"})
OF_OPERATORS = frozenset(
    {"reissue", "divert", "dismiss", "kick out", "start task", "resync", "excuse", "line"}
    | {"exclusion", "close", "withdraw", "move", "capacity", "delete", "unreachable"}
)
EVERY_FAULT = OF_TRUCKS | OF_LINKS | OF_OPERATORS
HALTS = frozenset(HALT_REPORTS)
"""Kept out of `EVERY_FAULT`: a halt and its end at any two moments multiply a search many times."""
LOST_REPORT = frozenset({"lost report"})
"""Outside what an AHS promises, but survived in V1: a spot's `Occupying` or last `LeftPlace`."""


def fault_steps(world):
    trouble, faults = world.trouble.value, world.pit.value.scenario.faults
    if not trouble.faults_left:
        return
    heard = world.radio.value.heard
    world = with_trouble(world, faults_left=trouble.faults_left - 1)
    if trouble.faults_left == 1:
        world = with_radio(world, heard=frozenset())
    for words, moved, reports in _truck_faults(world.pit):
        yield words, after_move(world, moved, reports)
    yield from _message_faults(world, faults, heard)
    yield from _link_faults(world, faults, heard)
    yield from _halts(world, faults)
    for order, undo in _operator_orders(world.pit, world.trouble):
        before = with_trouble(world, to_undo=trouble.to_undo | {undo}) if undo else world
        yield f"The operator orders: {_worded(order)}", after_input(before, order)


def mending_steps(world):
    """Links come back, dropped trucks are listed again, and the operator undoes what was done."""
    pit, radio, trouble = world.pit.value, world.radio.value, world.trouble.value
    for ahs in radio.down:
        # Its fleet is the first thing that it says; a reconnect does not overtake its own changes.
        queued = [each for link, each in radio.reports if link == ahs and each.kind == "fleet"]
        unlisted = queued[0].detail[3] if queued else _unlisted(pit)
        hello = (ahs, Report(0, 0, "fleet", (ahs, unlisted, True, unlisted)))
        reports = sorted([hello, *radio.reports], key=lambda message: message[0])
        yield (
            "An AHS reconnects",
            with_radio(world, down=radio.down - {ahs}, reports=tuple(reports)),
        )
    for number in _unlisted(pit):
        yield f"{name_of(number)} is listed again", _relisted(world, number, True)
    for undo in () if pit.scenario.lasting else sorted(trouble.to_undo):
        if undo[0] == "confirm_zones" and not world.service.view.trucks[undo[1]]["AHSId"]:
            continue
        before = with_trouble(world, to_undo=trouble.to_undo - {undo})
        if undo[0] in HALTS:
            yield _halting(before, *undo, "ends")
        else:
            yield f"The operator orders: {_worded(undo)}", after_input(before, undo) or before
    for place in (spot.id for spot in pit.scenario.layout.spots if spot.one_use):
        if world.service.view.places.get(place, {}).get("SpotState") == "Exhausted":
            yield f"The dozer clears spot {place}, which is reset", flattened(world, place)
        elif place in pit.piles and trouble.lost_report:
            cleared = share(pit._replace(piles=pit.piles - {place}))
            yield f"The dozer clears spot {place}", world._replace(pit=cleared)


def flattened(world, place):
    pit = world.pit.value
    cleared = world._replace(pit=share(pit._replace(piles=pit.piles - {place})))
    return after_input(cleared, ("reset", place))


@remembered
def _truck_faults(shared):
    pit, moves = shared.value, []
    faults = pit.scenario.faults
    for number, truck in enumerate(pit.trucks):
        if not truck.live:
            continue
        if "exception" in faults and truck.grant and not truck.snagged:
            moves.append(physical.snag(pit, number))
        if "quit" in faults:
            moves.append(physical.quit_last_mile(pit, number))
        if "truck restart" in faults:
            moves.append(physical.restart(pit, number))
        if "redispatch" in faults and truck.where == "spot":
            others = (spot.id for spot in pit.scenario.layout.spots if spot.id != truck.place)
            moves += (physical.approach(pit, number, other) for other in others)
        if "change of mind" in faults:  # Under its live id, so it drives on by its grant.
            asked = Report(number, truck.trip, "approach", (pit.scenario.drivers[number].way, 11))
            moves.append(physical.Move(f"{name_of(number)} asks for 11 instead", pit, (asked,)))
    return [(move.words, share(move.pit), move.reports) for move in moves]


def _message_faults(world, faults, heard):
    pit, radio = world.pit.value, world.radio.value
    for order, rest in first_orders(world.radio) if "rejection" in faults else ():
        if order.latest is not None and order.places:
            words, moved, reports = physical.receive(pit, order, rejecting=True)
            yield words, after_move(world._replace(radio=rest), share(moved), reports)
    for report in sorted(heard, key=str) if "repeat" in faults else ():
        if pit.scenario.drivers[report.truck].ahs not in radio.down:
            yield f"The service hears again: {report}", after_input(world, report)
    for index, (_, report) in enumerate(radio.reports if "lost report" in faults else ()):
        at_spot = report.kind in ("occupying", "left") and report.detail >= 10
        if at_spot:
            rest = radio.reports[:index] + radio.reports[index + 1 :]
            yield f"Lost: {report}", with_trouble(with_radio(world, reports=rest), lost_report=True)


def _link_faults(world, faults, heard):
    pit, radio = world.pit.value, world.radio.value
    links = {driver.ahs for driver in pit.scenario.drivers}
    for ahs in sorted(links - radio.down) if "link drop" in faults else ():
        yield "A link drops", _cut(world, {ahs}, ())
        if repeats := _since_approach(pit, heard, ahs):
            yield "A link drops, and will repeat its reports", _cut(world, {ahs}, repeats)
    if "service restart" in faults:
        yield "The service restarts", after_input(_cut(world, links, ()), ("restart",))
    for number, truck in enumerate(pit.trucks) if "dropped" in faults else ():
        if truck.live:
            yield f"{name_of(number)} is dropped from its fleet", _relisted(world, number, False)


def _halts(world, faults):
    """A halted truck may still drive by its grant, as one does whose driver follows the plan."""
    drivers, to_undo = world.pit.value.scenario.drivers, world.trouble.value.to_undo
    for kind in sorted(HALTS & faults):
        for number, driver in enumerate(drivers):
            speaks_for_fleet = all(other.ahs != driver.ahs for other in drivers[:number])
            if (kind, number) not in to_undo and (kind == "manual mode" or speaks_for_fleet):
                before = with_trouble(world, to_undo=to_undo | {(kind, number)})
                yield _halting(before, kind, number, "begins")


def _halting(world, kind, number, change):
    whose = name_of(number) if kind == "manual mode" else f"the AHS of {name_of(number)}"
    report = Report(number, 0, kind, change)
    return f"The {kind} of {whose} {change}", after_move(world, world.pit, (report,))


def _cut(world, links, repeats):
    """Orders on their way are lost. Reports are sent again once the link is back."""
    radio = world.radio.value
    reports = [
        (ahs, report)
        for ahs, report in radio.reports
        if not (ahs in links and report.kind == "fleet" and report.detail[2])
    ]
    return with_radio(
        world,
        down=radio.down | links,
        orders=tuple(each for each in radio.orders if each[0] not in links),
        reports=tuple(sorted([*repeats, *reports], key=lambda message: message[0])),
    )


def _since_approach(pit, heard, ahs):
    """What the link's trucks have said of their present last miles, in the order of a trip."""
    said = [
        report
        for report in heard
        if pit.scenario.drivers[report.truck].ahs == ahs
        if report.trip == pit.trucks[report.truck].trip and report.kind != "exception"
    ]

    def in_order(report):
        place = report.detail if isinstance(report.detail, int) else 0
        return report.truck, report.kind == "quit", place, report.kind == "left"

    return [(ahs, report) for report in sorted(said, key=in_order)]


def _relisted(world, number, listed):
    """A fleet's detail: its AHS, who is left out, whether it is a reconnect, who was before."""
    before = world.pit.value
    pit = physical.forget(before, number).changed(number, listed=listed)
    detail = (pit.scenario.drivers[number].ahs, _unlisted(pit), False, _unlisted(before))
    return after_move(world, share(pit), (Report(number, 0, "fleet", detail),))


def _unlisted(pit):
    return tuple(number for number, truck in enumerate(pit.trucks) if not truck.listed)


@remembered
def _operator_orders(shared, trouble):
    """Each order that the scenario allows now, with the order that will undo it."""
    pit = shared.value
    orders = [*_about_trucks(pit), *_about_places(pit)]
    return [
        (order, undo)
        for fault, order, undo in orders
        if fault in pit.scenario.faults and undo not in trouble.value.to_undo
    ]


def _about_trucks(pit):
    layout = pit.scenario.layout
    for number, truck in enumerate(pit.trucks):
        yield "reissue", ("reissue", number), None
        for spot in layout.spots:
            for chain in spot.chains:
                way = chain[0] if len(spot.chains) > 1 else None
                if way or len(layout.spots) > 1:
                    yield "divert", ("reissue", number, spot.id, way), None
        if truck.where in ("away", "road", "open"):
            yield "dismiss", ("dismiss", number), None
        yield "kick out", ("kick_out", number), None
        yield "start task", ("start_task", number), None
        if truck.live:
            yield "resync", ("resync", number), ("confirm_zones", number)
            yield "excuse", ("excuse", number), ("confirm_zones", number)


def _about_places(pit):
    layout = pit.scenario.layout
    grounds = {queue.id: queue.id for queue in layout.queues}
    grounds |= {spot.id: spot.ground or spot.id for spot in layout.spots}
    for place, ground in grounds.items():
        yield "exclusion", ("exclude", ground), ("readmit", ground)
        yield "close", ("close", place), ("reopen", place)
        yield "withdraw", ("withdraw", place), ("reopen", place)
    for queue in layout.queues:
        if queue.capacity > 1:
            yield "capacity", ("set_capacity", queue.id, 1), ("set_capacity", *queue[:2])
        for order in permutations(pit.lane(queue.id)):
            if list(order) != pit.lane(queue.id):
                yield "line", ("order_line", queue.id, order), None
    first, *others = layout.spots
    yield "exclusion of a spot", ("exclude", first.id), ("readmit", first.id)
    for ground in (20, *(grounds[other.id] + 0.1 for other in others[:1])):
        yield "move", ("move", first.id, ground), None
    if "move" in pit.scenario.faults:
        yield "exclusion", ("exclude", 20), ("readmit", 20)
    start = first.chains[0][-1]
    yield "unreachable", ("set_path", start, first.id, 0), ("set_path", start, first.id, 7)
    if others and not any(driver.to for driver in pit.scenario.drivers):
        yield "delete", ("delete", first.id), None


def _worded(order):
    name, *arguments = order
    about_truck = ("reissue", "dismiss", "kick_out", "start_task", "resync", "excuse")
    if name in (*about_truck, "confirm_zones"):
        arguments[0] = name_of(arguments[0])
    return " ".join(
        [name.replace("_", " "), *(str(each) for each in arguments if each is not None)]
    )
