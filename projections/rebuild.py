"""Makes the read models and snapshots again, from the log alone."""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from eventstore.log import Log
from projections.collector import collecting_seldom
from projections.evidence import set_views_aside
from projections.projector import Projector
from projections.views_file import remove_views, use_as_scratch


@collecting_seldom()
def rebuild(
    location: Location, log: Log, head: int, every: int, progress: Callable[[int], None]
) -> int:
    """Replay up to `head`, with a snapshot `every` so many events, and return the events' count.

    The old files stay until the new are whole. The caller holds the folder's lock.
    """
    try:
        with TemporaryDirectory(prefix=".haulspot-rebuild-", dir=location.folder) as folder:
            draft = Location(Path(folder))
            events = _build(draft, log, head, every, progress)
            discard_derived(location)
            draft.views_path.replace(location.views_path)
            location.snapshots.folder.mkdir(exist_ok=True)
            for position in draft.snapshots.positions():
                draft.snapshots.path(position).replace(location.snapshots.path(position))
    except (sqlite3.Error, OSError) as error:
        raise StoreUnavailable(f"Cannot rebuild in {location.folder}: {error}") from error
    return events


def discard_derived(location: Location) -> None:
    """Remove the read models and snapshots, but keep any that show commits which the log lacks."""
    with location.open_log() as log:
        set_views_aside(location, log)
        location.set_snapshots_aside(log)
    remove_views(location.views_path)
    for position in location.snapshots.positions():
        location.snapshots.remove(position)


def _build(
    draft: Location, log: Log, head: int, every: int, progress: Callable[[int], None]
) -> int:
    step = max(1, every // 2)  # A commit has two events or so.
    with closing(Projector(draft.views_path, log, draft.snapshots)) as projector:
        site, saved_at, db = projector.site, 0, projector.db
        use_as_scratch(db)
        for start in range(0, head, step):
            projector.catch_up(min(start + step, head))
            if site.event_number - saved_at >= every:
                draft.snapshots.save(site, log.hash_at(site.position) or "")
                draft.snapshots.thin()
                saved_at = site.event_number
            progress(site.position)
        db.conn.commit()
        db.enable_wal()
    with draft.views_path.open("rb") as file:
        os.fsync(file.fileno())
    return site.event_number
