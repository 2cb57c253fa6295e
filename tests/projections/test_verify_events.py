"""Events of a stored log are edited one field at a time.

The rule tests and the state machine show that no true event is taken for a contradiction.
"""

import shutil
from collections import defaultdict

from domain.lastmile.wait import Wait
from domain.site.site import Site
from eventstore.location import Location
from eventstore.log import FORMAT
from eventstore.replay import apply
from projections.verify_events import CHECKS, contradictions
from tests.format.record import HERE
from tests.support.ahs import uid

OTHER = uid(0xBAD)


def forgeries(site, event):
    """Each is a field, a wrong value for it, and words that must be said of that."""
    kind, fields = type(event).__name__, type(event).model_fields
    if "last_mile_id" in fields and kind != "LastMileBegan":
        yield "last_mile_id", OTHER, "a LastMileId"
    if "request_id" in fields:
        yield "request_id", None if event.request_id else OTHER, "a RequestId"
    if "chain" in fields:
        yield "chain", (999, *event.chain), "a Chain"
    if "queue_id" in fields:
        yield "queue_id", None if event.queue_id else 1, "FromWayId and QueueId"
    if kind in ("KickOutOrdered", "TaskStartOrdered", "TaskCompleted", "AlertCleared"):
        yield "place_id", 999, "PlaceId"
    yield from BY_KIND.get(kind, lambda *_: ())(site, event)


def of_another_kind(site, event):
    return next(p.spec for p in site.places.values() if p.spec.kind != event.spec.kind)


BY_KIND = {
    "OccupyGranted": lambda _, e: [
        ("spot_id", 999, "a SpotId that"),
        ("spot_id", None if e.spot_id else e.place_ids[-1], "a SpotId that"),
        ("place_ids", e.place_ids * 2, "a place twice"),
        ("place_ids", (), "empty"),
        ("wait", None if e.wait else Wait(reason="NoSpot", place_id=None), "a Wait"),
    ],
    "PlacesPublished": lambda _, e: [
        ("change_set", e.change_set + 1, "a ChangeSet"),
        ("next_place_ids", (999,), "NextPlaceIds"),
    ],
    "PlaceChanged": lambda site, e: [("spec", of_another_kind(site, e), "another kind")],
    "ZoneCreated": lambda *_: [("zone_id", OTHER, "a ZoneId")],
    "SyncConfirmed": lambda *_: [("zone_ids", (OTHER,), "ZoneIds")],
    "FleetChanged": lambda _, e: [("dropped", (x.equipment_id,), "Dropped") for x in e.listed],
    "AllStopChanged": lambda *_: [("vehicle_ids", (OTHER,), "VehicleIds")],
    "ClockStepped": lambda _, e: [("position", e.position - 1, "a Position")],
    "MapPartStored": lambda _, e: [("text", f"{e.text} ", "a Digest")],
    "MapSaved": lambda _, e: [("revision", e.revision + 1, "a Revision"), ("time_ms", 1, "TimeMs")],
}


def test_a_field_that_disagrees_is_named(tmp_path):
    shutil.copy(HERE / str(FORMAT) / "events.db", tmp_path)
    site, forged = Site(), set()

    def see(site, event):
        assert contradictions(site, event) == []
        for field, value, words in forgeries(site, event) if type(event) in CHECKS else ():
            found = contradictions(site, event.model_copy(update={field: value}))
            assert words in " ".join(found), (event, field)
            forged.add(type(event))

    with Location(tmp_path).open_log() as log:
        for commit in log.commits():
            apply(site, commit, defaultdict(lambda: [see]))
    assert forged == set(CHECKS)
