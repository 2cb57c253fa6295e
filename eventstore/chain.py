"""Reading the log without trusting it."""

from collections.abc import Iterator

from eventstore.commits import COMMIT_STREAM, COMMIT_TOPIC, NO_HASH, Commit, Record
from eventstore.errors import LogDamaged, StoreUnavailable
from eventstore.log import Log

_SEARCH_STEP = 1000


def checked_commits(log: Log, after: int = 0) -> Iterator[Commit]:
    return (commit for commit, _ in checked_records(log, after))


def checked_records(log: Log, after: int = 0) -> Iterator[tuple[Commit, Record]]:
    """Each commit up to the head, with its record, once its rows are known to be as sealed.

    Raises `LogDamaged` at the first that is not. Events are not decoded. The commit at `after`
    is checked against its own hash, since the next must follow on from it.
    """
    head = claimed_head(log)
    position, number, time_ms, previous_hash = after, 0, 0, NO_HASH
    try:
        commits = log.commits(max(after - 1, 0))
        if after:
            if (anchor := next(commits, None)) is None:
                raise LogDamaged(after, "its commit record is missing.")
            time_ms = _check_record(anchor, after, 0, log.hash_at(after - 1) or "").latest_ms
            number, previous_hash = anchor.rows[-1][1] if anchor.rows else 0, anchor.hash
        for commit in commits:
            position += 1
            record = _check_record(commit, position, time_ms, previous_hash)
            for row in commit.rows:
                number += 1
                if row[1] != number:
                    raise LogDamaged(position, f"event {row[1]} stands where {number} belongs.")
            time_ms, previous_hash = record.latest_ms, record.hash
            yield commit, record
            # One beyond the head is read, since a damaged record can understate the head.
            if head is not None and position > head:
                return
    except StoreUnavailable as error:
        raise StoreUnavailable(f"{error} It is sound up to position {position}.") from error
    if head is None or position < head:
        raise LogDamaged(max(position, 1), "the last commit record is not where it should be.")


def position_of(log: Log, wanted_hash: str, until: int) -> int | None:
    """The commit that claims this hash. Searching backwards, it soon finds a recent one."""
    for end in range(until, 0, -_SEARCH_STEP):
        for commit in log.commits(max(end - _SEARCH_STEP, 0), end):
            if isinstance(commit.head[3], bytes) and commit.hash == wanted_hash:
                return commit.position
    return 0 if wanted_hash == NO_HASH else None


def claimed_head(log: Log) -> int | None:
    """The last position, unless the record that should give it is damaged."""
    try:
        return int(log.head()[0])
    except (TypeError, ValueError, StoreUnavailable):
        return None


def _check_record(commit: Commit, position: int, earliest_ms: int, previous_hash: str) -> Record:
    """Check a commit's record and hash."""
    stream, version, topic, state = commit.head
    if stream != COMMIT_STREAM:
        raise LogDamaged(position, "its commit record is missing.")
    if version != position:
        raise LogDamaged(position, f"position {version!r:.30} is stored in its place.")
    for a, b, c, d in (commit.head, *commit.rows):
        if not (type(a) is type(c) is str and type(b) is int and type(d) is bytes):
            raise LogDamaged(position, "one of its rows has a value of the wrong type.")
    if topic != COMMIT_TOPIC:
        raise LogDamaged(position, "its commit record has the wrong topic.")
    record = commit.record()
    if record.event_count != len(commit.rows):
        found = f"{len(commit.rows)} stored, where its record counts {record.event_count!r:.30}"
        raise LogDamaged(position, f"its events are not those it had: {found}.")
    if not state.endswith(f',"Hash":"{commit.rightful_hash(previous_hash)}"}}'.encode()):
        raise LogDamaged(position, "its content does not match its hash.")
    if record.position != position or not type(record.time_ms) is type(record.latest_ms) is int:
        raise LogDamaged(position, "its commit record has the wrong position or no time.")
    if record.latest_ms < earliest_ms:
        raise LogDamaged(position, "its time is earlier than that of the commit before.")
    return record
