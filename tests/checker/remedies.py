"""The operator, who follows each alert's remedies, knowing only the API and the pit."""

from tests.checker.faults import flattened
from tests.checker.pit import driven_away, name_of
from tests.checker.service import number_of
from tests.checker.world import after_input, is_settled, is_told, share

MOST_WAITING = 3
"""The operator pauses while more messages are on their way, or could add to them for ever."""


def remedy_steps(world):
    radio = world.radio.value
    if len(radio.orders) + len(radio.reports) > MOST_WAITING:
        return
    pit = world.pit.value
    for alert in world.service.view.alerts:
        if pit.scenario.lasting and any(pit.trucks[n].where != "away" for n in alert["trucks"]):
            continue
        for remedy in alert["Remedies"]:
            for words, after in _FOLLOW.get(remedy, _nothing)(world, alert):
                yield f"For the {alert['Kind']} alert, the operator {words}", after


def is_unknowable(world):
    """Whether only silence can show the service that something is wrong.

    A report was lost, or trucks stand in a lane in another order than it has heard of.
    """
    view, pit = world.service.view, world.pit.value
    for queue in pit.scenario.layout.queues:
        lane, line = pit.lane(queue.id), view.line(queue.id)
        if lane and pit.trucks[lane[0]].where != "front" and line[:1] != lane[:1]:
            return True
    return world.trouble.value.lost_report


def _piles_are_counted(world):
    """The operator frees nothing while there is a pile on a spot that the API shows as unused."""
    places = world.service.view.places
    return all(places[each]["SpotState"] in ("Full", "Exhausted") for each in world.pit.value.piles)


def _release(world, alert):
    number, place, pit = number_of(alert["VehicleId"]), alert["PlaceId"], world.pit.value
    if not pit.trucks[number].is_in(place) and _piles_are_counted(world):
        order = ("release", place, number, is_told(world, number))
        yield f"releases {place} from {name_of(number)}", after_input(world, order)


def _reissue(world, alert):
    for number in alert["trucks"]:
        truck = world.pit.value.trucks[number]
        if alert["Kind"] in ("Exception", "GrantRejected"):
            yield f"reissues {name_of(number)}", after_input(world, ("reissue", number))
        elif alert["Kind"] == "Deadlock" and truck.where == "spot":
            order = ("reissue", number, truck.place)
            yield f"reissues {name_of(number)} to its own spot", after_input(world, order)


def _dismiss(world, alert):
    """Only a truck that has gone. One that cannot be sent anywhere is first driven off by hand."""
    pit = world.pit.value
    for number in alert["trucks"]:
        truck, order = pit.trucks[number], ("dismiss", number)
        stuck = alert["Kind"] in ("NoChain", "Deadlock") or (
            alert["Kind"] == "Silence" and _blocks_a_lane_that_is_not_its_own(world, number)
        )
        if truck.where == "away" and _piles_are_counted(world):
            yield f"dismisses {name_of(number)}, which has gone", after_input(world, order)
        elif stuck and truck.live and is_settled(world, number):  # A driver is slower than a link.
            cleared = world._replace(pit=share(driven_away(pit, number)))
            yield f"has {name_of(number)} driven off, and dismisses it", after_input(cleared, order)


def _blocks_a_lane_that_is_not_its_own(world, number):
    pit, view = world.pit.value, world.service.view
    queue = pit.trucks[number].place
    return pit.lane(queue)[:1] == [number] and number not in view.line(queue) + view.outside(queue)


def _line(world, alert):
    view, pit = world.service.view, world.pit.value
    for queue in pit.scenario.layout.queues:
        lane, line = pit.lane(queue.id), view.line(queue.id)
        if any(number in lane for number in alert["trucks"]):
            known = line + view.outside(queue.id)
            through = [n for n in line if n not in lane and queue.id in pit.trucks[n].passed]
            seen = through + [number for number in lane if number in known]
            order = (*seen, *(number for number in line if number not in seen))
            names = ", ".join(map(name_of, order))
            after = after_input(world, ("order_line", queue.id, order))
            yield f"puts the line of {queue.id} in the order {names}", after


def _reset(world, alert):
    if not any(truck.is_in(alert["PlaceId"]) for truck in world.pit.value.trucks):
        yield f"has spot {alert['PlaceId']} cleared and reset", flattened(world, alert["PlaceId"])


def _acknowledge(world, alert):
    if alert["PlaceId"] not in world.pit.value.piles:
        yield (
            "acknowledges it",
            after_input(world, ("acknowledge", alert["Kind"], alert["PlaceId"])),
        )


def _nothing(world, alert):
    return ()


_FOLLOW = {
    "release": _release,
    "reissue": _reissue,
    "dismiss": _dismiss,
    "line": _line,
    "reset": _reset,
    "acknowledge": _acknowledge,
}
