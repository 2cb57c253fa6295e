"""The one writer: it holds the live site, and is the only way into the log."""

from eventsourcing.persistence import StoredEvent

from domain.decision import Decision
from eventstore.commits import NO_HASH, Origin, seal
from eventstore.errors import StoreUnavailable
from eventstore.log import Log
from eventstore.replay import load_site
from eventstore.snapshots import Snapshots

RESTORED_AT = "restored_at"
"""The meta key under which a restore leaves the position that it ended on."""


class Writer:
    """Between `stage` and `sync` the site is ahead of the disk, and nothing of it may be shown.

    If `sync` fails, this writer is spent: make a new one from the log.
    """

    def __init__(self, log: Log, snapshots: Snapshots) -> None:
        self.log = log
        self._snapshots = snapshots
        self.site = load_site(log, snapshots)
        self.head_hash = log.hash_at(self.site.position) or NO_HASH
        self.just_restored = log.meta().get(RESTORED_AT) == str(self.site.position)
        self._staged: list[StoredEvent] = []

    def reloaded(self) -> "Writer":
        return Writer(self.log, self._snapshots)

    def stage(self, decision: Decision, origin: Origin) -> None:
        """Queue a decision's events as one commit. A decision with none leaves no trace."""
        if events := decision.events:
            site = self.site
            first_number = site.event_number - len(events) + 1
            rows, self.head_hash = seal(
                site.position, site.time_ms, origin, events, first_number, self.head_hash
            )
            self._staged += rows

    def sync(self) -> None:
        """Make everything staged durable, with one sync for all."""
        if not self.log.still_leads():
            raise StoreUnavailable("This node no longer leads.")
        if self._staged:
            self.log.append(self._staged)
            self._staged = []
