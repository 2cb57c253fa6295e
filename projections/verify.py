"""Checks a site: the chain, the rules and the messages of a replay, and what is derived."""

import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from eventstore.chain import claimed_head, position_of
from eventstore.commits import NO_HASH
from eventstore.errors import LogDamaged, StoreUnavailable
from eventstore.location import Location
from eventstore.log import Log
from formats.wording import plural
from projections.verify_checkpoints import Checkpoint, Checkpoints
from projections.verify_copies import SnapshotCheck, ViewsCheck
from projections.verify_lane import FAULTS_SHOWN, Finding, Outcome, Share
from projections.verify_messages import MessageAudit
from projections.verify_processes import Lanes, cores

_COMMITS_FOR_A_LANE = 10_000
"""With fewer, starting a process costs more than it saves."""


@dataclass
class Verdict:
    position: int = 0
    """The last that is sound, which `head_hash` belongs to."""
    head_hash: str = NO_HASH
    commits: int = 0
    events: int = 0
    """Those that were checked, as are `commits`."""
    whole: bool = False
    """Whether the replay reached the end of the log."""
    expected_at: int | None = None
    faults: list[str] = field(default_factory=list)
    """In order of position."""
    notes: list[str] = field(default_factory=list)


def verify(
    location: Location,
    log: Log,
    expect: str | None = None,
    progress: Callable[[int], None] | None = None,
    *,
    since: str | None = None,
    checkpoints: Checkpoints | None = None,
    jobs: int | None = None,
) -> Verdict:
    """Check the whole log, or what follows the commit whose hash is `since`.

    `jobs` is the number of processes. The verdict does not depend on it.
    """
    verdict = Verdict()
    try:
        start = _start(location, log, since, checkpoints, verdict) if since else Checkpoint()
        if start is None:
            return verdict
        after = start.site.position
        if jobs is None:
            jobs = min(cores(), ((claimed_head(log) or 0) - after) // _COMMITS_FOR_A_LANE)
        with ExitStack() as stack:
            lanes = stack.enter_context(closing(Lanes(location, max(jobs, 1))))
            # The copies are looked at before the log is, so neither can be ahead of it by right.
            snapshots = SnapshotCheck(location.snapshots, log, after)
            copies: list[SnapshotCheck | ViewsCheck] = [snapshots]
            if not after:
                scratch = Path(stack.enter_context(TemporaryDirectory(prefix="haulspot-")))
                views = stack.enter_context(closing(ViewsCheck(location.views_path, scratch)))
                copies.append(views)
            shares = _shares(start, claimed_head(log), expect, lanes.count)
            events_before = start.site.event_number
            outcomes = lanes.run(log, shares, copies, progress)
            _combine(outcomes, verdict)
    except LogDamaged as damage:
        verdict.faults.append(str(damage))
        return verdict
    except (sqlite3.Error, OSError) as error:
        raise StoreUnavailable(f"The temporary folder cannot be used: {error}") from error
    verdict.commits, verdict.events = verdict.position - after, verdict.events - events_before
    if not verdict.whole:
        verdict.notes.clear()
        return verdict
    if checkpoints:
        audit = next(each.audit for each in outcomes if each.audit)
        faults = start.faults + len(verdict.faults)
        reached = Checkpoint(verdict.head_hash, start.site, audit.knowledge, faults)
        _keep(checkpoints, reached, verdict)
    if expect and verdict.expected_at is None:
        verdict.expected_at = position_of(log, expect, after)
        if verdict.expected_at is None:
            verdict.faults.append(_not_found(expect))
    for check in copies:
        verdict.faults += check.faults(verdict.position)
        verdict.notes.append(check.note)
    if after:
        verdict.notes.append(
            f"Not checked: the commits and snapshots up to position {after}, and the read models. "
            "Damage to those, or an edit that leaves this hash in place, needs a whole verify."
        )
    return verdict


def _start(
    location: Location, log: Log, since: str, checkpoints: Checkpoints | None, verdict: Verdict
) -> Checkpoint | None:
    """Where to begin, if the log has this hash. With no checkpoint, that is at the log's start."""
    start = checkpoints.load(since) if checkpoints else None
    if start and log.hash_at(start.site.position) == since:
        note = f"Went on from verify's own checkpoint at position {start.site.position}."
        earlier = f" Up to there it had reported {plural(start.faults, 'fault')}."
        verdict.notes.append(note + (earlier if start.faults else ""))
        return start
    position = None if start else position_of(log, since, claimed_head(log) or 0)
    if position is None:
        verdict.faults.append(_not_found(since))
        return None
    if position:
        verdict.notes.append(
            f"This version of verify has no checkpoint for position {position}, "
            "so the whole log was checked."
        )
    return Checkpoint()


def _shares(start: Checkpoint, end: int | None, expect: str | None, lanes: int) -> list[Share]:
    """The first lane is left to the copies, if there are others for the chain and the messages."""
    shares = [Share(start.site, start.head_hash, end, expect) for _ in range(lanes)]
    shares[min(1, lanes - 1)].chain = True
    shares[-1].audit = MessageAudit(start.messages)
    return shares


def _combine(outcomes: list[Outcome], verdict: Verdict) -> None:
    """Say what one lane alone would have said: it stops at the first error."""
    failed = [each for each in outcomes if each.error]
    first = min(failed, key=lambda each: (each.position, each.stage), default=outcomes[0])
    if first.error and not isinstance(first.error, LogDamaged):
        raise first.error
    if not failed and any(each.head_hash != first.head_hash for each in outcomes):
        raise StoreUnavailable("The log changed its history while it was being verified.")
    verdict.position, verdict.head_hash = first.position, first.head_hash
    verdict.events, verdict.whole = first.events, not failed
    if first.expected_at is not None:
        verdict.expected_at = first.expected_at

    def in_order(of: Callable[[Outcome], list[Finding]]) -> list[Finding]:
        found = (
            finding
            for each in outcomes
            for finding in of(each)
            if each is first or finding.position <= first.position
        )
        return sorted(found, key=lambda finding: finding[:2])

    earliest: dict[str, Finding] = {}
    for finding in in_order(lambda each: each.broken):
        earliest.setdefault(finding.text, finding)
    faults = [(each, "A rule is broken") for each in islice(earliest.values(), FAULTS_SHOWN)]
    faults += [(each, "A grant is unsafe") for each in in_order(lambda each: each.unsafe)]
    for (position, _, text), what in sorted(faults, key=lambda fault: fault[0][:2]):
        verdict.faults.append(f"{what} at position {position}: {text}")
    if failed:
        verdict.faults.append(str(first.error))
    for each in outcomes:
        if each.audit:
            more = f" Unsafe grants: {each.unsafe_count}, the first {FAULTS_SHOWN} shown."
            verdict.notes.append(
                each.audit.note + (more if each.unsafe_count > FAULTS_SHOWN else "")
            )


def _keep(checkpoints: Checkpoints, reached: Checkpoint, verdict: Verdict) -> None:
    try:
        checkpoints.save(reached)
    except OSError as error:
        verdict.notes.append(
            f"No checkpoint for --since can be kept in {checkpoints.folder}: {error.strerror}. "
            "Name another folder with --checkpoints."
        )


def _not_found(head_hash: str) -> str:
    return (
        f"No commit has the hash {head_hash}: the log has been cut short or rewritten since "
        "that was noted, or it is another site's."
    )
