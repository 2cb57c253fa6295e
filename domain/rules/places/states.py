"""Opening, closing and deleting a place, at once or when its last truck has gone."""

from domain.places.events import PathSet, PlaceDeleted, PlaceStateChanged
from domain.places.place import PLACE, Place, Trigger
from domain.places.spot import Spot
from domain.rules.alerts import clear_alert, clear_alerts, raise_alert
from domain.rules.decision import Decision
from domain.rules.places.ways import review_queues


def change_state(decision: Decision, place: Place, trigger: Trigger) -> None:
    state = PLACE.after(place.state, trigger)
    if state == "Deleted":
        clear_paths(decision, place)
        clear_alerts(decision, None, "MayBeExhausted", place_id=place.place_id)
        decision.emit(PlaceDeleted(place_id=place.place_id))
        review_queues(decision, [place])
    elif state != place.state:
        decision.emit(PlaceStateChanged(place_id=place.place_id, place_state=state))


def review_places(decision: Decision) -> None:
    """Close or delete each place that its last truck has left, and alert on a doubtful count."""
    site = decision.site
    for place in filter(None, map(site.places.get, list(decision.before))):
        if isinstance(place, Spot) and place.may_be_exhausted:
            text = (
                f"Spot {place.place_id} may have had its last use, by a truck that did not report "
                "arriving. It is held back: reset it once cleared, or acknowledge if it is unused."
            )
            raise_alert(decision, "MayBeExhausted", text, place_id=place.place_id)
        elif site.alerts and (alert := site.open_alert("MayBeExhausted", None, place.place_id)):
            clear_alert(decision, alert)
        if not place.claims and place.state != "Open":
            change_state(decision, place, "last leaves")


def clear_paths(decision: Decision, place: Place) -> None:
    ends = decision.site.index.paths_from.get(place.place_id, ())
    paths = {(start, place.place_id) for start in place.paths} | {(place.place_id, e) for e in ends}
    for start, end in sorted(paths):
        decision.emit(PathSet(place_id=end, start_place_id=start, dynamic_path_id=None))
