"""Every rule that a haulage system is held to, and the page that it comes from."""

from dataclasses import dataclass
from typing import Literal

InLog = Literal["yes", "passes only", "no"]
_LAST_SPECIFIED = 3
"""The assumptions after this one ask for more than the specifications do."""


@dataclass(frozen=True)
class Rule:
    name: str
    text: str
    pages: tuple[str, ...]
    """Paths in the Open-Autonomy repositories, each led by its repository's name."""
    assumption: int | None = None
    """Its number in docs/safety.md."""
    edition: int | None = None
    """The only Spot edition that it applies to."""
    in_log: InLog = "yes"
    """Whether a site's log can decide it. With `passes only`, it may lack a message that came."""

    def sources(self, editions: set[int]) -> list[str]:
        """Where to read it, less the pages of an edition that was not spoken.

        The first is the one that says all of it.
        """
        unspoken = tuple(f"spot/specification/V{n}/" for n in {1, 2} - editions if editions)
        pages = [page for page in self.pages if not page.startswith(unspoken)] or self.pages
        if self.assumption is None:
            return list(pages)
        own = f"docs/safety.md#{self.assumption}"
        return [own, *pages] if self.assumption > _LAST_SPECIFIED else [*pages, own]


def address_of(source: str) -> str:
    repository, _, path = source.partition("/")
    if repository == "docs":
        return "Haulspot's " + source.replace("#", ", assumption ")
    return f"https://github.com/open-autonomy/{repository}/blob/main/{path}"


def _v1(name: str) -> tuple[str, ...]:
    return (f"spot/specification/V1/{name}.md",)


def _v2(name: str) -> tuple[str, ...]:
    return (f"spot/specification/V2/{name}.md",)


def _both(stem: str) -> tuple[str, ...]:
    return _v1(f"{stem}V1") + _v2(f"{stem}V2")


def _zone(name: str) -> tuple[str, ...]:
    return (f"zone/specification/V1/{name}.md",)


def _diagram(name: str) -> tuple[str, ...]:
    return (f"zone/diagram/{name}.md",)


def _dispatch(name: str) -> tuple[str, ...]:
    return (f"dispatch/specification/{name}.md",)


_FLEET = _dispatch("FleetDefinitionV2")
_GRANT = _v1("OccupyPlaceV1") + _v2("OccupyPlaceRequestV1")
_ANSWER = _v2("OccupyPlaceResponseV1")

