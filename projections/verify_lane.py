"""A lane: one replay of the log, which makes its share of `verify`'s checks.

The chain, the messages and the copies must each be followed in order, so each has one lane. The
rules need only the site, which every lane has. So the log is cut into blocks, and the lane that
reaches a block first checks the rules in it, which keeps the lanes level.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from ctypes import c_int64
from dataclasses import dataclass, field
from enum import IntEnum
from math import inf
from typing import NamedTuple, Protocol

from domain.base import Event
from domain.invariants import violations, violations_by
from domain.lastmile.events import OccupyGranted
from domain.site.events import InputRefused
from domain.site.site import Site
from eventstore.chain import checked_records
from eventstore.commits import Commit, Record
from eventstore.errors import LogDamaged
from eventstore.log import Log
from eventstore.replay import See, apply_events
from projections.read_ahead import Decoded, decoded_batches, unchecked_records
from projections.read_model import Audience, Watcher
from projections.verify_events import CHECKS, contradictions
from projections.verify_messages import MessageAudit

FAULTS_SHOWN = 10
"""Of each kind: broken rules, and unsafe grants."""
BLOCK = 200


class Stage(IntEnum):
    """The order in which one lane alone would come to things at a position."""

    CHAIN = 0
    RULES = 1
    REST = 2
    WHOLE_SITE = 3


class Finding(NamedTuple):
    position: int
    stage: Stage
    text: str


class Copy(Watcher, Protocol):
    """Something derived from the log, which is held against the replay."""

    def begin(self, site: Site) -> None: ...

    def reached(self, site: Site, head_hash: str) -> float:
        """Compare what is due here, if anything. Returns the next position that it must see.

        It is then asked for its `seers` again.
        """


class Board(NamedTuple):
    """What the lanes share. It needs no lock: a lost write only has some work done twice."""

    taken: c_int64
    """The last position of the blocks that have been taken."""
    failed_at: c_int64
    """A position at which some lane could not go on, or 0."""


@dataclass
class Share:
    """Where a lane starts and ends, and what it checks besides the rules."""

    site: Site
    head_hash: str
    end: int | None
    expect: str | None = None
    chain: bool = False
    audit: MessageAudit | None = None


@dataclass
class Outcome:
    position: int
    """The last that this lane found sound, which `head_hash` and `events` belong to."""
    head_hash: str
    events: int
    audit: MessageAudit | None
    expected_at: int | None = None
    broken: list[Finding] = field(default_factory=list)
    unsafe: list[Finding] = field(default_factory=list)
    unsafe_count: int = 0
    error: Exception | None = None
    stage: Stage = Stage.CHAIN
    """Where the error arose."""


class Lane:
    def __init__(self, share: Share, board: Board, copies: Sequence[Copy] = ()) -> None:
        self._share, self._board, self._copies = share, board, copies
        self._site = site = share.site
        self._outcome = Outcome(site.position, share.head_hash, site.event_number, share.audit)
        self._reported: set[str] = set()
        self._for_copies, self._for_rules_too = Audience(copies), Audience([self, *copies])
        self._rules = 0
        """The version of the rules that decided the commit in hand."""
        self._block_end, self._with_rules = site.position, False
        self._next_stop: float = 0

    def run(self, log: Log, progress: Callable[[int], None] | None = None) -> Outcome:
        try:
            self._replay(log, progress)
        except Exception as error:
            # A lane that takes the chain on trust can trip on anything. The first error counts.
            self._outcome.error = error
            self._board.failed_at.value = self._outcome.position + 1
        return self._outcome

    def seers(self, event_type: type[Event]) -> Iterator[See]:
        if event_type in CHECKS:
            yield self._see_contradictions
        if event_type is OccupyGranted:
            yield self._see_grant

    def _replay(self, log: Log, progress: Callable[[int], None] | None) -> None:
        share, site, outcome = self._share, self._site, self._outcome
        read = checked_records if share.chain else unchecked_records
        reading = outcome.stage = Stage.CHAIN if share.chain else Stage.REST
        for copy in self._copies:
            copy.begin(site)
        rules = None
        for batch in decoded_batches(read(log, site.position), site.position, share.end):
            if 0 < self._board.failed_at.value <= site.position:
                return
            if progress:
                progress(site.position)
            clearances: list[float] = []
            try:
                self._apply(batch, clearances)
            finally:
                if share.audit:
                    self._audit(share.audit, batch, clearances)
            rules = batch[-1][1].rules if batch else rules
            outcome.stage = reading
        if share.chain and rules is not None:
            self._check(violations(site, rules=rules), Stage.WHOLE_SITE)

    def _apply(self, batch: list[Decoded], clearances: list[float]) -> None:
        """Apply the commits, and note the clearance that each leaves."""
        site, outcome, expect = self._site, self._outcome, self._share.expect
        outcome.stage = Stage.RULES if self._with_rules else Stage.REST
        for commit, record, events in batch:
            if site.position == self._block_end:
                self._begin_block()
            if self._with_rules:
                self._apply_by_the_rules(commit, record, events)
            else:
                apply_events(site, record, events, self._for_copies)
            clearances.append(site.clearance_m)
            outcome.position, outcome.events = site.position, site.event_number
            outcome.head_hash = head_hash = record.hash
            if head_hash == expect:
                outcome.expected_at = site.position
            if site.position >= self._next_stop:
                stops = [copy.reached(site, head_hash) for copy in self._copies]
                self._next_stop = min(stops, default=inf)
                self._for_copies.clear()
                self._for_rules_too.clear()

    def _begin_block(self) -> None:
        taken = self._board.taken
        self._block_end += BLOCK
        self._with_rules = taken.value < self._block_end
        self._outcome.stage = Stage.RULES if self._with_rules else Stage.REST
        taken.value = max(taken.value, self._block_end)

    def _audit(self, audit: MessageAudit, batch: list[Decoded], clearances: list[float]) -> None:
        """Audit the commits that have been applied, each of which has left a clearance."""
        outcome = self._outcome
        for (_, record, events), clearance_m in zip(batch, clearances, strict=False):
            if InputRefused not in map(type, events):
                position, cause = record.position, record.cause
                for fault in audit.faults_in(position, cause.kind, cause.text, events, clearance_m):
                    outcome.unsafe_count += 1
                    if outcome.unsafe_count <= FAULTS_SHOWN:
                        outcome.unsafe.append(Finding(position, Stage.REST, fault))

    def _apply_by_the_rules(self, commit: Commit, record: Record, events: list[Event]) -> None:
        site, self._rules = self._site, record.rules
        places: list[int] = []
        vehicles: list[str] = []
        rows = iter(commit.rows)
        for event in events:
            if event.stream != next(rows)[0]:
                raise LogDamaged(commit.position, "one of its events is in the wrong stream.")
            places += event.places
            vehicles += event.vehicles
        apply_events(site, record, events, self._for_rules_too)
        self._check(violations(site, set(places), vehicles, record.rules))

    def _see_contradictions(self, site: Site, event: Event) -> None:
        if found := contradictions(site, event):
            self._check(found)

    def _see_grant(self, site: Site, event: OccupyGranted) -> None:
        self._check(violations_by(site, event, self._rules))

    def _check(self, found: Iterable[str], stage: Stage = Stage.RULES) -> None:
        """A broken rule tends to stay broken, so each is reported where it first shows."""
        position, reported = self._site.position, self._reported
        try:
            for text in found if len(reported) < FAULTS_SHOWN else ():
                if text not in reported:
                    reported.add(text)
                    self._outcome.broken.append(Finding(position, stage, text))
                    if len(reported) == FAULTS_SHOWN:
                        return
        except (LookupError, AssertionError, ValueError) as error:
            raise LogDamaged(position, "its events do not follow from those before.") from error
