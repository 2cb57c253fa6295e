"""The one writer: it holds the live site, and is the only way into the log."""

from typing import NamedTuple

from domain.rules.decision import Decision
from eventstore.commits import NO_HASH, Cause, Encoded, NewRow, seal
from eventstore.errors import NotLeading
from eventstore.evidence import LastCommit, Sighting
from eventstore.log import FORMAT, Log
from eventstore.replay import load_site
from eventstore.snapshots import Snapshots

RESTORED_AT = "restored_at"
"""The meta key under which a restore leaves the position that it ended on."""


class Mark(NamedTuple):
    """How far a writer had staged."""

    position: int
    head_hash: str
    row_count: int


class Writer:
    """Commits decisions. Until `persist`, the site is ahead of the disk and must not be shown.

    If `persist` fails, this writer is spent: make a new one from the log.
    """

    def __init__(
        self, log: Log, snapshots: Snapshots, last_commit: LastCommit | None = None
    ) -> None:
        self.log = log
        self._snapshots = snapshots
        self.site = load_site(log, snapshots)
        self.position = self.site.position
        """Of the last commit staged. The site is ahead of it only half way through a command."""
        self.head_hash = log.hash_at(self.site.position) or NO_HASH
        meta = log.meta()
        self._format_is_older = meta.get("format") != str(FORMAT)
        self.just_restored = meta.get(RESTORED_AT) == str(self.site.position)
        self._staged: list[NewRow] = []
        self._last_commit = last_commit
        self._note_durable()

    def reloaded(self) -> "Writer":
        self.log.require(self._durable)
        return Writer(self.log, self._snapshots, self._last_commit)

    def stage(self, decision: Decision, cause: Cause, encoded: Encoded | None = None) -> int:
        """Queue a decision's events, if it has any, as one commit. Returns its size in bytes."""
        rows: list[NewRow] = []
        if events := decision.events:
            site = self.site
            if site.position != self.position + 1:
                raise RuntimeError("An earlier command changed the site and was never staged")
            first_number = site.event_number - len(events) + 1
            rows, self.head_hash = seal(
                site.position,
                site.time_ms,
                cause,
                events,
                first_number,
                self.head_hash,
                site.latest_ms,
                encoded,
            )
            self._staged += rows
            self.position = site.position
        return sum([len(row.state) for row in rows])

    def mark(self) -> Mark:
        return Mark(self.position, self.head_hash, len(self._staged))

    def unstage(self, mark: Mark) -> None:
        """Forget what was staged since. The site cannot be wound back: persist, then reload."""
        self.position, self.head_hash, row_count = mark
        del self._staged[row_count:]

    def persist(self) -> None:
        """Make everything staged durable, with one fsync for all.

        It fails unless this node leads afterwards, since even a repeated grant needs that.
        """
        if self._staged:
            if self._format_is_older:  # From here on, the release that wrote it must refuse it.
                self.log.require(self._durable)
                self.log.set_meta("format", str(FORMAT))
                self._format_is_older = False
            self.log.append_after(self._durable, self._staged)
            self._staged = []
            self._note_durable()
            leads = self.log.still_leads()
        else:
            self.log.require(self._durable)
            leads = self.log.confirm_lead()
        if not leads:
            raise NotLeading

    def _note_durable(self) -> None:
        # After `unstage` the site is ahead, and too late a time errs on the side of an alarm.
        self._durable = Sighting(self.position, self.head_hash, self.site.latest_ms)
        if self._last_commit:
            self._last_commit.set(self._durable)
