"""The judge: sorts a transcript by truck and last mile, and has every rule look at it."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf

from haulspot.conformance.judge.answers import Answers
from haulspot.conformance.judge.findings import Findings, Result, Terms
from haulspot.conformance.judge.fleets import Fleets, Trucks
from haulspot.conformance.judge.modes import MODE_STEMS, Modes
from haulspot.conformance.judge.orders import judge_orders
from haulspot.conformance.judge.reports import judge_reports, judge_single_file
from haulspot.conformance.judge.shapes import (
    SHAPES,
    SPOT_V1,
    SPOT_V2,
    body_faults,
    header_faults,
    number_in,
)
from haulspot.conformance.judge.transcript import Entry, places_granted
from haulspot.conformance.judge.trucks import Position, Trip, Truck

_REPEATABLE = 33
"""A truck's live last mile and the 32 before it, whose reports it may still repeat."""
_DESTINATION = ("ToType", "EquipmentId", "AreaId", "PlaceId")


@dataclass(frozen=True)
class Judgement:
    results: list[Result]
    editions: set[int]
    """Of Spot, as the trucks spoke it."""
    fleets: set[str]
    messages: int
    from_log: bool

    def count(self, outcome: str) -> int:
        return sum(result.outcome == outcome for result in self.results)


def judge(
    entries: Iterable[Entry], terms: Terms, *, from_log: bool = False, fleet: str | None = None
) -> Judgement:
    """With `fleet`, only what concerns that AHSId counts."""
    reader = _Reader(terms, from_log, fleet)
    for entry in entries:
        reader.see(entry)
    return reader.close()


