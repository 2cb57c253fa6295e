"""A commit: one command's events, led by a record that chains them to all before.

The record's hash is SHA-256 over the previous hash, the record without its hash, and each
event's stream, version, topic and JSON, all as stored.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from pydantic_core import from_json, to_json

from domain.base import Event
from domain.rules import RULES_VERSION
from eventstore.codec import DECODERS, encode
from eventstore.errors import LogDamaged

COMMIT_STREAM = "commits"
COMMIT_TOPIC = "Commit.v1"
NO_HASH = "0" * 64
"""What the first commit chains to."""

_HASH_KEY = b',"Hash":"'
_HASH_TAIL = len(_HASH_KEY) + len(NO_HASH) + len(b'"}')

Row = tuple[str, int, str, bytes]
"""A stored row: stream, version, topic and JSON."""


class NewRow(NamedTuple):
    """A row with the attributes of the library's `StoredEvent`, and much quicker to make."""

    originator_id: str
    originator_version: int
    """For an event, its number in the whole log. So versions rise within each stream, and the
    writer need not remember one for every stream that there has ever been."""
    topic: str
    state: bytes


class Encoded:
    """The first events of a large commit, encoded before their numbers are known."""

    def __init__(self) -> None:
        self._last: Event | None = None
        self._parts: list[tuple[str, str, bytes]] = []

    def add(self, events: Sequence[Event]) -> None:
        self._parts += map(encode, events)
        self._last = events[-1] if events else self._last

    def start_of(self, events: Sequence[Event]) -> list[tuple[str, str, bytes]]:
        """Nothing, unless the commit does begin with the very events that were added."""
        count = len(self._parts)
        return self._parts if 0 < count <= len(events) and events[count - 1] is self._last else []


class Cause(NamedTuple):
    """Who asked for a command, and in what words."""

    actor: str
    via: str
    """WebSocket, REST, MQTT, HTTP, or Service for what it does by itself."""
    kind: str
    """A message type, or a method and path."""
    text: str | None = None
    """The message or request body as received."""


@dataclass(slots=True)
class Record:
    position: int
    time_ms: int
    """What the clock read."""
    latest_ms: int
    """The latest time of any commit up to this one, so it never falls."""
    cause: Cause
    event_count: int
    hash: str
    rules: int
    """The version of the dispatch rules that decided it. Version 1 wrote none."""


class Commit(NamedTuple):
    """A commit's rows as stored. Decoding is left to the reader, since most need only a part."""

    head: Row
    rows: list[Row]

    @property
    def position(self) -> int:
        return self.head[1]

    @property
    def hash(self) -> str:
        return hash_in(self.head[3])

    def record(self) -> Record:
        try:
            data = from_json(self.head[3])
            stored, latest_ms = data["Cause"], data["TimeMs"]
            return Record(
                data["Position"],
                data.get("ClockMs", latest_ms),
                latest_ms,
                Cause(data["Actor"], stored["Via"], stored["Type"], stored["Text"]),
                data["Events"],
                data["Hash"],
                data.get("Rules", 1),
            )
        except (ValueError, KeyError, TypeError) as error:
            raise LogDamaged(self.position, "its commit record cannot be read.") from error

    def events(self) -> list[Event]:
        try:
            return [DECODERS[topic](state) for _, _, topic, state in self.rows]
        except (ValueError, TypeError) as error:
            raise LogDamaged(self.position, "one of its events cannot be read.") from error

    def rightful_hash(self, previous_hash: str) -> str:
        """What `hash` must be, given the rows as they are now."""
        return _hash(previous_hash, self.head[3][:-_HASH_TAIL], self.rows)


def hash_in(record: bytes) -> str:
    """The hash that a stored commit record claims."""
    return record[-len(NO_HASH) - 2 : -2].decode("ascii", "replace")


def seal(
    position: int,
    time_ms: int,
    cause: Cause,
    events: Sequence[Event],
    first_number: int,
    previous_hash: str,
    latest_ms: int = 0,
    encoded: Encoded | None = None,
) -> tuple[list[NewRow], str]:
    """The rows to store for one command, and the new head hash."""
    parts: Iterable[tuple[str, str, bytes]] = map(encode, events)
    if encoded and (start := encoded.start_of(events)):
        parts = [*start, *map(encode, events[len(start) :])]
    numbered = enumerate(parts, first_number)
    stored = [NewRow(stream, n, topic, state) for n, (stream, topic, state) in numbered]
    record: dict[str, object] = {"Position": position, "TimeMs": time_ms}
    if time_ms < latest_ms:
        record["TimeMs"], record["ClockMs"] = latest_ms, time_ms
    record["Actor"] = cause.actor
    record["Cause"] = {"Via": cause.via, "Type": cause.kind, "Text": cause.text}
    record["Events"], record["Rules"] = len(events), RULES_VERSION
    body = to_json(record)[:-1]
    digest = _hash(previous_hash, body, stored)
    state = body + _HASH_KEY + digest.encode() + b'"}'
    return [NewRow(COMMIT_STREAM, position, COMMIT_TOPIC, state), *stored], digest


def _hash(previous_hash: str, record: bytes, rows: Sequence[Row]) -> str:
    parts = [f"{previous_hash}\n{len(record)}\n".encode(), record]
    for stream, version, topic, state in rows:
        parts += f"\n{stream}\n{version}\n{topic}\n{len(state)}\n".encode(), state
    return sha256(b"".join(parts)).hexdigest()
