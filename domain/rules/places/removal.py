"""Taking a place out of service, at once or when its last truck has gone."""

from domain.places.events import PathSet, PlaceDeleted, PlaceStateChanged
from domain.places.place import Place
from domain.rules.decision import Decision
from domain.rules.map.alerts import review_queues


def complete_pending(decision: Decision, place: Place) -> None:
    if place.claims:
        return
    if place.state == "PendingClosed":
        decision.emit(PlaceStateChanged(place_id=place.place_id, place_state="Closed"))
    elif place.state == "PendingDelete":
        delete(decision, place)


def delete(decision: Decision, place: Place) -> None:
    clear_paths(decision, place)
    decision.wake_bound_for([place])
    decision.emit(PlaceDeleted(place_id=place.place_id))
    review_queues(decision, [place])


def clear_paths(decision: Decision, place: Place) -> None:
    ends = decision.site.index.paths_from.get(place.place_id, ())
    paths = {(start, place.place_id) for start in place.paths} | {(place.place_id, e) for e in ends}
    for start, end in sorted(paths):
        decision.emit(PathSet(place_id=end, start_place_id=start, dynamic_path_id=None))
