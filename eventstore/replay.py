"""From the log back to the site. Replay applies events and never decides again."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from domain.base import Event
from domain.site.evolve import begin_commit, evolve
from domain.site.site import Site
from eventstore.commits import Commit, Record
from eventstore.errors import LogDamaged
from eventstore.log import Log
from eventstore.snapshots import Snapshots

See = Callable[[Site, Any], None]
"""It is shown an event just before that takes effect."""
Seers = Mapping[type[Event], Sequence[See]]
"""For every type of event, what is to see those of that type."""


def apply(site: Site, commit: Commit, seers: Seers | None = None) -> Record:
    """Apply the next commit."""
    record = commit.record()
    apply_events(site, record, events_at(site.position + 1, commit, record), seers)
    return record


def events_at(expected: int, commit: Commit, record: Record) -> list[Event]:
    """Decode a commit, which must have this position."""
    if record.position != expected:
        raise LogDamaged(expected, f"position {record.position} is stored in its place.")
    if record.event_count != len(commit.rows):
        found = len(commit.rows)
        raise LogDamaged(expected, f"it has {found} events, and should have {record.event_count}.")
    return commit.events()


def apply_events(
    site: Site, record: Record, events: list[Event], seers: Seers | None = None
) -> None:
    begin_commit(site, site.position + 1, record.time_ms)
    try:
        for event in events:
            if seers is not None:
                for see in seers[type(event)]:
                    see(site, event)
            evolve(site, event)
    except (LookupError, AssertionError, ValueError) as error:
        raise LogDamaged(site.position, "its events do not follow from those before.") from error


def replay(site: Site, log: Log, until: int | None = None) -> Site:
    for commit in log.commits(site.position, until):
        apply(site, commit)
    return site


def load_site(log: Log, snapshots: Snapshots, until: int | None = None) -> Site:
    """The site at a position, by default the last, from the nearest snapshot."""
    return replay(snapshots.nearest(log, until), log, until)


def keep_snapshots(log: Log, snapshots: Snapshots, every: int) -> int:
    """Bring the snapshots up to the head. Returns the event number of the latest."""
    site = snapshots.nearest(log)
    saved_at = site.event_number
    for commit in log.commits(site.position):
        apply(site, commit)
        if site.event_number - saved_at >= every:
            snapshots.save(site, commit.hash)
            snapshots.thin()
            saved_at = site.event_number
    return saved_at


def mend_snapshots(log: Log, snapshots: Snapshots, every: int) -> int:
    """Make again every snapshot that is damaged or outdated, then bring them up to the head."""
    head, _ = log.head()
    for position in snapshots.unsound(log):
        snapshots.remove(position)
        if 0 < position <= head:
            snapshots.save(load_site(log, snapshots, position), log.hash_at(position) or "")
    return keep_snapshots(log, snapshots, every)
