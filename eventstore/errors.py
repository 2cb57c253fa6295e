"""What can go wrong with stored data."""

from collections.abc import Iterator
from contextlib import contextmanager


class StoreError(Exception):
    """A failure of storage, worded for the person who runs the service."""


class StoreUnavailable(StoreError):
    """The database cannot be reached, read or written just now."""


class NotLeading(StoreUnavailable):
    def __str__(self) -> str:
        return "This node does not lead the site."


class LogWentBack(StoreUnavailable):
    def __str__(self) -> str:
        return "The log no longer holds this node's last commit."


class NoLog(StoreError):
    """Nothing is stored at this location."""


class LogDamaged(StoreError):
    """The log holds something that no Haulspot wrote."""

    def __init__(self, position: int, fault: str) -> None:
        super().__init__(position, fault)
        self.position = position
        self.fault = fault

    def __str__(self) -> str:
        return f"The log is damaged at position {self.position}: {self.fault}"


class NewerFormat(StoreError):
    """The data was written by a later Haulspot."""


@contextmanager
def os_errors(what: str) -> Iterator[None]:
    """Turn an `OSError` into a `StoreError` that says what could not be done, and why."""
    try:
        yield
    except OSError as error:
        raise StoreError(f"{what}: {error.strerror}.") from error
