"""Checks a site: the chain, the rules and the messages of a whole replay, and what is derived."""

import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from domain.base import Event
from domain.invariants import violations, violations_by
from domain.rules import RULES_VERSION
from domain.site.events import InputRefused
from domain.site.site import Site
from eventstore.chain import checked_commits
from eventstore.commits import NO_HASH, Cause, Commit
from eventstore.errors import LogDamaged, StoreUnavailable
from eventstore.location import Location
from eventstore.log import Log
from eventstore.replay import apply
from projections.verify_copies import SnapshotCheck, ViewsCheck
from projections.verify_messages import MessageAudit

_FAULTS_SHOWN = 10
"""Of each kind: broken rules, and unsafe grants."""
_PROGRESS_EVERY = 500


@dataclass
class Verdict:
    position: int = 0
    """The last that is sound, which `head_hash` belongs to."""
    head_hash: str = NO_HASH
    events: int = 0
    whole: bool = False
    """Whether the replay reached the end of the log."""
    expected_at: int | None = None
    faults: list[str] = field(default_factory=list)
    """In order of position."""
    notes: list[str] = field(default_factory=list)


def verify(
    location: Location,
    log: Log,
    expect: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Verdict:
    verdict = Verdict(expected_at=0 if expect == NO_HASH else None)
    # Both are looked at before the log is, so neither can be ahead of it by right.
    snapshots = SnapshotCheck(location.snapshots, log)
    try:
        with (
            TemporaryDirectory(prefix="haulspot-") as scratch,
            closing(ViewsCheck(location.views_path, Path(scratch))) as views,
        ):
            replay = _Replay(views, verdict.faults)
            views.reached(replay.site, NO_HASH)
            for commit in checked_commits(log):
                replay.apply(commit)
                verdict.position, verdict.head_hash = commit.position, commit.hash
                verdict.events = replay.site.event_number
                if commit.hash == expect:
                    verdict.expected_at = commit.position
                snapshots.reached(replay.site, commit.hash)
                views.reached(replay.site, commit.hash)
                if progress and commit.position % _PROGRESS_EVERY == 0:
                    progress(commit.position)
            replay.check(violations(replay.site, rules=replay.rules))
    except LogDamaged as damage:
        verdict.faults.append(str(damage))
        return verdict
    except (sqlite3.Error, OSError) as error:
        raise StoreUnavailable(f"The temporary folder cannot be used: {error}") from error
    verdict.whole = True
    if expect and verdict.expected_at is None:
        verdict.faults.append(
            f"No commit has the hash {expect}: the log has been cut short or rewritten since "
            "that was noted, or it is another site's."
        )
    verdict.notes.append(replay.note)
    for check in (snapshots, views):
        verdict.faults += check.faults(verdict.position)
        verdict.notes.append(check.note)
    return verdict


class _Replay:
    def __init__(self, views: ViewsCheck, faults: list[str]) -> None:
        self.site = Site()
        self.rules = RULES_VERSION
        """Those of the last commit applied."""
        self._views = views
        self._faults = faults
        self._reported: set[str] = set()
        self._messages = MessageAudit()
        self._unsafe = 0

    @property
    def note(self) -> str:
        more = f" Unsafe grants: {self._unsafe}, the first {_FAULTS_SHOWN} shown."
        return self._messages.note + (more if self._unsafe > _FAULTS_SHOWN else "")

    def apply(self, commit: Commit) -> None:
        site, streams = self.site, (row[0] for row in commit.rows)
        record = commit.record()
        self.rules = record.rules
        events: list[Event] = []
        places: set[int] = set()
        vehicles: set[str] = set()

        def see(event: Event) -> None:
            if event.stream != next(streams):
                raise LogDamaged(commit.position, "one of its events is in the wrong stream.")
            self.check(violations_by(site, event, self.rules))
            events.append(event)
            places.update(event.places)
            vehicles.update(event.vehicles)
            self._views.see(site, event)

        apply(site, commit, see)
        self.check(violations(site, places, vehicles, self.rules))
        if not any(type(event) is InputRefused for event in events):
            self._audit(record.cause, events)

    def _audit(self, cause: Cause, events: list[Event]) -> None:
        position, clearance_m = self.site.position, self.site.clearance_m
        for text in self._messages.faults_in(position, cause.kind, cause.text, events, clearance_m):
            self._unsafe += 1
            if self._unsafe <= _FAULTS_SHOWN:
                self._faults.append(f"A grant is unsafe at position {position}: {text}")

    def check(self, found: Iterable[str]) -> None:
        """A broken rule tends to stay broken, so each is reported where it first shows."""
        position = self.site.position
        try:
            new = (text for text in found if text not in self._reported)
            for text in islice(new, _FAULTS_SHOWN - len(self._reported)):
                self._reported.add(text)
                self._faults.append(f"A rule is broken at position {position}: {text}")
        except (LookupError, AssertionError, ValueError) as error:
            raise LogDamaged(position, "its events do not follow from those before.") from error
