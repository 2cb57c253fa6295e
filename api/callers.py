"""Who is on the other end of a request or connection."""

from typing import NamedTuple

from starlette.requests import HTTPConnection


class Caller(NamedTuple):
    name: str | None = None
    """The name on its token. None on a site that has no tokens."""

    def actor(self, unnamed: str) -> str:
        """What the history calls it."""
        return self.name or unnamed


def caller_of(connection: HTTPConnection) -> Caller:
    caller: Caller = connection.scope.get("caller", Caller())
    return caller
