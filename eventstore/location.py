"""Where a site's data lives."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from eventstore.errors import StoreError, os_errors
from eventstore.evidence import LostCommits
from eventstore.log import Log
from eventstore.snapshots import Snapshots
from eventstore.sqlite import SqliteLog


@dataclass(frozen=True)
class Location:
    """A site's folder and database. It can be handed to a process, which opens what it needs."""

    folder: Path
    database_url: str | None = field(default=None, repr=False)
    """A PostgreSQL database that holds the log in place of `events.db`."""

    @property
    def events_path(self) -> Path:
        return self.folder / "events.db"

    @property
    def views_path(self) -> Path:
        return self.folder / "views.db"

    @property
    def snapshots(self) -> Snapshots:
        return Snapshots(self.folder / "snapshots")

    @property
    def last_commit_path(self) -> Path:
        return self.folder / "last-commit"

    @property
    def lock_path(self) -> Path:
        return self.folder / "lock"

    @property
    def lost(self) -> LostCommits:
        return LostCommits(self.folder / "lost")

    def set_snapshots_aside(self, log: Log) -> None:
        """Move the snapshots of commits that the log lacks to the `lost` folder."""
        if ahead := self.snapshots.ahead_of(log):
            # The furthest goes last, so that a crash leaves it to be found again.
            self.lost.keep(ahead[0], *(self.snapshots.path(each.position) for each in ahead[::-1]))

    def open_log(self, *, writable: bool = False) -> Log:
        if not self.database_url:
            return SqliteLog(self.events_path, writable=writable)
        try:
            from eventstore.postgres import PostgresLog
        except ImportError as error:
            raise StoreError(
                "PostgreSQL needs Haulspot's postgres extra. "
                'Install it from the checkout with: pip install ".[postgres]"'
            ) from error
        return PostgresLog(self.database_url, writable=writable)

    def make_folder(self) -> None:
        """Create the folder for its owner alone, since the log's file holds webhooks' secrets."""
        with os_errors(f"Cannot use the folder {self.folder}"):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep the folder to this process. The kernel lets go of the lock if it dies."""
        self.make_folder()
        with os_errors(f"Cannot use the folder {self.folder}"):
            lock = self.lock_path.open("a")
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StoreError(
                    f"Another haulspot is already using {self.folder}. "
                    "Stop it first, or name another folder."
                ) from None
            yield
