"""Makes an incident report: one HTML file that needs nothing else."""

from contextlib import closing
from typing import NamedTuple

from sqlite_utils import Database

from domain.errors import Malformed
from domain.site.site import Site
from domain.times import iso
from eventstore.location import Location
from eventstore.log import Log
from eventstore.replay import load_site
from projections.incident.gaps import gaps
from projections.incident.reading import Reading, too_long
from projections.incident.subject import Subject, place_meant, truck_meant

MOST_COMMITS_SERVED = 200_000
"""Of the whole site, in a period asked for over HTTP. Each is replayed while the caller waits."""


class Question(NamedTuple):
    vehicle: str | None
    """An `EquipmentId` or `HID`."""
    place_id: int | None
    since_ms: int | None
    until_ms: int | None
    now_ms: int


class Report(NamedTuple):
    position: int
    """The period's last commit."""
    html: bytes
    policy: str
    """The Content-Security-Policy that it carries."""
    summary: str
    gaps: list[str]


class Incidents:
    """The worker for incident reports. It is apart, so that a long one holds up no chart."""

    def __init__(self, location: Location) -> None:
        self._location = location

    def report(self, question: Question, most_commits: int | None = None) -> Report:
        """It has the whole period, or is refused."""
        if (question.vehicle is None) == (question.place_id is None):
            raise Malformed("BadField", "An incident report is about one vehicle or one place.")
        with self._location.open_log() as log, closing(Database(memory=True)) as db:
            return self._report(log, db, question, most_commits)

    def _report(self, log: Log, db: Database, asked: Question, most_commits: int | None) -> Report:
        # The dispatching process imports this module, and has no use for these libraries.
        from projections.incident import page
        from projections.incident.ground import ground_of

        snapshots, (head, head_hash) = self._location.snapshots, log.head()
        present = load_site(log, snapshots, head)
        since_ms, until_ms = _period(log, asked, present)
        start, end = (min(head, log.position_at(each)) for each in (since_ms - 1, until_ms))
        if most_commits is not None and end - start > most_commits:
            what = f"{most_commits:,} commits of the whole site (haulspot report takes more)"
            raise too_long(what, _time_at(log, start + most_commits + 1))
        site = load_site(log, snapshots, start)
        subject: Subject
        if asked.vehicle is None:
            subject = place_meant(asked.place_id or 0, present)
        else:
            at_end = present if end == head else load_site(log, snapshots, end)
            subject = truck_meant(asked.vehicle, [site, at_end], present)
        roads_at_start = site.map.revision, site.map.georeference
        reading = Reading(site, subject, db)
        steps = reading.read(log, end)
        events = (event["Data"] for step in steps for event in step.events)
        extent = page.Extent(
            since_ms=since_ms,
            until_ms=until_ms,
            made_ms=max(asked.now_ms, present.time_ms),  # The log goes on while a question waits.
            is_unfinished=(asked.until_ms or 0) > until_ms,
            start=start,
            end=end,
            end_hash=log.hash_at(end) or "",
            head=head,
            head_hash=head_hash,
            head_ms=present.time_ms,
            gaps=gaps(log, (since_ms, until_ms), events, site, present),
        )
        html, title = page.render(reading, steps, extent, *ground_of(log, reading, roads_at_start))
        summary = f"{title}, from {iso(since_ms)} to {iso(until_ms)}. Times are UTC."
        return Report(end, html.encode(), page.policy(), summary, extent.gaps)


def _period(log: Log, asked: Question, present: Site) -> tuple[int, int]:
    """Its first and last instants. It never reaches into the future, of which nothing is known."""
    latest_ms = max(asked.now_ms, present.latest_ms)
    until_ms = latest_ms if asked.until_ms is None else min(asked.until_ms, latest_ms)
    if asked.since_ms is None:
        return min(_time_at(log, 1) or until_ms, until_ms), until_ms
    if asked.since_ms > until_ms:
        raise Malformed("BadTime", f"since: {iso(asked.since_ms)} is yet to come.")
    return asked.since_ms, until_ms


def _time_at(log: Log, position: int) -> int:
    commit = log.commit(position)
    return commit.record().time_ms if commit else 0
