"""Where the map and the primary queues disagree."""

from collections.abc import Iterable, Sequence

from domain.map.commands import StrayQueue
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
            queue = decision.site.called("primary queue", queue_id)
            text = f"Way {way_id} is no longer on the map, but {queue} is on it."
            raise_alert(decision, "WayRemoved", text, place_id=queue_id)
    for way_id in ways.added:
        if way_id in queues:
            clear_alerts(decision, None, "WayRemoved", place_id=queues[way_id])


def review_strays(decision: Decision, strays: Sequence[StrayQueue]) -> None:
    """A queue never follows its road, so somebody must hear that the road has left it."""
    site = decision.site
    far = {site.index.primary_of_way.get(stray.way_id): stray for stray in strays}
    for alert in [alert for alert in site.alerts.values() if alert.kind == "WayMoved"]:
        if alert.place_id not in far or far[alert.place_id].is_news:
            clear_alert(decision, alert)
    for queue_id, stray in far.items():
        if queue_id and stray.is_news:
            text = (
                f"On the map, {site.called('way', stray.way_id)} now runs {stray.metres:,.0f} m "
                f"from {site.called('primary queue', queue_id)}, which has not moved. "
                "Move or delete the queue, or correct the map."
            )
            raise_alert(decision, "WayMoved", text, place_id=queue_id)


def review_queues(decision: Decision, places: Iterable[Place]) -> None:
    """Call this once these places have been created or deleted."""
    if queues := [place for place in places if isinstance(place.spec, PrimaryQueueSpec)]:
        for queue in queues:
            clear_alerts(decision, None, "WayRemoved", "WayMoved", place_id=queue.place_id)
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
