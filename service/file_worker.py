"""The worker that saves snapshots and reads uploaded files, away from the dispatcher."""

from collections.abc import Callable
from typing import Any, TypeVar

from eventstore.errors import StoreUnavailable
from eventstore.location import Location
from eventstore.replay import keep_snapshots, mend_snapshots

T = TypeVar("T")


class FileWorker:
    def __init__(self, location: Location) -> None:
        self._location = location

    def snapshot(self, every: int, *, mend: bool) -> int:
        """Bring the snapshots up to the log, and return the event number of the latest."""
        work = mend_snapshots if mend else keep_snapshots
        try:
            with self._location.open_log() as log:
                return work(log, self._location.snapshots, every)
        except OSError as error:
            raise StoreUnavailable(f"A snapshot cannot be saved: {error.strerror}.") from error

    def read_file(self, read: Callable[..., T], data: bytes, *args: Any) -> tuple[T, list[str]]:
        """Run one of the readers of `formats.files`, and return its warnings too."""
        warnings: list[str] = []
        return read(data, warnings, *args), warnings
