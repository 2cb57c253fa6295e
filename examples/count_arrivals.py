"""Follow a site's log with the eventsourcing library alone, and count arrivals at each place.

    python examples/count_arrivals.py site/events.db arrivals.db [--follow]

It imports nothing of Haulspot and never writes to the log, so it can run beside the service.
"""

import argparse
import json
import sys
import time
from pathlib import Path

from eventsourcing.persistence import ApplicationRecorder, Notification, PersistenceError
from eventsourcing.sqlite import (
    SQLiteApplicationRecorder,
    SQLiteCursor,
    SQLiteDatastore,
    SQLiteTrackingRecorder,
)

UPSTREAM = "haulspot"
PAGE = 500


class Arrivals(SQLiteTrackingRecorder):
    """The read model. Rows and progress commit together, so each event counts exactly once."""

    def construct_create_table_statements(self) -> list[str]:
        return [
            *super().construct_create_table_statements(),
            # As text, since a PlaceId can exceed SQLite's integers.
            "CREATE TABLE IF NOT EXISTS arrivals (place_id TEXT PRIMARY KEY, count INTEGER)",
        ]

    def catch_up(self, log: ApplicationRecorder) -> None:
        done = self.max_tracking_id(UPSTREAM)
        while page := log.select_notifications(done, PAGE, inclusive_of_start=False):
            with self.datastore.transaction(commit=True) as cursor:
                progress = {"application_name": UPSTREAM, "notification_id": page[-1].id}
                cursor.execute(self.insert_tracking_statement, progress)
                # That took the write lock, so what is committed cannot change from here on.
                if self.max_tracking_id(UPSTREAM) != done:
                    raise PersistenceError("another process is building the same read model")
                for row in page:
                    self._apply(cursor, row)
            done = page[-1].id

    def counts(self) -> dict[str, int]:
        with self.datastore.transaction(commit=False) as cursor:
            cursor.execute("SELECT place_id, count FROM arrivals ORDER BY place_id + 0")
            return dict(cursor.fetchall())

    def _apply(self, cursor: SQLiteCursor, row: Notification) -> None:
        # A topic is a type and a schema version, such as PlaceOccupied.v1.
        if row.topic.startswith("PlaceOccupied.v"):
            cursor.execute(
                "INSERT INTO arrivals VALUES (?, 1) "
                "ON CONFLICT (place_id) DO UPDATE SET count = count + 1",
                [str(json.loads(row.state)["PlaceId"])],
            )


def main() -> None:
    parser = argparse.ArgumentParser(description="Count the arrivals at each place of a site.")
    parser.add_argument("log", type=Path, help="the site's events.db")
    parser.add_argument("model", help="a file for the read model, created if there is none")
    parser.add_argument("--follow", action="store_true", help="go on, and print each change")
    options = parser.parse_args()

    # Haulspot's streams are named by text, where the library expects UUIDs.
    source = SQLiteDatastore(f"{options.log.resolve().as_uri()}?mode=ro", originator_id_type="text")
    log = SQLiteApplicationRecorder(source)
    arrivals = Arrivals(SQLiteDatastore(options.model))
    arrivals.create_table()
    printed = None
    while True:
        arrivals.catch_up(log)
        if (counts := arrivals.counts()) != printed:
            print(json.dumps(counts), flush=True)
            printed = counts
        if not options.follow:
            return
        time.sleep(0.2)  # The library can subscribe to PostgreSQL, but not to SQLite.


if __name__ == "__main__":
    try:
        main()
    except PersistenceError as error:
        sys.exit(f"count_arrivals: {error}")
