"""Reading a site's folder where nothing can be written, as on an archived copy."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from eventstore.backup import copy_database
from eventstore.errors import os_errors
from eventstore.location import Location


@contextmanager
def readable(location: Location) -> Iterator[Location]:
    """The location itself, or else a temporary stand-in with the same content.

    To read a database, SQLite needs a `-shm` file beside it, or the right to make one. Where
    there is none, no service has the database open, so it can be copied.
    """
    with os_errors(f"Cannot read {location.folder}"):
        paths = location.events_path, location.views_path
        closed = [path for path in paths if path.exists() and not Path(f"{path}-shm").exists()]
    if not closed or os.access(location.folder, os.W_OK):
        yield location
        return
    with TemporaryDirectory(prefix="haulspot-") as folder:
        with os_errors(f"Cannot copy the read-only {location.folder} to read it"):
            for path in (*paths, location.snapshots.folder):
                if path in closed:
                    copy_database(path, Path(folder) / path.name)
                elif path.exists():
                    (Path(folder) / path.name).symlink_to(path.resolve())
        yield replace(location, folder=Path(folder))
