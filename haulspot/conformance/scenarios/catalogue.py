"""Every scenario, in the order in which they run."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from domain.errors import Malformed
from formats.wording import show, suggestion
from haulspot.conformance.layout import Role
from haulspot.conformance.scenarios import halts, last_miles, zones
from haulspot.conformance.stage import Stage


@dataclass(frozen=True)
class Scenario:
    name: str
    play: Callable[[Stage], Awaitable[None]]
    text: str
    assumptions: tuple[int, ...] = ()
    """Those of docs/safety.md that it puts to the test."""
    edition: int | None = None
    needs: Role = "load"


_LAST_MILE = "A truck is loaded and kicked out, and then dumps."

_SCENARIOS = (
    Scenario("last-mile-v1", last_miles.last_mile, _LAST_MILE, (2, 3, 5), edition=1),
    Scenario("last-mile-v2", last_miles.last_mile, _LAST_MILE, (2, 3, 5, 7), edition=2),
    Scenario("revocation", last_miles.revocation, "A spot is granted and taken back.", (1, 9)),
    Scenario(
        "diversion",
        last_miles.diversion,
        "A truck is sent to another spot as it sets off.",
        (1, 7),
        needs="other",
    ),
    Scenario("kick-out", last_miles.kick_out, "A truck is kept waiting for its kick-out.", (6,)),
    Scenario("task-start", last_miles.task_start, "A truck is told when to dump.", needs="crusher"),
    Scenario("dismissal", last_miles.dismissal, "A truck is dismissed as it sets off.", (1,)),
    Scenario("exception", last_miles.exception, "A truck gets stuck, and is later granted again."),
    Scenario("quit", last_miles.quit_in_queue, "A truck quits at the front of a queue.", (8,)),
    Scenario(
        "quit-under-way",
        last_miles.quit_under_way,
        "In V2, a truck quits on its way to its spot.",
        (8,),
        edition=2,
    ),
    Scenario("single-file", last_miles.single_file, "Two trucks queue for one spot.", (5,)),
    Scenario("moved-spot", last_miles.moved_spot, "A spot is moved under its truck.", (6,)),
    Scenario(
        "late-grant",
        last_miles.late_grant,
        "A grant crosses a truck's last LeftPlace.",
        (6,),
        needs="other",
    ),
    Scenario("reconnect", last_miles.reconnect, "The link breaks under a report.", (4,)),
    Scenario("manual-mode", halts.manual_mode, "A truck is driven off its spot by hand.", (10, 11)),
    Scenario("all-stop", halts.all_stop, "The AHS stops its whole fleet, and goes on.", (11,)),
    Scenario("zone-activation", zones.activation, "A zone is created, and sent twice."),
    Scenario("zone-deadline", zones.deadline, "A truck defers a zone that has a deadline."),
    Scenario("zone-rejection", zones.rejection, "A truck rejects a zone."),
    Scenario("zone-deletion", zones.deletion, "A zone is deleted twice, and an unknown one once."),
    Scenario("zone-update", zones.update, "A zone is replaced by another."),
    Scenario("sync", zones.sync, "A truck reconnects, and is granted a spot before its sync."),
    Scenario(
        "sync-pending-zone", zones.sync_pending_zone, "A zone is created while a truck is off line."
    ),
    Scenario("sync-rejection", zones.sync_rejection, "A truck with a grant rejects its sync."),
    Scenario("commissioning", zones.commissioning, "A truck joins the fleet."),
    Scenario(
        "decommissioning",
        last_miles.decommissioning,
        "A truck leaves the fleet as it is granted a spot, and joins again.",
        (9,),
    ),
)
SCENARIOS = {scenario.name: scenario for scenario in _SCENARIOS}


def choose(only: Sequence[str], skip: Sequence[str]) -> list[Scenario]:
    """Each of `only` and `skip` is names with commas between, in which `*` matches anything."""
    chosen = (_named(only) if only else SCENARIOS.keys()) - _named(skip)
    if not chosen:
        raise Malformed("BadField", "--scenario and --skip leave no scenario to run.")
    return [scenario for scenario in _SCENARIOS if scenario.name in chosen]


def _named(options: Sequence[str]) -> set[str]:
    names: set[str] = set()
    for pattern in (each.strip().lower() for option in options for each in option.split(",")):
        found = {name for name in SCENARIOS if fnmatchcase(name, pattern)}
        if not found:
            hint = suggestion(pattern, SCENARIOS) or ". --list shows them all."
            raise Malformed("BadField", f"There is no scenario {show(pattern)}{hint}")
        names |= found
    return names
