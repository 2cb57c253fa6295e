"""Copies of the log. A copy appears under its name only when it is whole and checked."""

import os
import shutil
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple, cast

from eventsourcing.persistence import StoredEvent

from eventstore import backup_snapshot
from eventstore.chain import checked_commits
from eventstore.commits import NO_HASH, Commit, NewRow, Row
from eventstore.errors import LogDamaged, NoLog, StoreError, StoreUnavailable, os_errors
from eventstore.evidence import fsync
from eventstore.location import Location
from eventstore.log import NODES_KEYS, Log, translated
from eventstore.snapshots import Snapshots
from eventstore.writer import RESTORED_AT

Head = tuple[int, str]
Meta = dict[str, str]

_ROWS_PER_TRANSACTION = 20_000
_RESTORE_PREFIX = ".haulspot-restore-"


class Restored(NamedTuple):
    position: int
    head_hash: str
    snapshot_at: int
    """The position of the snapshot that came with the backup, or 0 if none can be used."""


def back_up(log: Log, snapshots: Snapshots, target: Path) -> Head:
    """Write the log as it is now to a new SQLite file, while the service goes on."""
    with os_errors(f"Cannot write {target}"):
        _refuse_if_taken(target)
        with TemporaryDirectory(prefix=".haulspot-backup-", dir=target.parent) as folder:
            draft = Location(Path(folder))
            head = _copy(log, checked_commits(log), draft, {})
            with translated(sqlite3.Error), closing(sqlite3.connect(draft.events_path)) as db, db:
                backup_snapshot.pack(db, log, head[0], snapshots, draft.snapshots)
            _check_closed(draft)
            draft.events_path.chmod(0o600)
            _publish(draft.events_path, target)
    return head


def restore(
    backup: Path,
    location: Location,
    clean_up: Callable[[Location], None],
    amend: Callable[[Meta], Meta] = lambda _: {},
) -> Restored:
    """Make a backup the log of a location that has none. All or nothing.

    `amend` is shown the backup's meta keys, and returns those to change. `clean_up` then clears
    away what was derived from the folder's former log.
    """
    if not backup.is_file():
        raise NoLog(f"There is no backup at {backup}.")
    with (
        location.locked(),
        os_errors(f"Cannot restore {backup} into {location.folder}"),
        _scratch_in(location.folder) as scratch,
    ):
        _refuse_if_taken(location.events_path, "Restore into a new or empty folder.")
        # Opening a log leaves files beside it, and a backup's medium may be read-only.
        source, draft = Location(Path(scratch) / "source"), Location(Path(scratch))
        source.folder.mkdir()
        copy_database(backup, source.events_path)
        with _open_backup(source, backup) as log:
            changes = amend(log.meta())
            if location.database_url:
                head = _fill_database(log, location, changes)
            else:
                head = _copy(log, log.commits(), draft, changes)
                _publish(draft.events_path, location.events_path)
            # The restore stands by now, and a service passes over whatever is left.
            snapshot_at = 0
            with suppress(OSError, StoreError):
                clean_up(location)
            with suppress(OSError, StoreError, sqlite3.Error):
                snapshot_at = _install_snapshot(source, log, location.snapshots)
    return Restored(*head, snapshot_at)


