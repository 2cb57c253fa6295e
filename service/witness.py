"""Holds what this node has seen against the log, and tells the leader of commits that are gone.

Nodes speak through the log's meta keys, so a follower's evidence reaches whichever node leads.
Evidence stays in the folder and is reported again whenever the log lacks the report, so neither a
crash nor a second loss can bury it.
"""

import logging
import secrets
import socket
import threading
import time
from contextlib import suppress

from domain.site.events import Loss
from domain.times import iso
from eventstore.errors import StoreError
from eventstore.evidence import LastCommit, Sighting, write_durably
from eventstore.location import Location
from eventstore.log import LEAD_KEY, LOSS_KEY, NODE_KEY, Log
from projections.evidence import views_ahead_of

ROLL_CALL_S = 5.0
"""How long the first leader after a promotion waits for the other nodes to check the log."""

logger = logging.getLogger(__name__)


class Witness:
    """Its methods wait for the database, so they are for threads."""

    def __init__(self, location: Location) -> None:
        self.last_commit = LastCommit(location.last_commit_path)
        self.in_memory: tuple[Sighting, ...] = ()
        """Lost commits that the read models' worker remembers, in case the disk refused them."""
        self._location = location
        self._id = _node_id(location)
        self._name = f"{socket.gethostname()}:{location.folder.resolve()}"
        self._lock = threading.Lock()
        self._log: Log | None = None
        self._searched = False

    def look(self) -> tuple[Loss, ...]:
        """Check the log, on a connection of its own. Returns every loss that any node reported."""
        with self._lock:
            self._log = self._log or self._location.open_log(writable=True)
            return self._check(self._log, search=False)

    def take_lead(self, log: Log) -> tuple[Loss, ...]:
        """As `look`, for a node that has the lock and must not dispatch until this returns."""
        timeline, _ = log.replication()
        # The roll call comes first, since the proof overwrites what says that one is due.
        if timeline:
            self._call_roll(log, timeline)
        log.prove_lead(f"{self._id} {timeline} {secrets.token_hex(4)}")
        return self._check(log, search=True)

    def close(self) -> None:
        with self._lock:
            if self._log:
                self._log.close()

    def _check(self, log: Log, *, search: bool) -> tuple[Loss, ...]:
        # Each sighting is taken before the log is asked, so a sound log is never behind it.
        timeline, synchronous = log.replication()
        meta, last = log.meta(), self.last_commit.seen
        answer = f"{timeline} {'synchronous' if synchronous else 'asynchronous'}"
        must_answer = bool(timeline) and meta.get(NODE_KEY + self._id) != answer

        def unreported(*sightings: Sighting | None) -> dict[str, Sighting]:
            return {
                each.hash: each
                for each in sightings
                if each and LOSS_KEY + each.hash not in meta and not log.holds(each)
            }

        location = self._location
        lost = unreported(last, *self.in_memory)
        if lost or search or must_answer or not self._searched:
            lost |= unreported(*location.snapshots.ahead_of(log)[:1])
            lost |= unreported(views_ahead_of(log, location.views_path))
        # Last, because a worker notes a file here before it moves it.
        noted = unreported(*location.lost.sightings())
        lost |= {key: each for key, each in noted.items() if each.spots or key not in lost}
        furthest_first = sorted(lost.values(), key=lambda each: -each.position)
        spots = next((each.spots for each in furthest_first if each.spots), {})
        for sighting in furthest_first:
            with suppress(OSError):
                location.lost.keep(sighting)
            meta |= _report(log, self._loss_of(sighting, log.head()[0], spots))
        self._searched = True
        if must_answer:
            log.set_meta(NODE_KEY + self._id, answer)
        return tuple(_read_loss(text) for key, text in meta.items() if key.startswith(LOSS_KEY))

    def _loss_of(self, seen: Sighting, head: int, spots: dict[str, int]) -> Loss:
        when = "" if seen.latest_ms is None else f", of {iso(seen.latest_ms)}"
        found = (
            f"it ended at position {head}, at least {seen.position - head} short"
            if head < seen.position
            else "it has another commit there"
        )
        text = (
            f"The log has lost commits. The node {self._name} had seen position {seen.position}"
            f"{when}, but {found}. The evidence is in the folder `lost` there."
        )
        return Loss(
            mark=seen.hash,
            position=seen.position,
            time_ms=seen.latest_ms,
            node=self._name,
            text=text,
            spots=spots,
        )

    def _call_roll(self, log: Log, timeline: str) -> None:
        """After a promotion, give the nodes that knew the old primary time to report."""
        leader, _, rest = log.meta().get(LEAD_KEY, "").partition(" ")
        old_timeline = rest.partition(" ")[0]
        if old_timeline in ("", timeline):
            return
        deadline = time.monotonic() + ROLL_CALL_S
        while True:
            absent = {
                key.removeprefix(NODE_KEY): answer
                for key, answer in log.meta().items()
                if key.startswith(NODE_KEY) and answer.startswith(f"{old_timeline} ")
            }
            absent.pop(self._id, None)
            if not absent or time.monotonic() > deadline:
                break
            time.sleep(0.1)
        if absent.get(leader, "").endswith(" asynchronous"):
            head, head_hash = log.head()
            text = (
                f"The log may have lost commits after position {head}. An asynchronous replica "
                "was promoted, and the node that led before it did not answer."
            )
            mark = f"{timeline}-{head_hash}"
            _report(log, Loss(mark=mark, position=head, time_ms=None, node="", text=text, spots={}))


def _report(log: Log, loss: Loss) -> dict[str, str]:
    logger.error("%s", loss.text)
    key, text = LOSS_KEY + loss.mark, loss.model_dump_json()
    log.set_meta(key, text)
    return {key: text}


def _read_loss(text: str) -> Loss:
    try:
        return Loss.model_validate_json(text)
    except ValueError as error:
        raise StoreError(f"A `{LOSS_KEY}` key of the log's meta table is damaged.") from error


def _node_id(location: Location) -> str:
    """The folder's own name, since a node with a new folder knows nothing of the log's past."""
    path, new = location.folder / "node", secrets.token_hex(8)
    if location.database_url:
        with suppress(OSError, ValueError):
            if not path.exists():
                write_durably(path, new)
            return path.read_text().split(maxsplit=1)[0] if path.stat().st_size else new
    return new
