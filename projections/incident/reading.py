"""Replays a period of the log, and keeps what bears on one truck or place.

It uses no read model, so one that is being rebuilt cannot leave anything out.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlite_utils import Database

from domain.base import Event
from domain.errors import Malformed
from domain.lastmile.events import (
    FenceLifted,
    LastMileEvent,
    OccupyGranted,
    OccupyWithheld,
    PlaceReleased,
    WaitChanged,
)
from domain.places.specs import PlaceSpec
from domain.places.spot import Spot
from domain.site.site import Site
from domain.times import iso
from eventstore.chain import checked_records
from eventstore.commits import Commit, Record
from eventstore.log import Log
from eventstore.replay import apply_events, events_at
from projections.grant_context import GrantContext
from projections.history import BOOKKEEPING, Entry
from projections.history_pages import documents
from projections.incident.spans import Standing
from projections.incident.subject import Subject
from projections.names import NameIndex, Names
from projections.read_model import Audience
from projections.trucks import why

MOST_STEPS = 5_000
"""In a timeline. That is already hundreds of printed pages."""

_COMMITS_PER_WRITE = 5_000
_RULES_WITH_PROOF = 2
"""Earlier rules did not ask whether a truck had been told, so nothing was forced."""


class Step(NamedTuple):
    """A commit, with those of its events that bear on the subject."""

    record: Record
    events: list[dict[str, Any]]
    """Their documents. `Own` says whether the event names the subject, and `Forced` whether an
    operator freed a place whose truck was not known to have been told of its loss."""


class Reading:
    """Takes `site` from the period's start to its end."""

    def __init__(self, site: Site, subject: Subject, db: Database) -> None:
        self.site, self.subject, self._db = site, subject, db
        self.standing = Standing(site, subject.vehicle_id)
        self.trucks: dict[str, None] = {}
        """Those involved, in order of appearance."""
        self.places: dict[int, list[tuple[int | None, PlaceSpec]]] = {}
        """Those involved, each with where it lay and, if it was moved there meanwhile, when."""
        self.links: dict[tuple[int, int], None] = {}
        """The pairs of places that follow each other in a grant."""
        self._found: list[list[Entry]] = []
        self._forced: set[tuple[int, int]] = set()
        self._models = names, _ = NameIndex(), GrantContext()
        self._audience = Audience(self._models)
        for model in self._models:
            model.create(db)
        names.see_all(site)
        self.at_start = self.summary()
        self._involve(subject.claims(site), ())

    def read(self, log: Log, until: int) -> list[Step]:
        """Each commit is checked against its hash on the way."""
        if until > self.site.position:
            for commit, record in checked_records(log, self.site.position):
                self._take(commit, record)
                if record.position == until:
                    break
                if record.position % _COMMITS_PER_WRITE == 0:
                    self._write()
        self._write()
        entries = [entry for found in self._found for entry in found]
        worded = (
            document
            | {
                "Own": self.subject.is_named_by(entry.event),
                "Forced": (entry.record.position, entry.number) in self._forced,
            }
            for entry, document in zip(
                entries, documents(self._db, entries, full=False), strict=True
            )
        )
        return [Step(found[0].record, [next(worded) for _ in found]) for found in self._found]

    def names(self) -> Names:
        """As they were at the period's end, once it has been read."""
        return Names(self._db, self.site.position)

    def summary(self) -> list[str]:
        """How the subject stands at the commit reached, in sentences."""
        site, subject = self.site, self.subject
        said = [_claim_in_words(site, *claim) for claim in subject.claims(site)]
        if subject.vehicle_id is None:
            place = site.places.get(subject.place_id or 0)
            if place is None:
                return ["It did not exist."]
            return [f"Its state was {place.state}.", *(said or ["No truck held it."])]
        if subject.vehicle_id not in site.trucks:
            return ["No fleet had listed it."]
        last_mile = site.last_miles.get(subject.vehicle_id)
        if last_mile and last_mile.wait:
            said.append(f"It waited because {why(last_mile.wait, site.called)}.")
            if isinstance(spot := site.places.get(last_mile.wait.place_id or 0), Spot):
                others = (c.vehicle_id for c in spot.claims if c.vehicle_id != subject.vehicle_id)
                said += [_claim_in_words(site, each, spot.place_id) for each in others]
        return said or ["It held no place."]

    def _take(self, commit: Commit, record: Record) -> None:
        site, subject = self.site, self.subject
        events, before = events_at(site.position + 1, commit, record), subject.claims(site)
        self._forced.update(
            (record.position, number)
            for number, event in enumerate(events, 1)
            if record.rules >= _RULES_WITH_PROOF and _is_forced(site, event)
        )
        apply_events(site, record, events, self._audience)
        self.standing.follow(site, events)
        claims = list(dict.fromkeys(before + subject.claims(site)))
        found = [
            Entry(commit, record, number, event)
            for number, event in enumerate(events, 1)
            if type(event).__name__ not in BOOKKEEPING
            and (subject.is_named_by(event) or subject.is_affected_by(event, site, claims))
        ]
        if found:
            if len(self._found) == MOST_STEPS:
                raise too_long(f"{MOST_STEPS:,} commits about it", record.time_ms)
            self._found.append(found)
            self._involve(claims, [entry.event for entry in found])
        for place_id in {each for event in events for each in event.places} & self.places.keys():
            self._note_place(place_id)

    def _involve(self, claims: Sequence[tuple[str, int]], events: Sequence[Event]) -> None:
        site, subject = self.site, self.subject
        trucks = [subject.vehicle_id, *(vehicle_id for vehicle_id, _ in claims)]
        places = [subject.place_id, *(place_id for _, place_id in claims)]
        if isinstance(spot := site.places.get(subject.place_id or 0), Spot):
            places += sorted(spot.queues_named())
        if truck := site.trucks.get(subject.vehicle_id or ""):
            places.append(None if truck.has_left else truck.last_place_id)
        for event in events:
            if isinstance(event, LastMileEvent):
                trucks += event.vehicles
                places += event.places
            if isinstance(event, OccupyGranted | OccupyWithheld | WaitChanged) and event.wait:
                places.append(event.wait.place_id)
            if isinstance(event, OccupyGranted):
                self.links |= dict.fromkeys(zip(event.place_ids, event.place_ids[1:], strict=False))
        self.trucks |= dict.fromkeys(filter(None, trucks))
        for place_id in filter(None, places):
            self._note_place(place_id)

    def _note_place(self, place_id: int) -> None:
        if place := self.site.places.get(place_id):
            poses = self.places.setdefault(place_id, [(None, place.spec)])
            if _pose(poses[-1][1]) != _pose(place.spec):
                poses.append((self.site.time_ms, place.spec))

    def _write(self) -> None:
        with self._db.atomic():
            for model in self._models:
                model.write(self._db, self.site)


def too_long(what: str, first_left_out_ms: int) -> Malformed:
    return Malformed(
        "PeriodTooLong",
        f"The period has more than {what}, and a report leaves none out. End it before "
        f"{iso(first_left_out_ms)}, and make another from there.",
    )


def _is_forced(before: Site, event: Event) -> bool:
    if isinstance(event, PlaceReleased):
        return event.ending == "Dismissed"  # Any other dismissal fences the place first.
    if not (isinstance(event, FenceLifted) and event.cause == "Operator"):
        return False
    claim = before.places[event.place_id].claim_of(event.vehicle_id)
    return claim is not None and not claim.told


def _pose(spec: PlaceSpec) -> tuple[float, float, int]:
    return spec.latitude, spec.longitude, spec.heading


def _claim_in_words(site: Site, vehicle_id: str, place_id: int) -> str:
    claim, truck = site.claim(vehicle_id, place_id), site.name_of(vehicle_id)
    place = site.called("spot" if isinstance(site.places[place_id], Spot) else "queue", place_id)
    if claim.granted:
        return f"{truck} held {place}, and had {'' if claim.reached else 'not '}reported arriving."
    untold = "" if claim.told else ", and was not known to have been told"
    return f"{truck} was fenced on {place}{untold}."
