"""Where the map and the primary queues disagree."""

from collections.abc import Iterable

from domain.map.events import WayChanges
from domain.places.place import Place
from domain.places.specs import PrimaryQueueSpec
from domain.rules.alerts import clear_alert, clear_alerts, raise_alert
from domain.rules.decision import Decision

_WAYS_NAMED = 10


def review_ways(decision: Decision, ways: WayChanges) -> None:
    queues = decision.site.index.primary_of_way
    for way_id in ways.removed:
        if queue_id := queues.get(way_id):
            text = f"Way {way_id} is no longer on the map, but primary queue {queue_id} is on it."
            raise_alert(decision, "WayRemoved", text, place_id=queue_id)
    for way_id in ways.added:
        if way_id in queues:
            clear_alerts(decision, None, "WayRemoved", place_id=queues[way_id])


def review_queues(decision: Decision, places: Iterable[Place]) -> None:
    """Call this once these places have been created or deleted."""
    if queues := [place for place in places if isinstance(place.spec, PrimaryQueueSpec)]:
        for queue in queues:
            clear_alerts(decision, None, "WayRemoved", place_id=queue.place_id)
        review_waiting_queues(decision)


def review_waiting_queues(decision: Decision) -> None:
    head, served = decision.site.map, decision.site.index.primary_of_way
    waiting = [] if head.georeference else sorted(head.terminal_ways.difference(served))
    more = f" and {len(waiting) - _WAYS_NAMED} more" if waiting[_WAYS_NAMED:] else ""
    text = (
        "The map has no georeference, so no primary queue can be placed at the end of way "
        f"{', '.join(map(str, waiting[:_WAYS_NAMED]))}{more}."
    )
    if (alert := decision.site.open_alert("QueuesWaiting", None)) and alert.text != text:
        clear_alert(decision, alert)
    if waiting:
        raise_alert(decision, "QueuesWaiting", text)
