"""The read models as evidence of commits that the log has lost."""

import json
import re
import sqlite3
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from domain.times import to_ms
from eventstore.evidence import Sighting
from eventstore.location import Location
from eventstore.log import Log
from projections.views_file import connect_read_only

_HASH = re.compile(r"[0-9a-f]{64}")
_UNREADABLE = (sqlite3.DatabaseError, LookupError, TypeError, ValueError)


def views_ahead_of(log: Log, path: Path) -> Sighting | None:
    """The last commit of the read models, of whatever version, if the log lacks it."""
    with suppress(*_UNREADABLE), closing(connect_read_only(path)) as views:
        db = views.conn
        db.execute("BEGIN")
        ((position, head_hash),) = db.execute("SELECT position, hash FROM progress")
        if position > 0 and _HASH.fullmatch(head_hash) and log.hash_at(position) != head_hash:
            return Sighting(position, head_hash, _latest_ms(db), _spots(db))
    return None


def set_views_aside(location: Location, log: Log) -> None:
    """Move the read models to the `lost` folder if they are evidence. Their writer is closed."""
    path = location.views_path
    if sighting := views_ahead_of(log, path):
        location.lost.keep(sighting, path.with_name(f"{path.name}-wal"), path)


def _latest_ms(db: sqlite3.Connection) -> int | None:
    with suppress(*_UNREADABLE):
        return int(db.execute("SELECT latest_ms FROM progress").fetchone()[0])
    with suppress(*_UNREADABLE):  # Before that column, the site's time never fell.
        ((document,),) = db.execute("SELECT document FROM site WHERE key = 'site'")
        return to_ms(datetime.fromisoformat(json.loads(document)["Time"]))
    return None


def _spots(db: sqlite3.Connection) -> dict[str, int] | None:
    with suppress(*_UNREADABLE):
        rows = db.execute("SELECT key, document FROM trucks")
        last_miles = {key: json.loads(document)["LastMile"] for key, document in rows}
        return {
            vehicle_id: int(last_mile["SpotId"])
            for vehicle_id, last_mile in last_miles.items()
            if last_mile and last_mile["SpotId"] in last_mile["Holds"]
        }
    return None
