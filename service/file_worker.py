"""The worker that saves snapshots and reads uploaded files, away from the dispatcher."""

from collections.abc import Iterator
from contextlib import contextmanager

from domain.site.site import Site
from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from eventstore.replay import keep_snapshots, load_site, mend_snapshots
from projections.maps.history import MapHistory


class FileWorker:
    def __init__(self, location: Location) -> None:
        self._location = location

    def snapshot(self, every: int, *, mend: bool) -> int:
        """Bring the snapshots up to the log, and return the event number of the latest."""
        work = mend_snapshots if mend else keep_snapshots
        try:
            with self._location.open_log() as log:
                self._location.set_snapshots_aside(log)
                return work(log, self._location.snapshots, every)
        except OSError as error:
            raise StoreUnavailable(f"A snapshot cannot be saved: {error.strerror}.") from error

    def site(self, position: int | None = None) -> Site:
        """A copy of the site, by default with every acknowledged write."""
        with self._location.open_log() as log:
            return load_site(log, self._location.snapshots, position)

    @contextmanager
    def maps(self) -> Iterator[MapHistory]:
        with self._location.open_log() as log:
            history = MapHistory(log)
            history.catch_up()
            yield history
