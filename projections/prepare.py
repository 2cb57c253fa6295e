"""Snapshots and read models for this release, made beside a service that runs another."""

import logging
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress

from eventstore.errors import StoreError, StoreUnavailable
from eventstore.evidence import write_durably
from eventstore.location import Location
from eventstore.log import Log
from eventstore.replay import keep_snapshots
from eventstore.snapshots import state_shape
from projections.catalogue import READ_MODELS
from projections.evidence import set_views_aside
from projections.projector import COMMITS_PER_TRANSACTION, Projector
from projections.reading import copy_views
from projections.views_file import (
    LAYOUT_VERSION,
    connect,
    connect_read_only,
    front_of,
    remove_views,
)

_MARK = "made-for"

logger = logging.getLogger(__name__)


def prepare(location: Location, log: Log, every: int, progress: Callable[[int], None]) -> int:
    """Bring the `prepared` folder up to the head, which is returned. Nothing else is written.

    It goes on from an earlier run, or else from whatever of the site's own this release can use.
    """
    draft, head = _draft_of(location), log.head()[0]
    try:
        with draft.locked():
            own = location.snapshots.nearest(log).position
            snapshots = location.snapshots if own else draft.snapshots
            if not own:
                keep_snapshots(log, snapshots, every)
            if not draft.views_path.exists():
                _copy_usable_views(location, draft, log)
            with closing(Projector(draft.views_path, log, snapshots)) as projector:
                for start in range(projector.site.position, head, COMMITS_PER_TRANSACTION):
                    projector.catch_up(min(start + COMMITS_PER_TRANSACTION, head))
                    progress(min([projector.site.position, *projector.behind.values()]))
                while projector.behind:
                    projector.fill()
                    progress(min(projector.behind.values(), default=head))
                projector.catch_up()
                head = projector.site.position
            write_durably(draft.folder / _MARK, _versions())
    except (sqlite3.Error, OSError) as error:
        raise StoreUnavailable(f"Cannot prepare in {draft.folder}: {error}") from error
    return head


def take_prepared(location: Location, log: Log) -> None:
    """Put what was prepared for this release in place. The caller holds the folder's lock.

    Each step can be repeated after a crash. A failure costs only time, so it stops nothing.
    """
    draft = _draft_of(location)
    if not draft.folder.is_dir():
        return
    try:
        with draft.locked():
            mark = draft.folder / _MARK
            if not mark.exists() or mark.read_text() != _versions():
                raise StoreError("it is unfinished, or for another release")
            location.set_snapshots_aside(log)
            location.snapshots.take_from(draft.snapshots)
            if draft.views_path.exists():
                with closing(connect(draft.views_path)) as db:
                    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                set_views_aside(location, log)
                remove_views(location.views_path)
                draft.views_path.replace(location.views_path)
            shutil.rmtree(draft.folder)
    except (StoreError, sqlite3.Error, OSError) as error:
        logger.warning("%s is not used: %s", draft.folder, error)


def _draft_of(location: Location) -> Location:
    return Location(location.folder / "prepared")


def _versions() -> str:
    models = "".join(f"{model.name}: {model.version}\n" for model in READ_MODELS)
    return f"state: {state_shape()}\nlayout: {LAYOUT_VERSION}\n{models}"


def _copy_usable_views(location: Location, draft: Location, log: Log) -> None:
    with suppress(sqlite3.DatabaseError), closing(connect_read_only(location.views_path)) as own:
        front_of(own, log)
        copy = draft.folder / "copy.db"
        remove_views(copy)
        copy_views(location.views_path, copy)
        copy.replace(draft.views_path)
