"""The domain alone, for given/when/then tests. Every command is checked as it is decided."""

from domain.backoff import Backoff
from domain.decide import decide
from domain.errors import Refusal
from domain.fleet.commands import DefineFleet, Equipment
from domain.invariants import violations, violations_by
from domain.lastmile.commands import (
    AnswerRequest,
    Approach,
    ConfirmDelivery,
    Destination,
    Dismiss,
    Quit,
    ReleaseDismissed,
    ReportException,
    ReportLeft,
    ReportOccupying,
)
from domain.places.commands import CreatePlaces
from domain.rules.notices import DismissalNotice, GrantNotice, SyncNotice
from domain.rules.owed import places_in_grant
from domain.site.commands import Tick
from domain.site.evolve import begin_commit, evolve
from domain.site.site import Site
from domain.zones.commands import AnswerSync, AnswerZone, CreateZones, UpdateZone
from eventstore.codec import DECODERS, encode
from formats.files.zones import read_zone
from formats.wire.bodies import read_new_place, read_place_patch
from projections.verify_events import contradictions
from tests.support.ahs import AHS, SHOVEL, T1, T2, T3, T4, equipment, uid

TO_SHOVEL = Destination(to_type="Equipment", id=SHOVEL)


def to_place(place_id):
    return Destination(to_type="Place", id=place_id)


def to_area(way_id):
    return Destination(to_type="Area", id=way_id)


def grant(truck, *places):
    """No places: all zeros."""
    return ("Grant", truck, places)


class Pit:
    """Each action returns what is sent, as (kind, truck, detail) in order."""

    def __init__(self, *places, trucks=(T1, T2, T3, T4)):
        self.site = Site()
        self.replayed = Site()
        self.now_ms = 1_800_000_000_000
        self.edition = 1
        self.fleet(*trucks)
        self.create(*places)

    def do(self, command):
        self.now_ms += 1
        try:
            self.decision = decide(self.site, command, self.now_ms)
        except Refusal:
            assert self.site == self.replayed, "a refusal changed the site"
            raise
        self._replay()
        return [self._worded(notice) for notice in self.decision.notices]

    @property
    def happened(self):
        """The types of the last command's events."""
        return [type(event).__name__ for event in self.decision.events]

    def fleet(self, *trucks, ahs=AHS, **options):
        listed = (each if isinstance(each, dict) else equipment(each) for each in trucks)
        return self.do(DefineFleet(ahs, tuple(map(Equipment.model_validate, listed)), **options))

    def reconnect(self):
        return self.do(DefineFleet(AHS, self.site.fleets[AHS].equipment, reconnected=True))

    def create(self, *places):
        return self.do(CreatePlaces(tuple(map(read_new_place, places))))

    def patch(self, place_id, **attributes):
        return self.do(read_place_patch(place_id, attributes))

    def approach(self, truck, way=10, to=TO_SHOVEL, trip=1):
        return self.do(Approach(truck, uid(trip), self.edition, way, to))

    def occupy(self, truck, place_id, trip=1):
        return self.do(ReportOccupying(truck, uid(trip), self.edition, place_id))

    def leave(self, truck, place_id, trip=1):
        return self.do(ReportLeft(truck, uid(trip), self.edition, place_id))

    def through(self, truck, *place_ids, trip=1):
        """Reach and leave each place."""
        sent = []
        for place_id in place_ids:
            sent += self.occupy(truck, place_id, trip) + self.leave(truck, place_id, trip)
        return sent

    def stuck(self, truck, trip=1, code="27"):
        return self.do(ReportException(truck, uid(trip), self.edition, None, code, "a rock"))

    def quit(self, truck, trip=1):
        return self.do(Quit(truck, uid(trip), self.edition))

    def respond(self, truck, accepted=True, kind="OccupyPlace", request_id=None):
        last_mile = self.site.last_miles[truck]
        request_id = request_id or last_mile.request(kind).request_id
        return self.do(AnswerRequest(truck, last_mile.last_mile_id, 2, kind, request_id, accepted))

    def told(self, truck):
        """Its AHS confirms that it has all that it was sent."""
        return self.do(ConfirmDelivery(truck, self.site.event_number))

    def dismiss(self, truck):
        """Both halves of an operator's dismissal, with the AHS connected."""
        sent = self.do(Dismiss(truck))
        dismissed_at = self.site.event_number
        return sent + self.told(truck) + self.do(ReleaseDismissed(truck, dismissed_at))

    def zone(self, number, feature, replacing=None):
        spec = read_zone(feature, [], lambda: uid(number))
        return self.do(UpdateZone(uid(replacing), spec) if replacing else CreateZones((spec,)))

    def answer(self, truck, number, status="Activated", reason=None):
        return self.do(AnswerZone(truck, uid(number), status, reason))

    def all_answer(self, number, status="Activated"):
        return [sent for truck in self.site.trucks for sent in self.answer(truck, number, status)]

    def synced(self, truck, activated=True):
        return self.do(AnswerSync(truck, self.site.trucks[truck].sync.request_id, activated))

    def wait(self, seconds):
        previous_ms = self.now_ms
        self.now_ms += seconds * 1000 - 1
        return self.do(Tick(previous_ms, Backoff()))

    def status(self, place_id):
        place = self.site.places[place_id]
        return place.status()

    def fenced(self, place_id):
        return [c.vehicle_id for c in self.site.places[place_id].claims if not c.granted]

    def alerts(self):
        return [(alert.kind, alert.vehicle_id) for alert in self.site.alerts.values()]

    def waiting(self, truck):
        wait = self.site.last_miles[truck].wait
        return wait and wait.reason

    def zone_state(self, number):
        zone = self.site.zones.get(uid(number))
        return zone.state if zone else "Deleted"

    def may_operate(self, truck):
        return self.site.trucks[truck].may_operate

    def _replay(self):
        if self.decision.events:
            begin_commit(self.replayed, self.site.position, self.site.time_ms)
        for event in self.decision.events:
            _, topic, state = encode(event)
            assert list(violations_by(self.replayed, event)) == []
            assert contradictions(self.replayed, event) == []
            evolve(self.replayed, DECODERS[topic](state))
        assert self.replayed == self.site
        assert list(violations(self.site)) == []

    def _worded(self, notice):
        detail = getattr(notice, "zone_id", None)
        if isinstance(notice, GrantNotice):
            detail = places_in_grant(self.site, self.site.last_miles[notice.vehicle_id])
        elif isinstance(notice, SyncNotice):
            detail = self.site.trucks[notice.vehicle_id].sync.zone_ids
        elif isinstance(notice, DismissalNotice):
            detail = notice.dismissal.exception_id
        return type(notice).__name__.removesuffix("Notice"), notice.vehicle_id, detail
