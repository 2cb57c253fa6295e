"""The copy of the site's places that a Spot V1 client keeps, from pages and deltas."""

from collections.abc import Callable
from typing import Any

from haulspot.simulator.messages import places_in
from haulspot.simulator.options import Json

_COUNTS = ("CountSpot", "CountPrimaryQueue", "CountStagingQueue")


class PlaceCache:
    def __init__(self, on_violation: Callable[[str], None]) -> None:
        self.places: dict[int, Json] = {}
        self._violation = on_violation

    def apply(self, kind: str, body: Any) -> None:
        if kind == "PlaceAllV1" and body["DocumentSequence"] == 1:
            self.places.clear()
        if kind in ("PlaceAllV1", "PlaceCreatedV1"):
            self.places.update({place["PlaceId"]: dict(place) for place in places_in(body)})
        elif kind == "PlaceUpdatedV1":
            for change in places_in(body):
                self._update(change)
        elif kind == "PlaceDeletedV1":
            for place in body:
                self.places.pop(place["PlaceId"], None)

    def check(self, summary: Json) -> None:
        counted = sum(summary[key] for key in _COUNTS)
        if counted != len(self.places):
            self._violation(
                f"the summary counts {counted} places, but pages and deltas give {len(self.places)}"
            )

    def _update(self, change: Json) -> None:
        place_id, sequence = change["PlaceId"], change["ChangeSequence"]
        place = self.places.setdefault(place_id, {})
        if not place:
            self._violation(f"place {place_id} was updated but never announced")
        elif sequence != place["ChangeSequence"] + 1:
            self._violation(
                f"the ChangeSequence of place {place_id} went from {place['ChangeSequence']} "
                f"to {sequence}"
            )
        place.update(change)