def _scratch_in(folder: Path) -> TemporaryDirectory[str]:
    """A restore's working folder, in place of any that a killed one left. Hold the lock."""
    for abandoned in folder.glob(f"{_RESTORE_PREFIX}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    return TemporaryDirectory(prefix=_RESTORE_PREFIX, dir=folder)


def copy_database(path: Path, copy: Path) -> None:
    """Copy an SQLite file that nobody is writing, with the commits that a crash left beside it."""
    shutil.copyfile(path, copy)
    with suppress(FileNotFoundError):
        shutil.copyfile(f"{path}-wal", f"{copy}-wal")


@contextmanager
def _open_backup(source: Location, backup: Path) -> Iterator[Log]:
    if not source.events_path.stat().st_size:
        raise StoreError(f"{backup} is not a usable backup. It is empty.")
    try:
        log = source.open_log()
    except StoreError as error:
        cause = str(error).replace(str(source.events_path), "It")
        raise StoreError(f"{backup} is not a usable backup. {cause}") from error
    with log:
        try:
            position, _ = head_of(checked_commits(log))
            mark = log.meta().get(RESTORED_AT, "")
            if mark.isdecimal() and int(mark) > position:
                raise LogDamaged(position + 1, f"it ends there, and should reach {mark}.")
        except (LogDamaged, StoreUnavailable) as error:
            raise StoreError(f"{backup} is not a usable backup. {error}") from error
        yield log


def _install_snapshot(source: Location, log: Log, snapshots: Snapshots) -> int:
    with closing(sqlite3.connect(source.events_path)) as db:
        backup_snapshot.unpack(db, source.snapshots)
    site = source.snapshots.nearest(log)
    if site.position:
        snapshots.save(site, log.hash_at(site.position) or "")
    return site.position


def _copy(log: Log, commits: Iterable[Commit], draft: Location, changes: Meta) -> Head:
    with draft.open_log(writable=True) as copy:
        rows = _stored(commits)
        while batch := list(islice(rows, _ROWS_PER_TRANSACTION)):
            copy.append(batch)
        for key, value in (meta_for_copy(log, copy.head()[0]) | changes).items():
            copy.set_meta(key, value)
    _check_closed(draft)
    with draft.open_log() as copy:
        position, head_hash = head_of(checked_commits(copy))
    if log.hash_at(position) != head_hash:
        raise StoreError("The copy does not match the log that it was made from.")
    return position, head_hash


def _check_closed(draft: Location) -> None:
    """Closing folds the write-ahead log into the file, and fails silently if the disk is full."""
    if Path(f"{draft.events_path}-wal").exists():
        raise StoreUnavailable("The copy could not be completed. Is its disk full?")


def _fill_database(log: Log, location: Location, changes: Meta) -> Head:
    """Restore into PostgreSQL. The mark goes first, so the commits never stand without it."""
    meta = meta_for_copy(log, log.head()[0]) | changes
    with location.open_log(writable=True) as target:
        if not target.lead():
            raise StoreError("A service is using this database. Restore into an empty one.")
        own = _site_meta(target).items() - meta.items()
        if target.head()[0] or any(key not in ("format", RESTORED_AT) for key, _ in own):
            raise StoreError("This database already holds a site. Restore into an empty one.")
        for key, value in meta.items():
            target.set_meta(key, value)
        target.append(_stored(log.commits()))
        return target.head()


def meta_for_copy(log: Log, position: int) -> dict[str, str]:
    """The meta keys, marked as restored, so that a backup put in place by hand is not trusted."""
    return {**_site_meta(log), RESTORED_AT: str(position)}


def _site_meta(log: Log) -> Meta:
    return {key: value for key, value in log.meta().items() if not key.startswith(NODES_KEYS)}


def rows_of(commits: Iterable[Commit]) -> Iterator[Row]:
    return (row for commit in commits for row in (commit.head, *commit.rows))


def _stored(commits: Iterable[Commit]) -> Iterator[StoredEvent]:
    return cast("Iterator[StoredEvent]", map(NewRow._make, rows_of(commits)))


def head_of(commits: Iterable[Commit]) -> Head:
    head = 0, NO_HASH
    for commit in commits:
        head = commit.position, commit.hash
    return head


def _refuse_if_taken(path: Path, advice: str = "Choose a new name.") -> None:
    """Refuse an existing file, or a stray write-ahead log that SQLite would apply to a new one."""
    wal = Path(f"{path}-wal")
    taken = path if os.path.lexists(path) else wal if wal.exists() and wal.stat().st_size else None
    if taken:
        raise StoreError(f"{taken} already exists, and is never overwritten. {advice}")


def _publish(draft: Path, target: Path) -> None:
    fsync(draft)
    try:
        os.link(draft, target)
    except FileExistsError:
        raise
    except OSError:
        # Removable drives often have no hard links. Creating the name still claims it.
        target.touch(exist_ok=False)
        draft.replace(target)
    fsync(target.parent)
