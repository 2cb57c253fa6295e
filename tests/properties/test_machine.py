"""Random sites under random commands, faults and restarts: dispatch and zones together.

Trucks here may say anything, so there is no pit to judge by. `RunningSite` checks the invariants,
the lifecycles, replay and the place cache after every command. At the end of each run the faults
stop, every truck must finish, and the log must verify.
"""

import sys
from contextlib import closing
from dataclasses import replace

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from domain.backoff import Backoff
from domain.fleet.commands import DefineFleet, Equipment
from domain.fleet.telemetry_commands import ReportAllStop, ReportMode, ReportPayload
from domain.lastmile import commands as last_mile
from domain.places import commands as places
from domain.places.spot import Spot
from domain.rules.owed import halt_of, zone_requests
from domain.site.commands import ConfirmSite, NoteClockStep, NoteLosses, TakeCharge, Tick
from domain.site.events import Loss
from domain.zones import commands as zones
from formats.files.zones import read_zone
from formats.wire.bodies import read_new_place, read_place_patch
from projections.current import CurrentState
from projections.past import TimeTravel
from projections.projector import Projector
from tests.properties.listener import Listener
from tests.properties.running_site import RunningSite, contents, tables_of
from tests.properties.sites import sites
from tests.support.ahs import AHS, equipment, pose, uid, zone
from tests.support.pit import to_area, to_place

TRUCKS = [uid(0x101 + n) for n in range(5)]
trucks = st.sampled_from(TRUCKS)
picks = st.integers(0, 999)
AT_PLACE = (last_mile.ReportOccupying, last_mile.ReportLeft, last_mile.ReportTaskComplete)


def pick(options, number):
    options = list(options)
    return options[number % len(options)] if options else None


