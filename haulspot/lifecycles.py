"""Prints docs/lifecycles.md from the domain's lifecycle tables: `make docs`."""

from typing import Any, NamedTuple

from domain.lastmile.last_mile import LAST_MILE
from domain.lifecycle import Lifecycle
from domain.places.place import PLACE
from domain.places.queue import QUEUE
from domain.places.spot import SPOT
from domain.zones.zone import POLICY_ZONE


class Section(NamedTuple):
    title: str
    lifecycle: Lifecycle[Any, Any]
    source: str
    introduction: str
    meanings: dict[str, str]
    notes: str


_INTRODUCTION = """\
# Lifecycles

These are the states of a last mile, a place and a zone, and what moves each on. `make docs` draws
the diagrams from the tables in the code. [Concepts](concepts.md) explains the words.
"""

SECTIONS = (
    Section(
        "A last mile",
        LAST_MILE,
        "`LAST_MILE` in `domain/lastmile/last_mile.py`",
        "A last mile begins with a truck's approach. Most go straight to `Spotting`, or through "
        "`Queuing`,\nand then to `AtSpot` and `Ended`.",
        {
            "Waiting": "The truck holds no place",
            "Queuing": "It holds a queue, but no spot",
            "Spotting": "It holds a spot, and has not reported arriving there",
            "AtSpot": "It has reported arriving at the spot that it holds",
            "OnFencedSpot": "It stands on a spot whose grant was withdrawn",
            "Ended": "It left its spot, quit, approached anew, or was dismissed or dropped",
        },
        "A halt is not a state: a truck can be halted in any of these, and goes on from the same "
        "one. The\nHTTP API's `State` shows `Exception` or `GrantRejected` while one of those "
        "halts it, and shows\n`OnFencedSpot` as `AtSpot`.",
    ),
    Section(
        "A place",
        PLACE,
        "`PLACE` in `domain/places/place.py`",
        "`PlaceState` says whether an operator has put a spot or queue in service. Closing or "
        "deleting a\nplace never takes it from a truck, hence the pending states.",
        {
            "Closed": "It is granted to nobody",
            "Open": "It may be granted",
            "PendingClosed": "It goes to no new truck, and closes when the last has gone",
            "PendingDelete": "It goes to no new truck, and is deleted when the last has gone",
            "Deleted": "It is gone, and its id is never used again",
        },
        "A place starts `Closed`, unless its creator asks for `Open`.",
    ),
    Section(
        "A spot",
        SPOT,
        "`SPOT` in `domain/places/spot.py`",
        "`SpotState` says how a spot is being used. It follows from the trucks that may be there, "
        "and from\nthe number of uses that it has left.",
        {
            "Available": "No truck holds it or is fenced on it",
            "Next": "The same, and of its owner's spots for that `Action` it goes first",
            "Reserved": "A truck holds it or is fenced on it, but has not reported arriving",
            "Full": "A truck has reported arriving",
            "Exhausted": "It is free, but has been used `ServiceMaxUtilization` times",
        },
        "Each arrow is one event. One command can take several, as when a truck leaves and the "
        "next is\ngranted the spot, and only the last state is published.",
    ),
    Section(
        "A queue",
        QUEUE,
        "`QUEUE` in `domain/places/queue.py`",
        "`QueueState` says whether a queue has room.",
        {
            "Available": "`CapacityUsed` is below `Capacity`",
            "Full": "`CapacityUsed` has reached `Capacity`",
        },
        "A truck that turns up at a full queue keeps its turn in the line, but is not counted.",
    ),
    Section(
        "A policy zone",
        POLICY_ZONE,
        "`POLICY_ZONE` in `domain/zones/zone.py`",
        "A zone's state says how far the trucks have got with it.",
        {
            "Pending": "Some truck has yet to activate it",
            "Active": "Every awaited truck has activated it",
            "PendingDelete": "It was deleted or replaced, and some truck has yet to deactivate it",
            "Deleted": "Every awaited truck has deactivated it",
        },
        "[Policy zones](zones.md#states) says which trucks are awaited.",
    ),
)


def page() -> str:
    return "\n".join([_INTRODUCTION, *map(_section, SECTIONS)])


def _section(section: Section) -> str:
    meanings = "".join(f"| `{state}` | {text} |\n" for state, text in section.meanings.items())
    return (
        f"## {section.title}\n\n{section.introduction}\n\n"
        f"```mermaid\n{_diagram(section.lifecycle)}```\n\n"
        f"| State | Means |\n|---|---|\n{meanings}\n"
        f"{section.notes}\n\nThe table is {section.source}.\n"
    )


def _diagram(lifecycle: Lifecycle[Any, Any]) -> str:
    arrows = (f"    {state} --> {after}: {trigger}\n" for state, trigger, after in lifecycle.rows)
    return "".join([f"stateDiagram-v2\n    [*] --> {lifecycle.first}\n", *arrows])


if __name__ == "__main__":
    print(page(), end="")
