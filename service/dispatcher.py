"""Runs commands one at a time, and shows nothing of them until they are on disk.

A batch is decided and persisted without yielding to the event loop. So no other task can ever
see the site ahead of the log, and commands that arrive during an fsync share the next.
"""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from domain.base import Command, Event
from domain.decide import decide
from domain.errors import Refusal, Unavailable
from domain.lastmile.commands import NoteUndeliveredTaskStart
from domain.rules.decision import Decision
from domain.site.site import Site
from eventstore.commits import Cause, Encoded
from eventstore.errors import NotLeading, StoreError
from eventstore.writer import Writer
from service.clock import Clock
from service.delivery import Delivery, Sender
from service.links import Hub

T = TypeVar("T")

MAX_BATCH = 256

BeforeCommit = Callable[[Decision], Event | None]
"""Sees a decision before it is staged, and may add one last event to its commit."""
Step = Callable[[], None]
Job = tuple[Step, Callable[[Refusal], None]]

logger = logging.getLogger(__name__)


def own_cause(what: str) -> Cause:
    return Cause("haulspot", "Service", what)


class Dispatcher:
    """The one writer of a site, with its queue of steps.

    A step runs in its turn and may call `apply` and `after_commit`. Nothing else may.
    """

    def __init__(self, hub: Hub, page_size: int) -> None:
        self.hub = hub
        self.clock = Clock()
        self.position = 0
        """The last position known to be durable."""
        self.trouble: Unavailable | None = Unavailable("Starting", "The service is starting.")
        """Why it takes no commands; None while it does."""
        self.on_batch: Callable[[int, float], None] = lambda steps, seconds: None
        """Told how many steps shared an fsync, and the seconds since the first was queued."""
        self.on_staged: Callable[[Cause, int], None] = lambda cause, size: None
        """Told how many bytes each command adds to the log."""
        self.on_postponed: Callable[[dict[str, None]], None] = lambda vehicle_ids: None
        """Told of trucks whose zone requests a committed command left for later."""
        self._queued_at = 0.0
        self._page_size = page_size
        self._live: tuple[Writer, Delivery] | None = None
        self._jobs: deque[Job] = deque()
        self._after_commit: list[Step] = []
        self._scheduled = False

    @property
    def writer(self) -> Writer:
        return self._in_charge()[0]

    @property
    def site(self) -> Site:
        return self._in_charge()[0].site

    @property
    def delivery(self) -> Delivery:
        return self._in_charge()[1]

    @property
    def waiting(self) -> int:
        return len(self._jobs)

    def take_charge(self, writer: Writer) -> None:
        self.clock.follow()  # The log's times may be another node's, whose clock took no step.
        report = partial(self.apply_soon, cause=own_cause("Delivery"))
        delivery = Delivery(writer.site, self.hub, self._page_size, report)
        self._live, self.position, self.trouble = (writer, delivery), writer.site.position, None

    def stand_down(self, trouble: Unavailable) -> None:
        """Clients are disconnected, since reconnecting is what gets them all they are owed."""
        self._live, self.trouble = None, trouble
        self.hub.close_all("Unavailable")

    def submit(self, step: Step, refused: Callable[[Refusal], None]) -> None:
        """Queue a step. If it raises a refusal or cannot be committed, `refused` is told."""
        self._jobs.append((step, refused))
        if not self._scheduled:
            self._scheduled, self._queued_at = True, time.perf_counter()
            asyncio.get_running_loop().call_soon(self._drain)

    def flush(self) -> None:
        """Run all that is queued, now. Not to be called from a step."""
        while self._jobs:
            self._run_batch(self._queued_at)

    async def run(self, step: Callable[[], T]) -> T:
        """Run a step in its turn, and return its result once all that it did is durable."""
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()

        def run_and_answer() -> None:
            result = step()
            self.after_commit(partial(_succeed, future, result))

        self.submit(run_and_answer, partial(_fail, future))
        return await future

    def apply(
        self,
        command: Command,
        cause: Cause,
        sender: Sender | None = None,
        before_commit: BeforeCommit | None = None,
        encoded: Encoded | None = None,
    ) -> Decision:
        """Decide and stage a command."""
        writer, delivery = self._in_charge()
        decision = decide(writer.site, command, self.read_clock())
        if before_commit and (event := before_commit(decision)):
            decision.emit(event)
        if decision.events or decision.notices:
            send = delivery.prepare(decision, sender)
            self.on_staged(cause, writer.stage(decision, cause, encoded))
            if send:
                self.after_commit(send)
        if decision.postponed:
            self.after_commit(partial(self.on_postponed, decision.postponed))
        return decision

    def read_clock(self) -> int:
        """The time to decide by. If the clock was stepped, that is staged first."""
        writer = self.writer
        now, step = self.clock.read(writer.site.time_ms)
        if step:
            writer.stage(decide(writer.site, step, now), own_cause("Clock"))
        return now

    def after_commit(self, action: Step) -> None:
        """Do this once the current step is durable, in order with all else that is sent."""
        self._after_commit.append(action)

    def note_undelivered(self, vehicle_id: str) -> None:
        self.apply_soon(NoteUndeliveredTaskStart(vehicle_id), own_cause("Delivery"))

    def apply_soon(self, command: Command, cause: Cause) -> None:
        """For the service's own commands, whose outcome nobody waits for."""

        def step() -> None:
            self.apply(command, cause)

        self.submit(step, lambda refusal: logger.info("%r: %s", command, refusal.detail))

    def _in_charge(self) -> tuple[Writer, Delivery]:
        if self._live is None:
            assert self.trouble is not None
            raise Unavailable(self.trouble.reason, self.trouble.detail)
        return self._live

    def _drain(self) -> None:
        try:
            self._run_batch(self._queued_at)
        finally:
            self._scheduled = bool(self._jobs)
            if self._scheduled:
                self._queued_at = time.perf_counter()
                asyncio.get_running_loop().call_soon(self._drain)

    def _run_batch(self, queued_at: float) -> None:
        batch: list[Job] = []
        while self._jobs and len(batch) < MAX_BATCH and not self._site_is_ahead_of_writer():
            batch.append(self._jobs.popleft())
            self._attempt(*batch[-1])
        if not batch:
            return
        actions, self._after_commit = self._after_commit, []
        trouble = self._persist()
        if trouble:
            doubt = "It may or may not have taken effect; repeat it later."
            refusal = partial(Unavailable, trouble.reason, f"{trouble.detail} {doubt}")
            actions = [partial(refused, refusal()) for _, refused in batch]
        else:
            actions.append(lambda: self.on_batch(len(batch), time.perf_counter() - queued_at))
            trouble = self._reload() if self._site_is_ahead_of_writer() else None
        if trouble:
            self._live, self.trouble = None, trouble
        for action in actions:
            try:
                action()
            except Exception:
                logger.exception("An answer or message could not be handed over")
        if trouble:
            logger.error("Not dispatching for now: %s", trouble.detail)
            self.stand_down(trouble)

    def _attempt(self, step: Step, refused: Callable[[Refusal], None]) -> None:
        writer = self._live[0] if self._live else None
        mark, action_count = writer.mark() if writer else None, len(self._after_commit)
        try:
            try:
                step()
            except Refusal as refusal:
                self.after_commit(partial(refused, refusal))
            if self._site_is_ahead_of_writer():
                raise RuntimeError("A command was given up after it had changed the site")
        except Exception:
            logger.exception("A command failed, and none of it is kept")
            if writer and mark:
                writer.unstage(mark)
            del self._after_commit[action_count:]
            self.after_commit(partial(refused, _internal_fault()))

    def _site_is_ahead_of_writer(self) -> bool:
        """Whether the site holds the effects of events that will never be stored."""
        return self._live is not None and self._live[0].site.position != self._live[0].position

    def _persist(self) -> Unavailable | None:
        if self._live:
            writer = self._live[0]
            try:
                writer.persist()
            except Exception as error:
                return trouble_from(error)
            self.position = writer.position
        return None

    def _reload(self) -> Unavailable | None:
        try:
            self.take_charge(self.writer.reloaded())
        except Exception as error:
            return trouble_from(error)
        return None


def _succeed(future: asyncio.Future[T], result: T) -> None:
    if not future.done():  # Its caller may have been cancelled.
        future.set_result(result)


def _fail(future: asyncio.Future[T], refusal: Refusal) -> None:
    if not future.done():
        future.set_exception(refusal)


def trouble_from(error: Exception) -> Unavailable:
    """What to tell clients when the log could not be loaded or written."""
    if isinstance(error, StoreError):
        reason = "NotLeader" if isinstance(error, NotLeading) else "StoreUnavailable"
        return Unavailable(reason, f"{str(error).rstrip('.')}.")
    logger.error("The log failed in an unforeseen way", exc_info=error)
    return _internal_fault()


def _internal_fault() -> Unavailable:
    return Unavailable("InternalFault", "The service failed on this; see its log.")