class Mine(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.listener = Listener()
        self.service = RunningSite(self.listener)
        self.dismissals = []
        self.said = []
        self.fleet = list(TRUCKS)
        self.count = 0
        self.moments = {}

    @property
    def site(self):
        return self.service.site

    def fresh(self):
        self.count += 1
        return uid(self.count)

    def say(self, command):
        """A message from a truck, which may be repeated at any later time."""
        self.said.append(command)
        live = self.site.last_miles.get(command.vehicle_id)
        if isinstance(command, last_mile.Report):
            self.listener.overhear(command, live and live.last_mile_id == command.last_mile_id)
        self.service.do(command)

    def report(self, kind, truck, *more):
        if live := self.site.last_miles.get(truck):
            self.say(kind(truck, live.last_mile_id, live.edition, *more))

    def order(self, command):
        self.listener.in_exception.discard(command.vehicle_id)
        if isinstance(command, last_mile.Dismiss):
            self.listener.vouch_for(truck=command.vehicle_id)
        if self.service.do(command) and isinstance(command, last_mile.Dismiss):
            second_half = last_mile.ReleaseDismissed(command.vehicle_id, self.site.event_number)
            self.dismissals.append(second_half)

    def release(self, place_id, truck=None, force=True):
        self.listener.vouch_for(truck, place_id)
        self.service.do(places.LiftFences(place_id, truck, force))

    def patch(self, place_id, **attributes):
        self.service.do(read_place_patch(place_id, attributes))

    def define_fleet(self, reconnected=False):
        listed = tuple(Equipment.model_validate(equipment(each)) for each in self.fleet)
        self.service.do(DefineFleet(AHS, listed, reconnected=reconnected))

    def somewhere(self, number):
        """A way in and a destination that it leads to."""
        spot = pick((each for each in self.site.places.values() if isinstance(each, Spot)), number)
        if spot is None:
            return 101, to_area(900)
        by_owner = last_mile.Destination(to_type="Equipment", id=spot.spec.owner_guid)
        way = pick(spot.spec.service_chain, number // 4).link_way_id
        return way, pick([by_owner, to_area(900), to_place(spot.place_id)], number // 16)

    def step(self, truck):
        """Drive on as an honest truck would, unless it has to wait."""
        live = self.site.last_miles.get(truck)
        if not live or not live.held or halt_of(self.site, live):
            return
        assert set(live.held) <= set(self.listener.told[truck]), "it holds what it was not told"
        for place in map(self.site.places.get, live.held):
            if place.claims[0].vehicle_id != truck:
                return
            if not place.claims[0].reached:
                self.report(last_mile.ReportOccupying, truck, place.place_id)
                return
            if isinstance(place, Spot) or live.route[-1] != place.place_id:
                self.report(last_mile.ReportLeft, truck, place.place_id)
            if place.place_id not in live.held:  # A doubted departure frees nothing: it drives on.
                return

    def answer_zones(self, truck_id):
        truck, answered = self.site.trucks[truck_id], False
        if truck.sync:
            self.say(zones.AnswerSync(truck_id, truck.sync.request_id, activated=True))
        for each in list(self.site.zones.values()):
            if each.zone_id in self.site.zones and zone_requests(self.site, truck, [each]):
                status = "Deactivated" if each.state == "PendingDelete" else "Activated"
                self.say(zones.AnswerZone(truck_id, each.zone_id, status))
                answered = True
        return answered

    @initialize(surveyed=sites(), first=st.lists(picks, min_size=2, max_size=5))
    def survey(self, surveyed, first):
        self.define_fleet()
        assert self.service.do(places.CreatePlaces(tuple(map(read_new_place, surveyed))))
        for truck, where in zip(TRUCKS, first, strict=False):
            self.approach(truck, where, edition=1 + where % 2, inside=False)

    @rule(truck=trucks, where=picks, edition=st.sampled_from([1, 2]), inside=st.booleans())
    def approach(self, truck, where, edition, inside):
        way, to = self.somewhere(where)
        way = None if inside and edition == 2 and where % 3 == 0 else way
        self.say(last_mile.Approach(truck, self.fresh(), edition, way, to))

    @rule(order=st.lists(trucks, min_size=1, max_size=12), where=picks)
    def drive(self, order, where):
        for truck in order:
            if truck in self.site.last_miles:
                self.step(truck)
            else:
                self.approach(truck, where + self.count, 1 + self.count % 2, inside=False)

    @rule(truck=trucks, place=picks, kind=st.sampled_from(AT_PLACE), held=st.booleans())
    def report_out_of_turn(self, truck, place, kind, held):
        """Any place, or one that it holds further on, as when reports were lost."""
        live = self.site.last_miles.get(truck)
        place_id = pick(live.held if live and held else self.site.places, place)
        if place_id and live and (live.edition == 2 or kind is not last_mile.ReportTaskComplete):
            self.report(kind, truck, place_id)

    @rule(which=picks, stranger=st.sampled_from([False, False, False, True]))
    def repeat_a_message(self, which, stranger):
        if command := pick(reversed(self.said), which):
            if stranger and isinstance(command, last_mile.Report):
                command = replace(command, last_mile_id=self.fresh())
            self.say(command)

    @rule(truck=trucks, where=picks)
    def approach_under_the_live_id(self, truck, where):
        self.report(last_mile.Approach, truck, *self.somewhere(where))

    @rule(truck=trucks, quits=st.booleans())
    def give_up(self, truck, quits):
        if quits:
            self.report(last_mile.Quit, truck)
        else:
            self.report(last_mile.ReportException, truck, None, "1", None)

    @rule(truck=trucks, accepted=st.sampled_from([True, True, False]))
    def answer_the_grant(self, truck, accepted):
        live = self.site.last_miles.get(truck)
        if live and live.edition == 2:
            request = ("OccupyPlace", live.grant.request_id, accepted)
            self.report(last_mile.AnswerRequest, truck, *request)

    @rule(truck=trucks, where=picks, kind=st.integers(0, 8))
    def operator_orders(self, truck, where, kind):
        way, to = self.somewhere(where)
        reissues = [last_mile.Reissue(truck, *more) for more in ((), (to,), (to, way))]
        others = (last_mile.Dismiss, last_mile.KickOut, last_mile.StartTask)
        zoning = (zones.Resync, zones.Excuse)
        plain = (order(truck) for order in (*others, *zoning))
        self.order([*reissues, *plain, last_mile.Dismiss(truck, force=True)][kind])

    @rule(truck=trucks, events_ago=st.sampled_from([0, 0, 3, 30]))
    def delivery_is_confirmed(self, truck, events_ago):
        self.service.do(last_mile.ConfirmDelivery(truck, self.site.event_number - events_ago))
        for second_half in [each for each in self.dismissals if each.vehicle_id == truck]:
            self.dismissals.remove(second_half)
            self.service.do(second_half)

    @rule(place=picks, order=st.permutations(TRUCKS), outsiders=st.integers(0, 2))
    def operator_orders_a_line(self, place, order, outsiders):
        if queue := pick((p for p in self.site.places.values() if p.claims), place):
            others = [each for each in order if not queue.claim_of(each)][outsiders:]
            line = tuple(each for each in order if each not in others)
            self.service.do(places.ReorderLine(queue.place_id, line))

    @rule(place=picks, other=picks, kind=st.integers(0, 10))
    def operator_edits(self, place, other, kind):
        place_id, other_id = pick(self.site.places, place), pick(self.site.places, other)
        changes = [
            {"PlaceState": "Closed"},
            {"PlaceState": "Open"},
            {"Capacity": other % 4},
            {"ServiceMaxUtilization": 1 + other % 2},
            pose(other_id or 1),
        ]
        if place_id is None:
            return
        if kind < len(changes):
            self.patch(place_id, **changes[kind])
        elif kind == 5:
            self.service.do(places.DeletePlace(place_id))
        elif kind == 6:
            self.service.do(places.SetPath(other_id, place_id, pick([0, 7, None], other)))
        elif kind == 7:
            self.service.do(places.WithdrawPlace(place_id))
        elif kind == 8:
            self.service.do(places.ChangePlace(place_id, service_count=0))
        else:
            self.release(place_id, pick([None, None, None, *TRUCKS], other), force=kind == 9)

    @rule(place=picks, which=picks, kind=st.integers(0, 4))
    def operator_zones(self, place, which, kind):
        policies = {"roughRoad": {}} if which % 3 == 0 else None
        feature = zone(around=pick(self.site.places, place) or 1, policies=policies)
        spec, old = read_zone(feature, [], self.fresh), pick(self.site.zones, which)
        if old is None or kind < 2:
            self.service.do(zones.CreateZones((spec,)))
        else:
            self.service.do(zones.UpdateZone(old, spec) if kind == 2 else zones.DeleteZone(old))

    @rule(these=st.one_of(st.just(TRUCKS), st.lists(trucks, max_size=4)))
    def trucks_answer_zones(self, these):
        for truck in these:
            self.answer_zones(truck)

    @rule(truck=trucks, which=picks, kind=st.integers(0, 5))
    def zone_trouble(self, truck, which, kind):
        sync, zone_id = self.site.trucks[truck].sync, pick(self.site.zones, which)
        if kind < 3 and zone_id:
            status = ["Accepted", "Rejected", "Deactivated"][kind]
            self.say(zones.AnswerZone(truck, zone_id, status))
        elif kind == 3 and sync:
            self.say(zones.AnswerSync(truck, sync.request_id, activated=False))
        else:
            self.say(zones.ReportOutOfSync(truck, self.fresh() if which % 2 else None))

    @rule(truck=trucks)
    def fleet_changes(self, truck):
        self.listener.in_exception.discard(truck)
        self.fleet = sorted(set(self.fleet) ^ {truck})
        self.define_fleet()

    @rule(truck=trucks, kind=st.integers(0, 7))
    def telemetry(self, truck, kind):
        stops = (ReportAllStop(on, None, ahs_ids=(AHS,)) for on in (True, False, False))
        modes = (ReportMode(truck, mode) for mode in ("Manual", "EmergencyStop", "Autonomous"))
        self.service.do([*stops, *modes, ReportPayload(truck, 0), ReportPayload(truck, 200)][kind])

    @rule(seconds=st.sampled_from([-3600, 6, 40, 2000]))
    def time_passes(self, seconds):
        previous_ms = self.service.now_ms
        self.service.now_ms += seconds * 1000
        self.service.do(Tick(previous_ms, Backoff()))

    @rule(seconds=st.sampled_from([-3600, 3600]), measured=st.booleans())
    def clock_is_stepped(self, seconds, measured):
        self.service.now_ms += seconds * 1000
        self.service.do(NoteClockStep(self.service.now_ms, seconds * 1000, measured or seconds > 0))

    @rule(kind=st.sampled_from(["plain", "plain", "snapshot", "snapshot", "restored", "lost"]))
    def restart(self, kind):
        if kind == "snapshot":
            self.service.snapshot()
        self.service.restart()
        if kind == "restored":
            self.service.do(TakeCharge(10, 1800, restored=True))
        elif kind == "lost":
            loss = Loss(
                mark=self.fresh(), position=1, time_ms=None, node="a", text="Lost.", spots={}
            )
            self.service.do(NoteLosses((loss,)))
        self.define_fleet(reconnected=True)

    @rule()
    def look_at_the_read_models(self):
        shown = contents(self.service.views(), CurrentState.tables)
        assert _without_deleted_zones(shown) == contents(tables_of(self.site), CurrentState.tables)
        self.moments[self.site.position] = shown

    def teardown(self):
        with closing(self.service):
            if sys.exception() is None and self.site.position:
                self.look_at_the_read_models()
                self.every_truck_finishes()
                self.look_at_the_read_models()
                self.the_past_is_what_was_live()
                self.a_rebuild_equals_the_live_read_models()
                self.service.verify()

    def every_truck_finishes(self):
        """With the operator's remedies. A truck is dismissed only if no chain can serve it, or if
        it may have gone already."""
        self.fleet = list(TRUCKS)
        self.define_fleet()
        self.service.do(ConfirmSite())
        self.service.do(ReportAllStop(False, None, ahs_ids=(AHS,)))
        for truck in TRUCKS:
            self.service.do(ReportMode(truck, "Autonomous"))
        for zone_id in list(self.site.zones):
            self.service.do(zones.DeleteZone(zone_id))
        for truck in TRUCKS:
            self.say(zones.ReportOutOfSync(truck, self.fresh()))
            self.answer_zones(truck)
        assert self.site.zones == {}
        for _ in range(100):
            position = self.site.position
            for attempt in (self.all_drive_on, self.apply_remedies, self.put_the_lines_right):
                if position == self.site.position:
                    attempt()
            if position == self.site.position:
                break
        assert self.site.last_miles == {}
        assert not any(place.claims for place in self.site.places.values())

    def all_drive_on(self):
        for truck in TRUCKS:
            self.step(truck)

    def put_the_lines_right(self):
        """Wrong orders can put each of two trucks ahead of the other, as no real lane does."""
        for place in list(self.site.places.values()):
            line = tuple(sorted(claim.vehicle_id for claim in place.claims))
            self.service.do(places.ReorderLine(place.place_id, line))

    def apply_remedies(self):
        for place in list(self.site.places.values()):
            self.patch(place.place_id, PlaceState="Open", ServiceMaxUtilization=None)
            if not isinstance(place, Spot) and place.spec.capacity == 0:
                self.patch(place.place_id, Capacity=1)
            for start in list(place.paths):
                self.service.do(places.SetPath(start, place.place_id, None))
        for place_id in list(self.site.places):
            self.release(place_id)
        for truck in TRUCKS:
            live = self.site.last_miles.get(truck)
            blocker = live and live.wait and self.site.places.get(live.wait.place_id)
            if live and live.trouble:
                self.order(last_mile.Reissue(truck))
            elif (
                (live and live.wait and live.wait.reason in ("NoChain", "NoSpot"))
                or (blocker and blocker.state == "PendingDelete" and live.wait.reason == "Closed")
                or self.site.open_alert("MayHaveFinished", truck)
            ):
                self.order(last_mile.Dismiss(truck))

    def the_past_is_what_was_live(self):
        with closing(TimeTravel(self.service.location)) as past:
            for position in [*self.moments, *reversed(self.moments)]:
                assert contents(past.at(position), CurrentState.tables) == self.moments[position]

    def a_rebuild_equals_the_live_read_models(self):
        live, location = self.service.views(), self.service.location
        path = location.folder / "rebuilt.db"
        with closing(Projector(path, self.service.log, location.snapshots)) as rebuilt:
            rebuilt.catch_up()
            assert contents(rebuilt.db, live.table_names()) == contents(live, live.table_names())


def _without_deleted_zones(tables):
    return {**tables, "zones": [row for row in tables["zones"] if "Deleted" not in row]}


TestMine = Mine.TestCase
TestMine.settings = settings(max_examples=settings.default.max_examples, stateful_step_count=40)