_RULES = (
    Rule(
        "well-formed",
        "A message is JSON, with the fields and types that its page gives.",
        _v1("README") + _v2("README") + _zone("README"),
    ),
    Rule(
        "header",
        "A message has its Protocol, Version and Timestamp, and names its truck.",
        _v2("MessageHeaders") + _zone("MessageHeader"),
    ),
    Rule(
        "fleet-first",
        "On each connection the fleet is defined before any truck speaks.",
        _FLEET + _diagram("FleetSynchronization"),
        in_log="no",
    ),
    Rule("fleet-id-stable", "A fleet keeps its AHSId.", _FLEET),
    Rule(
        "trucks-listed",
        "A truck is listed in a fleet before it approaches.",
        _both("ApproachingLastMile") + _diagram("FleetSynchronization"),
        in_log="passes only",
    ),
    Rule("true-size", "The fleet gives each truck's true Length and Width.", _FLEET, 3),
    Rule(
        "fresh-last-mile-id",
        "Each last mile has a LastMileId of its own.",
        _both("ApproachingLastMile"),
    ),
    Rule(
        "same-last-mile-id",
        "A report carries the LastMileId of its approach.",
        _both("OccupyingPlace"),
    ),
    Rule("only-granted-places", "A truck drives only to places that it was granted.", _GRANT, 1),
    Rule(
        "stops-when-revoked",
        "A truck stops when its grant no longer names where it was going.",
        _GRANT,
        1,
        in_log="no",
    ),
    Rule(
        "stops-when-dismissed",
        "A dismissed truck drives no further under that LastMileId.",
        _v1("VehicleDismissedV1") + _v2("VehicleDismissedV1"),
        1,
        in_log="no",
    ),
    Rule(
        "reports-arrival",
        "A truck reports reaching each place, even one that it drives through.",
        _both("OccupyingPlace"),
        2,
    ),
    Rule(
        "reports-leaving",
        "A truck reports leaving each place that it has reached.",
        _both("LeftPlace"),
        2,
    ),
    Rule(
        "true-reports",
        "A truck that reports reaching a place is there, by its own positions.",
        _both("OccupyingPlace") + _dispatch("MachinePositionV1"),
        2,
        in_log="no",
    ),
    Rule(
        "clear-when-leaving",
        "A truck that reports leaving a spot is clear of it, by its own positions.",
        _both("LeftPlace"),
        2,
        in_log="no",
    ),
    Rule(
        "in-order",
        "A truck takes its places in order, and its reports first arrive in that order.",
        _v1("class_PlaceV1") + _v2("class_Place"),
        5,
    ),
    Rule(
        "repeats-after-reconnect",
        "After a reconnect, a report in doubt is repeated before anything new.",
        _both("OccupyingPlace"),
        4,
        in_log="no",
    ),
    Rule(
        "single-file",
        "A truck does not pass the one at the front of its queue.",
        _both("OccupyingPlace"),
        5,
        in_log="no",
    ),
    Rule(
        "waits-for-kick-out",
        "A truck stays on a Load or Wait spot until it is kicked out, and then leaves.",
        _v1("LeavePlaceV1") + _v1("enum_Place") + _v2("LeavePlaceRequestV1") + _v2("enum_Place"),
        6,
    ),
    Rule(
        "follows-moved-spot",
        "A truck whose spot is moved does not report leaving it.",
        _both("LeftPlace"),
        6,
    ),
    Rule(
        "ignores-late-grant",
        "A truck that has finished and left ignores further grants under that LastMileId.",
        _both("LeftPlace"),
        6,
        in_log="no",
    ),
    Rule(
        "waits-after-exception",
        "A truck that has reported an exception waits for a new grant.",
        _both("LastMileDispatchingException"),
        in_log="no",
    ),
    Rule(
        "clear-when-quitting",
        "A truck is clear of its places when it quits.",
        _v1("LastMileDispatchingQuitV1"),
        8,
        edition=1,
    ),
    Rule(
        "releases-after-quit",
        "A truck that quits reports leaving the place that it was at or had set off for.",
        _v2("LastMileDispatchingQuitV2"),
        8,
        edition=2,
    ),
    Rule(
        "stops-when-dropped",
        "A truck that is dropped from its fleet no longer drives by its grant.",
        _diagram("FleetSynchronization"),
        9,
        in_log="no",
    ),
    Rule(
        "reports-by-hand",
        "A truck that is driven by hand still reports leaving each place that it has reached.",
        _both("LeftPlace"),
        10,
        in_log="passes only",
    ),
    Rule(
        "reports-mode",
        "A truck's changes of mode are reported, in order.",
        _dispatch("MachineAutonomyModeV1") + _dispatch("HaulTruckProductionStateV2"),
        11,
        in_log="passes only",
    ),
    Rule(
        "reports-all-stop",
        "An all-stop and its end are reported, in order.",
        _dispatch("MachineAllStopV1"),
        11,
        in_log="passes only",
    ),
    Rule(
        "answers-grant",
        "A grant is answered, with its LastMileId and RequestId.",
        _ANSWER,
        edition=2,
        in_log="no",
    ),
    Rule(
        "accepts-before-driving",
        "A truck accepts a grant before it drives onto that grant's spot.",
        _ANSWER,
        7,
        edition=2,
        in_log="passes only",
    ),
    Rule(
        "accepts-only-if-clear",
        "A truck that accepts a grant stays off a spot that the grant drops.",
        _ANSWER,
        7,
        edition=2,
    ),
    Rule(
        "answers-kick-out",
        "A kick-out is answered, with its LastMileId and RequestId.",
        _v2("LeavePlaceResponseV1"),
        edition=2,
        in_log="no",
    ),
    Rule(
        "answers-task-start",
        "A task start is answered, with its LastMileId and RequestId.",
        _v2("TaskStartResponseV1"),
        edition=2,
        in_log="no",
    ),
    Rule(
        "task-complete",
        "TaskCompleteV1 names a spot that the truck has reported reaching.",
        _v2("TaskCompleteV1"),
        edition=2,
        in_log="passes only",
    ),
    Rule(
        "explains-rejection",
        "A rejected request has a Detail, and a rejected sync a Reason.",
        _ANSWER + _zone("SyncActiveZonesResponseV1"),
    ),
    Rule(
        "answers-activation",
        "A request to activate a zone is answered, with its ZoneId.",
        _diagram("PolicyZoneActivation"),
        in_log="no",
    ),
    Rule(
        "answers-deletion",
        "A request to deactivate a zone is answered, with its ZoneId.",
        _diagram("PolicyZoneDeletion"),
        in_log="no",
    ),
    Rule(
        "answers-repeat",
        "A zone request that comes again is answered again.",
        _diagram("PolicyZoneActivation") + _diagram("PolicyZoneDeletion"),
        in_log="no",
    ),
    Rule(
        "deletes-unknown-zone",
        "A truck accepts the deletion of a zone that it does not have.",
        _diagram("PolicyZoneDeletion"),
        in_log="no",
    ),
    Rule(
        "answers-sync",
        "A sync is answered, with its RequestId as the ResponseId.",
        _zone("SyncActiveZonesResponseV1"),
        in_log="no",
    ),
    Rule(
        "still-until-synced",
        "A truck that is out of sync stands still until it has activated a sync.",
        _diagram("Synchronization"),
        in_log="no",
    ),
    Rule(
        "new-truck-syncs",
        "A truck that joins the fleet syncs before it drives.",
        _diagram("FleetSynchronization"),
        in_log="passes only",
    ),
)
RULES = {rule.name: rule for rule in _RULES}
