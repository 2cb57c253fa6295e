"""Rules broken one at a time, to show that the checker would notice.

Each has the change to its source, a scenario that is clean without it, and what is found with it.
"""

import inspect
import textwrap

from domain.lastmile.last_mile import Visit
from domain.places.claim import Claim
from domain.places.queue import Queue
from domain.rules import owed
from domain.rules.lastmile import (
    deadlocks,
    dispatch,
    fences,
    halts,
    line,
    obstacles,
    orders,
    presence,
    reports,
    requests,
)
from domain.site.ground import Ground
from tests.checker import sites
from tests.checker.scenarios import OTHER_V1, V1, V2
from tests.checker.search import search
from tests.checker.sites import Driver, Scenario

SHARED_GROUND = "Two trucks share ground"


def scenario(layout, drivers, *faults, most=1, **more):
    return Scenario("", layout, drivers, frozenset(faults), most, 1, **more)


TWO_WAYS = (V1, Driver(ahs=1, way=2))
BOTH_TO_10 = (Driver(to=10), Driver(to=10))

BROKEN = {
    "a halt is ignored": (
        (owed.halt_of, "site.reported_halt(truck) or", "None or"),
        scenario(sites.ONE_SPOT, (V1,), "all-stop"),
        "Granted while halted",
    ),
    "a truck is not told again when its halt ends": (
        (halts.resume, "decision.grant_again(vehicle_id)", "pass"),
        scenario(sites.ONE_SPOT, (V1,), "manual mode", "link drop", most=2),
        "Stuck with no alert",
    ),
    "any LeftPlace frees the place": (
        (Claim.leaving_is_final.fget, "return not", "return True or not"),
        scenario(sites.TWO_SPOTS, BOTH_TO_10, "divert", most=2),
        SHARED_GROUND,
    ),
    "any arrival lifts every fence": (
        (presence.arrive, "fenced.fenced_at < visit.since", "True"),
        scenario(sites.TWO_SPOTS, BOTH_TO_10, "divert"),
        SHARED_GROUND,
    ),
    "a release does not wait until the truck is told": (
        (fences.release, "claim.told or force", "True"),
        scenario(sites.TWO_SPOTS, BOTH_TO_10, "divert"),
        SHARED_GROUND,
    ),
    "a dismissal frees the places at once, as the specification has it": (
        (orders.dismiss_truck, "last_mile and command.force", "last_mile"),
        scenario(sites.TWO_WAYS_ONE_SPOT, TWO_WAYS, "dismiss"),
        SHARED_GROUND,
    ),
    "a V2 quit frees the spot that the truck is about to enter": (
        (reports.quit_last_mile, "is_out_of_reach(site, place, claim)", "not claim.reached"),
        scenario(sites.ONE_SPOT, (V2, V2), "quit"),
        SHARED_GROUND,
    ),
    "a V2 acceptance frees a spot that the truck has reached": (
        (requests._lift_withdrawn, "claim.reached or ", ""),
        scenario(sites.TWO_SPOTS, (Driver(2, to=10), Driver(2, to=10)), "divert"),
        SHARED_GROUND,
    ),
    "a new approach frees what the last one held": (
        (
            reports._begin,
            'abandon(decision, previous, "Superseded")',
            "finish(decision, previous, 'Quit', 'Quit')",
        ),
        scenario(sites.ONE_SPOT, (V1, V1), "truck restart"),
        SHARED_GROUND,
    ),
    "a rejection counts as having been told": (
        (
            requests.answer_request,
            "_rejected(decision, answer)",
            "note_told(decision, answer.vehicle_id, request.number); _rejected(decision, answer)",
        ),
        scenario(sites.TWO_SPOTS, (Driver(2, to=10),) * 2, "divert", "rejection", most=2),
        SHARED_GROUND,
    ),
    "a truck that is sent round to its spot by another way cannot have left it": (
        (Visit.is_revisited_by, " or goes_round", ""),
        scenario(sites.TWO_WAYS_ONE_SPOT, (V1, V1), "divert"),
        SHARED_GROUND,
    ),
    "outlines are ignored": (
        (Ground._size_of, "truck is None", "True"),
        scenario(sites.NOSE_TO_TAIL, (V1, V1)),
        SHARED_GROUND,
    ),
    "a queue takes one truck too many": (
        (Queue.has_room_for, "< capacity", "<= capacity"),
        scenario(sites.SHORT_QUEUE, (V1, V1)),
        "Over capacity",
    ),
    "a truck is at its spot wherever that is moved": (
        (Claim.is_there.fget, " or self.old_poses", ""),
        scenario(sites.ONE_SPOT, (V1,), "move", "exclusion", most=2),
        "Into an exclusion",
    ),
    "a halted truck is not told of a withdrawal that it may have missed": (
        (dispatch._must_be_stopped, "return untold and", "return False and"),
        scenario(sites.ONE_SPOT, (V1,), "exclusion of a spot", "link drop", "resync", most=3),
        "Into an exclusion",
    ),
    "an unreported use is no use": (
        (presence._free, "limited and not claim.reached", "False"),
        scenario(sites.ONE_USE, (V1, V1), "lost report"),
        "Used ground",
    ),
    "a truck that may have finished raises no alert": (
        (presence.alert_may_have_finished, "raise_alert(", "False and raise_alert("),
        scenario(sites.TWO_SPOTS, (V1,), "exclusion"),
        "Stuck with no alert",
    ),
    "a truck at the front out of turn raises no alert": (
        (line.review_turns, "if ahead and", "if False and"),
        scenario(sites.ONE_SPOT, (V1, OTHER_V1)),
        "Stuck with no alert",
    ),
    "a ring that an exclusion closes is left to an operator": (
        (deadlocks._to_begin_again, "if excluded and", "if False and"),
        scenario(sites.TWO_SPOTS, (V1, V1), "exclusion of a spot", lasting=True),
        "Deadlock",
    ),
    "later trucks do not give way at a merge": (
        (obstacles._earlier_contenders, "if not site.index.contenders or", "if True or"),
        scenario(sites.MERGE, (Driver(trips=2), V1, Driver(way=2)), most_passes=1),
        "Starved",
    ),
}


def broken_code(rule):
    """The rule's function, and the code of its changed source."""
    function, old, new = BROKEN[rule][0]
    source = textwrap.dedent(inspect.getsource(function)).removeprefix("@property\n")
    assert source.count(old) == 1, f"{function.__name__} has changed; break it in another way"
    made = {}
    exec(source.replace(old, new), function.__globals__, made)
    return function, made[function.__name__].__code__


def search_with_broken(rule):
    function, broken = broken_code(rule)
    own, function.__code__ = function.__code__, broken
    try:
        return search(BROKEN[rule][1])
    finally:
        function.__code__ = own


def is_caught(rule, result):
    return (result.why or "").startswith(BROKEN[rule][2])
