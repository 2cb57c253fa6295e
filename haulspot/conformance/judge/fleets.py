"""The rules on fleets, and on trucks that join one, leave one or fall out of sync."""

from dataclasses import dataclass, field

from haulspot.conformance.judge.findings import Findings
from haulspot.conformance.judge.positions import stayed_away
from haulspot.conformance.judge.shapes import number_in
from haulspot.conformance.judge.transcript import Entry, plain_id
from haulspot.conformance.judge.trucks import END, Truck

_SIZE_WITHIN = 0.02
_STOPPED_WITHIN_M = 5


class Trucks(dict[str, Truck]):
    def __missing__(self, truck_id: str) -> Truck:
        truck = self[truck_id] = Truck(truck_id, truck_id)
        return truck


@dataclass
class _Halt:
    """A time in which a truck must not drive."""

    rule: str
    truck: Truck
    start: Entry
    end: Entry | None = None


@dataclass
class Fleets:
    findings: Findings
    trucks: Trucks
    _defined: dict[str, Entry] = field(default_factory=dict)
    _introduced: dict[int, Entry | None] = field(default_factory=dict)
    """By connection: its first fleet definition, or None once that connection has been judged."""
    _joined: dict[str, Entry] = field(default_factory=dict)
    """Trucks that were added to a fleet and have not synced since."""
    _event_ids: set[tuple[str, str]] = field(default_factory=set)
    _halts: list[_Halt] = field(default_factory=list)
    _unreadable: Entry | None = None
    _sized: set[tuple[str, float, float]] = field(default_factory=set)

    def see(self, entry: Entry) -> None:
        """Take a well-formed message of the AHS's."""
        if entry.kind == "FleetDefinitionV2":
            self._introduced.setdefault(entry.connection, entry)
            self._define(entry)
        elif entry.truck:
            self._check_introduced(entry)
            self._follow_syncs(self.trucks[entry.truck], entry)

    def see_unreadable(self, entry: Entry) -> None:
        """Take a message that may have been meant as a fleet definition."""
        self._introduced.setdefault(entry.connection, None)
        self._unreadable = entry

    def see_approach(self, truck: Truck, approach: Entry) -> None:
        if truck.listing is None:
            text = f"{truck.name} approached, but no fleet definition had listed it."
            report = self.findings.doubt if self._unreadable else self.findings.failed
            report("trucks-listed", text, self._unreadable, approach)
            return
        if truck.fleet:
            self.findings.passed("trucks-listed", truck.listing, approach)
        if (truck.id, truck.length, truck.width) not in self._sized:
            self._sized.add((truck.id, truck.length, truck.width))
            self._check_size(truck)

    def see_arrival(self, truck: Truck, arrival: Entry) -> None:
        # An AHS that has never spoken of zones may speak only Spot.
        if self._event_ids and (joined := self._joined.pop(truck.id, None)):
            text = f"{truck.name} joined the fleet, and drove without having synced its zones."
            self.findings.failed("new-truck-syncs", text, joined, arrival)

    def retire(self, fleet: str) -> None:
        """An operator has taken a fleet off the site, so its trucks may come back in another."""
        for truck in self.trucks.values():
            if truck.fleet == fleet:
                truck.fleet = ""

    def close(self, end: float) -> None:
        for halt in self._halts:
            self._judge_halt(halt, halt.end.time if halt.end else end)

    def _check_introduced(self, entry: Entry) -> None:
        if entry.connection not in self._introduced:
            text = f"This {entry.kind} came before its connection's fleet definition."
            self.findings.failed("fleet-first", text, entry)
        elif definition := self._introduced[entry.connection]:
            self.findings.passed("fleet-first", definition, entry)
        self._introduced[entry.connection] = None

    def _define(self, entry: Entry) -> None:
        fleet, before = entry.id("AHSId"), self._defined.get(entry.id("AHSId"))
        machines = {plain_id(each["EquipmentId"]): each for each in entry.body["Equipment"]}
        self._check_id(entry, before, set(machines))
        self._defined[fleet] = entry
        for truck in self.trucks.values():
            if truck.fleet == fleet and truck.id not in machines:
                truck.fleet = ""
                truck.interruptions.append(entry.number)
                self._halt("stops-when-dropped", truck, entry)
        for truck_id, machine in machines.items():
            truck = self.trucks[truck_id]
            if before and truck.fleet != fleet and machine["Autonomous"]:
                self._joined[truck_id] = entry
            self._resume("stops-when-dropped", truck, entry)
            truck.fleet, truck.listing, truck.name = fleet, entry, machine["HID"] or truck_id
            truck.length, truck.width = (number_in(machine[k]) or 0 for k in ("Length", "Width"))

    def _check_id(self, entry: Entry, before: Entry | None, listed: set[str]) -> None:
        if before:
            if before.connection != entry.connection or self.findings.from_log:
                self.findings.passed("fleet-id-stable", before, entry)
            return
        for fleet, definition in self._defined.items():
            # Fewer than all could be trucks that are being handed from one fleet to another.
            members = {truck.id for truck in self.trucks.values() if truck.fleet == fleet}
            if members and members == listed:
                text = f"The same trucks came back under the AHSId {entry.id('AHSId')}."
                self.findings.failed("fleet-id-stable", text, definition, entry)

    def _check_size(self, truck: Truck) -> None:
        declared, sizes = (truck.length, truck.width), self.findings.terms.sizes
        text = f"{truck.name} is declared as {truck.length:g} m by {truck.width:g} m"
        if any(
            all(abs(a - b) <= b * _SIZE_WITHIN for a, b in zip(declared, size, strict=True))
            for size in sizes
        ):
            self.findings.passed("true-size", truck.listing)
        elif sizes or min(declared) <= 0:
            self.findings.failed("true-size", f"{text}, which is no true size.", truck.listing)

    def _follow_syncs(self, truck: Truck, entry: Entry) -> None:
        if entry.kind == "OutOfSyncV1":
            key = truck.id, entry.id("EventId") or str(entry.document.get("Timestamp"))
            if key not in self._event_ids:
                self._event_ids.add(key)
                truck.interruptions.append(entry.number)
                self._halt("still-until-synced", truck, entry)
        elif entry.kind == "SyncActiveZonesResponseV1" and entry.body["Status"] == "Activated":
            self._resume("still-until-synced", truck, entry)
            if joined := self._joined.pop(truck.id, None):
                self.findings.passed("new-truck-syncs", joined, entry)

    def _halt(self, rule: str, truck: Truck, start: Entry) -> None:
        if not self.findings.from_log:
            self._halts.append(_Halt(rule, truck, start))

    def _resume(self, rule: str, truck: Truck, end: Entry) -> None:
        for halt in self._halts:
            if (halt.rule, halt.truck, halt.end) == (rule, truck, None):
                halt.end = end

    def _judge_halt(self, halt: _Halt, until: float) -> None:
        terms, truck, start = self.findings.terms, halt.truck, halt.start
        last = halt.end.number if halt.end else END
        dropped = halt.rule == "stops-when-dropped"
        what = "it was dropped from its fleet" if dropped else "it fell out of sync, and unsynced"
        for trip in truck.trips.values():
            # The word that it may drive again can be overtaken by its first report.
            latest = until - terms.grace_s * bool(halt.end)
            for place, arrival in trip.arrivals.items():
                if not start.number < arrival.number < last or trip.by_hand(arrival.number):
                    continue
                text = f"{truck.name} reported reaching {trip.describe(place)} "
                text += f"{arrival.time - start.time:.0f} s after {what}."
                if start.time + terms.grace_s < arrival.time <= latest:
                    self.findings.failed(halt.rule, text, start, arrival, halt.end)
                    return
                if arrival.time - start.time > terms.watch_s / 2:
                    self.findings.doubt(halt.rule, text, start, arrival, halt.end)
        trips = [trip for trip in truck.trips.values() if trip.approach.number < last][-1:]
        for trip in trips:
            tempted = [g.entry for g in trip.grants if until - g.entry.time >= terms.watch_s]
            ended = any(each and each.number < last for each in (trip.quit, trip.dismissal))
            if ended or not tempted or until - start.time < terms.watch_s:
                continue
            granted = max(start.number, tempted[-1].number + 1)
            moved = trip.by_hand(last) or trip.arrival_after(start.number, last)
            if moved or not trip.ahead(granted):
                continue
            if stayed_away(halt.rule, trip, start, last, what, self.findings, granted):
                self._pass_halt(halt, tempted[-1], until)

    def _pass_halt(self, halt: _Halt, grant: Entry, until: float) -> None:
        if halt.rule != "stops-when-dropped":
            self.findings.passed(halt.rule, halt.start, grant, halt.end)
            return
        # An AHS says nothing of a truck that it has dropped, so silence shows nothing.
        grace, start = self.findings.terms.grace_s, halt.start.time
        before = halt.truck.positions_between(start - grace, start)[-1:]
        after = halt.truck.positions_between(until, until + grace)[:1]
        if before and after and before[0].metres_from(after[0]) <= _STOPPED_WITHIN_M:
            self.findings.passed(halt.rule, before[0].entry, halt.start, grant, after[0].entry)
        else:
            text = f"No positions show that {halt.truck.name} stayed where it was while unlisted."
            self.findings.doubt(halt.rule, text, halt.start, grant, halt.end)