class _Reader:
    def __init__(self, terms: Terms, from_log: bool, fleet: str | None) -> None:
        self._fleet = fleet
        self._findings = Findings(terms, from_log=from_log, counts=self._counts)
        self._trucks = Trucks()
        self._fleets = Fleets(self._findings, self._trucks)
        self._answers = Answers(self._findings)
        self._modes = Modes(self._findings)
        self._trips: dict[str, Trip] = {}
        self._earlier_ids: set[str] = set()
        """Of last miles that began before the transcript did."""
        self._lost: dict[str, Entry] = {}
        self._editions: set[int] = set()
        self._ahs_ids: set[str] = set()
        self._messages, self._now = 0, 0.0

    def see(self, entry: Entry) -> None:
        self._now = entry.time
        if entry.source == "AHS":
            self._messages += self._counts(entry)
            if not self._is_sound(entry):
                return
            self._fleets.see(entry)
            self._hear(entry)
        elif entry.source == "Haulspot" and entry.truck:
            self._order(self._trucks[entry.truck], entry)
        elif entry.kind == "Gap":
            self._interrupt(entry)
        elif entry.kind == "Retired":
            self._fleets.retire(entry.id("AHSId"))
        elif entry.kind == "Freed":
            freed = self._trucks[entry.truck].freed.setdefault(entry.id("PlaceId"), [])
            freed[:] = [*freed[-_REPEATABLE:], entry.number]
        if not self._findings.from_log:
            trip = self._trips.get(entry.id("LastMileId"))
            self._answers.see(entry, is_late=trip is not None and trip.is_over)

    def close(self) -> Judgement:
        findings = self._findings
        trips = [trip for truck in self._trucks.values() for trip in truck.trips.values()]
        for trip in trips:
            self._judge(trip)
        if not findings.from_log:
            judge_single_file(trips, findings)
        self._fleets.close(self._now)
        self._answers.close({each.id: each.name for each in self._trucks.values()}, self._now)
        results = list(findings.results.values())
        return Judgement(results, self._editions, self._ahs_ids, self._messages, findings.from_log)

    def _counts(self, entry: Entry) -> bool:
        if self._fleet is None:
            return True
        listing = self._trucks[entry.truck].listing if entry.truck else entry
        return listing is not None and listing.id("AHSId") == self._fleet

    def _interrupt(self, entry: Entry) -> None:
        for truck in [self._trucks[entry.truck]] if entry.truck else self._trucks.values():
            truck.interruptions.append(entry.number)

    def _is_sound(self, entry: Entry) -> bool:
        if entry.kind and entry.kind not in SHAPES:
            return False
        if entry.abridged:
            return bool(entry.kind) and not body_faults(entry)
        faults = {"well-formed": body_faults(entry)}
        if entry.kind:
            faults["header"] = header_faults(entry)
        for rule, found in faults.items():
            if found:
                self._findings.failed(rule, "; ".join(found[:5]) + ".", entry)
            else:
                self._findings.passed(rule, entry)
        if faults["well-formed"] or (entry.kind in SPOT_V2 and not entry.truck):
            # What it meant is not known, so no other rule fails for the lack of it.
            self._interrupt(entry)
            if entry.kind in ("", "FleetDefinitionV2"):
                self._fleets.see_unreadable(entry)
            return False
        return True

    def _hear(self, entry: Entry) -> None:
        if entry.kind == "FleetDefinitionV2":
            self._ahs_ids.add(entry.id("AHSId"))
        elif entry.kind == "MachineAllStopV1":
            self._modes.see_all_stop(entry)
        if not entry.truck:
            return
        truck, body = self._trucks[entry.truck], entry.body
        if not self._findings.from_log:
            _note_position(truck, entry)
        if entry.stem in MODE_STEMS:
            self._modes.see_mode(truck, entry)
        if "Rejected" in (body.get("Response"), body.get("Status")):
            self._check_explained(truck, entry)
        if entry.kind in SPOT_V1 or entry.kind in SPOT_V2:
            is_new = self._report(truck, entry)
            self._check_repeated(truck, entry, is_new)

    def _check_explained(self, truck: Truck, entry: Entry) -> None:
        # Only the edition of a sync that has a ResponseId requires a Reason.
        key = "Detail" if "Response" in entry.body else "Reason"
        if key == "Detail" or entry.id("ResponseId"):
            if entry.body.get(key):
                self._findings.passed("explains-rejection", entry)
            else:
                text = f"{truck.name} rejected a request, and gave no {key}."
                self._findings.failed("explains-rejection", text, entry)

    def _check_repeated(self, truck: Truck, entry: Entry, is_new: bool) -> None:
        rule, lost = "repeats-after-reconnect", self._lost.get(truck.id)
        if entry.lost:
            self._lost[truck.id] = entry
        elif lost and _same_report(lost, entry):
            self._findings.passed(rule, self._lost.pop(truck.id), entry)
        elif lost and is_new and not entry.stem.endswith("Response"):
            del self._lost[truck.id]
            if not (truck.interruptions and truck.interruptions[-1] > lost.number):
                text = f"The link broke under a report of {truck.name}'s. It was not repeated "
                self._findings.failed(rule, text + "before the next.", lost, entry)
                # Whatever else went down with the link is the same fault.
                truck.interruptions.append(lost.number)

    def _report(self, truck: Truck, entry: Entry) -> bool:
        """File a last-mile message, and say whether it is the first of its kind."""
        trip, place = truck.trips.get(entry.id("LastMileId")), entry.id("PlaceId")
        if entry.stem == "ApproachingLastMile":
            self._approach(truck, trip, entry)
            return trip is None
        if trip is None:
            self._stranger(truck, entry)
            return False
        if entry.stem == "LastMileDispatchingQuit":
            trip.quit = trip.quit or entry
        elif entry.stem == "LastMileDispatchingException":
            trip.exception = trip.exception or entry
        elif entry.stem == "OccupyPlaceResponse":
            answers = trip.acceptances if entry.body["Response"] == "Accepted" else trip.rejections
            answers.setdefault(entry.id("RequestId"), entry)
        reports = {
            "OccupyingPlace": trip.arrivals,
            "LeftPlace": trip.departures,
            "TaskComplete": trip.completions,
        }.get(entry.stem)
        if reports is None or reports.setdefault(place, entry) is not entry:
            return entry in (trip.quit, trip.exception)
        self._findings.passed("same-last-mile-id", trip.approach, entry)
        if reports is trip.arrivals:
            self._fleets.see_arrival(truck, entry)
        return True

    def _approach(self, truck: Truck, own: Trip | None, entry: Entry) -> None:
        rule, trip_id, last = "fresh-last-mile-id", entry.id("LastMileId"), truck.trip
        if own:
            elsewhere = any(own.approach.id(key) != entry.id(key) for key in _DESTINATION)
            if elsewhere and (ended := own.quit or own.finish):
                text = f"{truck.name} began another last mile under the id of one that had ended."
                self._findings.failed(rule, text, own.approach, ended, entry)
                self._interrupt(entry)
            return
        if other := self._trips.get(trip_id):
            text = f"{truck.name} approached under the LastMileId of {other.truck.name}."
            self._findings.failed(rule, text, other.approach, entry)
        elif last:
            self._findings.passed(rule, last.approach, entry)
        trip = self._trips[trip_id] = truck.begin(entry)
        if self._counts(entry):
            self._editions.add(trip.edition)
        self._fleets.see_approach(truck, entry)
        if len(truck.trips) > _REPEATABLE and self._findings.from_log:
            oldest = next(iter(truck.trips))
            self._trips.pop(oldest, None)
            self._judge(truck.trips.pop(oldest))

    def _stranger(self, truck: Truck, entry: Entry) -> None:
        """A message under an id with no approach. It may repeat one from before the transcript."""
        trip, trip_id = truck.trip, entry.id("LastMileId")
        if trip is None:
            self._earlier_ids.add(trip_id)
        elif trip_id not in self._earlier_ids and not trip.interrupted(entry.number):
            reports = {"OccupyingPlace": trip.arrivals, "LeftPlace": trip.departures}
            if entry.id("PlaceId") in trip.named.keys() - reports.get(entry.stem, trip.named):
                text = f"{truck.name} reported under a LastMileId that no approach of its had."
                self._findings.failed("same-last-mile-id", text, trip.approach, entry)
                self._interrupt(entry)

    def _order(self, truck: Truck, entry: Entry) -> None:
        if entry.kind == "VehicleDismissedV1":
            truck.dismissed_v1 = entry.number
            self._interrupt(entry)
        trip = truck.trips.get(entry.id("LastMileId"))
        if trip is None:
            return
        if entry.stem.startswith("OccupyPlace"):
            trip.add_grant(entry, places_granted(entry))
        elif entry.stem.startswith("LeavePlace"):
            trip.kick_outs.setdefault(entry.id("PlaceId"), entry)
        elif entry.stem == "VehicleDismissed":
            trip.dismissal = trip.dismissal or entry

    def _judge(self, trip: Trip) -> None:
        judge_reports(trip, self._findings, inf if self._findings.from_log else self._now)
        judge_orders(trip, self._findings, self._now)


def _same_report(one: Entry, other: Entry) -> bool:
    return one.kind == other.kind and all(
        one.id(key) == other.id(key) for key in ("LastMileId", "PlaceId")
    )


def _note_position(truck: Truck, entry: Entry) -> None:
    body = entry.document.get("MachinePositionV1") or entry.document.get("VehiclePositionV1")
    if isinstance(body, dict):
        latitude, longitude = number_in(body.get("Latitude")), number_in(body.get("Longitude"))
        if latitude is not None and longitude is not None:
            truck.positions.append(Position(entry.time, latitude, longitude, entry))
