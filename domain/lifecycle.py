"""A lifecycle: the states of an aggregate, and what takes it from one to another."""

from typing import Generic, TypeVar

S = TypeVar("S", bound=str)
T = TypeVar("T", bound=str)


class Lifecycle(Generic[S, T]):
    """A table of rows (state, trigger, next state). The manual's diagrams are held to it."""

    def __init__(self, first: S, *rows: tuple[S, T, S]) -> None:
        self.first = first
        self.rows = rows
        self._next = {(state, trigger): after for state, trigger, after in rows}

    def after(self, state: S, trigger: T) -> S:
        """A trigger with no row for this state leaves it as it is."""
        return self._next.get((state, trigger), state)
